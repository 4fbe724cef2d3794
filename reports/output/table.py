"""A table, in one form that the terminal, Markdown, HTML and LaTeX each lay out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from reports.suite.results import Result

NOTHING = "–"

_NUMBER = re.compile(r"(?:[~≥] ?)?[0-9]+(?P<decimals>\.[0-9]+)?(?:e[-+][0-9]+|%)?")
_NO_NUMBER = (NOTHING, "infinite", "unknown")
_MOST_PADDING = 4


class TextCell(NamedTuple):
    """Text, the proof behind it, and the figure that it was rounded from."""

    text: str
    link: str | None = None
    exact: str | None = None


@dataclass(frozen=True)
class TextTable:
    """`results` are the checks that the rows come from."""

    title: str
    note: str
    columns: list[str]
    rows: list[list[TextCell]]
    results: "Sequence[Result]" = ()

    @property
    def texts(self) -> list[list[str]]:
        """The header, and the rows' text."""
        return [self.columns, *([cell.text for cell in row] for row in self.rows)]

    def without_empty_columns(self) -> "TextTable":
        """The table without the columns in which no row has anything."""
        kept = [at for at in range(len(self.columns)) if any(row[at].text != NOTHING for row in self.rows)]
        rows = [[row[at] for at in kept] for row in self.rows]
        return TextTable(self.title, self.note, [self.columns[at] for at in kept], rows, self.results)


def table_of_text(title: str, note: str, texts: Sequence[Sequence[str]]) -> TextTable:
    """From a header and rows."""
    header, *rows = texts
    return TextTable(title, note, list(header), [list(map(TextCell, row)) for row in rows])


def paddings(column: Sequence[str]) -> list[str] | None:
    """What to leave blank after each number, so that the points line up; or None if these are not numbers."""
    matches = [_NUMBER.fullmatch(text) for text in column]
    if not all(match or text in _NO_NUMBER for match, text in zip(matches, column, strict=True)):
        return None
    lengths = [len(match["decimals"] or "") if match else 0 for match in matches]
    longest = max((length for length in lengths if length <= _MOST_PADDING + 1), default=0)
    return [
        ("." + "0" * longest)[length:longest] if match else "" for match, length in zip(matches, lengths, strict=True)
    ]
