"""Exact numbers. A number means the decimal that it spells; a float spells its shortest form."""

import numbers
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, Inexact, InvalidOperation
from fractions import Fraction
from typing import Protocol, TypeAlias

from instances import limits
from instances.errors import InputError

Number: TypeAlias = int | float | str | Decimal | Fraction

EXACT = Context(prec=10 * limits.DIGITS, traps=[Inexact, InvalidOperation])
"""Decimal arithmetic that raises instead of rounding."""

_QUOTED_CHARACTERS = 60
_QUOTED_BITS = 400  # Python refuses to print a huge integer
_PLAIN_DIGITS = 16  # a whole number with more keeps its exponent


class Exact(Protocol):
    """A float, a Decimal, a Fraction, or one of the checker's rationals."""

    def as_integer_ratio(self) -> tuple[int, int]: ...


def brief(value: object) -> str:
    """A value as an error message quotes it: short, and with control characters escaped."""
    if isinstance(value, int) and value.bit_length() > _QUOTED_BITS:
        return "a number of over 100 digits"
    text = str(value) if isinstance(value, numbers.Number) else repr(value)
    if len(text) > _QUOTED_CHARACTERS:
        return text[: _QUOTED_CHARACTERS - len("...")] + "..."
    return text


def decimal(value: object, place: str) -> Decimal:
    """The finite decimal that `value` spells.

    >>> decimal(0.1, "risk")
    Decimal('0.1')
    """
    try:
        if isinstance(value, Decimal):
            number = value
        elif isinstance(value, Fraction):
            number = EXACT.divide(value.numerator, value.denominator)
        elif isinstance(value, bool) or not isinstance(value, str | numbers.Real) or "_" in str(value):
            raise InvalidOperation
        else:
            number = Decimal(str(value))
    except (ArithmeticError, ValueError):
        raise InputError(f"{place}: {brief(value)} is not a decimal number") from None
    if not number.is_finite():
        raise InputError(f"{place}: {brief(value)} is not a finite number")
    if abs(number.adjusted()) > limits.EXPONENT:
        raise InputError(f"{place}: {brief(value)} is past the limit on exponents, ±{limits.EXPONENT}")
    if len(str(number)) > limits.DIGITS and len(number.as_tuple().digits) > limits.DIGITS:
        raise InputError(f"{place}: {brief(value)} is past the limit of {limits.DIGITS} digits")
    return number


def positive(value: object, place: str) -> Decimal:
    """A decimal above 0."""
    number = decimal(value, place)
    if number <= 0:
        raise InputError(f"{place}: got {brief(number)}; allowed: above 0")
    return number


def whole(value: object, place: str, least: int, most: int) -> int:
    """An integer in [least, most]."""
    number = decimal(value, place)
    if number != number.to_integral_value() or not least <= number <= most:
        raise InputError(f"{place}: got {brief(number)}; allowed: a whole number in [{least}, {most}]")
    return int(number)


def random_seed(value: object, place: str = "seed") -> int:
    """A seed for NumPy's generator."""
    return whole(value, place, 0, 2**63 - 1)


def tidy(number: Decimal) -> Decimal:
    """The same number without trailing zeros, and without an exponent where it is a short integer."""
    number = number.normalize(EXACT)
    return Decimal(int(number)) if 0 <= number.adjusted() < _PLAIN_DIGITS and number == int(number) else number


def _rounded(value: Exact, digits: int, rounding: str) -> Decimal:
    top, bottom = value.as_integer_ratio()
    return tidy(Context(prec=digits, rounding=rounding).divide(int(top), int(bottom)))


def round_up(value: Exact, digits: int = 12) -> Decimal:
    """The least decimal of `digits` significant digits that is at least `value`.

    >>> round_up(Fraction(1, 3), 3), round_down(Fraction(2, 3), 3)
    (Decimal('0.334'), Decimal('0.666'))
    """
    return _rounded(value, digits, ROUND_CEILING)


def round_down(value: Exact, digits: int = 12) -> Decimal:
    """The greatest decimal of `digits` significant digits that is at most `value`."""
    return _rounded(value, digits, ROUND_FLOOR)


def nearest(value: float, digits: int = 12) -> Decimal:
    """A float as a short decimal, for numbers whose direction of rounding does not matter."""
    return Decimal(f"{value:.{digits}g}")
