"""A coarse grid of prices to search on, and the ways between it and the allowed prices.

A *path* is a rising ladder on a grid: an array with the units sold at each of its prices.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from instances.instance import Floats, Integers
from verify.building.mixtures.drafts import Draft, in_order, repriced, storable
from verify.building.price_lists import INTERCEPT, OPTIMUM, SLOPE, WORTH, PriceList, Terms
from verify.designs.caps import Criterion

_MOST_LADDERS = 1000


@dataclass(frozen=True, eq=False)
class PriceGrid:
    """Each price of the grid stands for a cell of neighbouring allowed prices."""

    prices: PriceList
    starts: Integers  # each cell's first allowed price
    worth: Floats  # what a sale in the cell is taken to earn
    optimum: Floats  # OPT / k on buyers of that value
    need: Floats  # and at the highest value at which buyers may stop before the next cell

    def __len__(self) -> int:
        return len(self.starts)

    @cached_property
    def terms(self) -> Terms:
        """What sales in each cell are worth."""
        allowed = self.prices.terms
        nearest = self.prices.at_most(self.worth)
        lines = np.ascontiguousarray(allowed.lines[:, nearest])
        lines[WORTH] = self.worth
        lines[OPTIMUM] = self.optimum
        lines[INTERCEPT] = self.optimum - lines[SLOPE] * self.worth
        return allowed._replace(lines=lines, covered=allowed.covered[nearest])

    @property
    def is_exact(self) -> bool:
        """Whether it has every allowed price."""
        return len(self) == len(self.prices)

    @property
    def spreads(self) -> bool:
        """Whether a cell's sales are later spread over its prices."""
        return not np.array_equal(self.worth, self.prices.worth[self.starts])

    @property
    def need_of_each(self) -> Floats:
        """As `need`, but for every copy of a path. Its next rung may open late in its cell, and its last one early."""
        if not self.spreads:
            return self.need
        return np.append(self.need[1:], self.need[-1] * self.need[-1] / self.optimum[-1])

    def cell_of(self, worth: Floats) -> Integers:
        """The cells of prices, in units of L."""
        return np.searchsorted(self.starts, self.prices.at_most(worth), "right") - 1

    def paths_of(self, units: Integers, worth: Floats) -> Integers:
        """Ladders as paths. Each line of `units` and `worth` has one ladder's rungs."""
        paths = np.zeros((len(units), len(self)), np.int64)
        np.add.at(paths, (np.arange(len(units))[:, None], self.cell_of(np.broadcast_to(worth, units.shape))), units)
        return paths


def grid_of(prices: PriceList, size: int, spread: bool, including: Sequence[int] | Integers = ()) -> PriceGrid:
    """About `size` cells of equal ratio. The first price is a cell of its own, since so many units sell there.

    With `spread`, a cell's sales are later spread over its prices, and earn what its middle does. Otherwise they stay
    at its first price. A cell also starts at each of the allowed prices `including`.
    """
    if len(prices) <= size:
        starts = np.arange(len(prices))
    else:
        starts = np.union1d([0, 1], prices.at_most(prices.payoff.spaced(prices.worth[0], prices.top[-1], size)[:-1]))
    starts = np.union1d(starts, np.asarray(including, np.int64))
    lasts = np.append(starts[1:], len(prices)) - 1
    worth = prices.worth[starts]
    if spread:
        middles = prices.payoff.value_at(np.sqrt(prices.optimum[starts] * prices.optimum[lasts]))
        worth = middles.clip(worth, prices.worth[lasts])
    return PriceGrid(prices, starts, worth, prices.payoff.per_unit(worth), prices.need[lasts])


def _rungs(paths: Integers) -> tuple[Integers, Integers]:
    """Each path's units and cells, padded at the end with empty rungs in its last cell."""
    width = int(np.count_nonzero(paths, axis=1).max())
    cells = np.argsort(paths == 0, axis=1, kind="stable")[:, :width]
    units = np.take_along_axis(paths, cells, 1)
    return units, np.maximum.accumulate(np.where(units > 0, cells, 0), axis=1)


def as_draft(grid: PriceGrid, paths: Integers, weights: Floats) -> Draft:
    """The mixture with each sale at the first price of its cell."""
    units, cells = _rungs(paths)
    return storable(Draft(weights, units, grid.starts[cells]))


def spread_draft(grid: PriceGrid, criterion: Criterion, paths: Integers, weights: Floats, floors: int) -> Draft:
    """The mixture with each path cut into copies, whose prices are spread over its cells and then made the best.

    Buyers can stop just below any price, so a design loses about half of each gap between its prices. The copies make
    those gaps far smaller than a cell.

    `floors` limits the ladders times their distinct prices, and so the checker's time.
    """
    units, cells = _rungs(paths)
    ladders = min(math.isqrt(floors // max(units.shape[1] - 1, 1)), _MOST_LADDERS)
    copies = np.maximum(np.round(weights * ladders), 1).astype(np.int64)
    original = np.repeat(np.arange(len(paths)), copies)
    number = np.arange(len(original)) - np.repeat(np.cumsum(copies) - copies, copies)
    places = cells[original] + ((number + 0.5) / copies[original])[:, None]

    ranks = in_order(in_order(places)).reshape(places.shape)  # sorting an order gives each item's place in it
    # The ranks ride along in the field of the prices, so that they lose the same ladders.
    draft = storable(Draft((weights / copies)[original], units[original], ranks))
    return repriced(grid.prices, criterion, draft, in_order(draft.prices))
