"""Independent seeds on every instance, where the levels do not overlap in price.

Let level j be the last whose lowest price is at most v, so that all earlier ones are open. Level i posts p_i, at most
b_i, and makes the profit π_i on the units that its price covers. Those cost ē_i in the mean. With S the profit of the
levels before j − 1, the floor is at least S + T. Here

    T = min( π_{j−1} + [j is open] π_j,    h(v) − M,    π_{j−1} + h(v) − h(max(p_{j−1}, ē_j)) if j is open )
    M = max over i < j of ( [i > 1] h(max(b_{i−1}, ē_i)) + the highest profits of the levels from i to j − 2 )

S is a sum of independent terms, and T depends on two other seeds. So the law of S + T is a convolution. A run that
has closed makes no more profit, so its law is kept apart. Amounts are whole steps and probabilities whole parts of
`_ONE`, both rounded down, and what that loses goes to the worst outcome. Staged buyers get the same convolution with
every amount negated, which rounds them up.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from instances import limits
from verify.checker.design import ExactDesign
from verify.checker.fields import ONE, ZERO, Json, Rational, field, integer, number, require, stages, within_limit
from verify.checker.floor import edges_by_level, level_spans
from verify.checker.layers import Wholes
from verify.checker.payoff import Payoff
from verify.checker.rationals import ceiling, floor
from verify.checker.table import ExactLevel

_BITS = 31  # so a product of two probabilities fits 64 bits, and so does any sum of them, which is at most 1
_ONE = 2**_BITS
_MOST_STEPS = 2**40  # in h of the highest price so far. That is at most k * bins, and both have limits
_CONVOLVED_PER_CELL = 16  # products in a convolution, for the work of one pair of cells


class _SeededLevel(NamedTuple):
    """One level's cells, by their rising highest price. The units before `start` are in earlier levels."""

    start: int
    units: int
    masses: Wholes
    lowest: list[Rational]
    highest: list[Rational]
    surely_covered: list[int]  # of its units, by each cell's lowest posted price
    perhaps_covered: list[int]  # and by its highest

    @property
    def least(self) -> Rational:
        """Of all its prices."""
        return min(self.lowest)

    def profits(self, payoff: Payoff, prices: list[Rational], sold: list[int]) -> list[Rational]:
        """Each cell's, if it sells that many units at that price."""
        return [payoff.gain(price, self.start, self.start + units) for price, units in zip(prices, sold, strict=True)]

    def highest_profit(self, payoff: Payoff) -> Rational:
        """On any seed."""
        return payoff.gain(self.highest[-1], self.start, self.start + self.units)

    def mean_cost(self, payoff: Payoff) -> Rational:
        """At least ē, on any seed that does not close before it."""
        sold = max(self.surely_covered)
        return (payoff.spent(self.start + sold) - payoff.spent(self.start)) / sold if sold else ZERO


class _Law(NamedTuple):
    """The amount `first` + i has the probability `masses[i]`. What is missing from 1 may be at any of them."""

    first: int
    masses: Wholes

    def plus(self, other: "_Law") -> "_Law":
        """The law of the sum of two independent amounts."""
        return _Law(self.first + other.first, np.convolve(self.masses, other.masses) >> _BITS)

    def beside(self, other: "_Law | None") -> "_Law":
        """The law on two events that exclude each other."""
        if other is None:
            return self
        amounts = [law.first + np.arange(len(law.masses)) for law in (self, other)]
        return _law(np.concatenate(amounts), np.concatenate([self.masses, other.masses]))

    def coarsened(self, shift: int) -> "_Law":
        """In steps that are 2^shift times as large, rounded down."""
        return _law((self.first + np.arange(len(self.masses))) >> shift, self.masses)

    def cvar(self, risk: Rational) -> Rational:
        """At most the CVaR."""
        masses = self.masses.copy()
        masses[0] += _ONE - masses.sum()
        cumulative = masses.cumsum()
        edge = int(cumulative.searchsorted(ceiling(risk * _ONE)))
        return self.first + edge - int(cumulative[:edge].sum()) / (risk * _ONE)

    def negated(self) -> "_Law":
        """The law of minus the amount."""
        return _Law(-(self.first + len(self.masses) - 1), self.masses[::-1])


def _law(amounts: Wholes, masses: Wholes) -> _Law:
    first = int(amounts.min())
    summed = np.zeros(int(amounts.max()) - first + 1, np.int64)
    np.add.at(summed, amounts.ravel() - first, masses.ravel())
    return _Law(first, summed)


_SURELY_NOTHING = _Law(0, np.array([_ONE]))


class _Runs(NamedTuple):
    """The profit of some levels: on the runs that go on, and on those that have closed, if any can."""

    going: _Law
    closed: _Law | None = None

    def coarsened(self, shift: int) -> "_Runs":
        """As for a law."""
        return _Runs(self.going.coarsened(shift), self.closed and self.closed.coarsened(shift))

    def after(self, level: _SeededLevel, amounts: Wholes, sold: list[int], on_closing: int = 0) -> "_Runs":
        """With one more level, whose cells add these amounts. One that does not sell all its units closes."""
        goes_on = np.array(sold) == level.units
        going = self.going.plus(_law(amounts, level.masses * goes_on))
        if goes_on.all():
            return _Runs(going, self.closed)
        closing = self.going.plus(_law(amounts + on_closing, level.masses * ~goes_on))
        return _Runs(going, closing.beside(self.closed))


def _in_steps(amounts: Iterable[Rational], step: Rational) -> Wholes:
    return np.array([floor(amount / step) for amount in amounts], np.int64)


def _level(design: ExactDesign, level: ExactLevel, edges: list[Json], start: int) -> _SeededLevel:
    """A price below L closes as it is posted, but sells as L does."""
    low = design.market.low

    def covered(price: Rational) -> int:
        return min(max(design.payoff.covered(price) - start, 0), level.units)

    cells = sorted(level_spans(level, edges), key=lambda cell: cell[1].highest)
    return _SeededLevel(
        start=start,
        units=level.units,
        masses=_in_steps((mass for mass, _ in cells), ONE / _ONE),
        lowest=[max(span.lowest, low) for _, span in cells],
        highest=[max(span.highest, low) for _, span in cells],
        surely_covered=[covered(span.lowest) for _, span in cells],
        perhaps_covered=[covered(span.highest) for _, span in cells],
    )


def _levels(design: ExactDesign, settings: Json) -> list[_SeededLevel]:
    """Neighbouring levels with one constant price are one level, unless the first may close."""
    levels: list[_SeededLevel] = []
    start = 0
    for level, edges in zip(design.levels, edges_by_level(design, settings), strict=True):
        read = _level(design, level, edges, start)
        start += level.units
        if levels:
            last = levels[-1]
            require(last.highest[-1] <= read.least, "a convolution needs levels that do not overlap in price")
            if last.least == read.highest[-1] and min(last.surely_covered) == last.units:
                levels.pop()
                read = read._replace(
                    start=last.start,
                    units=last.units + read.units,
                    surely_covered=[last.units + units for units in read.surely_covered],
                    perhaps_covered=[last.units + units for units in read.perhaps_covered],
                )
        levels.append(read)
    return levels


def _steps(design: ExactDesign, levels: list[_SeededLevel], settings: Json) -> Iterator[tuple[Rational, int]]:
    """Each level's step, and how often the one before is doubled to make it. No law has much more than `bins` steps."""
    bins = integer(field(settings, "bins"), "bins")
    require(bins >= 1, "there must be a bin")
    within_limit(bins, limits.CONVOLUTION_BINS, "bins")
    payoff = design.payoff
    units = design.market.units
    step = (payoff.base + payoff.surplus(levels[0].least)) / units / bins
    spread = ZERO  # of the earlier levels' profit
    may_have_closed = False
    for level in levels:
        needed = max(spread + level.highest_profit(payoff), payoff.surplus(level.highest[-1]) / units) / bins
        shift = max(ceiling(needed / step) - 1, 0).bit_length()
        step *= 2**shift
        yield step, min(shift, _MOST_STEPS.bit_length())  # a longer shift gives the same
        may_have_closed = may_have_closed or min(level.surely_covered) < level.units
        least_profit = ZERO if may_have_closed else payoff.gain(level.least, level.start, level.start + level.units)
        spread += level.highest_profit(payoff) - least_profit


def staged_ratio(design: ExactDesign, witness: Json) -> Rational | None:
    """A ratio that staged buyers approach as they stop just below the witness's value, or at L. None is infinite."""
    market = design.market
    value = number(field(witness, "value"), "value")
    require(market.allows([value]), "the witness's value is outside [low, high]")
    sells = bisect_right if value == market.low else bisect_left  # how many of some rising prices are paid
    levels = _levels(design, witness)
    levels = levels[: max(sells([level.least for level in levels], value), 1)]

    payoff = design.payoff
    runs = _Runs(_SURELY_NOTHING)  # minus the profit
    for level, (step, shift) in zip(levels, _steps(design, levels, witness), strict=True):
        paid = [min(high, value) * sells([low], value) for low, high in zip(level.lowest, level.highest, strict=True)]
        amounts = _in_steps(level.profits(payoff, paid, level.perhaps_covered), -step)
        runs = runs.coarsened(shift).after(level, amounts, level.perhaps_covered)
    owed = runs.going.beside(runs.closed)
    owed.masses[0] += _ONE - owed.masses.sum()
    tail = payoff.base + owed.negated().cvar(market.risk) * step
    return (payoff.base + payoff.surplus(value)) / tail if tail else None


class _Pairs:
    """The terms of T that do not involve M, in steps, by [cell of level j − 1, cell of level j]."""

    def __init__(self, payoff: Payoff, before: _SeededLevel, level: _SeededLevel, step: Rational) -> None:
        self._level = level
        self._step = step
        self.held = _in_steps(before.profits(payoff, before.lowest, before.surely_covered), step)  # π_{j−1}
        self._both = self.held[:, None] + _in_steps(level.profits(payoff, level.lowest, level.surely_covered), step)
        self._has_closed = np.array(before.surely_covered) < before.units

        # The third term, less h(v). π_{j−1} − h(p_{j−1}) falls with that price, and π_{j−1} − h(ē_j) rises with it.
        highest = zip(before.profits(payoff, before.highest, before.surely_covered), before.highest, strict=True)
        by_price = _in_steps((profit - payoff.surplus(price) for profit, price in highest), step)
        by_cost = floor(-payoff.surplus(level.mean_cost(payoff)) / step)
        self._third = np.minimum(by_price, self.held + by_cost)[:, None] if before.units else self.held[:, None]

        # Where both levels surely post one price they are one rung. M has its term but for the cost, and the first
        # rung's term has no cost.
        meeting = level.least
        is_one_rung = np.outer([low == meeting for low in before.lowest], [high == meeting for high in level.highest])
        self._third = np.where(is_one_rung, by_cost if before.start else 0, self._third)

    def at(self, value: Rational, surplus: Rational) -> Wholes:
        """Their least, at a value whose h is `surplus`."""
        term = np.minimum(self._both, min(floor(surplus / self._step), 2 * _MOST_STEPS) + self._third)
        term[:, bisect_right(self._level.highest, value) :] = self.held[:, None]
        term[self._has_closed] = self.held[self._has_closed, None]
        return term


def floor_tails(design: ExactDesign, settings: Json, values: list[Rational]) -> Iterator[Rational]:
    """At most the CVaR of the floor, at each of some rising values."""
    payoff = design.payoff
    levels = _levels(design, settings)
    leasts = [level.least for level in levels]
    yield from [ZERO] * bisect_left(values, leasts[0])

    earlier = _Runs(_SURELY_NOTHING)  # S
    before = _SeededLevel(0, 0, np.array([_ONE]), [ZERO], [ZERO], [0], [0])  # level j − 1; at first, an empty one
    most = ZERO  # M
    work = 0
    for at, (level, (step, shift)) in enumerate(zip(levels, _steps(design, levels, settings), strict=True)):
        earlier = earlier.coarsened(shift)
        within_limit(len(before.masses) * len(level.masses), limits.GAME_CELLS, "pairs of cells")
        pairs = _Pairs(payoff, before, level, step)
        masses = before.masses[:, None] * level.masses

        end = bisect_left(values, leasts[at + 1]) if at + 1 < len(levels) else len(values)
        for value in values[bisect_left(values, leasts[at]) : end]:
            work += masses.size + len(earlier.going.masses) ** 2 // _CONVOLVED_PER_CELL
            within_limit(work, limits.CONVOLUTION_WORK, "values times pairs of cells and bins")
            surplus = payoff.surplus(value)
            second = min(floor((surplus - most) / step), 2 * _MOST_STEPS)
            first, summed = _law(np.minimum(pairs.at(value, surplus), second), masses)
            going = earlier.going.plus(_Law(first, summed >> _BITS))
            yield going.beside(earlier.closed).cvar(design.market.risk) * step

        # A run that closes in level j − 1 has a floor of its profit, or less by the second term. Floors never fall as
        # v rises, so that term is taken once, at a value below all later ones.
        most += before.highest_profit(payoff)
        shortfall = min(floor((payoff.surplus(level.highest[-1]) - most) / step), 0)
        earlier = earlier.after(before, pairs.held, before.surely_covered, shortfall)
        if at:
            most = max(most, payoff.surplus(max(before.highest[-1], level.mean_cost(payoff))))
        before = level


def floor_ratio(design: ExactDesign, settings: Json, at_least: Rational) -> Rational | None:
    """The greater of `at_least` and the ratio that the floor proves. None is infinite.

    The floor never falls as v rises. So from each of the `values` up to the next, it is at least that at the first.
    """
    market = design.market
    values = sorted({market.low, *stages(settings, market)})
    payoff = design.payoff
    ratio = at_least
    tails = floor_tails(design, settings, values)
    if market.has_costs:  # the bound on the floor can then dip far below an earlier one. Version 3 does not use this
        tails = accumulate(tails, max)
    for following, tail in zip([*values[1:], market.high], tails, strict=True):
        if payoff.base + tail <= 0:
            return None
        ratio = max(ratio, (payoff.base + payoff.surplus(following)) / (payoff.base + tail))
    return ratio
