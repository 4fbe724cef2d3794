"""Which rows are buyers: what is refused, dropped or clipped."""

import warnings
from bisect import bisect_right
from collections.abc import Collection, Sequence
from decimal import Decimal
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from instances import limits
from instances.documents import located
from instances.errors import InputError
from instances.instance import Instance, Integers
from instances.numbers import Number, brief, decimal
from instances.problem import fare_classes, listed
from instances.reading.cells.columns import Column, Numbers
from instances.reading.cells.spelling import comparable, currency_named, spelling
from instances.reading.cells.typed_columns import is_blank
from instances.reading.formats.rows import COMPUTE_IT, UNCOMPUTED
from instances.reading.options import Reading

Mask: TypeAlias = NDArray[np.bool_]

_MOST_COUNT = 10**9
DROP_THEM = "; --drop leaves such rows out"


class Cells(NamedTuple):
    """A column of the kept rows, with what a message needs in order to name one of its cells."""

    column: Column
    label: str
    rows: Integers
    unit: str

    def among(self, numbers: Collection[int]) -> Mask:
        """Which rows have one of these numbers."""
        return np.isin(self.rows, list(numbers))

    def cell(self, at: int) -> str:
        """One cell's text."""
        return next(islice(self.column, at, None)).strip()

    def _first(self, marked: Mask, cause: str) -> str:
        at = int(marked.argmax())
        others = f" ({marked.sum() - 1} more like it)" if marked.sum() > 1 else ""
        return f"{self.unit} {self.rows[at]}, column {self.label!r}: {brief(self.cell(at))} {cause}{others}"

    def refuse(self, bad: Mask, cause: str, advice: str) -> None:
        """Name the first `bad` cell, if there is one."""
        if bad.any():
            raise InputError(self._first(bad, cause) + advice)

    def warn(self, odd: Mask, cause: str) -> list[str]:
        """Warn of the first `odd` cell, if there is one. Returns the warning, for the record."""
        if not odd.any():
            return []
        warnings.warn(message := self._first(odd, cause), stacklevel=2)
        return [message]

    def refuse_uncomputed(self, keep: Mask) -> None:
        """Leaving such a row out would lose a real buyer, so no option does."""
        if self.column.holds(UNCOMPUTED):
            bad = keep & np.array([cell == UNCOMPUTED for cell in self.column])
            if bad.any():
                raise InputError(f"{self.unit} {self.rows[bad.argmax()]}, column {self.label!r}: {COMPUTE_IT}")

    def numbers(self, mark: str | None, comma_likely: bool, hint: str | None) -> Numbers:
        """The cells' values."""
        with located(f"column {self.label!r}"):
            return self.column.numbers(mark, comma_likely, hint)


class Range(NamedTuple):
    """The values that buyers may have."""

    low: Number | None
    high: Number | None
    classes: Sequence[Number] | None


def _in_range(numbers: Numbers, cells: Cells, keep: Mask, options: Reading, allowed: Range) -> tuple[Instance, Mask]:
    low = Decimal(f"1e-{limits.EXPONENT}") if allowed.low is None else decimal(allowed.low, "low")
    high = Decimal(f"1e{limits.EXPONENT}") if allowed.high is None else decimal(allowed.high, "high")
    buyers = Instance(numbers.values, spelled=numbers.spelled)
    unreadable = keep & np.isnan(numbers.values)
    below, above = buyers.outside(low, high)
    if not options.drop:
        cause = "is not a number"
        if unreadable.any() and spelling(cells.cell(int(unreadable.argmax()))).under(numbers.mark):
            cause = f"is past the limit of {limits.DIGITS} digits, or of ±{limits.EXPONENT} on exponents"
        cells.refuse(unreadable, cause, DROP_THEM)
        if allowed.low is None and not options.clip:
            cells.refuse(keep & below, "is not positive", DROP_THEM)
        if not options.clip:
            advice = f"{DROP_THEM}, --clip moves them in"
            cells.refuse(keep & (below | above), f"is outside [{low:g}, {high:g}]", advice)
    keep = keep & ~unreadable
    if not options.clip:
        return buyers, keep & ~below & ~above
    # Clipping would make buyers of those who buy at no price: a refund, or a guest below the lowest class.
    if allowed.classes is None:
        is_no_buyer = numbers.values <= 0
        cause = f"is negative or zero, as a refund is, but is raised to {low:g}"
    else:
        lowest = fare_classes(allowed.classes)[0]
        is_no_buyer, _ = buyers.outside(lowest, lowest)
        cause = f"is raised to the lowest class, {lowest}"
    if options.drop:
        keep = keep & ~is_no_buyer
    cells.warn(keep & is_no_buyer, cause + DROP_THEM)
    return buyers.moved(below, [low]).moved(above, [high]), keep


def _in_classes(
    buyers: Instance, cells: Cells, keep: Mask, options: Reading, classes: Sequence[Decimal]
) -> tuple[Instance, Mask]:
    """Buyers of no class are refused; or with `clip`, take the highest class that they would pay; or are dropped."""
    off = np.zeros(len(keep), bool)
    off[keep] = buyers.take(keep).off_classes(classes)
    if options.clip:
        places = (bisect_right(classes, buyers.exact(at)) for at in np.flatnonzero(off).tolist())
        return buyers.moved(off, [classes[max(place - 1, 0)] for place in places]), keep
    if not options.drop:
        advice = f"{DROP_THEM}, --clip lowers them to a class"
        cells.refuse(off, f"is not one of the classes {listed(classes)}", advice)
    return buyers, keep & ~off


def allowed_buyers(
    numbers: Numbers, cells: Cells, keep: Mask, options: Reading, allowed: Range
) -> tuple[Instance, Mask, Mask]:
    """All rows as buyers, which of those in `keep` to keep still, and which were clipped."""
    buyers, keep = _in_range(numbers, cells, keep, options, allowed)
    if allowed.classes is not None and keep.any():
        buyers, keep = _in_classes(buyers, cells, keep, options, fare_classes(allowed.classes))
    changed = buyers.values != numbers.values
    if buyers.spelled is not None and numbers.spelled is not None:
        changed |= buyers.spelled != numbers.spelled
    return buyers, keep, changed


def are_counts(numbers: Numbers, cells: Cells, keep: Mask, options: Reading) -> Mask:
    """Which rows say how many buyers they stand for."""
    values = numbers.values
    is_count: Mask = (values >= 0) & (values <= _MOST_COUNT) & (values == np.floor(values))
    if not options.drop:
        cells.refuse(keep & ~is_count, "is not a count", f"; allowed: a whole number in [0, {_MOST_COUNT}]{DROP_THEM}")
    return is_count


def warn_of_currencies(cells: Cells, keep: Mask) -> list[str]:
    """Warn if a column beside the values names several currencies. Returns the warning, for the record."""
    currencies = {cell: currency_named(cell) or comparable(cell) for cell in set(cells.column) if not is_blank(cell)}
    if len(set(currencies.values())) < 2:
        return []
    by_row = np.array([currencies.get(cell, "") for cell in cells.column])
    named = keep & (by_row != "")
    first = int(named.argmax())
    cause = f"is another currency than {cells.cell(first)!r}, but values are not converted; keep one with --where"
    return cells.warn(named & (by_row != by_row[first]), cause)
