"""The parameters of a selling problem."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from instances import limits
from instances.display import Displayed
from instances.errors import InputError
from instances.numbers import Number, decimal, positive, whole


def value_range(low: Number, high: Number) -> tuple[Decimal, Decimal]:
    """L and U, validated."""
    least = positive(low, "low")
    most = decimal(high, "high")
    if not least <= most <= Fraction(least) * limits.THETA:
        raise InputError(f"high: got {most}; allowed: from low ({least}) to {limits.THETA:.0e} times low")
    return least, most


@dataclass(frozen=True, init=False)
class Problem(Displayed):
    """The parameters of a selling problem.

    Parameters
    ----------
    units : int
        The units for sale, k.
    low, high : number
        The range of buyers' values, [L, U], with 0 < L <= U.
    risk : number
        The tail mass δ in (0, 1]. A design is judged by its mean welfare over this worst share of its luck.
    changes : int
        The most price changes, Δ, from 0 to `units` − 1.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.Problem(units=40, low=1, high=100, risk=0.2, changes=2).theta
    100.0
    """

    units: int
    low: Decimal
    high: Decimal
    risk: Decimal
    changes: int

    def __init__(self, units: int, low: Number, high: Number, risk: Number, changes: int) -> None:
        count = whole(units, "units", 1, limits.UNITS)
        least, most = value_range(low, high)
        tail = decimal(risk, "risk")
        if not 0 < tail <= 1:
            raise InputError(f"risk: got {tail}; allowed: (0, 1], where 1 is risk neutral")
        if tail.adjusted() < limits.SMALLEST_RISK_EXPONENT:
            raise InputError(f"risk: got {tail}, past the limit; allowed: [1e{limits.SMALLEST_RISK_EXPONENT}, 1]")
        cap = whole(changes, "changes (at most units - 1)", 0, count - 1)
        vars(self).update(units=count, low=least, high=most, risk=tail, changes=cap)

    @cached_property
    def theta(self) -> float:
        """high / low."""
        return float(Fraction(self.high) / Fraction(self.low))

    def document(self) -> dict[str, Any]:
        """The parameters as files hold them."""
        return {"units": self.units, "low": self.low, "high": self.high, "risk": self.risk, "changes": self.changes}

    def __str__(self) -> str:
        return f"units {self.units}, values [{self.low}, {self.high}], risk {self.risk}, changes {self.changes}"
