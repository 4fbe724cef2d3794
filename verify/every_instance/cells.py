"""Cutting a table's seeds into cells for the floor theorem. The less a price moves within a cell, the less is lost."""

import math
from decimal import Decimal

import numpy as np

from instances import limits
from instances.numbers import nearest
from verify.checker.design import ExactDesign
from verify.checker.fields import ONE, ZERO, Rational, number
from verify.designs.design import Design
from verify.designs.tables import float_table

_CANDIDATES_PER_CELL = 8  # even seeds to choose from, beside the knots
_EVEN_SHARE = 0.1  # of the cells, for seeds on which a price moves little
_SEED_DIGITS = 12


def affordable_cells(design: Design, work: int) -> int:
    """The most cells for which cells² times levels is within `work`, which keeps the proof's file small."""
    levels = len(design.levels)
    # Jumps, and the seeds at which a price leaves L, can each add as many cells again.
    return max(1, min(math.isqrt(work // levels), limits.RUNGS // (4 * levels)))


def _by_movement(design: Design, count: int) -> set[Decimal]:
    """About `count` seeds, between which the levels' prices move by equal factors in all."""
    table = float_table(design)
    spelled = {float(seed): seed for level in design.levels for seed, _ in level.prices}
    seeds = np.union1d(table.seeds, np.linspace(0, 1, _CANDIDATES_PER_CELL * count + 1))
    height = np.zeros(len(seeds))
    for level in range(len(design.levels)):
        logarithms = np.log(np.minimum(table.at(level, seeds), float(design.high)))
        height += np.append(0, np.cumsum(np.abs(np.diff(logarithms))))
    height += _EVEN_SHARE * (height[-1] - height[0]) * seeds
    chosen = seeds[np.searchsorted(height, np.linspace(height[0], height[-1], count + 1)[1:-1])]
    return {spelled.get(seed, nearest(seed, _SEED_DIGITS)) for seed in chosen.tolist()}


def cell_edges(design: Design, exact: ExactDesign, count: int) -> list[Rational]:
    """Seeds from 0 to 1 that make about `count` cells. A table of few steps is cut just at those."""
    jumps = set()
    has_slopes = False
    for level in design.levels:
        for (start, price), (end, next_price) in zip(level.prices, level.prices[1:], strict=False):
            if price != next_price and start == end:
                jumps.add(start)
            has_slopes = has_slopes or (price != next_price and start < end)
    seeds = jumps if len(jumps) <= count else set()
    if has_slopes or len(jumps) > count:
        seeds = seeds | _by_movement(design, count)

    # A cell in which the first price leaves L would earn nothing from buyers of that value.
    leaving_low = {seed for level in exact.levels[:count] for seed in level.crossings([exact.market.low])}
    # And a cell closes wherever any of its ladders does.
    costs = [cost for cost in exact.payoff.costs if cost > 0]
    closing = sorted({seed for level in exact.levels for seed in level.crossings(costs)})
    first_unit = exact.levels[0].crossings(costs[:1])
    return sorted(
        {
            ZERO,
            ONE,
            *leaving_low,
            *first_unit,
            *closing[:: len(closing) // count + 1],
            *(number(seed, "seed") for seed in seeds),
        }
    )
