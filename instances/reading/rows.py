"""Rows of text cells: finding the header, and finding columns in it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from instances.documents import suggestion
from instances.errors import InputError
from instances.reading.cells import clean, is_number

PREVIEW = 200
COMMENT_MARKS = ("# ", "##", "//")
_NO_VALUE = re.compile(
    r"(?i)(nan|[-+]?inf(inity)?|n/?a|null|none|#.*[!?a0]|[-–?]+|[-+$]?[0-9]\S{0,30}|.*[0-9][.,][0-9]+)"
)
_PRICES = {"value", "values", "price", "prices", "fare", "fares", "valuation", "valuations", "bid", "bids"}
_COUNTERS = {"id", "index", "row", "no", "number", "year", "buyer", "count"}


@dataclass
class Rows:
    """Rows in the file's order, blank ones included, so that the n-th is the one that the user sees as row n."""

    cells: Iterator[list[str]]
    names: list[str] | None = None  # where the format names its columns itself
    unit: str = "row"
    comma_likely: bool = False
    notes: list[str] = field(default_factory=list)


class Typed(str):
    """The text of a cell that the format itself stores as a number, so its mark is a point."""


def filled(row: Sequence[str]) -> int:
    """The row's length without its empty cells at the end."""
    count = len(row)
    while count and not clean(row[count - 1]):
        count -= 1
    return count


def is_comment(row: Sequence[str]) -> bool:
    """Whether the row is a comment line."""
    return bool(row) and row[0].startswith(COMMENT_MARKS) and not any(map(is_number, row[1:]))


def folded(name: str) -> str:
    """A name without case, spaces or underscores."""
    return (
        re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", clean(name))).strip("\"'").lstrip("#").casefold()
        or name.strip()
    )


@dataclass
class Table:
    """A header, and the rows below it with their numbers."""

    names: list[str]
    has_header: bool
    rows: Iterator[tuple[int, list[str]]]
    preview: list[list[str]]
    skipped: Counter[str]

    def label(self, index: int) -> str:
        return self.names[index] or str(index + 1)

    def find(self, wanted: str | int, option: str) -> int:
        """A column by its name, in any case and spacing, or by its position from 1."""
        if isinstance(wanted, str):
            exact = [at for at, name in enumerate(self.names) if name == wanted]
            matches = exact or [at for at, name in enumerate(self.names) if name and folded(name) == folded(wanted)]
            if len(matches) > 1:
                places = " and ".join(str(at + 1) for at in matches)
                raise InputError(f"columns {places} are both named {wanted!r}; give {option} the position")
            if matches:
                return matches[0]
        if re.fullmatch(r"[0-9]{1,7}", str(wanted)) and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        known = (
            suggestion(wanted, [name for name in self.names if name]) + ", or "
            if self.has_header
            else "no header was found; allowed: "
        )
        advice = (
            ". If names look garbled, give --encoding" if not all(map(str.isascii, [str(wanted), *self.names])) else ""
        )
        raise InputError(f"{option}: no column {wanted!r}; {known}a position from 1 to {len(self.names)}{advice}")

    def only_values(self, others: set[int]) -> int:
        """The value column, if there is no doubt which it is. `others` have another job."""
        columns = [
            [row[at] for row in self.preview if at < len(row) and clean(row[at])] for at in range(len(self.names))
        ]
        numeric = [at for at, cells in enumerate(columns) if at not in others and any(map(is_number, cells))]
        if len(self.names) == 1:
            return 0
        if self.has_header:
            numeric = [at for at in numeric if self.names[at] or at] or numeric  # a data frame's index has no name
            priced = [at for at, name in enumerate(self.names) if folded(name) in _PRICES]
            if len(priced) == 1 and priced[0] not in numeric:  # its cells are at fault, not the choice of column
                return priced[0]
        if len(numeric) == 1 and folded(self.names[numeric[0]]) not in _COUNTERS:
            return numeric[0]
        listed = ", ".join(repr(self.label(at)) for at in (numeric or range(len(self.names)))[:50])
        advice = "" if self.has_header else ". If the commas are decimal marks, give --decimal ,"
        raise InputError(f"it is not clear which column holds the values; pick one with --column: {listed}{advice}")


def _names_columns(row: list[str], columns: list[int]) -> bool:
    """Whether the row has a name, rather than a spoilt value, above any of these columns."""
    cells = (clean(row[column]) for column in columns if column < len(row))
    return any(cell and not _NO_VALUE.fullmatch(cell) for cell in cells)


def _header_among(preview: list[list[str]], candidates: list[int], width: int) -> int:
    """The first candidate that is as wide as the table, and is not set apart or worded as a title would be."""
    sizes = {at: sum(bool(clean(cell)) for cell in preview[at]) for at in candidates}
    candidates = [at for at in candidates if sizes[at] >= min(max(sizes.values()), width)]
    titles = [at for at in candidates[:-1] if not filled(preview[at + 1])]
    if width == 1:
        plainly_last = folded(preview[candidates[-1]][0]) in _PRICES
        titles += [at for at in candidates[:-1] if plainly_last or len(preview[at][0].split()) > 2]
    return next(at for at in candidates if at > max(titles, default=-1))


def _header_row(preview: list[list[str]], wanted: str | int | None) -> tuple[int | None, int]:
    """The header's index, if there is a header, and the index of the first row of data.

    A row that could be data is never taken for a title, so a bad first value is refused rather than skipped.
    """
    live = [at for at, row in enumerate(preview) if filled(row)]
    if not live:
        return None, len(preview)
    width = Counter(filled(preview[at]) for at in live[len(live) // 2 :]).most_common(1)[0][0]
    if isinstance(wanted, str) and not wanted.isdigit():
        named = [at for at in live if folded(wanted) in map(folded, preview[at])]
        if named := [at for at in named if filled(preview[at]) >= width] or named:
            return named[0], named[0] + 1
    live = [at for at in live if not is_comment(preview[at])] or live
    data = [at for at in live if any(map(is_number, preview[at]))]
    if not data:
        return live[0], live[0] + 1
    first_wide = next((at for at in live if filled(preview[at]) >= width), data[0])
    if first_wide not in data:  # narrower rows above it are a title, even if they hold numbers
        data = [at for at in data if at > first_wide] or data
    numeric = [column for column, cell in enumerate(preview[data[0]]) if is_number(cell)]
    candidates = [at for at in live if at < data[0] and _names_columns(preview[at], numeric)]
    if not candidates:
        return None, live[0]
    header = _header_among(preview, candidates, width)
    return header, header + 1


def table_of(rows: Rows, header: int | None, wanted: str | int | None) -> Table:
    """Split rows into title, header and data. `header` is the header's row from 1, or 0 for none."""
    preview = list(islice(rows.cells, PREVIEW + (header or 0)))
    if rows.names is not None or header == 0:
        at, first = None, 0
    elif header is not None:
        if header > len(preview):
            raise InputError(f"--header: got {header}; allowed: [0, {len(preview)}]")
        at, first = header - 1, header
    else:
        at, first = _header_row(preview, wanted)
    data = [row for row in preview[first:] if filled(row) and not is_comment(row)]
    if rows.names is not None:
        names = rows.names
    elif at is not None:
        names = [clean(cell) for cell in preview[at][: filled(preview[at])]]
    else:
        names = [""] * (Counter(map(filled, data)).most_common(1)[0][0] if data else 1)
    above = [row for row in preview[: first - (at is not None)] if filled(row)]
    skipped = Counter({"rows above the table": len(above)} if above else {})
    return Table(names, any(names), enumerate(chain(preview[first:], rows.cells), first + 1), data, skipped)
