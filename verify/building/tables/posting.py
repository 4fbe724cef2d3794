"""Rounding a table down to prices that a seller can post."""

from collections.abc import Callable
from decimal import Decimal

import numpy as np

from instances import limits
from instances.numbers import nearest
from instances.problem import Problem
from verify.building.tables import grids
from verify.building.tables.curves import Curves, stored_price
from verify.designs.design import Level

_STEP = 2e-4  # steps sit on a shared grid of seeds, at which no price rises by more than this share


def posted_levels(problem: Problem, curves: Curves, round_down: Callable[[Decimal], Decimal]) -> list[Level]:
    """Step functions under the curves, at allowed prices only. Rounding down keeps a regular design regular."""
    rise = np.abs(np.diff(np.log(np.maximum(curves.prices, 1)))).max(axis=0)
    step = max(_STEP, 2 * len(curves.reserve) * rise.sum() / limits.KNOTS)
    seeds = grids.subdivided(curves.seeds, rise / step)
    stored = [nearest(seed, grids.PLACES) for seed in seeds.tolist()]
    levels = []
    for units, line in zip(curves.reserve, curves.ordered(problem.theta), strict=True):
        prices = np.interp(seeds, curves.seeds, line)
        knots = [(Decimal(0), round_down(stored_price(problem, prices[0])))]
        for at in np.flatnonzero(np.diff(prices[:-1]) > 0) + 1:
            if (posted := round_down(stored_price(problem, prices[at]))) > knots[-1][1]:
                knots += [(stored[at], knots[-1][1]), (stored[at], posted)]
        levels.append(Level(units, [*knots, (Decimal(1), knots[-1][1])]))
    return levels
