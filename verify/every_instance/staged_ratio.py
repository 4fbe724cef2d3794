"""A design's ratio on staged instances, in floating point: the search for the value at which to stop."""

from dataclasses import dataclass

import numpy as np

from instances import limits
from instances.instance import Floats
from instances.numbers import whole
from verify.cvar import cvar_of_linear_cells, ratio_to
from verify.designs.design import Design
from verify.designs.kinds import kind_of
from verify.designs.tables import float_table
from verify.every_instance.staged_ladders import StagedLadders, staged_ladders
from verify.optimum import staged_optimum

_WHOLE = 1 - 1e-12  # a cell with this share in the tail is all in it
_WORTH_TRYING = 1 + 1e-9  # a gap between stopping values must promise this multiple of the best ratio
_GAPS_PER_ROUND = 6
_CROSSING_SEEDS = 1025  # where levels may cross, this many seeds are added to the grid,
_CROSSING_WORK = 10**6  # or fewer, to keep levels times those seeds within this


@dataclass(frozen=True, eq=False)
class Staircase:
    """What each level is paid on the staged instance, at the two ends of each cell of a shared grid of seeds."""

    design: Design
    seeds: Floats
    units: Floats
    left: Floats  # [level, cell]
    right: Floats
    left_total: Floats  # [levels sold, cell]: their revenue
    right_total: Floats

    def tail(self, value: float) -> tuple[float, Floats, Floats]:
        """The ratio when buyers stop just below `value`, or at L; and the starts and ends of the tail's stretches."""
        limit = value if value > float(self.design.low) else np.nextafter(value, np.inf)
        full = np.searchsorted(self.right[:, -1], limit)
        started = np.searchsorted(self.left[:, 0], limit)
        shares = []  # for each level that sells on only some seeds, the share of those
        for level in range(full, started):
            at = np.searchsorted(self.left[level], limit) - 1
            prices = [self.left[level, at], self.right[level, at]]
            shares.append(
                np.interp(value, prices, self.seeds[at : at + 2]) if prices[1] > prices[0] else self.seeds[at + 1]
            )
        seeds = np.union1d(self.seeds, shares)
        cell = np.searchsorted(self.seeds, seeds[:-1], "right") - 1
        # On each cell, the levels sold are the full ones, and then those whose shares all lie beyond it.
        sold = full + np.searchsorted(-np.minimum.accumulate(np.array(shares, float)), -seeds[:-1])
        left = self.left_total[sold, cell]
        right = self.right_total[sold, cell]
        slope = (right - left) / np.diff(self.seeds)[cell]
        at_start, at_end = (left + slope * (edge - self.seeds[cell]) for edge in (seeds[:-1], seeds[1:]))
        cvar, taken = cvar_of_linear_cells(np.diff(seeds), at_start, at_end, float(self.design.risk))
        ends = np.where(taken >= np.diff(seeds) * _WHOLE, seeds[1:], seeds[:-1] + taken)
        ratio = ratio_to(staged_optimum(self.design.problem, value), cvar)
        return ratio, seeds[:-1][taken > 0], ends[taken > 0]

    def ratio(self, value: float) -> float:
        """The ratio when buyers stop just below `value`."""
        return self.tail(value)[0]

    def scan(self, budget: int) -> tuple[Floats, Floats]:
        """Stopping values and their ratios, tried where the ratio could still be highest.

        The welfare never falls with the value, so between two tried values the ratio is at most the upper value over
        the lower one's welfare.
        """
        low = float(self.design.low)
        high = float(self.design.high)
        knots = np.unique(np.concatenate([self.left.ravel(), self.right.ravel()]))
        values = np.unique([low, high])
        ratios = np.array([self.ratio(value) for value in values])
        while 1 < len(values) < budget and np.isfinite(ratios).all():
            hope = ratios[:-1] * values[1:] / values[:-1]
            first = np.searchsorted(knots, values[:-1], "right")
            beyond = np.searchsorted(knots, values[1:])
            best = int(ratios.argmax())
            picks = {*np.argsort(-hope)[:_GAPS_PER_ROUND].tolist(), max(best - 1, 0), min(best, len(hope) - 1)}
            fresh = [  # the middle knot of each gap, or its geometric middle if it holds none
                knots[(first[at] + beyond[at]) // 2] if first[at] < beyond[at] else np.sqrt(values[at] * values[at + 1])
                for at in picks
                if hope[at] > ratios[best] * _WORTH_TRYING
            ]
            if not fresh:
                break
            values, order = np.unique(np.append(values, fresh), return_index=True)
            ratios = np.append(ratios, [self.ratio(value) for value in fresh])[order]
        return values, ratios


def staircase(design: Design) -> Staircase:
    """Prepare a design for staged instances. A level is paid the highest price of the levels up to it."""
    table = float_table(design)
    low = float(design.low)
    seeds = np.unique(table.seeds)
    whole(len(seeds) * len(design.levels), "levels times distinct seeds", 1, limits.TABLE_WORK)
    firsts = table.starts[1:-1]
    if np.any(table.prices[firsts - 1] > table.prices[firsts]):
        added = min(_CROSSING_SEEDS, 2 + _CROSSING_WORK // len(design.levels))
        seeds = np.union1d(seeds, np.linspace(0, 1, added))
    left, right = (np.empty((len(design.levels), len(seeds) - 1)) for _ in range(2))
    for level in range(len(design.levels)):
        left[level] = table.at(level, seeds[:-1], "right")
        right[level] = table.at(level, seeds[1:], "left")
    left, right = (np.maximum.accumulate(np.maximum(side, low), axis=0) for side in (left, right))
    units = table.units.astype(float)
    left_total, right_total = (
        np.cumsum(np.vstack([0 * side[0], units[:, None] * side]), axis=0) for side in (left, right)
    )
    return Staircase(design, seeds, units, left, right, left_total, right_total)


def has_staircase(design: Design) -> bool:
    """Whether a `Staircase` describes the design: a monotone table with no costs."""
    return kind_of(design).is_monotone() and not design.problem.has_costs


def staged_for(design: Design) -> Staircase | StagedLadders:
    """Prepare any design for staged instances."""
    return staircase(design) if has_staircase(design) else staged_ladders(design)
