"""Large plain CSV, through `pyarrow.csv`.

A block is taken only if it needs none of the tidying in `scan.py`, and if the standard library would cut it into the
same cells. Any other block goes the slow way, so both ways give the same buyers and the same errors.
"""

import csv
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa
from pyarrow import compute
from pyarrow import csv as arrow_csv

from instances.instance import Integers
from instances.reading.cells.columns import BETWEEN, RESERVED
from instances.reading.formats.rows import DataTable
from instances.reading.tables.filters import Test
from instances.reading.tables.totals import label_columns, may_hold_label


def joined(cells: pa.Array) -> str:
    """The cells as `Column` holds a batch."""
    as_one_list = pa.ListArray.from_arrays(pa.array([0, len(cells)], pa.int32()), cells)
    return str(compute.binary_join(as_one_list, BETWEEN)[0].as_py())


def _text(cells: pa.Array) -> str:
    """All the cells' text, with nothing between them."""
    data = cells.buffers()[2]
    return "" if data is None else data.to_pybytes().decode("utf-8", "replace")


def _has_blank(cells: pa.Array) -> bool:
    return bool(compute.min(compute.binary_length(compute.utf8_trim_whitespace(cells))).as_py() == 0)


def _parsed(block: str, delimiter: str, width: int, needed: Collection[int]) -> dict[int, pa.Array] | None:
    """The `needed` columns, if every line is one row of `width` cells, perhaps with an empty one after them."""
    if block.startswith("\ufeff") or not block.endswith("\n"):  # the standard library keeps a byte-order mark
        return None
    try:
        count = len(next(csv.reader([block[: block.index("\n")]], delimiter=delimiter), ()))
        if count not in (width, width + 1):
            return None
        names = {str(column): column for column in {*needed, *range(width, count)}}
        # One more row follows the block. It stands alone only if no quote was left open.
        data = (block + delimiter.join("0" * count) + "\n").encode()
        codes = np.frombuffer(data, np.uint8)
        if np.any((codes[:-1] == ord(" ")) & (codes[1:] == ord('"'))):  # only the standard library skips those spaces
            return None
        parsed = arrow_csv.read_csv(
            pa.py_buffer(data),
            arrow_csv.ReadOptions(
                column_names=list(map(str, range(count))), use_threads=False, block_size=len(data) + 1
            ),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            arrow_csv.ConvertOptions(include_columns=list(names), column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowInvalid, csv.Error, UnicodeError):
        return None
    lines = int(np.count_nonzero(codes == ord("\n")))
    if parsed.num_rows != lines:  # there are empty lines, or line breaks within cells
        return None
    columns = {column: parsed[name].combine_chunks()[:-1] for name, column in names.items()}
    if count > width and compute.max(compute.binary_length(columns[width])).as_py():
        return None
    return columns


def plain_columns(
    block: str, delimiter: str, table: DataTable, value_column: int, needed: Collection[int]
) -> dict[int, pa.Array] | None:
    """The `needed` columns of a block, or None if it must go the slow way."""
    if delimiter == " " or not delimiter.isascii() or delimiter.isalnum():
        return None
    watched = label_columns(len(table.names), value_column)
    columns = _parsed(block, delimiter, len(table.names), {0, *watched, *needed})
    if columns is None:
        return None
    texts = {column: _text(cells) for column, cells in columns.items()}
    values = columns[value_column]
    is_odd = (
        "#" in texts[0]
        or "//" in texts[0]
        or any(mark in texts[column] for column in needed for mark in RESERVED)
        or not texts[value_column].isascii()  # it may be blank in a way that Arrow does not know
        or any(_has_blank(columns[column]) for column in [value_column, *watched[:1]])
        or (
            table.has_header
            and table.names[value_column] in texts[value_column]
            and _repeats(values, table, value_column)
        )
        or any(may_hold_label(texts[column]) for column in watched)
    )
    return None if is_odd else columns


def _repeats(values: pa.Array, table: DataTable, value_column: int) -> bool:
    return bool(compute.any(compute.equal(compute.utf8_trim_whitespace(values), table.names[value_column])).as_py())


def passing(columns: dict[int, pa.Array], count: int, tests: Sequence[Test]) -> Integers:
    """The rows that pass all tests. Each test sees each distinct cell once."""
    rows = np.arange(count)
    for index, passes in tests:
        encoded = compute.dictionary_encode(columns[index] if len(rows) == count else columns[index].take(rows))
        answers = np.array([passes(cell) for cell in encoded.dictionary.to_pylist()], bool)
        rows = rows[answers[np.frombuffer(encoded.indices.buffers()[1] or b"", np.int32, len(rows))]]
    return rows
