"""One pass over a table's rows, which keeps only the columns that are needed."""

from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from instances import limits
from instances.errors import InputError
from instances.instance import Integers
from instances.reading.cells.columns import Column
from instances.reading.cells.spelling import clean
from instances.reading.formats.body import Body
from instances.reading.formats.rows import COMPUTE_IT, UNCOMPUTED, DataTable, filled, folded, is_comment
from instances.reading.tables.filters import Test
from instances.reading.tables.totals import Watch

Batch: TypeAlias = list[tuple[int, list[str]]]
"""Rows, each with its number in the file."""

_BATCH = 512  # small enough that a batch's cells stay in the processor's cache
_STORED = 65_536  # this many cells are packed into one string
_LARGE_BLOCK = 2**20  # characters; fewer are not worth importing pyarrow for
_NUMBER = itemgetter(0)
_CELLS = itemgetter(1)


class Scanned(NamedTuple):
    """The kept rows' numbers in the file, and their cells."""

    rows: Integers
    columns: list[Column]
    total_row: int | None  # the last row, if it has the label of a total
    watch: Watch | None = None  # what was seen of totals, among all rows

    def kept(self, keep: NDArray[np.bool_]) -> "Scanned":
        """The rows that `keep` marks."""
        if keep.all():
            return self
        return self._replace(rows=self.rows[keep], columns=[column.kept(keep) for column in self.columns])


def _is_plain(rows: list[list[str]], table: DataTable, value_column: int) -> bool:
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
    stripped = list(map(str.strip if "".join(values).isascii() else clean, values))
    return all(stripped) and table.names[value_column] not in stripped


def _repeats_header(row: list[str], table: DataTable) -> bool:
    if not table.has_header or not row[0] or folded(row[0]) != folded(table.names[0]):
        return False
    return list(map(clean, row[: filled(row)])) == table.names


def _tidied(batch: Batch, table: DataTable, unit: str) -> Batch:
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


def _filtered(batch: Batch, table: DataTable, tests: Sequence[Test], unit: str) -> Batch:
    kept = batch
    for index, passes in tests:
        earlier = kept
        kept = []
        for entry in earlier:
            try:
                if passes(_CELLS(entry)[index]):
                    kept.append(entry)
            except InputError as error:
                raise InputError(f"{unit} {_NUMBER(entry)}: {error}") from None
    if len(kept) < len(batch):
        table.skipped["rows by filter"] += len(batch) - len(kept)
    return kept


class _Scanner:
    """Collects the `wanted` columns, the values' first, of the rows that pass the tests."""

    def __init__(self, table: DataTable, wanted: Sequence[int], tests: Sequence[Test], unit: str) -> None:
        self._table = table
        self._wanted = wanted
        self._tests = tests
        self._unit = unit
        self._needed = {*wanted, *(index for index, _ in tests)}
        self._watch = Watch(len(table.names), wanted[0])
        self._columns = [Column() for _ in wanted]
        if not tests:
            self._watch.values = self._columns[0]
        self._numbers = [np.empty(0, np.int64)]
        self._count = 0

    def _keep(self, numbers: Integers) -> None:
        self._count += len(numbers)
        if self._count > limits.BUYERS:
            raise InputError(f"it is past the limit of {limits.BUYERS} buyers; keep fewer with --where COLUMN=VALUE")
        self._numbers.append(numbers)

    def _refuse_uncomputed(self, batch: Batch, columns: Iterable[int]) -> None:
        for column in columns:
            for number, row in batch:
                if row[column] == UNCOMPUTED:
                    raise InputError(f"{self._unit} {number}, column {self._table.label(column)!r}: {COMPUTE_IT}")

    def take_rows(self, numbered: Iterator[tuple[int, list[str]]]) -> None:
        """Go through rows one by one."""
        table = self._table
        unpacked: list[list[str]] = [[] for _ in self._wanted]
        all_values: list[str] = []

        def pack() -> None:
            for column, cells in zip([*self._columns, self._watch.values], [*unpacked, all_values], strict=True):
                column.extend(cells)
                cells.clear()

        while batch := list(islice(numbered, _BATCH)):
            rows = list(map(_CELLS, batch))
            if not _is_plain(rows, table, self._wanted[0]):
                batch = _tidied(batch, table, self._unit)
                rows = list(map(_CELLS, batch))
            self._watch.look_at(list(map(_NUMBER, batch)), rows)
            if self._tests:
                all_values += map(itemgetter(self._wanted[0]), rows)
                if table.body is None:
                    self._refuse_uncomputed(batch, (index for index, _ in self._tests))
                batch = _filtered(batch, table, self._tests, self._unit)
                rows = list(map(_CELLS, batch))

            self._keep(np.fromiter(map(_NUMBER, batch), np.int64, len(batch)))
            for cells, index in zip(unpacked, self._wanted, strict=True):
                cells += map(itemgetter(index), rows)
            if max(len(unpacked[0]), len(all_values)) >= _STORED:
                pack()
        pack()

    def take_block(self, block: str, body: Body) -> bool:
        """Take a whole block at once. False if it is not plain enough for that."""
        from instances.reading.tables import arrow_blocks

        with ThreadPoolExecutor(1) as thread:
            layout = (body.delimiter, self._table, self._wanted[0], self._needed)
            parsing = thread.submit(arrow_blocks.plain_columns, block, *layout)
            body.read_ahead()
        columns = parsing.result()
        if columns is None:
            return False
        values = columns[self._wanted[0]]
        try:
            kept = arrow_blocks.passing(columns, len(values), self._tests)
        except InputError:  # the slow way names the row
            return False
        self._keep(kept + body.rows_read + 1)
        body.count_parsed(len(values))
        self._watch.passed(len(values), body.rows_read)
        if self._tests:
            self._watch.values.extend_joined(arrow_blocks.joined(values))
        if len(kept) < len(values):
            self._table.skipped["rows by filter"] += len(values) - len(kept)
        if len(kept):
            for column, index in zip(self._columns, self._wanted, strict=True):
                column.extend_joined(arrow_blocks.joined(columns[index].take(kept)))
        return True

    def scanned(self) -> Scanned:
        """What has been collected."""
        watch = self._watch
        ends_in_label = any(one.label and one.number == watch.last_number for one in watch.suspects[-1:])
        return Scanned(
            np.concatenate(self._numbers), self._columns, watch.last_number if ends_in_label else None, watch
        )


def scan(table: DataTable, wanted: Sequence[int], tests: Sequence[Test], unit: str) -> Scanned:
    """Collect the `wanted` columns, the values' first, of the rows that pass the tests."""
    scanner = _Scanner(table, wanted, tests, unit)
    body = table.body
    if body is not None:
        body.takes_over = True
    scanner.take_rows(table.rows)
    if body is not None:
        for block in body.blocks:
            if len(block) < _LARGE_BLOCK or not scanner.take_block(block, body):
                scanner.take_rows(enumerate(body.parsed(block), body.rows_read + 1))
    return scanner.scanned()
