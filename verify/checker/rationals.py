"""The checker's exact rationals: GMP's where gmpy2 is installed, and otherwise Python's own, which are slower."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gmpy2 import mpq as Rational
    from gmpy2 import mpz as whole_number
else:
    try:
        from gmpy2 import mpq as Rational
        from gmpy2 import mpz as whole_number
    except ImportError:
        from fractions import Fraction as Rational

        whole_number = int

__all__ = ["Rational", "ceiling", "floor", "whole_number"]


def floor(value: Rational) -> int:
    """Rounded down."""
    return int(value.numerator // value.denominator)


def ceiling(value: Rational) -> int:
    """Rounded up."""
    return -floor(-value)
