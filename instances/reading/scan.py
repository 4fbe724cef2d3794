"""One pass over a table's rows, which keeps only the columns that are needed."""

import re
from collections.abc import Sequence
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from instances import limits
from instances.errors import InputError
from instances.instance import Integers
from instances.reading.cells import clean
from instances.reading.columns import Column
from instances.reading.filters import Test
from instances.reading.rows import Table, filled, folded, is_comment

_BATCH = 512  # small enough that a batch's cells stay in the processor's cache
_STORED = 65_536
_TOTAL = re.compile(r"(?i)((grand|sub) ?)?(totals?|sum|summe|gesamt|average|mean):?")


class Scanned(NamedTuple):
    """The kept rows' numbers in the file, and their cells."""

    rows: Integers
    columns: list[Column]
    total_row: int | None  # the last row, if it looks like a total


def _tidied(batch: list[tuple[int, list[str]]], table: Table, unit: str) -> list[tuple[int, list[str]]]:
    """The batch without blank rows and comments, and with every row as wide as the header."""
    width, kept = len(table.names), []
    for number, row in batch:
        used = filled(row)
        if not used or is_comment(row):
            table.skipped["comment lines" if used else "empty rows"] += 1
        elif used > width:
            raise InputError(
                f"{unit} {number} has {used} cells, but the table has {width} "
                f"{'column' if width == 1 else 'columns'}: {row[:used]!r:.80}. "
                "Quote numbers that hold the delimiter, or give --delimiter or --header"
            )
        elif (
            table.has_header
            and row[0]
            and folded(row[0]) == folded(table.names[0])
            and list(map(clean, row[:used])) == table.names
        ):
            table.skipped["repeated headers"] += 1
        else:
            kept.append((number, row + [""] * (width - len(row))))
    return kept


def scan(table: Table, wanted: Sequence[int], tests: Sequence[Test], unit: str) -> Scanned:
    """Collect the `wanted` columns of the rows that pass the tests."""
    width, columns, numbers = len(table.names), [Column() for _ in wanted], []
    cells: list[list[str]] = [[] for _ in wanted]
    count, last = 0, (0, [""])
    while batch := list(islice(table.rows, _BATCH)):
        rows = list(map(itemgetter(1), batch))
        widths = set(map(len, rows))
        usual = len(widths) == 1 and (
            width in widths or (width + 1 in widths and not any(map(itemgetter(width), rows)))
        )
        if usual:  # then only a look at the value cells is needed, and at the first cells for comments
            values = list(map(itemgetter(wanted[0]), rows))
            firsts = "\0".join(values if wanted[0] == 0 else map(itemgetter(0), rows))
            usual = (
                all(map(str.strip, values))
                and "#" not in firsts
                and "//" not in firsts
                and table.names[wanted[0]] not in values
            )
        if not usual:
            batch = _tidied(batch, table, unit)
        last, before = batch[-1] if batch else last, len(batch)
        for index, passes in tests:
            try:
                batch = [entry for entry in batch if passes(entry[1][index])]
            except InputError as error:
                raise InputError(f"{unit}s {batch[0][0]} to {batch[-1][0]}: {error}") from None
        if before > len(batch):
            table.skipped["rows by filter"] += before - len(batch)
        if (count := count + len(batch)) > limits.BUYERS:
            raise InputError(f"it is past the limit of {limits.BUYERS} buyers; keep fewer with --where")
        numbers.append(np.fromiter(map(itemgetter(0), batch), np.int64, len(batch)))
        rows = rows if usual and not tests else list(map(itemgetter(1), batch))
        for held, index in zip(cells, wanted, strict=True):
            held += map(itemgetter(index), rows)
        if len(cells[0]) >= _STORED:
            for column, held in zip(columns, cells, strict=True):
                column.extend(held)
                held.clear()
    for column, held in zip(columns, cells, strict=True):
        column.extend(held)
    earlier = {cell for row in table.preview[:-1] for cell in row}  # a word that other rows use is a category
    total = any(_TOTAL.fullmatch(clean(cell)) and cell not in earlier for cell in last[1])
    return Scanned(np.concatenate([np.empty(0, np.int64), *numbers]), columns, last[0] if total else None)
