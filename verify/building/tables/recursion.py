"""The tight recursion on a grid of seeds, compiled. Prices are in units of L.

With G_i the revenue of levels 1 to i as a share of the units, and τ = 1 − δ, each price is

    φ_i(x) = max(floor, gain / δ · [ ∫ G_{i−1} from x to min(1, x + δ)  +  ∫ G_i from 0 to max(0, x − τ) ]).

It is solved for prices that are linear between the seeds, with those integrals taken exactly, so the error is of
second order. `gain` is α, except in Theorem 3, where it is α / 2 and the floor is 0.
"""

import numpy as np

from instances.instance import Floats
from verify.compiled import kernel, subroutine

_OVERFLOW = 1e200


@subroutine
def _integral(seeds: Floats, revenue: Floats, area: Floats, cell: int, x: float) -> float:
    """The integral of `revenue` from 0 to x, which lies in `cell`."""
    into = x - seeds[cell]
    part = into / (seeds[cell + 1] - seeds[cell])
    return area[cell] + into * (revenue[cell] + (revenue[cell + 1] - revenue[cell]) * part / 2)


@kernel
def reach(seeds: Floats, shares: Floats, fixed: bool, floor: float, gain: float, risk: float, prices: Floats) -> float:
    """The highest value that the design covers. Fills `prices`, if that has one line for each level.

    `shares` are the levels' shares of the units. With `fixed`, the first level's price is 1. A grid too coarse for
    this gain gives infinity.
    """
    count = len(seeds)
    delay = 1 - risk
    # A seed's window runs from it to `ahead` in the level before, and from 0 to `behind` in its own.
    ahead = np.minimum(seeds + risk, 1.0)
    behind = np.maximum(seeds - delay, 0.0)
    ahead_cell = np.zeros(count, np.int64)
    behind_cell = np.zeros(count, np.int64)
    for n in range(count):
        ahead_cell[n] = min(np.searchsorted(seeds, ahead[n]), count - 1) - 1
        behind_cell[n] = max(np.searchsorted(seeds, behind[n]) - 1, 0)
    # The revenue without this level and with it, and the integrals of both.
    before = np.zeros(count)
    after = np.zeros(count)
    area_before = np.zeros(count)
    area_after = np.zeros(count)
    for level in range(len(shares)):
        for n in range(count):
            window = _integral(seeds, before, area_before, max(ahead_cell[n], 0), ahead[n]) - area_before[n]
            own = 0.0
            cell = behind_cell[n]
            if behind[n] > 0:
                after[n] = before[n]  # the window may reach into this price's own cell; `own` is its share of that
                window += _integral(seeds, after, area_after, cell, behind[n])
                if cell + 1 == n:
                    own = shares[level] * (behind[n] - seeds[cell]) ** 2 / (seeds[n] - seeds[cell]) / 2
            if fixed and level == 0:
                price = 1.0
            elif gain * own >= risk or not window < _OVERFLOW:
                return np.inf
            else:
                price = max(floor, gain * window / (risk - gain * own))
            after[n] = before[n] + shares[level] * price
            if n:
                area_after[n] = area_after[n - 1] + (seeds[n] - seeds[n - 1]) * (after[n] + after[n - 1]) / 2
            if len(prices):
                prices[level, n] = price
        before, after = after, before
        area_before, area_after = area_after, area_before
    return gain / risk * _integral(seeds, before, area_before, ahead_cell[0], risk)
