"""The master LP of column generation, in HiGHS.

    maximise ε   subject to   Σ_p x_p h_r(p) >= ε for each cut r,   Σ_p x_p = 1,   x >= 0

It is always feasible. Its duals on the cuts sum to 1, and are the weights of a certificate. The staged game's
search keeps it as a dense tableau, and comes here where that fails, or to export it. The i.i.d. prophet's always comes
here: its paths are policies, and its cuts are the distributions with two values.
"""

import highspy
import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats
from lp_models import highs

_BASIC = highspy.HighsBasisStatus.kBasic
_AT_BOUND = highspy.HighsBasisStatus.kLower


def _dense(block: Floats) -> tuple[int, NDArray[np.int32], NDArray[np.int32], Floats]:
    """A dense block in HiGHS's compressed form, one line after another."""
    lines, length = block.shape
    index = np.arange(block.size, dtype=np.int32)
    return block.size, np.arange(lines, dtype=np.int32) * np.int32(length), index % np.int32(length), block.ravel()


class Master:
    """Column 0 is ε and row 0 makes x a mixture. Blocks hold h with one line for each path."""

    def __init__(self, name: str = "game-master") -> None:
        self._name = name
        self._solver = highs.new_solver(
            presolve="off",
            simplex_scale_strategy=0,
            simplex_iteration_limit=20_000,
            dual_simplex_cost_perturbation_multiplier=0.0,
            primal_simplex_bound_perturbation_multiplier=0.0,
        )
        self._strategy = highs.DUAL

    def load(self, block: Floats, used: NDArray[np.bool_], tight: NDArray[np.bool_]) -> None:
        """Load the first paths and cuts, and start from the basis in which the paths `used` make the cuts `tight`."""
        solver = self._solver
        cuts = block.shape[1]

        low = np.zeros(cuts + 1)
        high = np.full(cuts + 1, np.inf)
        low[0] = high[0] = 1
        solver.addRows(cuts + 1, low, high, *_dense(np.zeros((cuts + 1, 0))))
        solver.addCol(-1.0, -np.inf, np.inf, cuts, np.arange(1, cuts + 1, dtype=np.int32), np.full(cuts, -1.0))
        self.add_paths(block)
        if used.any() and used.sum() == tight.sum():
            basis = highspy.HighsBasis()
            basis.col_status = [_BASIC] + [_BASIC if flag else _AT_BOUND for flag in used.tolist()]
            basis.row_status = [_AT_BOUND] + [_AT_BOUND if flag else _BASIC for flag in tight.tolist()]
            basis.alien = False
            solver.setBasis(basis)

    def add_paths(self, block: Floats) -> None:
        """Add one column for each line of `block`."""
        count = len(block)
        columns = np.empty((count, block.shape[1] + 1))
        columns[:, 0] = 1
        columns[:, 1:] = block
        self._solver.addCols(count, np.zeros(count), np.zeros(count), np.full(count, np.inf), *_dense(columns))
        self._strategy = highs.PRIMAL

    def add_cuts(self, block: Floats) -> None:
        """Add one row for each column of `block`."""
        count = block.shape[1]
        rows = np.empty((count, len(block) + 1))
        rows[:, 0] = -1
        rows[:, 1:] = block.T
        self._solver.addRows(count, np.zeros(count), np.full(count, np.inf), *_dense(rows))
        self._strategy = highs.DUAL

    def solve(self, seconds: float) -> tuple[float, Floats, Floats]:
        """ε, the mixture x, and the weights."""
        values, duals = highs.rerun(self._solver, self._name, self._strategy, seconds)
        return float(values[0]), np.maximum(values[1:], 0), np.maximum(duals[1:], 0)

    def basis(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which paths are used, and which cuts tight, in the last solve's basis."""
        basic = self._solver.getBasicVariables()[1]
        used = np.zeros(self._solver.getNumCol(), bool)
        tight = np.ones(self._solver.getNumRow(), bool)
        used[basic[basic >= 0]] = True
        tight[-1 - basic[basic < 0]] = False
        return used[1:], tight[1:]

    def record(self) -> None:
        """Offer the model as it stands for export."""
        highs.record_warm(self._solver, self._name)
