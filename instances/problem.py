"""The parameters of a selling problem. Flags, the keys of files and comparisons all derive from `Problem`'s fields."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from instances import limits
from instances.arguments import as_list
from instances.display import Displayed
from instances.errors import InputError
from instances.numbers import Number, brief, decimal, positive, whole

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
    texts = list(map(brief, values))
    if len(texts) > _LISTED:
        texts[_LISTED - 2 : -1] = ["..."]
    return ", ".join(texts)


class Key(NamedTuple):
    """How one field of a problem is given, as a flag or in a file."""

    metavar: str
    help: str
    is_list: bool = False
    is_optional: bool = False  # it is None unless it is given, and then files leave it out
    implied_by: str | None = None  # it may be left out where this other key is given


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

    units: int = field(metadata={"key": Key("K", "units for sale")})
    low: Decimal = field(metadata={"key": Key("L", "the lowest value that a buyer can have", implied_by="classes")})
    high: Decimal = field(metadata={"key": Key("U", "the highest", implied_by="classes")})
    risk: Decimal = field(
        metadata={"key": Key("DELTA", "judge by this worst share of the draws, in (0, 1]; 1 is the mean")}
    )
    changes: int = field(metadata={"key": Key("N", "the most price changes, from 0 to K - 1")})
    classes: tuple[Decimal, ...] | None = field(
        metadata={
            "key": Key(
                "V1,V2,...",
                "buyers take only these values; stands in for --low and --high",
                is_list=True,
                is_optional=True,
            )
        }
    )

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
        values = {key: getattr(self, key) for key in KEYS}
        return {key: list(value) if KEYS[key].is_list else value for key, value in values.items() if value is not None}

    def __str__(self) -> str:
        return described(self)


KEYS: dict[str, Key] = {one.name: one.metadata["key"] for one in fields(Problem)}

TERMS = tuple(key for key in KEYS if key not in ("units", "changes"))
"""The keys that a design states beside its prices. The prices themselves settle the others."""


def described(problem: Problem, with_changes: bool = True, with_risk: bool = True) -> str:
    """The problem in a few words."""
    values = f"values [{problem.low}, {problem.high}]"
    if problem.classes is not None:
        values = f"classes {shown(problem.classes)}"
    changes = f", changes {problem.changes}" if with_changes else ""
    risk = f", risk {problem.risk}" if with_risk else ""
    return f"units {problem.units}, {values}{risk}{changes}"


def shown(value: object) -> str:
    """The value of one key, for a message."""
    if isinstance(value, tuple | list):
        return f"{{{listed(value)}}}"
    return "none" if value is None else brief(value)


def terms_of(problem: Problem) -> dict[str, Any]:
    """The problem's `TERMS`, as keyword arguments for a design."""
    return {key: getattr(problem, key) for key in TERMS}


def differences(one: Problem, other: Problem) -> list[str]:
    """The keys on which two problems differ."""
    return [key for key in KEYS if getattr(one, key) != getattr(other, key)]


def required_keys(given: Mapping[str, Any]) -> list[str]:
    """The keys that a problem needs, beside the optional ones that are `given`."""
    return [key for key, how in KEYS.items() if not how.is_optional and given.get(how.implied_by or "") is None]


def overridden(defaults: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The `given` keys over the `defaults`, less the defaults that those imply: classes stand in for a range."""
    implied = [key for key, how in KEYS.items() if how.implied_by in given]
    return {key: value for key, value in defaults.items() if key not in implied} | dict(given)


def problem_from_keys(given: Mapping[str, Any]) -> Problem:
    """The problem that a table of keys states. Other keys are passed over."""
    values: dict[str, Any] = {key: given.get(key) for key in KEYS}
    return Problem(**values)
