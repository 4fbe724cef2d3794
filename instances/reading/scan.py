"""One pass over a table's rows, which keeps only the columns that are needed."""

import re
from collections.abc import Sequence
from itertools import islice
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import numpy as np

from instances import limits
from instances.errors import InputError
from instances.instance import Integers
from instances.reading.cells import clean
from instances.reading.columns import Column
from instances.reading.filters import Test
from instances.reading.rows import Table, filled, folded, is_comment

Batch: TypeAlias = list[tuple[int, list[str]]]
"""Rows, each with its number in the file."""

_BATCH = 512  # small enough that a batch's cells stay in the processor's cache
_STORED = 65_536  # this many cells are packed into one string
_TOTAL = re.compile(r"(?i)((grand|sub) ?)?(totals?|sum|summe|gesamt|average|mean):?")
_NUMBER = itemgetter(0)
_CELLS = itemgetter(1)


class Scanned(NamedTuple):
    """The kept rows' numbers in the file, and their cells."""

    rows: Integers
    columns: list[Column]
    total_row: int | None  # the last row, if it looks like a total


def _is_plain(rows: list[list[str]], table: Table, value_column: int) -> bool:
    """A quick look that shows most batches to need no tidying. It may say no to one that needs none."""
    width = len(table.names)
    widths = set(map(len, rows))
    trailing_separator = widths == {width + 1} and not any(map(itemgetter(width), rows))
    if widths != {width} and not trailing_separator:
        return False
    values = list(map(itemgetter(value_column), rows))
    first_cells = "\0".join(values if value_column == 0 else map(itemgetter(0), rows))
    if "#" in first_cells or "//" in first_cells:
        return False
    return all(map(str.strip, values)) and table.names[value_column] not in values


def _repeats_header(row: list[str], table: Table) -> bool:
    if not table.has_header or not row[0] or folded(row[0]) != folded(table.names[0]):
        return False
    return list(map(clean, row[: filled(row)])) == table.names


def _tidied(batch: Batch, table: Table, unit: str) -> Batch:
    """The batch without blank rows and comments, and with every row as wide as the header."""
    width = len(table.names)
    kept = []
    for number, row in batch:
        used = filled(row)
        if not used:
            table.skipped["empty rows"] += 1
        elif is_comment(row):
            table.skipped["comment lines"] += 1
        elif used > width:
            raise InputError(
                f"{unit} {number} has {used} cells, but the table has {width} "
                f"{'column' if width == 1 else 'columns'}: {row[:used]!r:.80}. "
                "Quote numbers that hold the delimiter, or give --delimiter or --header"
            )
        elif _repeats_header(row, table):
            table.skipped["repeated headers"] += 1
        else:
            kept.append((number, row + [""] * (width - len(row))))
    return kept


def _filtered(batch: Batch, table: Table, tests: Sequence[Test], unit: str) -> Batch:
    kept = batch
    for index, passes in tests:
        try:
            kept = [(number, row) for number, row in kept if passes(row[index])]
        except InputError as error:
            raise InputError(f"{unit}s {_NUMBER(kept[0])} to {_NUMBER(kept[-1])}: {error}") from None
    if len(kept) < len(batch):
        table.skipped["rows by filter"] += len(batch) - len(kept)
    return kept


def _looks_like_total(row: list[str], table: Table) -> bool:
    earlier = {cell for other in table.preview[:-1] for cell in other}  # a word that other rows use is a category
    return any(_TOTAL.fullmatch(clean(cell)) and cell not in earlier for cell in row)


def scan(table: Table, wanted: Sequence[int], tests: Sequence[Test], unit: str) -> Scanned:
    """Collect the `wanted` columns, the values' first, of the rows that pass the tests."""
    columns = [Column() for _ in wanted]
    unpacked: list[list[str]] = [[] for _ in wanted]
    numbers = [np.empty(0, np.int64)]
    count = 0
    last_number = 0
    last_row = [""]

    def pack() -> None:
        for column, cells in zip(columns, unpacked, strict=True):
            column.extend(cells)
            cells.clear()

    while batch := list(islice(table.rows, _BATCH)):
        rows = list(map(_CELLS, batch))
        if not _is_plain(rows, table, wanted[0]):
            batch = _tidied(batch, table, unit)
            rows = list(map(_CELLS, batch))
        if batch:
            last_number, last_row = batch[-1]
        if tests:
            batch = _filtered(batch, table, tests, unit)
            rows = list(map(_CELLS, batch))

        count += len(batch)
        if count > limits.BUYERS:
            raise InputError(f"it is past the limit of {limits.BUYERS} buyers; keep fewer with --where")
        numbers.append(np.fromiter(map(_NUMBER, batch), np.int64, len(batch)))
        for cells, index in zip(unpacked, wanted, strict=True):
            cells += map(itemgetter(index), rows)
        if len(unpacked[0]) >= _STORED:
            pack()
    pack()
    return Scanned(np.concatenate(numbers), columns, last_number if _looks_like_total(last_row, table) else None)
