"""Formats with typed cells: JSON and JSON Lines."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from instances import limits
from instances.documents import located, parse_json, suggestion
from instances.errors import InputError
from instances.reading.cells.spelling import Typed
from instances.reading.formats.rows import PREVIEW, FileRows, folded

_COMMENTS = re.compile(r"^(\s*(//|#|```).*\n)+")  # these are not JSON, but that is the error to give
_JSON_START = re.compile(
    r"""\s* (
      \{ \s* ["}]                                                    # an object
    | \[ \s* ( [-0-9"\[\]{] | null | true | false | NaN | Infinity | $ )   # a list
    )""",
    re.VERBOSE,
)
_SNIFFED_CHARACTERS = 10_000


def cell_text(value: object) -> str:
    """A value as a cell. A number stays marked as one, and a date is written as ISO 8601 has it."""
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        return "" if value is None else str(value)
    return Typed(value)


@contextmanager
def reader_errors(kind: str) -> Iterator[None]:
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


def _record_rows(records: Iterator[Any], unit: str) -> FileRows:
    """Numbers, lists or objects. The first objects name the columns."""
    start = list(islice(records, PREVIEW))
    names = list(dict.fromkeys(key for record in start if isinstance(record, dict) for key in record))

    def cells(record: Any) -> list[str]:
        if isinstance(record, dict) and names:
            return [cell_text(record.get(name)) or "null" for name in names]
        if isinstance(record, _Blank):
            return []
        return [
            cell_text(value) or "null" for value in (record if isinstance(record, list) and not names else [record])
        ] or ["[]"]

    listed = any(isinstance(record, list) for record in start[:1])
    return FileRows(map(cells, chain(start, records)), None if listed else names or [""], unit)


class _Blank:
    """An empty line of JSON Lines."""


def _document_rows(document: Any, column: str | int | None) -> FileRows:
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
    return FileRows(
        ([cell_text(value) or "null" for value in row] for row in zip(*series.values(), strict=True)),
        list(series),
        "item",
    )


def json_rows(lines: Iterator[str], column: str | int | None) -> FileRows:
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
