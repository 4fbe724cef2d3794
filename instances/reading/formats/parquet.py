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
from instances.reading.formats.pandas_periods import frequency_of, period_text
from instances.reading.formats.rows import FileRows
from instances.reading.formats.structured import cell_text, reader_errors

_BATCH = 8192
_MOST_ROWS = 5 * limits.BUYERS
_UNREAD = "·"  # stands for a cell of a column that is not decoded


def _could_hold_values(field: pa.Field) -> bool:
    if frequency_of(field) is not None:
        return False
    kind = field.type.value_type if types.is_dictionary(field.type) else field.type
    return not (types.is_nested(kind) or types.is_temporal(kind) or types.is_boolean(kind) or "binary" in str(kind))


def arrow_texts(column: pa.Array, field: pa.Field | None = None) -> list[str]:
    """Arrow spells floats and times itself: a float32 by its shortest decimal, and a time with its nanoseconds."""
    frequency = frequency_of(field or pa.field("", column.type))
    if frequency is not None:
        counts = getattr(column, "storage", column).to_pylist()
        texts = {count: period_text(count, frequency) for count in set(counts) - {None}}
        return [texts.get(count, "null") for count in counts]
    if types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if types.is_duration(column.type):
        return [
            "null" if count is None else f"{count} {column.type.unit}" for count in column.cast(pa.int64()).to_pylist()
        ]
    if types.is_nested(column.type):
        return ["(nested)"] * len(column)
    if types.is_floating(column.type):
        return ["null" if text is None else Typed(text) for text in column.cast(pa.string()).to_pylist()]
    if types.is_temporal(column.type):
        column = column.cast(pa.string())
    return [cell_text(value) or "null" for value in column.to_pylist()]


def ordered_categories(column: pa.ChunkedArray) -> list[str] | None:
    """The categories of a column that stores them in an order."""
    if not (types.is_dictionary(column.type) and column.type.ordered and column.num_chunks):
        return None
    return list(dict.fromkeys(text for chunk in column.chunks for text in arrow_texts(chunk.dictionary)))


def _categories(file: parquet.ParquetFile, names: list[str], at: int) -> list[str] | None:
    if not types.is_dictionary(file.schema_arrow.field(names[at]).type):
        return None
    with reader_errors("Parquet"):
        return ordered_categories(file.read([names[at]]).column(0))


def _cells(file: parquet.ParquetFile, names: list[str], needed: Collection[int]) -> Iterator[list[str]]:
    if not needed:
        yield from ([_UNREAD] * len(names) for _ in range(file.metadata.num_rows))
        return
    with reader_errors("Parquet"):
        for batch in file.iter_batches(_BATCH, columns=[names[at] for at in needed]):
            columns = [
                arrow_texts(batch.column(name), file.schema_arrow.field(name))
                if at in needed
                else repeat(_UNREAD, batch.num_rows)
                for at, name in enumerate(names)
            ]
            yield from map(list, zip(*columns, strict=True))


def _rows(file: parquet.ParquetFile, names: list[str], needed: Collection[int] | None) -> FileRows:
    if needed is None:
        fields = {field.name: field for field in file.schema_arrow}
        needed = {at for at, name in enumerate(names) if _could_hold_values(fields[name])}
    return FileRows(
        _cells(file, names, needed),
        names,
        categories=partial(_categories, file, names),
        only=partial(_rows, file, names),
    )


def parquet_rows(stream: IO[bytes]) -> FileRows:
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
