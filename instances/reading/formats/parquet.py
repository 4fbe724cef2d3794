"""Parquet files. A column that is not needed is never decoded."""

from collections.abc import Collection, Iterator
from functools import partial
from itertools import repeat
from typing import IO

import pyarrow as pa
from pyarrow import parquet, types

from instances import limits
from instances.errors import InputError
from instances.reading.cells.spelling import Typed
from instances.reading.formats.rows import Rows
from instances.reading.formats.structured import cell_text, reader_errors

_BATCH = 8192
_MOST_ROWS = 5 * limits.BUYERS
_UNREAD = "·"  # stands for a cell of a column that is not decoded


def _could_hold_values(kind: pa.DataType) -> bool:
    if types.is_dictionary(kind):
        kind = kind.value_type
    return not (types.is_nested(kind) or types.is_temporal(kind) or types.is_boolean(kind) or "binary" in str(kind))


def _texts(column: pa.Array) -> list[str]:
    """Arrow spells floats and times itself: a float32 by its shortest decimal, and a time with its nanoseconds."""
    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if types.is_duration(column.type):
        column = column.cast(pa.int64())
    if types.is_nested(column.type):
        return ["(nested)"] * len(column)
    if types.is_floating(column.type):
        return ["null" if text is None else Typed(text) for text in column.cast(pa.string()).to_pylist()]
    if types.is_temporal(column.type):
        column = column.cast(pa.string())
    return [cell_text(value) or "null" for value in column.to_pylist()]


def _cells(file: parquet.ParquetFile, names: list[str], needed: Collection[int]) -> Iterator[list[str]]:
    if not needed:
        yield from ([_UNREAD] * len(names) for _ in range(file.metadata.num_rows))
        return
    with reader_errors("Parquet"):
        for batch in file.iter_batches(_BATCH, columns=[names[at] for at in needed]):
            columns = [
                _texts(batch.column(name)) if at in needed else repeat(_UNREAD, batch.num_rows)
                for at, name in enumerate(names)
            ]
            yield from map(list, zip(*columns, strict=True))


def _rows(file: parquet.ParquetFile, names: list[str], needed: Collection[int] | None) -> Rows:
    if needed is None:
        kinds = {field.name: field.type for field in file.schema_arrow}
        needed = {at for at, name in enumerate(names) if _could_hold_values(kinds[name])}
    return Rows(_cells(file, names, needed), names, only=partial(_rows, file, names))


def parquet_rows(stream: IO[bytes]) -> Rows:
    """A Parquet file, batch by batch."""
    with reader_errors("Parquet"):
        file = parquet.ParquetFile(stream)
        size = sum(file.metadata.row_group(at).total_byte_size for at in range(file.num_row_groups))
        if file.metadata.num_rows > _MOST_ROWS or size > limits.UNPACKED_BYTES:
            raise InputError(
                f"it is past the limit of {_MOST_ROWS} rows, or {limits.UNPACKED_BYTES // 2**30} GiB unpacked"
            )
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
    return _rows(file, names, range(len(names)))
