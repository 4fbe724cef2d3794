"""A design's price table, as the checker reads it."""

from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

from instances import limits
from verify.checker import curves
from verify.checker.fields import (
    FORMAT_3,
    ONE,
    ZERO,
    Json,
    Market,
    Rational,
    field,
    integer,
    market,
    number,
    read_costs,
    require,
    row,
    within_limit,
)


class ExactLevel(NamedTuple):
    """`units` units, at a price that is linear between the knots (seed, price)."""

    units: int
    seeds: list[Rational]
    prices: list[Rational]

    def share(self, value: Rational, strictly: bool = False) -> Rational:
        """The share of seeds whose price is at most `value`, or `strictly` below it. The price must not fall."""
        at = (bisect_left if strictly else bisect_right)(self.prices, value)
        if at == 0:
            return ZERO
        if at == len(self.prices):
            return ONE
        seed = self.seeds[at - 1]
        price = self.prices[at - 1]
        return seed + (self.seeds[at] - seed) * (value - price) / (self.prices[at] - price)

    def _between(self, knot: int, seed: Rational) -> Rational:
        """The price at a seed on the segment that ends at `knot`."""
        part = (seed - self.seeds[knot - 1]) / (self.seeds[knot] - self.seeds[knot - 1])
        return self.prices[knot - 1] + (self.prices[knot] - self.prices[knot - 1]) * part

    def after(self, seed: Rational) -> Rational:
        """The price just after a seed below 1."""
        return self._between(bisect_right(self.seeds, seed), seed)

    def before(self, seed: Rational) -> Rational:
        """The price just before a seed above 0."""
        return self._between(bisect_left(self.seeds, seed), seed)

    def extremes(self, start: Rational, end: Rational) -> tuple[Rational, Rational]:
        """The lowest and the highest price between two seeds."""
        within = self.prices[bisect_right(self.seeds, start) : bisect_left(self.seeds, end)]
        prices = [self.after(start), *within, self.before(end)]
        return min(prices), max(prices)

    def crossings(self, marks: list[Rational]) -> set[Rational]:
        """The seeds at which the price reaches, leaves or jumps over one of some rising `marks`."""
        seeds: set[Rational] = set()
        for (start, price), (end, next_price) in pairwise(zip(self.seeds, self.prices, strict=True)):
            if price != next_price:
                lower, higher = sorted((price, next_price))
                passed = marks[bisect_left(marks, lower) : bisect_right(marks, higher)]
                seeds.update(start + (end - start) * (mark - price) / (next_price - price) for mark in passed)
        return seeds

    def stretches(self, marks: list[Rational]) -> list[tuple[Rational, Rational]]:
        """(probability, a price) for each stretch of seeds on which the price passes none of the rising `marks`."""
        seeds = sorted({ZERO, ONE, *self.crossings(marks)})
        return [(end - start, self.after((start + end) / 2)) for start, end in pairwise(seeds)]

    def curve(self, low: Rational) -> curves.Curve:
        """The price as a function of the seed, where a price below `low` counts as `low`."""
        segments = []
        for (start, price), (end, next_price) in pairwise(zip(self.seeds, self.prices, strict=True)):
            if end > start:
                slope = (next_price - price) / (end - start)
                segments.append((end, price - slope * start, slope))
        return curves.maximum(segments, curves.constant(low))


def read_levels(table: Json, may_fall: bool = False) -> list[ExactLevel]:
    """The `levels` of a design or of a ceiling."""
    entries = field(table, "levels", list)
    within_limit(len(entries), limits.LEVELS, "levels")
    within_limit(sum(len(field(entry, "prices", list | tuple)) for entry in entries), limits.KNOTS, "knots")
    require(entries, "there must be a level")
    levels = []
    for at, entry in enumerate(entries, 1):
        place = f"level {at}"
        knots = [row(knot, 2, place) for knot in entry["prices"]]
        seeds = [number(seed, place) for seed, _ in knots]
        prices = [number(price, place) for _, price in knots]
        units = integer(field(entry, "units"), place)
        require(units >= 1, f"{place} must hold a unit")
        require(seeds and seeds[0] == 0 and seeds[-1] == 1, f"{place} must run from seed 0 to seed 1")
        require(seeds == sorted(seeds), f"the seeds of {place} must not fall")
        require(may_fall or prices == sorted(prices), f"the prices of {place} must not fall")
        levels.append(ExactLevel(units, seeds, prices))
    return levels


def read_design(proof: Json) -> tuple[Market, list[ExactLevel]]:
    """The table that a proof holds."""
    design = field(proof, "design", dict)
    levels = read_levels(design, may_fall=proof["format"] >= FORMAT_3)
    return read_costs(proof, design, market(design, sum(level.units for level in levels), len(levels) - 1)), levels


def price_curves(levels: list[ExactLevel], low: Rational) -> list[curves.Curve]:
    """Every level's curve. Sums of them break at every level's seeds, so the work is levels times distinct seeds."""
    distinct = len({seed for level in levels for seed in level.seeds})
    within_limit(len(levels) * distinct, limits.TABLE_WORK, "levels times distinct seeds")
    return [level.curve(low) for level in levels]
