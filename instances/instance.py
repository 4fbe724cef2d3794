"""A sequence of buyers, and the record of where they came from."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from instances import limits
from instances.arguments import of_type
from instances.display import Columns, Displayed
from instances.errors import InputError
from instances.numbers import Number, decimal
from instances.problem import Problem, listed

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

FLOAT_DIGITS = 15
"""Decimals of at most this many digits survive the trip through a float."""


@dataclass(frozen=True)
class Origin:
    """What was read, and what was done to it. Proofs and reports carry this along."""

    name: str = "buyers"
    column: str | None = None
    sha256: str | None = None
    seed: int | None = None
    synthetic: bool = False
    dropped: int = 0
    clipped: int = 0
    skipped: Mapping[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def document(self) -> dict[str, Any]:
        """The record as files hold it."""
        return asdict(self)


@dataclass(frozen=True, eq=False, repr=False)
class Instance(Displayed):
    """Buyers' values in order of arrival. Make one with `as_instance`, `read_buyers` or a family.

    Parameters
    ----------
    values : numpy.ndarray
        The values as floats. Each means its shortest decimal.
    origin : Origin, optional
        What was read, and what was done to it.
    spelled : numpy.ndarray, optional
        Every value's text, where a float would lose digits.

    Raises
    ------
    InputError
        If there is no buyer, or more than the limit.

    Examples
    --------
    >>> import tailcert
    >>> buyers = tailcert.as_instance([3, 1.5, 2])
    >>> len(buyers), buyers.extremes()
    (3, (Decimal('1.5'), Decimal('3')))
    """

    values: Floats
    origin: Origin = field(default_factory=Origin)
    spelled: NDArray[np.object_] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.values, np.ndarray) or self.values.ndim != 1:
            raise InputError("values: allowed: a NumPy array of one dimension. as_instance takes any sequence")
        of_type(self.origin, Origin, "origin")
        if self.spelled is not None:
            of_type(self.spelled, np.ndarray, "spelled")
        if not 1 <= len(self.values) <= limits.BUYERS:
            raise InputError(f"{self.origin.name}: has {len(self.values)} buyers; allowed: [1, {limits.BUYERS}]")

    def __len__(self) -> int:
        return len(self.values)

    def _figures(self) -> dict[str, Any]:
        least, most = self.extremes()
        origin = self.origin
        return {"name": origin.name, "buyers": len(self), "least": least, "most": most, "synthetic": origin.synthetic}

    def _columns(self) -> Columns:
        return {"value": self.decimals()}

    def exact(self, index: int) -> Decimal:
        """One buyer's exact value."""
        if self.spelled is not None:
            return Decimal(self.spelled[index])
        return Decimal(repr(float(self.values[index])).removesuffix(".0"))

    def decimals(self) -> list[Decimal]:
        """Every buyer's exact value."""
        if self.spelled is not None:
            return list(map(Decimal, self.spelled))
        distinct, where = np.unique(self.values, return_inverse=True)
        exact = np.fromiter(map(Decimal, map(repr, distinct.tolist())), object, len(distinct))
        return exact[where].tolist()

    def extremes(self) -> tuple[Decimal, Decimal]:
        """The least and the greatest value, exactly."""
        if self.spelled is None:
            return self.exact(int(self.values.argmin())), self.exact(int(self.values.argmax()))
        least, most = (set(self.spelled[self.values == end]) for end in (self.values.min(), self.values.max()))
        return min(map(Decimal, least)), max(map(Decimal, most))

    def take(self, index: NDArray[Any]) -> "Instance":
        """The buyers that a NumPy index picks."""
        return replace(self, values=self.values[index], spelled=None if self.spelled is None else self.spelled[index])

    def moved(self, which: NDArray[np.bool_], values: Sequence[Decimal]) -> "Instance":
        """The buyers with those that `which` marks at new `values`, or all of them at one value."""
        if not which.any():
            return self
        spelled = self.spelled
        if spelled is None and any(Decimal(repr(float(value))) != value for value in set(values)):
            spelled = np.array(list(map(repr, self.values.tolist())), object)
        floats = self.values.copy()
        floats[which] = np.array(values, float)
        if spelled is not None:
            spelled = spelled.copy()
            spelled[which] = np.array(list(map(str, values)), object)
        return replace(self, values=floats, spelled=spelled)

    def outside(self, low: Decimal, high: Decimal) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Which buyers are below `low`, and which above `high`, decided exactly."""
        below = self.values < float(low)
        above = self.values > float(high)
        for edge in {float(low), float(high)}:
            tied = np.flatnonzero(self.values == edge)
            if len(tied):
                exact = np.array([self.exact(at) for at in (tied[:1] if self.spelled is None else tied)])
                below[tied] = exact < low
                above[tied] = exact > high
        return below, above

    def require_within(self, low: Decimal, high: Decimal) -> None:
        """Refuse the first buyer outside [low, high]."""
        bad = np.flatnonzero(np.logical_or(*self.outside(low, high)))
        if len(bad):
            raise InputError(
                f"{self.origin.name}, buyer {bad[0] + 1}: value {self.exact(bad[0])} is outside [{low}, {high}]"
            )

    def off_classes(self, classes: Sequence[Decimal]) -> NDArray[np.bool_]:
        """Which buyers have a value that is none of `classes`, decided exactly."""
        if self.spelled is not None:
            allowed = set(classes)
            return np.array([value not in allowed for value in self.decimals()])
        as_floats = [float(value) for value in classes if Decimal(repr(float(value))) == value]
        return ~np.isin(self.values, as_floats)

    def require_allowed(self, problem: Problem) -> None:
        """Refuse the first buyer whose value the problem does not allow."""
        self.require_within(problem.low, problem.high)
        if problem.classes is None:
            return
        bad = np.flatnonzero(self.off_classes(problem.classes))
        if len(bad):
            raise InputError(
                f"{self.origin.name}, buyer {bad[0] + 1}: value {self.exact(bad[0])} is not one of the classes "
                f"{listed(problem.classes)}"
            )

    def summary(self) -> str:
        """One line that says what was read."""
        origin = self.origin
        least, most = self.extremes()
        column = f", column {origin.column!r}" if origin.column is not None else ""
        counts = [f"skipped {count} {what}" for what, count in origin.skipped.items()] or ["skipped nothing"]
        counts += [f"{what} {n}" for what, n in (("dropped", origin.dropped), ("clipped", origin.clipped)) if n]
        name = f"{origin.name} (synthetic)" if origin.synthetic else origin.name
        head = f"{name}{column}: {len(self)} buyers in [{least}, {most}]"
        return "; ".join([head, ", ".join(counts), *origin.notes])


Buyers: TypeAlias = Instance | Iterable[Number]
"""What `as_instance` takes."""


def as_instance(buyers: Buyers, name: str = "buyers") -> Instance:
    """An instance from values in memory. Every function that takes buyers calls this for you.

    Parameters
    ----------
    buyers : sequence of numbers, or Instance
        A list, any one-dimensional array, or a data frame's column, in order of arrival.
    name : str, optional
        What messages and proofs call these buyers.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If it is empty, or if a value is missing or is no number.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.as_instance([1, 2.5, "4"]).values.tolist()
    [1.0, 2.5, 4.0]
    """
    if isinstance(buyers, Instance):
        return buyers
    if isinstance(buyers, str | bytes | Mapping | set | frozenset) or not isinstance(buyers, Iterable):
        raise InputError(f"{name}: got a {type(buyers).__name__}; allowed: a sequence. Files go through read_buyers")
    if np.ma.is_masked(buyers):
        raise InputError(f"{name}, buyer {np.ma.getmaskarray(np.ma.asarray(buyers)).argmax() + 1}: the value is masked")
    array = np.asarray(buyers) if hasattr(buyers, "__array__") else np.fromiter(buyers, object)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(f"{name}: got an array of shape {array.shape}; allowed: one dimension. Pick one column")
    label = getattr(buyers, "name", None)
    origin = Origin(of_type(name, str, "name"), column=label if isinstance(label, str) else None)
    if array.dtype == np.float64 or (array.dtype.kind in "iu" and np.all(np.abs(array) < 10**FLOAT_DIGITS)):
        values = array.astype(np.float64)
        if np.isfinite(values).all():
            return Instance(values, origin)
    texts = [str(decimal(value, f"{name}, buyer {at}")) for at, value in enumerate(array, 1)]
    long = any(len(text) > FLOAT_DIGITS for text in texts)
    return Instance(np.array(texts, np.float64), origin, np.array(texts, object) if long else None)
