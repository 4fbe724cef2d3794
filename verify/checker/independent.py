"""Independent seeds on one instance, by dynamic programming over the levels.

A run that has sold out some levels is described by the buyer who comes next, and by its welfare. The next level's
seed is independent of both. So the law of the welfare follows level by level: exactly, or on a grid from both sides.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from instances import limits
from verify.checker.design import ExactDesign
from verify.checker.fields import ONE, ZERO, Rational, number, require, within_limit
from verify.checker.ladders import next_buyers
from verify.checker.layers import Wholes
from verify.checker.outcomes import Outcomes
from verify.checker.table import ExactLevel

_OVER = -1  # in place of the next buyer: the run has closed, or has run out of buyers
# A state's probability and a move's are rounded down to these many bits. Their products sum to at most 2^62.
_STATE_BITS = 40
_MOVE_BITS = 22
_BINS_PER_MOVE = 20_000  # a move takes about as long as adding this many bins


class _Move(NamedTuple):
    probability: Rational
    gain: Rational
    following: int  # the next buyer


class _Moves:
    """What one level does, from each buyer on. The units `before` it are all sold."""

    def __init__(
        self, design: ExactDesign, level: ExactLevel, before: int, values: list[Rational], ranks: Wholes
    ) -> None:
        self._payoff = design.payoff
        self._before = before
        self._units = level.units
        self._values = values  # the distinct ones, rising
        self._ranks = ranks  # each buyer's place among those

        # A price acts only through the units that it covers, and the least rank that buys.
        chances: dict[tuple[int, int], Rational] = defaultdict(Rational)
        near = values[bisect_left(values, min(level.prices)) : bisect_right(values, max(level.prices))]
        costs = [cost for _, cost in self._payoff.runs(before, before + level.units)]
        for chance, price in level.stretches(sorted({*near, *costs})):
            room = min(max(self._payoff.covered(price) - before, 0), level.units)
            chances[room, bisect_left(values, price)] += chance
        self._kinds = sorted(chances)
        self._below = list(accumulate((chances[kind] for kind in self._kinds), initial=ZERO))

    def after(self, start: int) -> Iterator[_Move]:
        """The same buyers are served until the price passes the lowest of them."""
        at = 0
        while at < len(self._kinds):
            room, rank = self._kinds[at]
            served = next_buyers(self._ranks, start, rank, room)
            ranks = self._ranks[served].tolist()
            end = bisect_right(self._kinds, (room, min(ranks, default=len(self._values))))
            cost = self._payoff.spent(self._before + len(served)) - self._payoff.spent(self._before)
            gain = sum((self._values[rank] for rank in ranks), ZERO) - cost
            yield _Move(
                self._below[end] - self._below[at], gain, served[-1] + 1 if len(served) == self._units else _OVER
            )
            at = end


def _levels(design: ExactDesign, buyers: list[int | Decimal]) -> Iterator[_Moves]:
    distinct = sorted(set(buyers))
    rank_of = {buyer: rank for rank, buyer in enumerate(distinct)}
    ranks = np.array([rank_of[buyer] for buyer in buyers], np.int64)
    values = [number(buyer, "buyers") for buyer in distinct]
    for level, before in zip(design.levels, accumulate(design.reserve, initial=0), strict=False):
        yield _Moves(design, level, before, values, ranks)


def exact_outcomes(design: ExactDesign, buyers: list[int | Decimal]) -> Outcomes:
    """Each welfare with its probability, in rising order."""
    states = {0: {design.payoff.base: ONE}}
    work = 0
    for moves in _levels(design, buyers):
        reached: dict[int, dict[Rational, Rational]] = defaultdict(lambda: defaultdict(Rational))
        for start, law in states.items():
            for probability, gain, following in [_Move(ONE, ZERO, _OVER)] if start == _OVER else moves.after(start):
                work += len(law)
                within_limit(work, limits.EXACT_STATES, "the exact states of independent seeds")
                for welfare, chance in law.items():
                    reached[following][welfare + gain] += chance * probability
        states = dict(reached)
    return sorted(outcome for law in states.values() for outcome in law.items())


def _summed(parts: list[tuple[int, int, Wholes]]) -> tuple[int, Wholes]:
    """The sum of some laws, each given as (its first bin, its move's probability, its masses)."""
    first = min(start for start, _, _ in parts)
    total = np.zeros(max(start + len(masses) for start, _, masses in parts) - first, np.int64)
    for start, probability, masses in parts:
        total[start - first : start - first + len(masses)] += probability * masses
    return first, total >> _MOVE_BITS


def grid_outcomes(
    design: ExactDesign, buyers: list[int | Decimal], optimum: Rational, bins: int
) -> tuple[Outcomes, Outcomes]:
    """Outcomes that are no better than the true ones, and outcomes that are no worse.

    Each level's gain is rounded down to a step, and so loses less than one. The probability that rounding loses goes to
    a run that sells nothing, or to one that reaches the optimum.
    """
    require(bins >= 1, "there must be a bin")
    within_limit(bins, limits.INSTANCE_BINS, "bins")
    base = design.payoff.base
    step = (optimum - base) / bins or ONE
    states = {0: (0, np.array([2**_STATE_BITS]))}
    work = 0
    for moves in _levels(design, buyers):
        parts = defaultdict(list)
        for start, (first, masses) in states.items():
            for probability, gain, following in [_Move(ONE, ZERO, _OVER)] if start == _OVER else moves.after(start):
                work += len(masses) + _BINS_PER_MOVE
                within_limit(work, limits.INSTANCE_WORK, "the moves of independent seeds times their bins")
                parts[following].append((first + int(gain // step), int(probability * 2**_MOVE_BITS), masses))
        states = {following: _summed(part) for following, part in parts.items()}

    first, masses = _summed([(first, 2**_MOVE_BITS, masses) for first, masses in states.values()])
    lower = [
        (base + at * step, mass / Rational(2**_STATE_BITS)) for at, mass in enumerate(masses.tolist(), first) if mass
    ]
    lost = ONE - Rational(int(masses.sum()), 2**_STATE_BITS)
    upper = [(min(welfare + len(design.levels) * step, optimum), chance) for welfare, chance in lower]
    return [(base, lost), *lower], [*upper, (optimum, lost)]
