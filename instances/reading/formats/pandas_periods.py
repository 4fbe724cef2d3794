"""The periods of pandas in Arrow and Parquet. They are stored as whole numbers, with their frequency beside them."""

import json
import re

import numpy as np
import pyarrow as pa

from instances.errors import InputError

_NAME = "pandas.period"
_FREQUENCY = re.compile(r"[0-9]*([A-Za-z]+)(?:-([A-Z]{3}))?")  # such as M, 2D or W-SUN
_NUMPY_UNITS = {"Y": "Y", "A": "Y", "M": "M", "D": "D", "h": "m", "H": "m", "min": "m", "T": "m", "s": "s", "S": "s"}
_NUMPY_UNITS |= {"ms": "ms", "L": "ms", "us": "us", "U": "us", "ns": "ns", "N": "ns"}
_WEEK_ENDS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
_FIRST_YEAR = 1970
_DAYS_SINCE_MONDAY = 3  # on 1 January 1970


def frequency_of(field: pa.Field) -> str | None:
    """That of a column of periods. Arrow knows their type only if pandas has been imported."""
    if getattr(field.type, "extension_name", None) == _NAME:
        return str(field.type.freq)
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == _NAME.encode():
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return None


def period_text(count: int, frequency: str) -> str:
    """The period that pandas counts so from 1970. A week is written as its first day."""
    match = _FREQUENCY.fullmatch(frequency)
    unit, anchor = match.groups() if match else ("", None)
    if unit == "Q":
        return f"{_FIRST_YEAR + count // 4}Q{count % 4 + 1}"
    if unit == "W" and (anchor or "SUN") in _WEEK_ENDS:
        return str(np.datetime64(7 * (count - 1) - _DAYS_SINCE_MONDAY + _WEEK_ENDS.index(anchor or "SUN"), "D"))
    if unit == "B":  # business days
        weeks, day = divmod(count + _DAYS_SINCE_MONDAY, 5)
        return str(np.datetime64(7 * weeks + day - _DAYS_SINCE_MONDAY, "D"))
    if unit not in _NUMPY_UNITS:
        raise InputError(f"it holds periods of the unknown frequency {frequency!r}; store them as dates")
    minutes = 60 if unit in ("h", "H") else 1  # an hour alone would not be read as a time
    return str(np.datetime64(count * minutes, _NUMPY_UNITS[unit]))  # type: ignore[call-overload]
