"""The master LP, kept as a tableau from solve to solve. HiGHS takes over where the tableau loses its accuracy."""

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats
from lp_models import highs
from lp_models.master import Master
from verify.bounds.master import tableau
from verify.bounds.master.tableau import Tableau

_ACCURACY = 1e-7  # that of HiGHS

Answer = tuple[float, Floats, Floats]
"""ε, the mixture, and the weights."""


class DenseLP:
    """It starts from the basis in which the paths `used` make the rows `tight`. Coefficients are by [row, path]."""

    def __init__(self, coefficients: Floats, used: NDArray[np.bool_], tight: NDArray[np.bool_]) -> None:
        self.coefficients = coefficients
        self._tableau = tableau.new_tableau(coefficients, used, tight)

    def add_paths(self, coefficients: Floats) -> None:
        """Add one path for each column of `coefficients`."""
        table, basic, nonbasic = self._tableau
        coefficients = np.ascontiguousarray(coefficients)
        labels = self.coefficients.shape[1] + np.arange(coefficients.shape[1])
        columns = tableau.new_columns(self._tableau, coefficients)
        self._tableau = Tableau(np.concatenate([table, columns], axis=1), basic, np.concatenate([nonbasic, labels]))
        self.coefficients = np.concatenate([self.coefficients, coefficients], axis=1)

    def add_rows(self, coefficients: Floats) -> None:
        """Add one row for each line of `coefficients`."""
        table, basic, nonbasic = self._tableau
        labels = -1 - len(self.coefficients) - np.arange(len(coefficients))
        lines = tableau.new_lines(self._tableau, coefficients)
        self._tableau = Tableau(np.concatenate([table, lines]), np.concatenate([basic, labels]), nonbasic)
        self.coefficients = np.concatenate([self.coefficients, coefficients])

    def basis(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which paths are used, and which rows are tight."""
        basic = self._tableau.basic[1:]
        used = np.zeros(self.coefficients.shape[1], bool)
        used[basic[basic >= 0]] = True
        tight = np.ones(len(self.coefficients), bool)
        tight[-1 - basic[basic < 0]] = False
        return used, tight

    def _by_tableau(self) -> Answer | None:
        if not (tableau.make_feasible(self._tableau) and tableau.make_optimal(self._tableau)):
            return None
        mixture, weights, error = tableau.solution(self._tableau, self.coefficients)
        are_shares = abs(mixture.sum() - 1) + abs(weights.sum() - 1) < _ACCURACY
        return (float(self._tableau.table[0, 0]), mixture, weights) if are_shares and error < _ACCURACY else None

    def _in_highs(self) -> Master:
        master = Master()
        master.load(self.coefficients.T, *self.basis())
        return master

    def solve(self, seconds: float) -> Answer:
        """Errors add up over pivots, so after a failure it first tries a fresh tableau at the same basis."""
        if answer := self._by_tableau():
            return answer
        self._tableau = tableau.new_tableau(self.coefficients, *self.basis())
        if answer := self._by_tableau():
            return answer
        master = self._in_highs()
        answer = master.solve(seconds)
        self._tableau = tableau.new_tableau(self.coefficients, *master.basis())
        return answer

    def record(self) -> None:
        """Offer the model as it stands for export."""
        if highs.is_recording():
            self._in_highs().record()
