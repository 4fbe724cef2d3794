"""The master LP, kept as a tableau from solve to solve. HiGHS takes over where the tableau loses its accuracy."""

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers
from lp_models import highs
from lp_models.master import Master
from verify.bounds import tableau
from verify.bounds.tableau import Tableau

_ACCURACY = 1e-7  # that of HiGHS

Answer = tuple[float, Floats, Floats]
"""ε, the mixture, and the weights."""


class DenseMaster:
    """It starts from the basis in which the paths `used` make the rows `tight`. Heights are by [row, path]."""

    def __init__(self, heights: Floats, used: NDArray[np.bool_], tight: NDArray[np.bool_]) -> None:
        self.heights = heights
        self._tableau = tableau.new_tableau(heights, used, tight)

    def add_paths(self, heights: Floats) -> None:
        """Add one path for each column of `heights`."""
        table, basic, nonbasic = self._tableau
        heights = np.ascontiguousarray(heights)
        labels = self.heights.shape[1] + np.arange(heights.shape[1])
        columns = tableau.new_columns(self._tableau, heights)
        self._tableau = Tableau(np.concatenate([table, columns], axis=1), basic, np.concatenate([nonbasic, labels]))
        self.heights = np.concatenate([self.heights, heights], axis=1)

    def replace_paths(self, heights: Floats) -> Integers:
        """Put one path for each column of `heights` in the place of an unused one. Returns their numbers."""
        return tableau.replace_paths(self._tableau, self.heights, np.ascontiguousarray(heights))

    def add_rows(self, heights: Floats) -> None:
        """Add one row for each line of `heights`."""
        table, basic, nonbasic = self._tableau
        labels = -1 - len(self.heights) - np.arange(len(heights))
        lines = tableau.new_lines(self._tableau, heights)
        self._tableau = Tableau(np.concatenate([table, lines]), np.concatenate([basic, labels]), nonbasic)
        self.heights = np.concatenate([self.heights, heights])

    def basis(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which paths are used, and which rows are tight."""
        basic = self._tableau.basic[1:]
        used = np.zeros(self.heights.shape[1], bool)
        used[basic[basic >= 0]] = True
        tight = np.ones(len(self.heights), bool)
        tight[-1 - basic[basic < 0]] = False
        return used, tight

    def _by_tableau(self) -> Answer | None:
        if not (tableau.make_feasible(self._tableau) and tableau.make_optimal(self._tableau)):
            return None
        mixture, weights, error = tableau.solution(self._tableau, self.heights)
        are_shares = abs(mixture.sum() - 1) + abs(weights.sum() - 1) < _ACCURACY
        return (float(self._tableau.table[0, 0]), mixture, weights) if are_shares and error < _ACCURACY else None

    def _in_highs(self) -> Master:
        master = Master()
        master.load(self.heights.T, *self.basis())
        return master

    def solve(self, seconds: float) -> Answer:
        """Errors add up over pivots, so after a failure it first tries a fresh tableau at the same basis."""
        if answer := self._by_tableau():
            return answer
        self._tableau = tableau.new_tableau(self.heights, *self.basis())
        if answer := self._by_tableau():
            return answer
        master = self._in_highs()
        answer = master.solve(seconds)
        self._tableau = tableau.new_tableau(self.heights, *master.basis())
        return answer

    def record(self) -> None:
        """Offer the model as it stands for export."""
        if highs.is_recording():
            self._in_highs().record()
