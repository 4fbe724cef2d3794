"""Formats with typed cells: JSON, JSON Lines, xlsx and Parquet."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from itertools import chain, islice
from typing import IO, Any

import numpy as np

from instances import limits
from instances.arguments import wrong_type
from instances.documents import located, parse_json, suggestion
from instances.errors import InputError
from instances.reading.cells import is_number
from instances.reading.rows import PREVIEW, Rows, Typed, folded

_COMMENTS = re.compile(r"^(\s*(//|#|```).*\n)+")  # these are not JSON, but that is the error to give
_JSON_START = re.compile(
    r"""\s* (
      \{ \s* ["}]                                                    # an object
    | \[ \s* ( [-0-9"\[\]{] | null | true | false | NaN | Infinity | $ )   # a list
    )""",
    re.VERBOSE,
)
_SNIFFED_CHARACTERS = 10_000
_SHEET_ROWS = 2**20  # Excel's own limit
_PARQUET_BATCH = 8192


def _text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        return "" if value is None else str(value)
    return Typed(value)


@contextmanager
def _reader_errors(kind: str) -> Iterator[None]:
    """A damaged file can make its library raise nearly anything."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot be read as {kind}: {error}") from None


def looks_like_json(head: str) -> bool:
    """Whether text starts like JSON, rather than like a header such as `[EUR]`."""
    return bool(_JSON_START.match(_COMMENTS.sub("", head[:_SNIFFED_CHARACTERS])))


def _record_rows(records: Iterator[Any], unit: str) -> Rows:
    """Numbers, lists or objects. The first objects name the columns."""
    start = list(islice(records, PREVIEW))
    names = list(dict.fromkeys(key for record in start if isinstance(record, dict) for key in record))

    def cells(record: Any) -> list[str]:
        if isinstance(record, dict) and names:
            return [_text(record.get(name)) or "null" for name in names]
        if isinstance(record, _Blank):
            return []
        return [
            _text(value) or "null" for value in (record if isinstance(record, list) and not names else [record])
        ] or ["[]"]

    listed = any(isinstance(record, list) for record in start[:1])
    return Rows(map(cells, chain(start, records)), None if listed else names or [""], unit)


class _Blank:
    """An empty line of JSON Lines."""


def _document_rows(document: Any, column: str | int | None) -> Rows:
    if not isinstance(document, dict):
        return _record_rows(iter(document), "item")
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):  # pandas, orient="split"
        return _record_rows(chain([list(map(str, document["columns"]))], document["data"]), "item")
    series = {
        key: list(item.values()) if isinstance(item, dict) else item
        for key, item in document.items()
        if isinstance(item, list | dict)
    }
    tables = [item for item in series.values() if item and all(isinstance(entry, dict) for entry in item)]
    if len(tables) == 1:
        return _record_rows(iter(tables[0]), "item")
    if not series:
        return _record_rows(iter([document]), "item")
    if len(set(map(len, series.values()))) > 1:
        named = [
            key
            for key in series
            if folded(key) in ([folded(column)] if isinstance(column, str) else ["values", "buyers"])
        ]
        if len(named) != 1:
            raise InputError(f"its lists differ in length; pick one with --column; {suggestion(column or '', series)}")
        series = {named[0]: series[named[0]]}
    return Rows(
        ([_text(value) or "null" for value in row] for row in zip(*series.values(), strict=True)), list(series), "item"
    )


def json_rows(lines: Iterator[str], column: str | int | None) -> Rows:
    """A JSON document, or JSON Lines if the first line is complete by itself and more follows."""
    start = []
    for line in lines:
        start.append(line)
        if line.strip() and sum(bool(seen.strip()) for seen in start) == 2:
            break
    live = [line for line in start if line.strip()]
    try:
        separate = len(live) == 2 and parse_json(live[0]) is not None
    except InputError:
        separate = False

    def records() -> Iterator[Any]:
        for number, line in enumerate(chain(start, lines), 1):
            with located(f"line {number}"):
                record = parse_json(line) if line.strip() else _Blank()
            yield record

    if separate:
        return _record_rows(records(), "line")
    size = 0
    for line in lines:
        start.append(line)
        if (size := size + len(line)) > limits.WHOLE_BYTES:
            raise InputError(
                f"it is past the limit of {limits.WHOLE_BYTES // 2**20} MiB for JSON; use JSON Lines or CSV"
            )
    return _document_rows(parse_json("".join(start)), column)


def workbook_rows(stream: IO[bytes], sheet: str | None, stack: ExitStack) -> Rows:
    """One sheet of an xlsx workbook, with formulas' stored results."""
    import openpyxl

    with _reader_errors("xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not touch values
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        stack.callback(book.close)
        for page in book.worksheets:
            page.reset_dimensions()  # some writers state them wrongly, which would hide rows
        if sheet is None:
            pages = [
                page
                for page in book.worksheets
                if any(is_number(_text(cell)) for row in islice(page.values, PREVIEW) for cell in row)
            ]
        else:
            pages = [page for page in book.worksheets if folded(page.title) == folded(sheet)]
    if len(pages) != 1:
        found = f"{len(pages)} sheets hold numbers" if sheet is None else f"there is no sheet {sheet!r}"
        raise InputError(f"{found}; pick one with --sheet; {suggestion(sheet or '', book.sheetnames)}")

    def cells() -> Iterator[list[str]]:
        with _reader_errors("xlsx"):
            for number, row in enumerate(pages[0].values):
                if number > _SHEET_ROWS:
                    raise InputError(f"the sheet is past the limit of {_SHEET_ROWS} rows")
                yield list(map(_text, row))

    return Rows(cells(), notes=[f"sheet {pages[0].title!r}"])


def parquet_rows(stream: IO[bytes]) -> Rows:
    """A Parquet file, batch by batch."""
    import pyarrow as pa
    from pyarrow import parquet

    with _reader_errors("Parquet"):
        file = parquet.ParquetFile(stream)
        groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
        if (
            file.metadata.num_rows > 5 * limits.BUYERS
            or sum(group.total_byte_size for group in groups) > limits.UNPACKED_BYTES
        ):
            raise InputError(
                f"it is past the limit of {5 * limits.BUYERS} rows, or {limits.UNPACKED_BYTES // 2**30} GiB unpacked"
            )
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]

    def texts(column: pa.Array) -> list[str]:
        if pa.types.is_floating(column.type):  # a float32 spells its own shortest decimal, not its float64's
            return ["null" if text is None else Typed(text) for text in column.cast(pa.string()).to_pylist()]
        return [_text(value) or "null" for value in column.to_pylist()]

    def cells() -> Iterator[list[str]]:
        with _reader_errors("Parquet"):
            for batch in file.iter_batches(_PARQUET_BATCH, columns=names):
                yield from map(list, zip(*map(texts, batch.columns), strict=True))

    return Rows(cells(), names)


def _column_cells(column: object, name: str) -> list[str]:
    if isinstance(column, str | bytes) or not isinstance(column, Iterable):
        raise wrong_type(column, f"column {name!r}", "a list or an array")
    # NumPy's own scalars spell a float32 by its shortest decimal, which the float that it becomes would not.
    is_narrow = str(getattr(column, "dtype", "")).lower() in ("float32", "float16")
    cells = np.asarray(column) if is_narrow else column
    return [Typed(cell) if isinstance(cell, np.number) else _text(cell) or "null" for cell in cells]


def frame_rows(frame: Any) -> Rows:
    """A pandas or Polars data frame, or a dictionary of columns. A named index counts as columns."""
    if any(
        name is not None and name not in frame.columns for name in getattr(getattr(frame, "index", None), "names", ())
    ):
        frame = frame.reset_index()
    if isinstance(frame, Mapping):
        keys = list(frame)
    elif hasattr(frame, "columns"):
        keys = list(frame.columns)
    else:
        raise wrong_type(frame, "data", "a data frame, or a dictionary of columns")
    names = list(map(str, keys))
    if len(set(names)) < len(names):
        raise InputError("two of its columns have the same name")
    columns = [_column_cells(frame[key], name) for key, name in zip(keys, names, strict=True)]
    if len(set(map(len, columns))) != 1:
        raise InputError("its columns differ in length, or it has none")
    return Rows(map(list, zip(*columns, strict=True)), names)
