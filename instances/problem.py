"""The parameters of a selling problem."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from instances import limits
from instances.arguments import as_list
from instances.display import Displayed
from instances.errors import InputError
from instances.numbers import Number, decimal, positive, whole

_LISTED = 12


def value_range(low: Number | None, high: Number | None) -> tuple[Decimal, Decimal]:
    """L and U, validated."""
    least = positive(low, "low")
    most = decimal(high, "high")
    if not least <= most <= Fraction(least) * limits.THETA:
        raise InputError(f"high: got {most}; allowed: from low ({least}) to {limits.THETA:.0e} times low")
    return least, most


def fare_classes(classes: Iterable[Number]) -> tuple[Decimal, ...]:
    """The only values that buyers take, validated and in rising order."""
    values = sorted(positive(value, f"classes, class {at}") for at, value in enumerate(as_list(classes, "classes"), 1))
    whole(len(values), "classes (their number)", 1, limits.CLASSES)
    for value, following in pairwise(values):
        if value == following:
            raise InputError(f"classes: {value} is listed twice")
    return tuple(values)


def listed(values: Iterable[Decimal]) -> str:
    """Classes or a menu, for a message."""
    texts = list(map(str, values))
    if len(texts) > _LISTED:
        texts[_LISTED - 2 : -1] = ["..."]
    return ", ".join(texts)


@dataclass(frozen=True, init=False)
class Problem(Displayed):
    """The parameters of a selling problem.

    Parameters
    ----------
    units : int
        The units for sale, k.
    low, high : number
        The range of buyers' values, [L, U], with 0 < L <= U. With `classes`, None stands for the lowest or highest.
    risk : number
        The tail mass δ in (0, 1]. A design is judged by its mean welfare over this worst share of its luck.
    changes : int
        The most price changes, Δ, from 0 to `units` − 1.
    classes : sequence of numbers, optional
        Fare classes: the only values that buyers take.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.Problem(units=40, low=1, high=100, risk=0.2, changes=2).theta
    100.0
    >>> print(tailcert.Problem(40, None, None, risk=0.3, changes=2, classes=[139, 199, 299]))
    units 40, classes {139, 199, 299}, risk 0.3, changes 2
    """

    units: int
    low: Decimal
    high: Decimal
    risk: Decimal
    changes: int
    classes: tuple[Decimal, ...] | None

    def __init__(
        self,
        units: int,
        low: Number | None,
        high: Number | None,
        risk: Number,
        changes: int,
        classes: Iterable[Number] | None = None,
    ) -> None:
        count = whole(units, "units", 1, limits.UNITS)
        values = None if classes is None else fare_classes(classes)
        if values is not None:
            low = values[0] if low is None else low
            high = values[-1] if high is None else high
        least, most = value_range(low, high)
        if values is not None and not least <= values[0] <= values[-1] <= most:
            raise InputError(f"classes: they run from {values[0]} to {values[-1]}, outside [{least}, {most}]")
        tail = decimal(risk, "risk")
        if not 0 < tail <= 1:
            raise InputError(f"risk: got {tail}; allowed: (0, 1], where 1 is risk neutral")
        if tail.adjusted() < limits.SMALLEST_RISK_EXPONENT:
            raise InputError(f"risk: got {tail}, past the limit; allowed: [1e{limits.SMALLEST_RISK_EXPONENT}, 1]")
        cap = whole(changes, "changes (at most units - 1)", 0, count - 1)
        vars(self).update(units=count, low=least, high=most, risk=tail, changes=cap, classes=values)

    @cached_property
    def theta(self) -> float:
        """high / low."""
        return float(Fraction(self.high) / Fraction(self.low))

    def document(self) -> dict[str, Any]:
        """The parameters as files hold them."""
        keys = {"units": self.units, "low": self.low, "high": self.high, "risk": self.risk, "changes": self.changes}
        return keys if self.classes is None else keys | {"classes": list(self.classes)}

    def __str__(self) -> str:
        values = f"values [{self.low}, {self.high}]" if self.classes is None else f"classes {{{listed(self.classes)}}}"
        return f"units {self.units}, {values}, risk {self.risk}, changes {self.changes}"
