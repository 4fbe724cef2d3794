"""Numbers and users' names as text, for every kind of output."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal

from instances.numbers import round_down, round_up

PLOT_FORMATS = ("svg", "pdf", "png")

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """One line, with control characters spelled out so that they cannot act."""
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def slug(name: str) -> str:
    """A safe part of a file name."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9]+", "-", letters.lower())[:60].strip("-") or "check"


def figure(value: Decimal | float | None, side: str = "", digits: int = 7) -> str:
    """A number for people. A "lower" bound is rounded down and an "upper" bound up, so each stays a bound."""
    if value is None:
        return "unknown"
    if math.isinf(value):
        return "infinite"
    if not side:
        return f"{float(value):.{digits}g}"
    return str((round_down if side == "lower" else round_up)(Decimal(str(value)), digits))


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of cells as lines with aligned columns."""
    cells = [list(map(printable, row)) for row in rows]
    widths = [min(max(map(len, column)), 48) for column in zip(*cells, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in cells]
