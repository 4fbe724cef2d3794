"""What sales are worth under production costs and salvage.

The j-th sale costs e_j: its unit's production cost, and the salvage s that it forgoes. With B = k s,

    welfare = B + Σ values − (e_1 + … + e_sold)          h(v) = Σ_j (v − e_j)₊

and B + h(v) is the optimum on k buyers of the value v. With no costs and no salvage, B = 0 and h(v) = k v.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import groupby

from verify.checker.fields import ZERO, Market, Rational


class Payoff:
    """The sales' costs, in runs of equal cost. `base` is B."""

    def __init__(self, market: Market) -> None:
        self.base = market.units * market.salvage
        self.costs: list[Rational] = []  # each run's e
        self.counts = [0]  # the units before each run, and then all
        self._spent = [ZERO]  # their costs together
        self._classes = market.classes
        runs = [(cost, len(list(run))) for cost, run in groupby(market.costs)] if market.costs else []
        for cost, units in runs or [(ZERO, market.units)]:
            self.costs.append(cost + market.salvage)
            self.counts.append(self.counts[-1] + units)
            self._spent.append(self._spent[-1] + units * self.costs[-1])

    def spent(self, sold: int | Rational) -> Rational:
        """The cost of the first `sold` sales."""
        run = bisect_left(self.counts, sold, 1) - 1
        return self._spent[run] + (sold - self.counts[run]) * self.costs[run]

    def covered(self, price: Rational) -> int:
        """The units whose cost is at most the price. A ladder closes at any other."""
        return self.counts[bisect_right(self.costs, max(price, ZERO))]

    def surplus(self, value: Rational) -> Rational:
        """h(value)."""
        run = bisect_right(self.costs, value)
        return self.counts[run] * value - self._spent[run]

    def gain(self, value: Rational, start: int | Rational, end: int | Rational) -> Rational:
        """Σ (value − e_j)₊ over the sales after the first `start`, up to the first `end`."""
        end = min(end, self.covered(value))
        return (end - start) * value - self.spent(end) + self.spent(start) if start < end else ZERO

    def slope(self, value: Rational) -> Rational | int:
        """The slope of h just below a positive value. With classes, it is the chord's from the class before, or 0."""
        if self._classes is None:
            return self.counts[bisect_left(self.costs, value)]
        at = bisect_left(self._classes, value)
        before = self._classes[at - 1] if at else ZERO
        return (self.surplus(value) - self.surplus(before)) / (value - before)

    def runs(self, start: int, end: int) -> Iterator[tuple[int, Rational]]:
        """(units, cost) for the sales after the first `start`, up to the first `end`."""
        for run in range(bisect_right(self.counts, start) - 1, bisect_left(self.counts, end)):
            yield min(self.counts[run + 1], end) - max(self.counts[run], start), self.costs[run]
