"""A design's table as flat arrays of floats, for the numeric code."""

from typing import Literal, NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.designs.design import Design, Level


class FloatTable(NamedTuple):
    """Level i has the knots from `starts[i]` to `starts[i + 1]`. A price below L is raised to L."""

    units: Integers
    starts: Integers
    seeds: Floats
    prices: Floats

    def knots(self, level: int) -> tuple[Floats, Floats]:
        """One level's seeds and prices."""
        span = slice(self.starts[level], self.starts[level + 1])
        return self.seeds[span], self.prices[span]

    def at(self, level: int, seeds: Floats, side: Literal["left", "right"] = "right") -> Floats:
        """A level's prices at `seeds`, taken from the given side of any jump."""
        knots, prices = self.knots(level)
        upper = np.searchsorted(knots, seeds, side).clip(1, len(knots) - 1)
        lower = upper - 1
        width = knots[upper] - knots[lower]
        at_a_jump = np.full(len(seeds), 1.0 if side == "right" else 0.0)
        part = np.divide(seeds - knots[lower], width, out=at_a_jump, where=width > 0)
        between = prices[lower] + (prices[upper] - prices[lower]) * part
        return np.where(part >= 1, prices[upper], between)  # a knot's own price, with no rounding

    def integral(self, level: int, ends: Floats) -> Floats:
        """The integral of a level's price from seed 0 to each of `ends`."""
        knots, prices = self.knots(level)
        areas = np.append(0, np.cumsum(np.diff(knots) * (prices[:-1] + prices[1:]) / 2))
        cell = np.searchsorted(knots, ends, "right") - 1
        return areas[cell] + (ends - knots[cell]) * (prices[cell] + self.at(level, ends)) / 2


def _knots(level: Level, low: float) -> Floats:
    """Rows (seed, price), with no price below `low`, and with a knot where the price leaves it."""
    knots = np.array([(float(seed), float(price)) for seed, price in level.prices])
    seeds, prices = knots.T
    above = int(np.searchsorted(prices, low))
    if 0 < above < len(knots) and prices[above] > low:
        around = slice(above - 1, above + 1)
        crossing = np.interp(low, prices[around], seeds[around])
        knots = np.insert(knots, above, (crossing, low), axis=0)
    knots[:, 1] = np.maximum(knots[:, 1], low)
    return knots


def float_table(design: Design) -> FloatTable:
    """The design's table. It is built once and kept with the design, which never changes."""
    if "_float_table" not in vars(design):
        levels = [_knots(level, float(design.low)) for level in design.levels]
        seeds, prices = np.concatenate(levels).T.copy()
        starts = np.cumsum([0, *map(len, levels)])
        vars(design)["_float_table"] = FloatTable(np.array(design.reserve, np.int64), starts, seeds, prices)
    return vars(design)["_float_table"]
