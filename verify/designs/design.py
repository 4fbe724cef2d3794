"""A pricing design. The table is the design: every certificate speaks of it, not of a curve that it approximates."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from instances import limits
from instances.documents import located
from instances.errors import InputError
from instances.numbers import Number, brief, decimal, positive, whole
from instances.problem import Problem


@dataclass(frozen=True, init=False)
class Level:
    """`units` units at a price that is linear between the knots (seed, price). A repeated seed is a jump.

    >>> Level(1, [(0, 2), (0.5, 2), (0.5, 3), (1, 4)]).price(0.75)
    Fraction(7, 2)
    """

    units: int
    prices: tuple[tuple[Decimal, Decimal], ...]

    def __init__(self, units: int, prices: Iterable[Iterable[Number]]) -> None:
        knots: list[tuple[Decimal, Decimal]] = []
        before = (Decimal(0), Decimal(0))
        for at, knot in enumerate(prices, 1):
            place = f"prices, knot {at}"
            pair = [] if isinstance(knot, str | dict) or not hasattr(knot, "__iter__") else list(knot)
            if len(pair) != 2:
                raise InputError(f"{place}: got {brief(knot)}; allowed: [seed, price]")
            seed, price = decimal(pair[0], place), decimal(pair[1], place)
            if not before[0] <= seed <= 1:
                raise InputError(f"{place}: got the seed {seed}; allowed: [{before[0]}, 1], since seeds never fall")
            if price < before[1]:
                raise InputError(f"{place}: got the price {price}; allowed: at least {before[1]}; prices never fall")
            knots.append(before := (seed, price))
        if not knots or knots[0][0] != 0 or knots[-1][0] != 1:
            got = f"seeds from {knots[0][0]} to {knots[-1][0]}" if knots else "no knots"
            raise InputError(f"prices: got {got}; allowed: knots from seed 0 to seed 1")
        vars(self).update(units=whole(units, "units", 1, limits.UNITS), prices=tuple(knots))

    def price(self, seed: Number) -> Fraction:
        """The price at a seed in [0, 1]. At a jump it is the higher price."""
        exact = seed_of(seed)
        where, at = Fraction(exact), bisect_right(self.prices, exact, key=lambda knot: knot[0])
        if at == len(self.prices):
            return Fraction(self.prices[-1][1])
        (start, price), (end, next_price) = (map(Fraction, knot) for knot in self.prices[at - 1 : at + 1])
        return price + (next_price - price) * (where - start) / (end - start)

    def document(self) -> dict[str, Any]:
        """The level as files hold it."""
        return {"units": self.units, "prices": [list(knot) for knot in self.prices]}


def seed_of(seed: Number) -> Decimal:
    """A design's seed, validated."""
    value = decimal(seed, "seed")
    if not 0 <= value <= 1:
        raise InputError(f"seed: got {value}; allowed: [0, 1]")
    return value


@dataclass(frozen=True, init=False)
class Design:
    """Price levels for values in [`low`, `high`], judged on the worst `risk` share of seeds.

    `claim` is the ratio that the design is said to meet. `extra` keeps a file's other keys, such as `family`.
    """

    low: Decimal
    high: Decimal
    risk: Decimal
    levels: tuple[Level, ...] = field(repr=False)
    claim: Decimal | None
    extra: Mapping[str, Any] = field(hash=False)

    def __init__(
        self,
        low: Number,
        high: Number,
        risk: Number,
        levels: Iterable[Level],
        claim: Number | None = None,
        extra: Mapping[str, Any] | None = None,
    ) -> None:
        table = tuple(levels)
        whole(len(table), "levels (their number)", 1, limits.LEVELS)
        whole(sum(len(level.prices) for level in table), "knots (their number)", 2, limits.KNOTS)
        with located("levels"):
            units = whole(sum(level.units for level in table), "units (their total)", 1, limits.UNITS)
        problem = Problem(units, low, high, risk, len(table) - 1)
        stated = None if claim is None else positive(claim, "claim")
        vars(self).update(low=problem.low, high=problem.high, risk=problem.risk, levels=table, claim=stated)
        vars(self).update(extra=dict(extra or {}))

    @property
    def reserve(self) -> tuple[int, ...]:
        """The units in each level."""
        return tuple(level.units for level in self.levels)

    @property
    def family(self) -> str | None:
        """The family that the design says it is of."""
        return self.extra.get("family")

    @cached_property
    def problem(self) -> Problem:
        """The problem that the design is for. Its `changes` is the cap that it was built for, or else those it uses."""
        return Problem(
            sum(self.reserve), self.low, self.high, self.risk, self.extra.get("changes", len(self.levels) - 1)
        )

    def table(self) -> dict[str, Any]:
        """The keys that decide what the design does, as proofs hold them."""
        return {
            "low": self.low,
            "high": self.high,
            "risk": self.risk,
            "levels": [level.document() for level in self.levels],
        }

    def claimed(self, claim: Number | None) -> Decimal | None:
        """The claim to decide: the given one, or else the design's own."""
        return self.claim if claim is None else positive(claim, "claim")
