"""The price curves of the recursive families, on a grid that is refined until straight lines fit them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from instances import limits
from instances.errors import InputError
from instances.instance import Floats
from instances.numbers import nearest
from instances.problem import Problem
from verify.building.tables import grids
from verify.designs.design import Level

FIT = 2.5e-6
"""The relative distance allowed between a stored table and its curve."""

_AT_LOW = 1e-13  # a price within this share of L is L
_AT_HIGH = 1e-10  # α is only known to about this, and so is the price that should be U
_PRICE_DIGITS = 11
_STRAIGHT = 1e-9  # a knot at which the slope changes by less than this share is left out
_WORKING_KNOTS = 3 * limits.KNOTS  # before straight stretches are left out
_REFINEMENTS = 30
_MOST_PARTS = 4  # that a cell is cut into at once
_OVERSHOOT = 1.1  # aim this much finer than the fit, so that a cell is rarely cut twice


def stored_price(problem: Problem, price: float) -> Decimal:
    """A price in units of L as a short decimal. L and U stay exact, and the order of prices is kept."""
    if price <= 1 + _AT_LOW:
        return problem.low
    if abs(price / problem.theta - 1) < _AT_HIGH:
        return problem.high
    return max(nearest(price * float(problem.low), _PRICE_DIGITS), problem.low)


@dataclass(frozen=True, eq=False)
class Curves:
    """Prices in units of L, one line for each level, at `seeds`."""

    reserve: Sequence[int]
    alpha: float
    seeds: Floats
    prices: Floats

    def ordered(self, most: float) -> Floats:
        """The prices within [1, most], and never falling along a level or from one level to the next."""
        return np.maximum.accumulate(self.prices.ravel()).reshape(self.prices.shape).clip(1, most)

    def levels(self, problem: Problem, capped: bool = True) -> list[Level]:
        """The curves as a table, without the knots that lie on a straight line. With `capped`, no price is above U."""
        prices = self.ordered(problem.theta if capped else math.inf)
        seeds = [nearest(seed, grids.PLACES) for seed in self.seeds.tolist()]
        levels = []
        for units, line, raw in zip(self.reserve, prices, self.prices, strict=True):
            kept = np.ones(len(line), bool)
            slopes = np.diff(line) / np.diff(self.seeds)
            kept[1:-1] = np.abs(np.diff(slopes)) > _STRAIGHT * slopes[1:]
            knots = [
                (seeds[at], stored_price(problem, price))
                for at, price in zip(np.flatnonzero(kept), line[kept].tolist(), strict=True)
            ]
            if raw[0] < 1 < raw[-1]:  # Theorem 3's curve crosses L between knots
                knots = sorted({*knots, (nearest(float(np.interp(1, raw, self.seeds)), grids.PLACES), problem.low)})
            levels.append(Level(units, knots))
        return levels


@dataclass(frozen=True, eq=False)
class Recursion:
    """The tight recursion for one reserve. `fixed` holds the first level at L; `halved` makes it Theorem 3's."""

    reserve: Sequence[int]
    risk: float
    theta: float
    fixed: bool = False
    halved: bool = False

    @cached_property
    def shares(self) -> Floats:
        """Each level's share of the units."""
        return np.array(self.reserve, float) / sum(self.reserve)

    def first_grid(self) -> Floats:
        """The grid to start refining from."""
        return grids.first_grid(self.risk, self.theta, float(self.shares[int(self.fixed) :].max(initial=0)))

    def with_departure(self, seeds: Floats, alpha: float) -> Floats:
        """The grid with the seed at which the price leaves L as a knot."""
        if self.halved:
            return seeds
        return grids.with_kink(seeds, grids.departure(self.reserve, self.fixed, self.risk, alpha)[1], self.risk)

    def _run(self, seeds: Floats, alpha: float, prices: Floats) -> float:
        from verify.building.tables.recursion import reach

        floor, gain = (0.0, alpha / 2) if self.halved else (1.0, alpha)
        return reach(seeds, self.shares, self.fixed, floor, gain, self.risk, prices)

    def reach(self, seeds: Floats, alpha: float) -> float:
        """The highest value, in units of L, that this α covers."""
        return self._run(self.with_departure(seeds, alpha), alpha, np.empty((0, 0)))

    def alpha(self, seeds: Floats, guess: float) -> float:
        """The α that just covers theta on this grid."""
        return grids.least_alpha(lambda alpha: self.reach(seeds, alpha), self.theta, guess)

    def prices(self, seeds: Floats, alpha: float) -> Floats:
        """The prices at `seeds`, which must hold the departure."""
        if len(self.reserve) * len(seeds) > _WORKING_KNOTS:
            raise InputError(
                f"changes: a table of {len(self.reserve)} levels is past the limit of {limits.KNOTS} knots"
            )
        prices = np.ones((len(self.reserve), len(seeds)))
        self._run(seeds, alpha, prices)
        if not self.halved:
            level, seed = grids.departure(self.reserve, self.fixed, self.risk, alpha)
            prices[:level] = prices[level, seeds <= seed] = 1
        return prices

    def grid(self, fit: float, alpha: float | None = None) -> tuple[Floats, float]:
        """A grid on which straight lines are within `fit` of the curves, and α on it unless α is given."""
        seeds = self.first_grid()
        found = alpha or 1 + math.log(self.theta)
        for _ in range(_REFINEMENTS):
            found = alpha or self.alpha(seeds, found)
            knots = self.with_departure(seeds, found)
            finer = grids.subdivided(knots, 2)
            bend = grids.bend(knots, finer, self.prices(finer, found))
            if bend.max() <= fit:
                break
            # A chord's error falls with the square of its width.
            parts = np.where(bend > fit, np.minimum(np.sqrt(_OVERSHOOT * bend / fit), _MOST_PARTS), 1)
            seeds = grids.with_knots(seeds, np.setdiff1d(grids.subdivided(knots, parts), knots))
        return seeds, found

    def solve(self, alpha: float | None = None) -> Curves:
        """The curves. Their `alpha` is extrapolated to an infinitely fine grid."""
        seeds, found = self.grid(FIT, alpha)
        knots = self.with_departure(seeds, found)
        # The error is of second order, so halving the cells leaves a quarter of it.
        limit = alpha or (4 * self.alpha(grids.subdivided(knots, 2), found) - found) / 3
        return Curves(self.reserve, max(limit, 1.0), knots, self.prices(knots, found))
