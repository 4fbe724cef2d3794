"""The convolution for independent seeds, as docs/formats.md says it. A law maps whole steps to whole parts."""

from collections import Counter
from fractions import Fraction
from itertools import pairwise, product
from typing import NamedTuple

import twin

ONE = 2**31


class Cell(NamedTuple):
    parts: int
    lowest: Fraction
    highest: Fraction
    surely: int  # the units that its lowest posted price covers
    perhaps: int


class Level(NamedTuple):
    start: int
    units: int
    cells: list

    @property
    def least(self):
        return min(cell.lowest for cell in self.cells)

    @property
    def top(self):
        return max(cell.highest for cell in self.cells)

    @property
    def may_close(self):
        return any(cell.surely < self.units for cell in self.cells)

    def profit(self, costs, price, sold=None):
        return costs.h(price, self.start, self.start + (self.units if sold is None else sold))

    def mean_cost(self, costs):
        sold = max(cell.surely for cell in self.cells)
        return sum(costs.each[self.start : self.start + sold]) / Fraction(sold or 1)


def levels_of(design, edges):
    whole = twin.Design(design)
    levels = []
    start = 0
    for level, seeds in zip(design["levels"], edges, strict=True):
        units = level["units"]
        posted = twin.Design({"low": 0, "high": 1, "risk": 1, "levels": [level]})
        cells = []
        for mass, [(_, *prices)] in posted.cells(seeds):
            covered = [sum(cost <= price for cost in whole.costs.each[start : start + units]) for price in prices]
            cells.append(Cell(int(mass * ONE), *(max(price, whole.low) for price in prices), *covered))
        levels.append(Level(start, units, cells))
        start += units
        if len(levels) > 1 and levels[-2].least == levels[-1].top and not levels[-2].may_close:
            first = levels[-2]
            cells = [one._replace(surely=first.units + one.surely, perhaps=first.units + one.perhaps) for one in cells]
            levels[-2:] = [Level(first.start, first.units + units, cells)]
    return levels, whole.costs


def steps_of(levels, costs, bins):
    units = len(costs.each)
    step = (costs.base + costs.h(levels[0].least)) / units / bins
    for at, level in enumerate(levels):
        sure = [one for place, one in enumerate(levels[:at]) if not any(two.may_close for two in levels[: place + 1])]
        spread = sum(one.profit(costs, one.top) for one in levels[: at + 1])
        spread -= sum(one.profit(costs, one.least) for one in sure)
        while step * bins < max(spread, costs.h(level.top) / units):
            step *= 2
        yield step


def law_of(pairs, divisor=1):
    law = Counter()
    for amount, parts in pairs:
        law[amount] += parts
    return {amount: parts // divisor for amount, parts in law.items()}


def plus(one, other):
    return law_of(((a + b, p * q) for (a, p), (b, q) in product(one.items(), other.items())), ONE)


def beside(one, other):
    return law_of([*one.items(), *other.items()])


def coarsened(law, factor):
    return law_of((amount // factor, parts) for amount, parts in law.items())


def after(going, closed, draws, on_closing=0):
    """`draws` are (amount, parts, whether the run goes on)."""
    if not all(goes_on for _, _, goes_on in draws):
        closing = law_of((amount + on_closing, parts * (not goes_on)) for amount, parts, goes_on in draws)
        closed = beside(closed, plus(going, closing))
    return plus(going, law_of((amount, parts * goes_on) for amount, parts, goes_on in draws)), closed


def outcomes(law, step):
    """What rounding has lost goes to the lowest amount."""
    lost = (min(law), ONE - sum(law.values()))
    return [(amount * step, Fraction(parts, ONE)) for amount, parts in [*law.items(), lost]]


def most_of(levels, costs, last):
    """The greatest, over the rungs up to `last`, of a rung's charge and the highest profits from it to `last`."""
    charges = [0, *(costs.h(max(one.top, two.mean_cost(costs))) for one, two in pairwise(levels))]
    return max(charges[at] + sum(one.profit(costs, one.top) for one in levels[at : last + 1]) for at in range(last + 1))


def tail(design, edges, bins, value):
    """CVaR(S + T) at the value."""
    levels, costs = levels_of(design, edges)
    h = costs.h
    steps = list(steps_of(levels, costs, bins))
    opened = sum(level.least <= value for level in levels)
    if not opened:
        return 0
    going, closed = {0: ONE}, {}
    for at, level in enumerate(levels[: max(opened - 2, 0)]):
        step = steps[at + 1]
        draws = [
            (level.profit(costs, one.lowest, one.surely) // step, one.parts, one.surely == level.units)
            for one in level.cells
        ]
        shortfall = min((h(levels[at + 1].top) - most_of(levels, costs, at)) // step, 0)
        going, closed = (coarsened(law, steps[at + 2] / step) for law in after(going, closed, draws, shortfall))

    step = steps[opened - 1]
    last = levels[opened - 1]
    before = levels[opened - 2] if opened > 1 else Level(0, 0, [Cell(ONE, 0, 0, 0, 0)])
    most = 0
    if opened > 2:
        most = max(most_of(levels, costs, opened - 3), h(max(levels[opened - 3].top, before.mean_cost(costs))))
    by_cost = -h(last.mean_cost(costs)) // step
    terms = []
    for one, two in product(before.cells, last.cells):
        held = before.profit(costs, one.lowest, one.surely) // step
        is_open = two.highest <= value and one.surely == before.units
        options = [held + is_open * (last.profit(costs, two.lowest, two.surely) // step), (h(value) - most) // step]
        if is_open and opened > 1 and one.lowest != two.highest:
            by_price = (before.profit(costs, one.highest, one.surely) - h(one.highest)) // step
            options.append(h(value) // step + min(by_price, held + by_cost))
        elif is_open and opened > 2:
            options.append(h(value) // step + by_cost)
        terms.append((min(options), one.parts * two.parts))
    return twin.cvar(outcomes(beside(plus(going, law_of(terms, ONE)), closed), step), Fraction(design["risk"]))


def staged_ratio(design, edges, bins, value):
    """None is infinite."""
    levels, costs = levels_of(design, edges)

    def is_paid(price):
        return price < value or price == value == design["low"]

    going, closed = {0: ONE}, {}  # minus the profit, so that rounding it down rounds the profit up
    size = None
    for level, step in zip(levels, steps_of(levels, costs, bins), strict=True):
        if size is None or is_paid(level.least):
            draws = [
                (
                    -level.profit(costs, min(one.highest, value) * is_paid(one.lowest), one.perhaps) // step,
                    one.parts,
                    one.perhaps == level.units,
                )
                for one in level.cells
            ]
            going, closed = after(*(coarsened(law, step / (size or step)) for law in (going, closed)), draws)
            size = step
    worst = costs.base + twin.cvar(outcomes(beside(going, closed), -size), Fraction(design["risk"]))
    return (costs.base + costs.h(value)) / worst if worst else None
