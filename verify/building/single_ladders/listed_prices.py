"""The best single ladder on a list of prices.

A rising ladder meets α if, before each rung and after the last, α times its revenue so far covers k times every value
that it then turns away. More revenue only allows higher prices. So for a given α it is enough to know the most revenue
for each number of units sold, rung by rung.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.building.price_lists import PriceList

Rungs = list[tuple[int, int]]
"""(units, index of the price)"""

_PRECISION = 1e-12
_MOST_MOVES = 400_000  # from one rung to the next. Past that, only the most promising states go on.
_NOISE = 1e-12


class _States(NamedTuple):
    """Beginnings of ladders with the same number of rungs."""

    sold: Integers
    revenue: Floats
    parent: Integers  # its place among the beginnings with one rung fewer


def _unlocked(prices: PriceList, alpha: float, revenue: Floats) -> Integers:
    """The highest price that may come next."""
    covered = alpha * revenue / prices.problem.units
    return np.minimum(np.searchsorted(prices.top, covered, "right"), len(prices) - 1)


def _promise(prices: PriceList, alpha: float, states: _States, rungs_left: int) -> Floats:
    """The logarithm of the most revenue that could still be reached, as a share of what is needed.

    A rung of q units multiplies the revenue by at most 1 + α q / k, up to the factor between a price and the values
    just below it. Equal rungs make the product greatest.
    """
    units = prices.problem.units
    jump = float(np.max(prices.worth[1:] / prices.top[:-1], initial=1))
    # While the price is still the first, it is higher than the revenue alone would allow.
    revenue = np.maximum(states.revenue, units * prices.worth[0] / alpha)
    growth = rungs_left * np.log1p(jump * alpha * (units - states.sold) / units / rungs_left)
    return np.log(alpha * revenue / (units * prices.top[-1])) + growth


def _next_rung(prices: PriceList, alpha: float, states: _States) -> _States:
    """Every useful rung after each state: the fewest units that unlock some higher price."""
    units = prices.problem.units
    worth = prices.worth[_unlocked(prices, alpha, states.revenue), None]
    if units <= len(prices):
        counts = np.broadcast_to(np.arange(1, units), (len(worth), units - 1))
    else:
        needed = units * prices.top[:-1] / alpha * (1 + _NOISE)
        counts = np.ceil((needed - states.revenue[:, None]) / worth).astype(np.int64)
    sold = states.sold[:, None] + counts
    revenue = states.revenue[:, None] + counts * worth
    parent, _ = usable = np.nonzero((counts > 0) & (sold < units))
    return _States(sold[usable], revenue[usable], parent)


def _ladder_for(prices: PriceList, alpha: float) -> Rungs | None:
    """A ladder that meets α, if there is one."""
    units = prices.problem.units
    width = max(1, _MOST_MOVES // min(units, len(prices)))
    most_revenue = np.zeros(units)
    layers = [_States(np.zeros(1, np.int64), np.zeros(1), np.zeros(1, np.int64))]
    for rungs_left in range(prices.problem.changes, -1, -1):
        states = layers[-1]
        final = states.revenue + (units - states.sold) * prices.worth[_unlocked(prices, alpha, states.revenue)]
        if alpha * final.max() >= units * prices.top[-1]:
            return _traced(prices, alpha, layers, int(final.argmax()))
        if rungs_left == 0:
            break

        following = _next_rung(prices, alpha, states)
        promise = _promise(prices, alpha, following, rungs_left)
        kept = np.flatnonzero((promise >= -_NOISE) & (following.revenue > most_revenue[following.sold]))
        kept = kept[np.argsort(-promise[kept] - _NOISE * following.revenue[kept], kind="stable")]
        _, richest = np.unique(following.sold[kept], return_index=True)  # the first for each number sold
        kept = kept[np.sort(richest)[:width]]
        if not len(kept):
            break
        layers.append(_States(following.sold[kept], following.revenue[kept], following.parent[kept]))
        most_revenue[following.sold[kept]] = following.revenue[kept]
    return None


def _traced(prices: PriceList, alpha: float, layers: list[_States], at: int) -> Rungs:
    """The ladder that ends with all that is left, after the state `at` of the last layer."""
    rungs = []
    sold_after = prices.problem.units
    for states in reversed(layers):
        rungs.append((sold_after - int(states.sold[at]), int(_unlocked(prices, alpha, states.revenue)[at])))
        sold_after = int(states.sold[at])
        at = int(states.parent[at])
    return rungs[::-1]


def _with_reserve(prices: PriceList, alpha: float, reserve: Sequence[int]) -> Rungs | None:
    """The ladder with these units in its rungs that meets α, if there is one."""
    rungs = []
    revenue = np.zeros(1)
    for units in reserve:
        price = int(_unlocked(prices, alpha, revenue)[0])
        rungs.append((units, price))
        revenue += units * prices.worth[price]
    return rungs if alpha * revenue[0] >= sum(reserve) * prices.top[-1] else None


def best_ladder(prices: PriceList, reserve: Sequence[int] | None = None) -> Rungs:
    """The ladder with the least ratio, found by bisection."""
    best = [(units, 0) for units in reserve or [prices.problem.units]]
    missed = 1.0
    met = float(prices.top[-1] / prices.worth[0])
    while met > missed * (1 + _PRECISION):
        alpha = (met * missed) ** 0.5
        found = _ladder_for(prices, alpha) if reserve is None else _with_reserve(prices, alpha, reserve)
        if found is None:
            missed = alpha
        else:
            met = alpha
            best = found
    return best
