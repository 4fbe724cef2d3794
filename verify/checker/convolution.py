"""Independent seeds on every instance, where the levels do not overlap in price and there are no costs.

Let level j be the last whose lowest price is at most v, so that all earlier ones are open. With S the revenue of the
levels before j − 1, and b_i the highest price of level i, the floor is at least S + T. Here

    T = min( q_{j−1} p_{j−1} + [j is open] q_j p_j,    k v − M,    k v − (k − q_{j−1}) p_{j−1} if j is open )
    M = max over i < j of ( k b_{i−1} + q_i b_i + … + q_{j−2} b_{j−2} )

S is a sum of independent terms, and T depends on two other seeds. So the law of S + T is a convolution. Amounts are
whole steps and probabilities whole parts of `_ONE`, both rounded down, and what that loses goes to the worst outcome.
Staged buyers get the same convolution with every amount negated, which rounds them up.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from instances import limits
from verify.checker.design import ExactDesign
from verify.checker.fields import ZERO, Json, Rational, field, integer, number, require, stages, within_limit
from verify.checker.floor import edges_by_level, level_spans
from verify.checker.layers import Wholes
from verify.checker.rationals import ceiling, floor

_BITS = 31  # so a product of two probabilities fits 64 bits, and so does any sum of them, which is at most 1
_ONE = 2**_BITS
_MOST_STEPS = 2**40  # in k times the highest price so far. That is at most k * bins, and both have limits
_CONVOLVED_PER_CELL = 16  # products in a convolution, for the work of one pair of cells


class _SeededLevel(NamedTuple):
    """One level's cells, by their rising highest price."""

    units: int
    masses: Wholes
    lowest: list[Rational]
    highest: list[Rational]
    least: Rational  # of all its prices


class _Law(NamedTuple):
    """The amount `first` + i has the probability `masses[i]`. What is missing from 1 may be at any of them."""

    first: int
    masses: Wholes

    def plus(self, other: "_Law") -> "_Law":
        """The law of the sum of two independent amounts."""
        return _Law(self.first + other.first, np.convolve(self.masses, other.masses) >> _BITS)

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


def _in_steps(factor: Rational, prices: list[Rational]) -> Wholes:
    return np.array([floor(factor * price) for price in prices], np.int64)


def _levels(design: ExactDesign, settings: Json) -> list[_SeededLevel]:
    """Prices below L count as L, and neighbouring levels with one constant price are one level."""
    low = design.market.low
    levels: list[_SeededLevel] = []
    for level, edges in zip(design.levels, edges_by_level(design, settings), strict=True):
        cells = sorted(
            (max(span.highest, low), max(span.lowest, low), mass) for mass, span in level_spans(level, edges)
        )
        highest, lowest, masses = map(list, zip(*cells, strict=True))
        read = _SeededLevel(level.units, _in_steps(Rational(_ONE), masses), lowest, highest, min(lowest))
        if levels:
            require(levels[-1].highest[-1] <= read.least, "a convolution needs levels that do not overlap in price")
            if levels[-1].least == read.highest[-1]:
                read = read._replace(units=read.units + levels.pop().units)
        levels.append(read)
    require(not design.market.has_costs, "a convolution needs a problem with no costs")
    return levels


def _steps(levels: list[_SeededLevel], settings: Json) -> Iterator[tuple[Rational, int]]:
    """Each level's step, and how often the one before is doubled to make it. No law has much more than `bins` steps."""
    bins = integer(field(settings, "bins"), "bins")
    require(bins >= 1, "there must be a bin")
    within_limit(bins, limits.CONVOLUTION_BINS, "bins")
    step = levels[0].least / bins
    spread = ZERO  # of the earlier levels' revenue
    for level in levels:
        top = level.highest[-1]
        needed = (spread + level.units * top) / bins
        shift = (ceiling(needed / step) - 1).bit_length()
        step *= 2**shift
        yield step, min(shift, _MOST_STEPS.bit_length())  # a longer shift gives the same
        spread += level.units * (top - level.least)


def staged_ratio(design: ExactDesign, witness: Json) -> Rational | None:
    """A ratio that staged buyers approach as they stop just below the witness's value, or at L. None is infinite."""
    market = design.market
    value = number(field(witness, "value"), "value")
    require(market.allows([value]), "the witness's value is outside [low, high]")
    sells = bisect_right if value == market.low else bisect_left  # how many of some rising prices are paid
    levels = _levels(design, witness)
    levels = levels[: max(sells([level.least for level in levels], value), 1)]

    owed = _Law(0, np.array([_ONE]))  # minus the welfare
    for level, (step, shift) in zip(levels, _steps(levels, witness), strict=True):
        paid = [min(high, value) * sells([low], value) for low, high in zip(level.lowest, level.highest, strict=True)]
        owed = owed.coarsened(shift).plus(_law(_in_steps(-level.units / step, paid), level.masses))
    owed.masses[0] += _ONE - owed.masses.sum()
    tail = owed.negated().cvar(market.risk) * step
    return market.units * value / tail if tail else None


def floor_tails(design: ExactDesign, settings: Json, values: list[Rational]) -> Iterator[Rational]:
    """At most the CVaR of the floor, at each of some rising values."""
    units = design.market.units
    levels = _levels(design, settings)
    leasts = [level.least for level in levels]
    yield from [ZERO] * bisect_left(values, leasts[0])

    earlier = _Law(0, np.array([_ONE]))  # S
    before = _SeededLevel(0, np.array([_ONE]), [ZERO], [ZERO], ZERO)  # level j − 1
    most = ZERO  # M
    work = 0
    for at, (level, (step, shift)) in enumerate(zip(levels, _steps(levels, settings), strict=True)):
        earlier = earlier.coarsened(shift)
        held = _in_steps(before.units / step, before.lowest)
        within_limit(len(held) * len(level.masses), limits.GAME_CELLS, "pairs of cells")
        both = held[:, None] + _in_steps(level.units / step, level.lowest)
        masses = before.masses[:, None] * level.masses
        blocked = _in_steps((before.units - units) / step, before.highest)[:, None]
        # Where both levels surely post one price they are one rung, and the third term is not there.
        meeting = level.least
        is_one_rung = np.outer([low == meeting for low in before.lowest], [high == meeting for high in level.highest])

        end = bisect_left(values, leasts[at + 1]) if at + 1 < len(levels) else len(values)
        for value in values[bisect_left(values, level.least) : end]:
            work += both.size + len(earlier.masses) ** 2 // _CONVOLVED_PER_CELL
            within_limit(work, limits.CONVOLUTION_WORK, "values times pairs of cells and bins")
            opened = bisect_right(level.highest, value)
            whole = min(floor(units * value / step), 2 * _MOST_STEPS)
            term = np.where(is_one_rung, both, np.minimum(both, whole + blocked))
            term[:, opened:] = held[:, None]
            np.minimum(term, min(floor((units * value - most) / step), 2 * _MOST_STEPS), out=term)
            first, summed = _law(term, masses)
            yield earlier.plus(_Law(first, summed >> _BITS)).cvar(design.market.risk) * step

        earlier = earlier.plus(_law(held, before.masses))
        most = max(most + before.units * before.highest[-1], units * before.highest[-1])
        before = level


def floor_ratio(design: ExactDesign, settings: Json, at_least: Rational) -> Rational | None:
    """The greater of `at_least` and the ratio that the floor proves. None is infinite.

    The floor never falls as v rises. So from each of the `values` up to the next, it is at least that at the first.
    """
    market = design.market
    values = sorted({market.low, *stages(settings, market)})
    ratio = at_least
    for (_, following), tail in zip(
        pairwise([*values, market.high]), floor_tails(design, settings, values), strict=True
    ):
        if tail <= 0:
            return None
        ratio = max(ratio, market.units * following / tail)
    return ratio
