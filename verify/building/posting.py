"""Rounding a table down to prices that a seller can post."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from instances import limits
from instances.errors import InputError
from instances.numbers import EXACT, Number, decimal, nearest, positive
from instances.problem import Problem
from verify.building import grids
from verify.building.curves import Curves, stored_price
from verify.designs.design import Level

_STEP = 2e-4  # steps sit on a shared grid of seeds, at which no price rises by more than this share


def rounding(problem: Problem, tick: Number | None, menu: Sequence[Number] | None) -> Callable[[Decimal], Decimal]:
    """The map from a price to the highest allowed price that is not above it."""
    if tick is not None and menu is not None:
        raise InputError("tick and menu: got both; allowed: one of them")
    if tick is not None:
        step = positive(tick, "tick")
        return lambda price: EXACT.multiply(step, math.floor(Fraction(price) / Fraction(step)))
    allowed = sorted({decimal(price, f"menu, price {at}") for at, price in enumerate(menu or (), 1)})
    lowest = problem.low if problem.classes is None else problem.classes[0]
    if not allowed or not 0 <= allowed[0] <= lowest:
        raise InputError(
            f"menu: its lowest price is {allowed[0] if allowed else 'missing'}; allowed: [0, {lowest}], "
            "since buyers of the lowest value must be able to buy"
        )
    return lambda price: allowed[bisect_right(allowed, price) - 1]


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
