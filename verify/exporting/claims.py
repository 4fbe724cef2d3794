"""A claim for the verified checker, and its form as nested lists of whole numbers, which formal/Decode.v reads."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from instances.errors import InputError
from verify.checker.fields import ZERO, Market, Rational

Data: TypeAlias = "int | Sequence[Data]"

_MOST_COUNTED = 5000  # Coq counts units and changes in unary
_LOWER, _LOWER_FOR_ANY_UNITS, _UPPER = range(3)  # as `read_side` has them


class WeightedLadder(NamedTuple):
    """A ladder as its file has it. Each rung is (units, price)."""

    weight: Rational
    rungs: list[tuple[int, Rational]]


@dataclass(frozen=True)
class Claim:
    """A bound on a problem. It is an upper bound if it has a design, and else a lower one."""

    market: Market
    bound: Rational
    certificate: Data  # Coq checks all of it, so nothing rests on its being right
    work: float  # about how many seconds Coq's kernel would take to check it
    design: list[WeightedLadder] | None = None
    remark: str = ""


def require_countable(market: Market) -> None:
    """Refuse a problem whose counts are too large for Coq."""
    counts = {"changes": market.changes} | ({} if market.any_units else {"units": market.units})
    for name, count in counts.items():
        if count > _MOST_COUNTED:
            raise InputError(f"its {count} {name} are past the limit of {_MOST_COUNTED} for Coq")


def unit_costs(market: Market) -> list[Rational]:
    """Each unit's cost of production. A claim for any number of units names only one."""
    units = 1 if market.any_units else market.units
    return list(market.costs[:units]) if market.costs else [ZERO] * units


def ranges(market: Market) -> list[tuple[Rational, Rational]]:
    """The allowed values, as closed intervals."""
    return [(market.low, market.high)] if market.classes is None else [(value, value) for value in market.classes]


def fractions(*amounts: Rational) -> list[int]:
    """One denominator, and then the numerators."""
    common = math.lcm(*{int(amount.denominator) for amount in amounts})
    return [common, *(int(amount * common) for amount in amounts)]


def _side(claim: Claim) -> Data:
    if claim.design is None:
        return [_LOWER_FOR_ANY_UNITS if claim.market.any_units else _LOWER]
    weights = fractions(*(ladder.weight for ladder in claim.design))
    return [_UPPER, weights, [[[units, fractions(price)] for units, price in ladder.rungs] for ladder in claim.design]]


def as_data(claim: Claim) -> Data:
    """The claim itself, and its certificate."""
    market = claim.market
    problem: Data = [
        fractions(*unit_costs(market)),
        fractions(market.salvage),
        [[fractions(low), fractions(high)] for low, high in ranges(market)],
        fractions(market.risk),
    ]
    return [[_side(claim), problem, market.changes, fractions(claim.bound)], claim.certificate]


def tokens(data: Data) -> Iterator[str]:
    """The numbers and the brackets, in order."""
    if isinstance(data, int):
        yield str(data)
        return
    yield "["
    for part in data:
        yield from tokens(part)
    yield "]"
