"""Rows of text cells: the table that they make, and finding columns in it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from instances.documents import suggestion
from instances.errors import InputError
from instances.reading.cells.spelling import clean, is_number

if TYPE_CHECKING:
    from instances.reading.formats.body import Body

PREVIEW = 200  # the rows from which the header, the delimiter and the values' column are told
COMMENT_MARKS = ("# ", "##", "//")
PRICE_NAMES = {"value", "values", "price", "prices", "fare", "fares", "valuation", "valuations", "bid", "bids"}
UNCOMPUTED = "=(no stored result)"  # the cell of a formula that no spreadsheet has computed
COMPUTE_IT = (
    "a formula has no stored result, or only the placeholder 0 where a positive value belongs; "
    "open the workbook in a spreadsheet, and save it again"
)
_LISTED = 50  # columns, in a message
_COUNTERS = {"id", "index", "row", "no", "number", "year", "buyer", "count"}


@dataclass
class Layout:
    """What a sheet shows beyond its cells. Rows are counted from 1, and columns from 0."""

    hidden: set[int] = field(default_factory=set)
    totals: set[int] = field(default_factory=set)  # rows with a formula that sums their own column
    repeated: dict[int, set[int]] = field(default_factory=dict)  # by column, the rows that a merged cell runs on into


@dataclass
class FileRows:
    """Rows in the file's order, blank ones included, so that the n-th is the one that the user sees as row n."""

    cells: Iterator[list[str]]
    names: list[str] | None = None  # where the format names its columns itself
    unit: str = "row"
    comma_likely: bool = False
    notes: list[str] = field(default_factory=list)
    layout: Layout = field(default_factory=Layout)  # complete once the cells have been read
    body: "Body | None" = None  # the text behind `cells`, for a quicker parser
    categories: Callable[[int], Sequence[str] | None] = lambda column: None  # a column's, if they have an order
    only: "Callable[[Collection[int] | None], FileRows] | None" = None
    """The rows anew, with only these columns decoded; or for None, those that could hold the values."""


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
    joined = re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", clean(name)))
    bare = joined.strip("\"'").lstrip("#")  # NumPy writes a header as a comment
    return bare.casefold() or name.strip()


@dataclass
class DataTable:
    """A header, and the rows below it with their numbers."""

    names: list[str]
    has_header: bool
    rows: Iterator[tuple[int, list[str]]]
    preview: list[list[str]]
    skipped: Counter[str]
    body: "Body | None" = None

    def label(self, index: int) -> str:
        """A column's name, or else its position."""
        return self.names[index] or str(index + 1)

    def find(self, wanted: str | int, option: str) -> int:
        """A column by its name, in any case and spacing, or by its position from 1."""
        if isinstance(wanted, str) or wanted > len(self.names):  # a year is a name
            wanted = str(wanted)
            exact = [at for at, name in enumerate(self.names) if name == wanted]
            matches = exact or [at for at, name in enumerate(self.names) if name and folded(name) == folded(wanted)]
            if len(matches) > 1:
                places = " and ".join(str(at + 1) for at in matches)
                raise InputError(f"columns {places} are both named {wanted!r}; give {option} the position")
            if matches:
                return matches[0]
        if re.fullmatch(r"[0-9]{1,7}", str(wanted)) and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        known = "no header was found; allowed: "
        if self.has_header:
            known = suggestion(wanted, [name for name in self.names if name]) + ", or "
        all_ascii = all(map(str.isascii, [str(wanted), *self.names]))
        advice = "" if all_ascii else ". If names look garbled, give --encoding"
        raise InputError(f"{option}: no column {wanted!r}; {known}a position from 1 to {len(self.names)}{advice}")

    def only_values(self, others: set[int]) -> int:
        """The value column, if there is no doubt which it is. `others` have another job."""
        columns = [
            [row[at] for row in self.preview if at < len(row) and clean(row[at])] for at in range(len(self.names))
        ]
        numeric = [at for at, cells in enumerate(columns) if at not in others and any(map(is_number, cells))]
        if len(self.names) == 1:
            return 0
        if uncomputed := [at for at, cells in enumerate(columns) if UNCOMPUTED in cells]:
            raise InputError(f"column {self.label(uncomputed[0])!r}: {COMPUTE_IT}, or pick another with --column")
        if self.has_header:
            numeric = [at for at in numeric if self.names[at] or at] or numeric  # a data frame's index has no name
            priced = [at for at, name in enumerate(self.names) if folded(name) in PRICE_NAMES]
            if len(priced) == 1 and priced[0] not in numeric:  # its cells are at fault, not the choice of column
                return priced[0]
        if len(numeric) == 1 and folded(self.names[numeric[0]]) not in _COUNTERS:
            return numeric[0]
        listed = ", ".join(repr(self.label(at)) for at in (numeric or range(len(self.names)))[:_LISTED])
        advice = "" if self.has_header else ". If the commas are decimal marks, give --decimal ,"
        raise InputError(f"it is not clear which column holds the values; pick one with --column: {listed}{advice}")
