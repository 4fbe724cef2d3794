"""The parts that all proofs share: exact numbers, the problem, and the checker's answer."""

import dataclasses
import re
from collections.abc import Callable, Collection, Iterable
from itertools import groupby, pairwise
from types import UnionType
from typing import Any, Literal, NamedTuple, TypeAlias

from instances import limits
from instances.display import Displayed
from instances.errors import InputError
from instances.numbers import brief, decimal
from verify.checker.rationals import Rational as Rational
from verify.checker.wording import exact

Json: TypeAlias = Any  # parsed from a stranger's file, so nothing is known of it until `field` or `number` has looked
Verdict: TypeAlias = Literal["holds", "refuted", "undecided"]
FORMAT = "tailcert.proof/1"
FORMAT_2 = "tailcert.proof/2"  # adds mixtures, fare classes, the floor theorem, buyers as a witness, and bends
FORMAT_3 = "tailcert.proof/3"  # adds the kind "profile", costs and salvage, falling prices, and independent seeds
FORMAT_4 = "tailcert.proof/4"  # adds the kinds "growth" and "prophet", `any_units`, and the convolution with costs
FORMATS = (FORMAT, FORMAT_2, FORMAT_3, FORMAT_4)  # as text, too, they are in rising order

ZERO = Rational(0)
ONE = Rational(1)

_QUOTIENT = re.compile(r"[0-9]{1,2000}/[1-9][0-9]{0,1999}")  # "p/q", with at most 2,000 digits on each side
_WHOLE_LIMIT = 2**62  # whole numbers must fit NumPy's integers


class Invalid(Exception):
    """The proof is readable, but one of its conditions fails."""


@dataclasses.dataclass(frozen=True)
class Finding(Displayed):
    """The checker's answer.

    Attributes
    ----------
    verdict : {"holds", "refuted", "undecided"}
        What was decided.
    reason : str
        The statement that was proven, or why it was not.
    figures : dict
        The exact rationals that the checker computed on the way, by name.
    valid : bool
        False for a broken proof, which is "refuted" but shows nothing about the claim. A sound counterexample is valid.

    Examples
    --------
    >>> import tailcert
    >>> design = tailcert.Design(1, 4, 0.5, [tailcert.Level(1, [(0, 1), (1, 1)])])
    >>> finding = tailcert.check_proof(tailcert.certify(design, [2, 3]).proof)
    >>> finding.verdict, str(finding.figures["ratio"])
    ('holds', '3/2')
    """

    verdict: Verdict
    reason: str
    figures: dict[str, Rational] = dataclasses.field(default_factory=dict, repr=False)
    valid: bool = dataclasses.field(default=True, repr=False)


def invalid(flaw: str, figures: dict[str, Rational] | None = None) -> Finding:
    """The answer to a broken proof."""
    return Finding("refuted", f"the proof is invalid: {flaw}", figures or {}, valid=False)


def in_words(finding: Finding) -> str:
    """The verdict and its reason. A broken proof is not called a refutation, since its claim may well be true."""
    if finding.valid:
        return f"{finding.verdict}: {finding.reason}"
    return f"not proven: {finding.reason}. That is no counterexample"


Spread: TypeAlias = Callable[[Callable[[Any], bool], Iterable[Any]], Iterable[bool]]
"""The built-in `map`, or one that gives the same answers from many cores."""


class Market(NamedTuple):
    """The parameters of a problem."""

    units: int
    low: Rational
    high: Rational
    risk: Rational
    changes: int
    classes: tuple[Rational, ...] | None = None  # the only values that buyers take, in rising order
    costs: tuple[Rational, ...] | None = None  # of producing each unit; None if all are 0
    salvage: Rational = ZERO
    any_units: bool = False  # a lower bound holds for every number of units, of which `units` is only one

    @property
    def has_costs(self) -> bool:
        """Whether a sale costs anything."""
        return self.costs is not None or self.salvage > 0

    def __str__(self) -> str:
        values = f"values [{exact(self.low)}, {exact(self.high)}]"
        if self.classes is not None:
            values = f"only the values {{{', '.join(map(exact, self.classes))}}}"
        if self.costs is not None:
            runs = [(len(list(run)), exact(cost)) for cost, run in groupby(self.costs)]
            texts = (cost if units == 1 or len(runs) == 1 else f"{units}x{cost}" for units, cost in runs)
            values += f", costs {','.join(texts)}"
        if self.salvage:
            values += f", salvage {exact(self.salvage)}"
        units = "any number of units" if self.any_units else f"units {self.units}"
        return f"{units}, {values}, risk {exact(self.risk)}, changes {self.changes}"

    def allows(self, values: Collection[Rational]) -> bool:
        """Whether buyers can have these values, of which there is at least one."""
        if self.classes is not None:
            return set(values) <= set(self.classes)
        return self.low <= min(values) and max(values) <= self.high


def require(condition: object, flaw: str) -> None:
    """Reject the proof unless `condition` is true."""
    if not condition:
        raise Invalid(flaw)


def within_limit(size: int, limit: int, what: str) -> None:
    """Refuse to start work that is out of all proportion."""
    if size > limit:
        raise InputError(f"{what}: {brief(size)} is past the limit of {limit}")


def field(table: Json, key: str, kind: type | UnionType = object) -> Json:
    """The value under `key`, which must be there and of type `kind`."""
    if not isinstance(table, dict) or key not in table:
        raise InputError(f"the key {key!r} is missing")
    if not isinstance(table[key], kind):
        raise InputError(f"{key}: got {brief(table[key])}, which is of the wrong type")
    return table[key]


def number(value: Json, place: str) -> Rational:
    """A JSON number, or a string "p/q", exactly."""
    if isinstance(value, str):
        if not _QUOTIENT.fullmatch(value):
            raise InputError(f"{place}: {brief(value)} is not a number")
        return Rational(*map(int, value.split("/")))
    return Rational(*decimal(value, place).as_integer_ratio())


def optional_number(table: Json, key: str) -> Rational | None:
    """A number that may be null."""
    return None if field(table, key) is None else number(table[key], key)


def integer(value: Json, place: str) -> int:
    """A JSON number that is whole."""
    if type(value) is int and abs(value) < _WHOLE_LIMIT:
        return value
    read = number(value, place)
    if read.denominator != 1 or abs(read) >= _WHOLE_LIMIT:
        raise InputError(f"{place}: got {brief(value)}; allowed: a whole number below 2^62")
    return int(read)


def row(value: Json, length: int, place: str) -> Json:
    """A list of exactly `length` entries."""
    if not isinstance(value, list | tuple) or len(value) != length:
        raise InputError(f"{place}: got {brief(value)}; allowed: a list of {length} entries")
    return value


def market(table: Json, units: int, changes: int) -> Market:
    """The parameters, with `low`, `high` and `risk` read from `table`."""
    low, high, risk = (number(field(table, key), key) for key in ("low", "high", "risk"))
    within_limit(units, limits.UNITS, "units")
    require(units >= 1 and changes >= 0, "units must be at least 1, and changes at least 0")
    require(0 < low <= high, "the values need 0 < low <= high")
    require(0 < risk <= 1, "risk must lie in (0, 1]")
    return Market(units, low, high, risk, changes)


def has_new_key(proof: Json, table: Json, key: str) -> bool:
    """Whether `table` has a key that came with version 2. A proof of version 1 ignores such keys, as it always has."""
    return proof["format"] != FORMAT and isinstance(table, dict) and key in table


def read_classes(table: Json, within: Market) -> Market:
    """The parameters, with the `classes` of `table` if it has any."""
    if "classes" not in table:
        return within
    within_limit(len(field(table, "classes", list)), limits.CLASSES, "classes")
    classes = [number(value, "classes") for value in table["classes"]]
    require(classes and all(lower < higher for lower, higher in pairwise(classes)), "the classes must rise")
    require(within.allows(classes), "a class is outside [low, high]")
    return within._replace(classes=tuple(classes))


def has_third_key(proof: Json, table: Json, key: str) -> bool:
    """Whether `table` has a key that came with version 3. To ignore one would be to decide another problem."""
    if key in table and proof["format"] < FORMAT_3:
        raise InputError(f"{key}: it needs the format {FORMAT_3!r}")
    return key in table


def read_costs(proof: Json, table: Json, within: Market) -> Market:
    """The parameters, with the `costs` and the `salvage` of `table` if it has any."""
    salvage = number(table["salvage"], "salvage") if has_third_key(proof, table, "salvage") else ZERO
    costs = [ZERO]
    if has_third_key(proof, table, "costs"):
        require(len(field(table, "costs", list)) == within.units, "there must be one cost for each unit")
        costs = [number(cost, "costs") for cost in table["costs"]]
    require(salvage >= 0 and costs[0] >= 0, "a cost or the salvage is negative")
    require(all(cost <= following for cost, following in pairwise(costs)), "the costs must not fall")
    lowest = within.low if within.classes is None else within.classes[0]
    require(salvage > 0 or costs[0] < lowest, "the optimum is 0 on buyers of the lowest value")
    return within._replace(costs=tuple(costs) if costs[-1] else None, salvage=salvage)


def problem(proof: Json) -> Market:
    """The problem that a lower bound speaks of."""
    table = field(proof, "problem", dict)
    units = integer(field(table, "units"), "units")
    changes = integer(field(table, "changes"), "changes")
    found = market(table, units, changes)
    if has_new_key(proof, table, "classes"):
        found = read_classes(table, found)
    found = read_costs(proof, table, found)
    if proof["format"] < FORMAT_4 or "any_units" not in table or not field(table, "any_units", bool):
        return found
    # Every kind of proof then has conditions in which the number of units cancels, and a game has lots of its own.
    require(found.costs is None or found.costs[0] == found.costs[-1], "for any number of units, all must cost the same")
    return found._replace(any_units=True)


def stages(proof: Json, within: Market) -> list[Rational]:
    """The stage values of a lower bound."""
    within_limit(len(field(proof, "values", list)), limits.STAGES, "values")
    values = [number(value, "values") for value in proof["values"]]
    require(values and all(lower < higher for lower, higher in pairwise(values)), "the stage values must rise")
    require(within.allows(values), "a stage value is outside [low, high], or is not a class")
    return values
