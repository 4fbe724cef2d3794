"""Designs from price functions written in Python: each is sampled into a table, and the table is the design."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal
from itertools import accumulate, islice, pairwise
from typing import TypeAlias

from instances import limits
from instances.arguments import as_list
from instances.costs import Costs
from instances.documents import located
from instances.errors import InputError
from instances.numbers import EXACT, Number, brief, decimal, nearest, tidy
from instances.problem import value_range
from verify.designs.design import SHARED, Design, Level

PriceFunction: TypeAlias = Callable[[float], Number]
Knots: TypeAlias = list[tuple[Decimal, Decimal]]

_PLACES = 15
_END = 10**_PLACES  # in this file a *tick* is a seed times this, so that halving a cell needs no rounding
_FIRST_CELLS = 64
_ROUNDING = 1e-9  # prices that differ by less than this share were meant to be equal
_FLOAT_NOISE = 1e-14  # a first price within this share of L was meant to be L
_LAST_BITS = 5e-16  # a price has not risen by less than this share,
_CLEAR_RISE = 3e-14  # and it has by this one
_LEAST_ABOVE = Decimal("1e-12")  # no stored price lies closer above L than this share
_PRICE_DIGITS = 13
_TOLERANCES = (Decimal("1e-8"), Decimal("0.1"))
_SAFETY = 0.75  # three points stand for a whole cell, so they must fit better than the tolerance


class _Sampler:
    """One price function, raised to L where it is below, with every value that it has given."""

    def __init__(self, function: PriceFunction, low: float) -> None:
        self._function = function
        self._low = low
        self._seen: dict[int, float] = {}

    def _at(self, seed: float) -> float:
        try:
            answer = self._function(seed)
        except Exception as error:
            raise InputError(f"its function raised {type(error).__name__} at the seed {seed}: {error}") from error
        if getattr(answer, "ndim", None) == 0:  # as from numpy.where
            answer = answer.item()  # type: ignore[union-attr]
        number = answer if isinstance(answer, float | bool | str) else _float(answer)
        return max(float(decimal(number, f"its price at the seed {seed}")), self._low)

    def __call__(self, tick: int) -> float:
        if tick not in self._seen:
            self._seen[tick] = self._at(tick / _END)
        return self._seen[tick]

    def _last_within(self, share: float) -> int:
        """The last tick whose price is at most this share above the first."""
        return bisect_right(range(_END + 1), self(0) * (1 + share), key=self) - 1

    def kink(self) -> int:
        """The last tick that is to post L, or -1 if none is.

        Only those seeds sell to a buyer of value L, so one too many can turn an infinite ratio into a finite one.
        Floating point shows a gentle rise late. So we go back by as long as the price then takes to rise clearly.
        """
        if self(0) > self._low * (1 + _FLOAT_NOISE):
            return -1
        last = self._last_within(_LAST_BITS)
        return max(last - (self._last_within(_CLEAR_RISE) - last), 0)

    def jumps_at(self, tick: int) -> bool:
        """Whether the price is still that of the tick before, at the last float below this one."""
        return self._at(math.nextafter(tick / _END, 0)) <= self(tick - 1)

    def falls(self) -> bool:
        """Whether the price fell, by more than rounding error, anywhere that it was sampled."""
        prices = [self(tick) for tick in sorted(self._seen)]
        return any(
            price < highest * (1 - _ROUNDING) for price, highest in zip(prices, accumulate(prices, max), strict=True)
        )

    def leaving_low(self, at_low: int, above: int) -> int:
        """Between a tick that is priced L and one that is not, the last that is to post L. It errs as `kink` does."""
        ticks = range(at_low, above, 1 if at_low < above else -1)
        last, clear = (
            bisect_right(ticks, self._low * (1 + share), key=self) - 1 for share in (_LAST_BITS, _CLEAR_RISE)
        )
        return ticks[max(2 * last - clear, 0)]

    def is_low(self, tick: int) -> bool:
        """Whether the price is L, as far as floating point can tell."""
        return self(tick) <= self._low * (1 + _LAST_BITS)


def _float(answer: object) -> object:
    """Any kind of real number, such as a Fraction or one of SymPy's, as a float. Anything else stays as it is."""
    try:
        return float(answer)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return answer


def _is_straight(price: _Sampler, start: int, end: int, tolerance: float) -> bool:
    """Whether the chord fits the function at three points of the cell.

    The outer two are not symmetric, or else a staircase with even steps could pass for a line.
    """
    rise = price(end) - price(start)
    for part in (0.5, 0.2360679, 0.7320508):
        tick = start + int((end - start) * part)
        chord = price(start) + rise * (tick - start) / (end - start)
        if abs(chord - price(tick)) > _SAFETY * tolerance * price(tick):
            return False
    return True


def _ticks(price: _Sampler, kinks: Iterable[int], tolerance: float) -> Iterator[int]:
    """Rising ticks between which the function is straight. A jump lies between two neighbouring ticks."""
    first = {*range(0, _END + 1, _END // _FIRST_CELLS), *kinks}
    waiting = sorted(first, reverse=True)
    start = waiting.pop()
    yield start
    while waiting:
        end = waiting[-1]
        if end - start > 1 and not _is_straight(price, start, end, tolerance):
            waiting.append((start + end) // 2)
        else:
            start = waiting.pop()
            yield start


def _seed(tick: int) -> Decimal:
    return tidy(Decimal(tick).scaleb(-_PLACES))


def _stored(price: float, low: Decimal, high: Decimal) -> Decimal:
    """A short decimal above L. A price that is U up to rounding error becomes exactly that."""
    is_high = abs(price / float(high) - 1) <= _ROUNDING
    return max(high if is_high else nearest(price, _PRICE_DIGITS), tidy(EXACT.multiply(low, 1 + _LEAST_ABOVE)))


def _around_low(price: _Sampler, ticks: list[int]) -> tuple[list[int], set[int]]:
    """For a price that rises and falls: the ticks, with one wherever it reaches or leaves L; and those that post L."""
    at_low = set(filter(price.is_low, ticks))
    for start, end in pairwise(ticks):
        if price.is_low(start) != price.is_low(end):
            at_low.add(price.leaving_low(*((start, end) if price.is_low(start) else (end, start))))
    return sorted({*ticks, *at_low}), at_low


def _table(function: PriceFunction, low: Decimal, high: Decimal, tolerance: float, most_knots: int) -> Knots:
    """One level's knots."""
    price = _Sampler(function, float(low))
    kink = price.kink()
    ticks = list(islice(_ticks(price, [max(kink, 0)], tolerance), most_knots + 1))
    if len(ticks) > most_knots:
        raise InputError(f"the table is past the limit of {limits.KNOTS} knots; give a larger tolerance")
    falls = price.falls()
    at_low = {tick for tick in ticks if tick <= kink}
    if falls:
        ticks, at_low = _around_low(price, ticks)

    seeds = list(map(_seed, ticks))
    for at, (start, end) in enumerate(pairwise(ticks)):
        if end - start == 1 and start in at_low and end not in at_low and not price.jumps_at(end):
            seeds[at + 1] = seeds[at]
        elif end - start == 1 and end in at_low and start not in at_low:  # no more seeds may post L than do
            seeds[at] = seeds[at + 1]
        elif end - start == 1:  # a jump: it was meant to be at the rounder of the two seeds
            seeds[at] = seeds[at + 1] = min(seeds[at], seeds[at + 1], key=lambda seed: len(seed.as_tuple().digits))

    knots: Knots = []
    for seed, tick in zip(seeds, ticks, strict=True):
        stored = low if tick in at_low else _stored(price(tick), low, high)
        if knots and not falls:
            stored = max(stored, knots[-1][1])  # rounding error can make a flat price dip
        if len(knots) >= 2 and knots[-2][1] == knots[-1][1] == stored:  # a flat stretch needs only its two ends
            knots.pop()
        knots.append((seed, stored))
    return knots


def _joined(knots: Knots, previous_end: Decimal) -> Knots:
    """The level, with its lowest price exactly at the highest of the one before, if only rounding error parts them."""
    start = min(price for _, price in knots)
    if abs(start / previous_end - 1) > _ROUNDING:
        return knots
    meeting = max(start, previous_end)
    return [(seed, previous_end if price <= meeting else price) for seed, price in knots]


def design_from_functions(
    low: Number,
    high: Number,
    risk: Number,
    levels: Iterable[tuple[int, PriceFunction | Number]],
    *,
    claim: Number | None = None,
    tolerance: Number = 1e-6,
    costs: Costs | None = None,
    salvage: Number = 0,
    seeds: str = SHARED,
) -> Design:
    """Build a design from price functions.

    Each function is sampled into a table. A price below `low` is raised to it, and the seed at which the price leaves
    `low` is rounded down. Jumps are found to 15 places. Where one level ends within a relative 1e-9 of where the next
    starts, they are joined. What is later proven is about the table, and not about the functions. Near `low`, close
    prices do not give close ratios: `1 + r**40` is 1 in floating point on 40% of the seeds.

    Parameters
    ----------
    low, high : number
        The range of buyers' values.
    risk : number
        The design is judged by its mean welfare over this worst share of seeds.
    levels : sequence of (units, function)
        In selling order. A function takes a seed in [0, 1], and returns a price, which may rise or fall.
        A number stands for a constant price.
    claim : number, optional
        The ratio that the design is said to meet. Leave it room for the tolerance.
    tolerance : number, optional
        The relative distance allowed between table and function, from 1e-8 to 0.1. It is tested at three points
        between each pair of knots, and the design's `note` records it.
    costs, salvage : optional
        As for `Problem`.
    seeds : {"shared", "independent"}, optional
        Whether one seed prices all levels, or each level draws its own.

    Returns
    -------
    Design

    Raises
    ------
    InputError
        If a function raises an error, or returns no finite number. The message names the level and the seed.

    Examples
    --------
    The paper's Theorem 1, with three levels of four units, meets 1 + ln θ.

    >>> import math, tailcert
    >>> alpha = 1 + math.log(100)
    >>> levels = [(4, lambda seed, i=i: math.exp(alpha * (i + seed) / 3 - 1)) for i in range(3)]
    >>> design = tailcert.design_from_functions(low=1, high=100, risk=1, levels=levels)
    >>> tailcert.worst_case(design, claim=alpha * 1.00001).verdict
    'holds'
    """
    least, most = value_range(low, high)
    allowed = decimal(tolerance, "tolerance")
    if not _TOLERANCES[0] <= allowed <= _TOLERANCES[1]:
        raise InputError(f"tolerance: got {allowed}; allowed: [{_TOLERANCES[0]:g}, {_TOLERANCES[1]}]")

    tables: list[Level] = []
    knots_left = limits.KNOTS
    for at, level in enumerate(as_list(levels, "levels"), 1):
        with located(f"level {at}"):
            if not isinstance(level, tuple | list) or len(level) != 2:
                raise InputError(f"got {brief(level)}; allowed: (units, function)")
            units, price = level
            function = price if callable(price) else lambda _, price=price: price
            knots = _table(function, least, most, float(allowed), knots_left)
            previous_end = max(price for _, price in tables[-1].prices) if tables else least
            if previous_end > least:  # joining must not bring a price down to L
                knots = _joined(knots, previous_end)
            tables.append(Level(units, knots))
            knots_left -= len(knots)
    note = f"tabulated from price functions, to a relative tolerance of {allowed:g}"
    return Design(
        low=least,
        high=most,
        risk=risk,
        levels=tables,
        claim=claim,
        extra={"note": note},
        costs=costs,
        salvage=salvage,
        seeds=seeds,
    )
