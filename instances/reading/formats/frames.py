"""Tables in memory: the data frames of pandas and Polars, Arrow's tables, and dictionaries of columns."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from instances.arguments import wrong_type
from instances.errors import InputError
from instances.reading.cells.spelling import Typed
from instances.reading.formats.rows import FileRows
from instances.reading.formats.structured import cell_text

# NumPy's own scalars spell a float32 by its shortest decimal, which the float that it becomes would not.
_NARROW_FLOATS = {"float32": np.float32, "float[pyarrow]": np.float32, "float16": np.float16}


def _is_arrow(thing: object) -> bool:
    return type(thing).__module__.startswith("pyarrow")


def _cells(column: Any, name: str) -> list[str]:
    if isinstance(column, str | bytes) or not isinstance(column, Iterable):
        raise wrong_type(column, f"column {name!r}", "a list or an array")
    if _is_arrow(column):
        from instances.reading.formats.parquet import arrow_texts

        return [text for chunk in getattr(column, "chunks", [column]) for text in arrow_texts(chunk)]
    if narrow := _NARROW_FLOATS.get(str(getattr(column, "dtype", "")).lower()):
        series: Any = column
        column = np.asarray(series.to_numpy(narrow, na_value=np.nan) if hasattr(series, "isna") else series)
    return [Typed(cell) if isinstance(cell, np.number) else cell_text(cell) or "null" for cell in column]


def _categories(column: Any) -> list[str] | None:
    """The categories of pandas's ordered categorical, of Polars's Enum, or of Arrow's ordered dictionary."""
    if _is_arrow(column):
        import pyarrow

        from instances.reading.formats.parquet import ordered_categories

        return ordered_categories(pyarrow.chunked_array(getattr(column, "chunks", [column]), column.type))
    dtype: Any = getattr(column, "dtype", None)
    is_ordered = getattr(dtype, "ordered", False) or type(dtype).__name__ == "Enum"
    return _cells(dtype.categories, "categories") if is_ordered else None


def _by_row(columns: list[Any]) -> list[Any]:
    """Columns that are dictionaries, as `DataFrame.to_dict()` gives them, hold their values by row."""
    rows = next((column.keys() for column in columns if isinstance(column, Mapping)), None)
    if rows is None:
        return columns
    if not all(isinstance(column, Mapping) and column.keys() == rows for column in columns):
        raise InputError("some of its columns are dictionaries, so all must be, with the same keys")
    return [[column[row] for row in rows] for column in columns]


def frame_rows(frame: Any) -> FileRows:
    """The rows of a table in memory. A named index counts as columns."""
    if type(frame).__name__ == "LazyFrame":
        frame = frame.collect()
    index_names = getattr(getattr(frame, "index", None), "names", ())
    if any(name is not None and name not in getattr(frame, "columns", [name]) for name in index_names):
        frame = frame.reset_index()
    if isinstance(frame, Mapping):
        keys = list(frame)
    elif hasattr(frame, "columns") and hasattr(frame, "__getitem__"):
        keys = list(frame.column_names if _is_arrow(frame) else frame.columns)
    else:
        raise wrong_type(frame, "data", "a data frame, or a dictionary of columns")
    names = list(map(str, keys))
    if len(set(names)) < len(names):
        raise InputError("two of its columns have the same name")
    columns = _by_row([frame[key] for key in keys])
    cells = [_cells(column, name) for column, name in zip(columns, names, strict=True)]
    if len(set(map(len, cells))) != 1:
        raise InputError("its columns differ in length, or it has none")
    return FileRows(map(list, zip(*cells, strict=True)), names, categories=lambda at: _categories(columns[at]))
