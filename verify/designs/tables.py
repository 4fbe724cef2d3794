"""A design's table as flat arrays of floats, for the numeric code."""

from typing import Literal, NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.designs.design import Design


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
        width = knots[upper] - knots[upper - 1]
        part = np.divide(
            seeds - knots[upper - 1], width, out=np.full(len(seeds), float(side == "right")), where=width > 0
        )
        return np.where(part >= 1, prices[upper], prices[upper - 1] + (prices[upper] - prices[upper - 1]) * part)

    def integral(self, level: int, ends: Floats) -> Floats:
        """The integral of a level's price from seed 0 to each of `ends`."""
        knots, prices = self.knots(level)
        areas = np.append(0, np.cumsum(np.diff(knots) * (prices[:-1] + prices[1:]) / 2))
        cell = np.searchsorted(knots, ends, "right") - 1
        return areas[cell] + (ends - knots[cell]) * (prices[cell] + self.at(level, ends)) / 2


def float_table(design: Design) -> FloatTable:
    """The design's table. It is built once and kept with the design, which never changes."""
    if "_float_table" not in vars(design):
        low, levels = float(design.low), []
        for level in design.levels:
            knots = np.array([(float(seed), float(price)) for seed, price in level.prices])
            at = int(np.searchsorted(knots[:, 1], low))
            if 0 < at < len(knots) and knots[at, 1] > low:
                crossing = np.interp(low, knots[at - 1 : at + 1, 1], knots[at - 1 : at + 1, 0])
                knots = np.insert(knots, at, (crossing, low), axis=0)
            levels.append(knots)
        knots, starts = np.concatenate(levels), np.cumsum([0, *map(len, levels)])
        table = FloatTable(np.array(design.reserve, np.int64), starts, knots[:, 0].copy(), np.maximum(knots[:, 1], low))
        vars(design)["_float_table"] = table
    return vars(design)["_float_table"]
