"""The best design that uses no luck."""

import math
from collections.abc import Sequence

import numpy as np

from instances.problem import Problem
from verify.building.tables.curves import Curves
from verify.building.tables.grids import least_alpha
from verify.building.tables.reserves import first_then_even

_OVERFLOW = 1e200
_JUST_ABOVE = 1 + 1e-10


def _prices(reserve: Sequence[int], alpha: float) -> list[float]:
    """Each level's price in units of L: α / k times the revenue before it. The last entry is the value covered."""
    units = sum(reserve)
    revenue = 0.0
    prices = []
    for count in reserve:
        prices.append(max(1.0, alpha * revenue / units))
        revenue = min(revenue + count * prices[-1], _OVERFLOW)
    return [*prices, alpha * revenue / units]


def _best_first(problem: Problem, alpha: float) -> int:
    """The first level that reaches furthest: log(α q_1 / k) + Σ log(1 + α q_i / k), with q_1 >= k / α."""
    units = problem.units
    first = np.arange(min(math.ceil(units / alpha), units), units + 1)
    size, larger = np.divmod(units - first, max(problem.changes, 1))
    growth = (problem.changes - larger) * np.log1p(alpha * size / units) + larger * np.log1p(alpha * (size + 1) / units)
    return int(first[np.argmax(np.log(first) + growth)]) if problem.changes else units


def deterministic_curves(problem: Problem, reserve: Sequence[int] | None = None) -> Curves:
    """Constant prices with the least α. At `changes = units − 1` this is the d-dynamic baseline."""

    def shape(alpha: float) -> Sequence[int]:
        return reserve or first_then_even(problem.units, _best_first(problem, alpha), problem.changes + 1)

    alpha = least_alpha(lambda alpha: _prices(shape(alpha), alpha)[-1], problem.theta, 1 + math.log(problem.theta))
    best = shape(alpha * _JUST_ABOVE)  # where the reach jumps with q_1, take the side that covers theta
    prices = np.array(_prices(best, alpha)[:-1])
    return Curves(best, alpha, np.array([0.0, 1.0]), np.column_stack([prices, prices]))
