"""The LP that weighs price ladders. It stays warm in highspy while ladders are added.

    maximise  Σ_p x_p c_p + M β   subject to   Σ_p x_p d_sp + β <= b_s for each row s,   Σ_p x_p = 1,   x >= 0,   β <= β̄

With a quantile t_s fixed, CVaR(H_s) >= t_s − E (t_s − H_s)₊ / δ. So b_s is the quantile, and d_sp is ladder p's
shortfall below it, both as shares of what row s needs. Only ladders in the tail fall short, so d is sparse.

With no values c, and no ceiling β̄, it finds the best guarantee. With both, and a large M, it finds the most value
among the mixtures whose guarantee reaches the ceiling. It is always feasible.

The last rows may be *capped*: they have a γ of their own in place of β, with a ceiling of 1 and a large reward.
"""

from typing import NamedTuple

import numpy as np

from instances.errors import SolverError
from instances.instance import Floats
from lp_models import highs

PENALTY = 40.0  # what is given up for each share by which a cap is missed

_NAME = "mixture"
_ITERATIONS = 50_000


class Weighed(NamedTuple):
    """A solution. A ladder would improve it if c − Σ_s `prices`[s] d_s is above `threshold`."""

    objective: float
    weights: Floats
    prices: Floats
    threshold: float


class MixtureLP:
    """The first columns are β and any γ, and row 0 makes x a mixture."""

    def __init__(self, limits: Floats, reward: float = 1.0, ceiling: float = np.inf, capped: int = 0) -> None:
        self._solver = highs.new_solver(presolve="off", simplex_iteration_limit=_ITERATIONS)
        self._strategy = highs.DUAL
        rows = len(limits)
        none = np.zeros(0, np.int32)
        starts = np.zeros(rows + 1, np.int32)
        self._solver.addRows(rows + 1, np.append(1, np.full(rows, -np.inf)), np.append(1, limits), 0, starts, none, [])
        own_rows, capped_rows = np.split(np.arange(1, rows + 1, dtype=np.int32), [rows - capped])
        self._solver.addCol(-reward, -np.inf, ceiling, len(own_rows), own_rows, np.ones(len(own_rows)))
        if capped:
            self._solver.addCol(-PENALTY, -np.inf, 1.0, capped, capped_rows, np.ones(capped))
        self._first_ladder = self._solver.getNumCol()

    def add_ladders(self, shortfalls: Floats, values: Floats) -> None:
        """Add one column for each line of `shortfalls`."""
        count = len(shortfalls)
        block = np.column_stack([np.ones(count), shortfalls])
        columns, rows = np.nonzero(block)
        starts = np.searchsorted(columns, np.arange(count)).astype(np.int32)
        bounds = (np.zeros(count), np.full(count, np.inf))
        self._solver.addCols(count, -values, *bounds, len(rows), starts, rows.astype(np.int32), block[columns, rows])

    def solve(self, seconds: float) -> Weighed:
        """Solve it as it stands."""
        values, duals = highs.rerun(self._solver, _NAME, self._strategy, seconds)
        self._strategy = highs.PRIMAL  # new columns leave the solution feasible
        weights = np.maximum(values[self._first_ladder :], 0)
        if not weights.sum() > 0:
            raise SolverError(f"{_NAME}: HiGHS returned no mixture")
        objective = -self._solver.getObjectiveValue()
        return Weighed(objective, weights / weights.sum(), np.maximum(-duals[1:], 0), -float(duals[0]))

    def record(self) -> None:
        """Offer the model as it stands for export."""
        highs.record_warm(self._solver, _NAME)
