"""A design as flat arrays of floats, for the numeric code."""

from typing import Literal, NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.caching import once_per_object
from verify.designs.closing import until_closed
from verify.designs.design import Design, Level
from verify.designs.mixture import Ladder, Mixture


class FloatTable(NamedTuple):
    """Level i has the knots from `starts[i]` to `starts[i + 1]`."""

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

    def share_below(self, level: int, price: float) -> float:
        """The share of seeds on which a level is priced below `price`. Its price must not fall."""
        seeds, prices = self.knots(level)
        at = int(np.searchsorted(prices, price))
        if at in (0, len(prices)):
            return float(at > 0)
        return float(np.interp(price, prices[at - 1 : at + 1], seeds[at - 1 : at + 1]))

    def crossings(self, level: int, marks: Floats) -> Floats:
        """The seeds at which a level's price passes one of some rising `marks`, and its knots."""
        seeds, prices = self.knots(level)
        found = [seeds]
        for at in np.flatnonzero(np.diff(prices) * np.diff(seeds)).tolist():
            first, end = np.searchsorted(marks, sorted(prices[at : at + 2]))
            parts = (marks[first:end] - prices[at]) / (prices[at + 1] - prices[at])
            found.append(seeds[at] + (seeds[at + 1] - seeds[at]) * parts)
        return np.concatenate(found)

    def integral(self, level: int, ends: Floats) -> Floats:
        """The integral of a level's price from seed 0 to each of `ends`."""
        knots, prices = self.knots(level)
        areas = np.append(0, np.cumsum(np.diff(knots) * (prices[:-1] + prices[1:]) / 2))
        cell = np.searchsorted(knots, ends, "right") - 1
        return areas[cell] + (ends - knots[cell]) * (prices[cell] + self.at(level, ends)) / 2


def _knots(level: Level, low: float) -> Floats:
    """Rows (seed, price), with no price below `low`, and with a knot where the price passes it."""
    knots = np.array([(float(seed), float(price)) for seed, price in level.prices])
    seeds, prices = knots.T
    before = np.flatnonzero(np.sign(prices[:-1] - low) * np.sign(prices[1:] - low) < 0)
    crossings = seeds[before] + np.diff(seeds)[before] / np.diff(prices)[before] * (low - prices[before])
    knots = np.insert(knots, before + 1, np.column_stack([crossings, np.full(len(before), low)]), axis=0)
    knots[:, 1] = np.maximum(knots[:, 1], low)
    return knots


def _flattened(design: Design, least: float) -> FloatTable:
    assert design.levels, "a mixture has float_ladders instead"
    levels = [_knots(level, least) for level in design.levels]
    seeds, prices = np.concatenate(levels).T.copy()
    starts = np.cumsum([0, *map(len, levels)])
    return FloatTable(units=np.array(design.reserve, np.int64), starts=starts, seeds=seeds, prices=prices)


@once_per_object
def float_table(design: Design) -> FloatTable:
    """The design's table, with a price below L raised to L."""
    return _flattened(design, float(design.low))


@once_per_object
def posted_table(design: Design) -> FloatTable:
    """The design's table with its prices as they are posted, which is what revenue and closing go by."""
    if all(price >= design.low for level in design.levels for _, price in level.prices):
        return float_table(design)
    return _flattened(design, 0.0)


@once_per_object
def never_falls(design: Design) -> bool:
    """Whether no price of a table falls as the seed rises."""
    for level in design.levels:
        prices = [price for _, price in level.prices]
        if prices != sorted(prices):
            return False
    return True


class FloatLadders(NamedTuple):
    """Ladder i has the rungs from `starts[i]` to `starts[i + 1]`, and is drawn from `edges[i]` to `edges[i + 1]`."""

    starts: Integers
    units: Integers  # that can sell before the ladder closes
    prices: Floats  # each is the least value that would buy at the posted price
    edges: Floats

    def paid(self) -> Floats:
        """What staged buyers pay at each rung: the highest price of its ladder so far."""
        return np.concatenate([np.maximum.accumulate(prices) for prices in np.split(self.prices, self.starts[1:-1])])


def _selling(design: Mixture, ladder: Ladder) -> list[int]:
    units = [units for units, _ in until_closed(design.problem, ladder.rungs)]
    return units + [0] * (len(ladder.rungs) - len(units))


@once_per_object
def float_ladders(design: Mixture) -> FloatLadders:
    """The mixture's ladders."""
    rungs = [rung for ladder in design.ladders for rung in ladder.rungs]
    prices = np.array([float(max(price, design.low)) for _, price in rungs])
    if design.classes is not None:  # a price between two classes sells from the higher one on
        classes = np.array(design.classes, float)
        within = prices <= classes[-1]
        prices[within] = classes[np.searchsorted(classes, prices[within])]
    return FloatLadders(
        starts=np.cumsum([0, *(len(ladder.rungs) for ladder in design.ladders)]),
        units=np.array([units for ladder in design.ladders for units in _selling(design, ladder)], np.int64),
        prices=prices,
        edges=np.array(design.edges, float),
    )
