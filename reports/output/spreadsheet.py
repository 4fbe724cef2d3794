"""Tables as CSV that is safe to open in a spreadsheet, even in one that splits lines at semicolons."""

import re
from collections.abc import Iterable, Mapping, Sequence

from reports.text import printable

_FORMULA = r"""(?=[\s"]*[=+\-@])"""
_AT_THE_START = re.compile(rf"^{_FORMULA}")
_AFTER_ANY_SEMICOLON = re.compile(rf"(?:^|(?<=;)){_FORMULA}")
_NEEDS_QUOTES = re.compile('[,;"]')
_BYTE_ORDER_MARK = "\ufeff"  # without it, Excel takes UTF-8 for the local code page


def _cell(value: object, is_first: bool) -> str:
    """Text is marked so that a spreadsheet will not run it as a formula.

    Where semicolons part the cells, quotes protect only a line's first one, since the others follow a comma.
    """
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = (_AT_THE_START if is_first else _AFTER_ANY_SEMICOLON).sub("'", printable(value))
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def _line(values: Iterable[object]) -> str:
    return ",".join(_cell(value, at == 0) for at, value in enumerate(values)) + "\n"


def csv_text(columns: Mapping[str, Sequence[object]]) -> str:
    """A header and rows, from a list for each column."""
    text = _line(columns) + "".join(map(_line, zip(*columns.values(), strict=True)))
    return text if text.isascii() else _BYTE_ORDER_MARK + text
