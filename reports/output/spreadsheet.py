"""Tables as CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Mapping, Sequence

from reports.text import printable


def _cell(value: object) -> object:
    """Text is marked so that a spreadsheet will not run it as a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def csv_text(columns: Mapping[str, Sequence[object]]) -> str:
    """A header and rows, from a list for each column."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*(map(_cell, column) for column in columns.values()), strict=True))
    return buffer.getvalue()
