"""What every kind of workbook has in common."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from instances.reading.formats.rows import Layout

MOST_ROWS = 2**20  # Excel's own limits
MOST_COLUMNS = 2**14

_SUMS = re.compile(r"(?i)\b(SUM|SUBTOTAL|AGGREGATE|AVERAGE|MEDIAN|MAX|MIN|COUNTA?)(IFS?)?\(")
_RANGE_IN_A_COLUMN = re.compile(r"(?<![A-Z!$])\$?([A-Z]{1,3})\$?[0-9]+:\$?\1\$?[0-9]+")
_TOTAL_OF_TABLE = re.compile(r"SUBTOTAL\([0-9]+,\w*\[[^@#\[\]]+\]\)")  # as in SUBTOTAL(109,Fares[fare])


class Row(NamedTuple):
    """A row's cells, and for each merged cell that starts in it, its column and how many rows it spans."""

    cells: list[str]
    spans: dict[int, int]


class Sheet(NamedTuple):
    """`rows` reads it from the top, and notes its hidden rows and its totals in the layout that it is given."""

    name: str
    is_hidden: bool
    rows: Callable[[Layout], Iterator[Row]]


def sums_own_column(formula: str, column: int) -> bool:
    """Whether a formula sums up other rows of its column, which is counted from 0."""
    from openpyxl.utils import get_column_letter

    if not _SUMS.search(formula):
        return False
    is_total_of_table = bool(_TOTAL_OF_TABLE.fullmatch(formula))
    return is_total_of_table or get_column_letter(column + 1) in _RANGE_IN_A_COLUMN.findall(formula)
