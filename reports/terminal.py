"""Text that fits the terminal. Rich lays it out, and knows which characters are two cells wide.

Output that goes to a file or a pipe is not wrapped, unless COLUMNS is set, so each row stays one line for `grep`.
"""

import io
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, TypeAlias

from instances.files import STANDARD_OUTPUT
from reports.output.table import paddings
from reports.text import printable

if TYPE_CHECKING:
    from rich.console import Console

Labelled: TypeAlias = tuple[str, object]
"""A label and its value."""

_GAP = 2  # between columns
_NARROWEST = 20
_LONGEST_WORD = 16  # a longer one may be broken
_SHORT_PHRASE = 11
_UNLIMITED = 10**9
_PAD = "\N{BRAILLE PATTERN BLANK}"  # stands for a space after a number, which Rich would strip


def terminal_width() -> int | None:
    """In cells, or None if there is no limit."""
    with suppress(KeyError, ValueError):
        if (width := int(os.environ["COLUMNS"])) > 0:
            return max(width, _NARROWEST)
    with suppress(OSError):
        if width := os.get_terminal_size(STANDARD_OUTPUT).columns:
            return max(width, _NARROWEST)
    return None


def _console(width: int) -> "Console":
    from rich.console import Console

    return Console(file=io.StringIO(), width=width, color_system=None, force_jupyter=False, legacy_windows=False)


def wrapped(lines: Iterable[str]) -> Iterator[str]:
    """Lines that are too long, broken between words."""
    width = terminal_width()
    if width is None:
        yield from lines
        return
    from rich.text import Text

    console = _console(width)
    for line in lines:
        yield from (part.plain.rstrip() for part in Text(line).wrap(console, width, overflow="fold"))


def _fitted(least: list[int], wanted: list[int], room: int) -> list[int] | None:
    """Widths within the `room`, by narrowing the widest columns first. None if even the `least` do not fit."""
    if sum(least) > room:
        return None
    caps = range(min(max(wanted), room), -1, -1)
    narrowed = ([max(low, min(high, cap)) for low, high in zip(least, wanted, strict=True)] for cap in caps)
    return next(widths for widths in narrowed if sum(widths) <= room)


def _laid_out(rows: list[list[str]], is_number: list[bool], has_header: bool, indent: int) -> list[str] | None:
    from rich.cells import cell_len
    from rich.table import Table
    from rich.text import Text

    columns = list(zip(*rows, strict=True))
    wanted = [max(1, *map(cell_len, column)) for column in columns]
    least = [
        min(max(cell_len(word) for cell in column for word in ["x", *cell.split()]), _LONGEST_WORD)
        for column in columns
    ]
    for at, column in enumerate(columns):
        if is_number[at]:  # a number is never broken
            least[at] = max(least[at], *map(cell_len, column[has_header:]))
        elif has_header:  # nor is a short phrase, such as a range
            least[at] = max(least[at], *(size * (size <= _SHORT_PHRASE) for size in map(cell_len, column)))
    gaps = _GAP * (len(columns) - 1)
    widths = _fitted(least, wanted, (terminal_width() or _UNLIMITED) - indent - gaps)
    if widths is None:
        return None

    table = Table.grid(padding=(0, _GAP, 0, 0))
    for width, is_right in zip(widths, is_number, strict=True):
        table.add_column(width=width, overflow="fold", justify="right" if is_right else "left")
    for row in rows:
        table.add_row(*map(Text, row))
    console = _console(sum(widths) + gaps + _GAP)
    with console.capture() as captured:
        console.print(table)
    return [(" " * indent + line.replace(_PAD, " ")).rstrip() for line in captured.get().split("\n")[:-1]]


def aligned(rows: Sequence[Sequence[str]], indent: int = 0) -> list[str]:
    """Rows of cells as lines with aligned columns."""
    cells = [list(map(printable, row)) for row in rows]
    if not cells:
        return []
    lines = _laid_out(cells, [False] * len(cells[0]), False, indent)
    return lines or [" " * indent + "  ".join(row) for row in cells]


def labelled(*rows: Labelled) -> list[str]:
    """Aligned lines of a label and a value. A row whose value is None is left out."""
    return aligned([(label, str(value)) for label, value in rows if value is not None])


def tabulated(rows: Sequence[Sequence[str]], indent: int = 0) -> list[str]:
    """A header and rows, with numbers aligned at their points. If it is too wide, each row becomes a short list."""
    header, *body = [list(map(printable, row)) for row in rows]
    blanks = [paddings(column) for column in zip(*body, strict=True)] or [None] * len(header)
    padded = [
        [text + (_PAD * len(blank[at]) if blank else "") for text, blank in zip(row, blanks, strict=True)]
        for at, row in enumerate(body)
    ]
    lines = _laid_out([header, *padded], [blank is not None for blank in blanks], True, indent)
    if lines is not None:
        return lines
    return [line for row in body for line in ["", *aligned(list(zip(header, row, strict=True)), indent)]][1:]
