"""The parameters of a selling problem. Flags, the keys of files and comparisons all derive from `Problem`'s fields."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from decimal import Decimal, localcontext
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from instances import limits
from instances.arguments import as_list
from instances.costs import Costs, cost_runs, not_negative, unit_costs
from instances.display import Displayed
from instances.errors import InputError
from instances.numbers import EXACT, Number, brief, decimal, positive, tidy, whole

_LISTED = 12


def value_range(low: Number | None, high: Number | None) -> tuple[Decimal, Decimal]:
    """L and U, validated."""
    least = positive(low, "low")
    most = decimal(high, "high")
    if not least <= most <= Fraction(least) * limits.THETA:
        raise InputError(f"high: got {most}; allowed: from low ({least}) to {limits.THETA:.0e} times low")
    return least, most


def _range_by_theta(low: Number | None, high: Number | None, theta: Number) -> tuple[Decimal, Decimal]:
    if high is not None:
        raise InputError("theta and high: got both; allowed: one of them")
    least = positive(1 if low is None else low, "low")
    spread = decimal(theta, "theta")
    if spread < 1:
        raise InputError(f"theta: got {spread}; allowed: at least 1, since it is high / low")
    return least, tidy(EXACT.multiply(least, spread))


def fare_classes(classes: Iterable[Number]) -> tuple[Decimal, ...]:
    """The only values that buyers take, validated and in rising order."""
    values = sorted(positive(value, f"classes, class {at}") for at, value in enumerate(as_list(classes, "classes"), 1))
    whole(len(values), "classes (their number)", 1, limits.CLASSES)
    for value, following in pairwise(values):
        if value == following:
            raise InputError(f"classes: {value} is listed twice")
    return tuple(values)


def _shortened(texts: list[str]) -> list[str]:
    return texts if len(texts) <= _LISTED else [*texts[: _LISTED - 2], "...", texts[-1]]


def listed(values: Iterable[Decimal]) -> str:
    """Classes or a menu, for a message."""
    return ", ".join(_shortened(list(map(brief, values))))


class Key(NamedTuple):
    """How one field of a problem is given, as a flag or in a file."""

    metavar: str
    help: str
    is_list: bool = False
    is_optional: bool = False  # it is None or 0 unless it is given, and then files leave it out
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
    costs : number, sequence of numbers, or str, optional
        What each unit costs to produce, in the order of sale: one cost for all, one for each, or runs such as
        "16x30,8x110". They must not fall. The attribute has one for each unit, or is None.
    salvage : number, optional
        What an unsold unit is worth. With `salvage` equal to `low`, the problem is k-search.
    theta : number, optional
        U / L, in place of `high`. `low` is then 1 unless it is given.

    Raises
    ------
    InputError
        If a parameter is out of range, or the offline optimum could be 0.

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
    costs: tuple[Decimal, ...] | None = field(
        metadata={
            "key": Key(
                "C1,C2,...",
                "what a unit costs to produce: one cost for all, one for each, or runs such as 16x30,8x110",
                is_list=True,
                is_optional=True,
            )
        }
    )
    salvage: Decimal = field(metadata={"key": Key("S", "what an unsold unit is worth", is_optional=True)})

    def __init__(
        self,
        units: int,
        low: Number | None = None,
        high: Number | None = None,
        risk: Number | None = None,
        changes: int | None = None,
        classes: Iterable[Number] | None = None,
        costs: Costs | None = None,
        salvage: Number | None = 0,
        *,
        theta: Number | None = None,
    ) -> None:
        count = whole(units, "units", 1, limits.UNITS)
        values = None if classes is None else fare_classes(classes)
        if values is not None:
            low = values[0] if low is None else low
        if theta is not None:
            low, high = _range_by_theta(low, high, theta)
        if values is not None:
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

        leftover = not_negative(0 if salvage is None else salvage, "salvage")
        vars(self).update(costs=unit_costs(costs, count), salvage=leftover)
        if self.has_costs:
            self._require_a_positive_optimum()

    def _optimum_at(self, value: Decimal) -> Fraction:
        """On k buyers of this value: each unit is sold if that brings more than its salvage."""
        costs = self.costs or (Decimal(0),)
        with localcontext(EXACT):
            sold = bisect_left(costs, value - self.salvage)
            return Fraction(sold * value - sum(costs[:sold]) + (len(costs) - sold) * self.salvage)

    def _require_a_positive_optimum(self) -> None:
        """A ratio against an optimum of 0 means nothing."""
        least, most = map(self._optimum_at, (self.lowest, self.highest))
        if not least:
            assert self.costs is not None
            raise InputError(
                f"costs: the first unit costs {self.costs[0]}, so on buyers of the lowest value, {self.lowest}, the "
                "offline optimum is 0; allowed: a first cost below that value, or a salvage above 0"
            )
        if most > least * limits.THETA:
            raise InputError(
                f"costs and salvage: the offline optimum varies past the limit of {limits.THETA:.0e} times"
            )

    @property
    def lowest(self) -> Decimal:
        """The lowest value that a buyer can have: `low`, or the first class."""
        return self.low if self.classes is None else self.classes[0]

    @property
    def highest(self) -> Decimal:
        """The highest value that a buyer can have: `high`, or the last class."""
        return self.high if self.classes is None else self.classes[-1]

    @property
    def has_costs(self) -> bool:
        """Whether a sale costs anything: to produce, or in the salvage that it forgoes."""
        return self.costs is not None or self.salvage > 0

    @cached_property
    def sale_costs(self) -> tuple[Decimal, ...]:
        """What each sale costs in all: its unit's production cost, and the salvage that it forgoes."""
        if self.costs is None:
            return (self.salvage,) * self.units
        return tuple(EXACT.add(cost, self.salvage) for cost in self.costs)

    @cached_property
    def theta(self) -> float:
        """high / low."""
        return float(Fraction(self.high) / Fraction(self.low))

    def document(self) -> dict[str, Any]:
        """The parameters as files hold them."""
        values = {key: getattr(self, key) for key in KEYS}
        given = {key: value for key, value in values.items() if value or not KEYS[key].is_optional}
        return {key: list(value) if KEYS[key].is_list else value for key, value in given.items()}

    def __str__(self) -> str:
        return described(self)


KEYS: dict[str, Key] = {one.name: one.metadata["key"] for one in fields(Problem)}

GIVEN_KEYS = (*KEYS, "theta")
"""The keys by which a user may state a problem."""

TERMS = tuple(key for key in KEYS if key not in ("units", "changes"))
"""The keys that a design states beside its prices. The prices themselves settle the others."""


def cost_words(problem: Problem) -> str:
    """The costs and the salvage, each after a comma; or nothing."""
    costs = "" if problem.costs is None else f", costs {','.join(_shortened(cost_runs(problem.costs)))}"
    return costs + (f", salvage {problem.salvage}" if problem.salvage else "")


def require_no_costs(problem: Problem, what: str, instead: str) -> None:
    """Refuse `what` belongs only to the paper's own problem."""
    if problem.has_costs:
        raise InputError(f"{what} is derived only for a problem with no costs and no salvage; {instead}")


def described(problem: Problem, with_changes: bool = True, with_risk: bool = True) -> str:
    """The problem in a few words."""
    values = f"values [{problem.low}, {problem.high}]"
    if problem.classes is not None:
        values = f"classes {shown(problem.classes)}"
    changes = f", changes {problem.changes}" if with_changes else ""
    risk = f", risk {problem.risk}" if with_risk else ""
    return f"units {problem.units}, {values}{cost_words(problem)}{risk}{changes}"


def shown(value: object, key: str = "") -> str:
    """The value of one key, for a message."""
    if isinstance(value, tuple | list):
        if key == "costs":
            return ",".join(cost_runs(value))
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
    needed = [key for key, how in KEYS.items() if not how.is_optional and given.get(how.implied_by or "") is None]
    return [key for key in needed if key not in ("low", "high") or given.get("theta") is None]


def overridden(defaults: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The `given` keys over the `defaults`, less the defaults that those imply: classes stand in for a range."""
    implied = [key for key, how in KEYS.items() if how.implied_by in given]
    if given.keys() & {"high", "theta", "classes"}:
        implied += ["high", "theta"]
    return {key: value for key, value in defaults.items() if key not in implied} | dict(given)


def problem_from_keys(given: Mapping[str, Any]) -> Problem:
    """The problem that a table of keys states. Other keys are passed over."""
    values: dict[str, Any] = {key: given.get(key) for key in GIVEN_KEYS}
    return Problem(**values)
