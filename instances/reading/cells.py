"""Numbers as people write them. The decimal mark is settled for a whole column, never guessed cell by cell."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from instances.errors import InputError

_CODES = (
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|RMB|INR|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|RUB|KRW|ZAR|HKD|SGD|TRY|"
    r"kr\.?|zł|Kč|Ft|Fr\.|円|元"
)
_CURRENCY = rf"(?:[A-Z]{{0,3}}\$|[¢£¤¥\u20a0-\u20bf]|{_CODES})"
_DRESSED = re.compile(
    rf"""
    (?P<sign>[-+]?) [ ]? (?P<before>{_CURRENCY})? [ ]? (?P<inner>[-+]?)   # -$5 and $-5 both occur
    (?P<body>[0-9.,][0-9.,'\ ]*?)
    (?:[.,]-)?                                                           # 12,- is a whole price
    (?P<exponent>[eE][-+]?[0-9]+)?
    [ ]? (?P<after>{_CURRENCY})?
    """,
    re.VERBOSE,
)
_BODIES = {
    mark: re.compile(
        rf"""
        (?: [0-9]*                                                                   # 1234567
          | [1-9][0-9]{{0,2}} (?P<by>[{group}'\ ]) (?:[0-9]{{3}}(?P=by))* [0-9]{{3}}   # 1,234,567 or 1 234 567
          | [1-9][0-9]? (?:{group}[0-9]{{2}})+ {group}[0-9]{{3}}                       # 12,34,567, as in India
        )
        (?:{point}[0-9]*)?
        """,
        re.VERBOSE,
    )
    for mark, point, group in ((".", r"\.", ","), (",", ",", r"\."))
}
"""For each decimal mark, the digits that are well formed under it."""

_LONGEST = 1000  # characters in a number; the patterns are slow on more
_SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£"}
_UNIFORM = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": None, "\u200e": None, "\u200f": None, "\ufeff": None})


class Spelling(NamedTuple):
    """A cell's plain decimal text if its mark is a point, and if it is a comma; None where it cannot be."""

    point: str | None
    comma: str | None
    currency: str = ""

    def under(self, mark: str) -> str | None:
        """The reading under one decimal mark."""
        return self.point if mark == "." else self.comma


def clean(cell: str) -> str:
    """A cell without padding, and with one form of each space, dash and digit."""
    if not cell.isascii():
        wide = (unicodedata.normalize("NFKC", c) if c.isspace() or "\uff01" <= c <= "\uffe6" else c for c in cell)
        cell = "".join(wide).translate(_UNIFORM)
    return cell.strip()


def spelling(cell: str) -> Spelling:
    """Both readings of a cell.

    >>> spelling("$1,250")
    Spelling(point='1250', comma='1.250', currency='$')
    """
    text = clean(cell)
    if text.startswith('="') and text.endswith('"'):  # a spreadsheet's ways of marking text
        text = text[2:-1]
    text = text.removeprefix("'")
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus
        text = "-" + text[1:-1].strip()
    match = _DRESSED.fullmatch(text) if len(text) < _LONGEST else None
    if not match or (match["sign"] and match["inner"]) or not any(map(str.isdigit, match["body"])):
        return Spelling(None, None)
    sign = (match["sign"] or match["inner"]).strip("+")

    def under(mark: str) -> str | None:
        if not _BODIES[mark].fullmatch(match["body"]):
            return None
        digits = re.sub(rf"[^0-9{mark}]", "", match["body"]).replace(",", ".")
        return sign + digits + (match["exponent"] or "")

    return Spelling(under("."), under(","), match["before"] or match["after"] or "")


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either mark."""
    return any(spelling(cell)[:2])


def decimal_mark(cells: Iterable[str], comma_likely: bool, hint: str | None = None) -> str:
    """The mark that a column's cells show. `hint` is what the file's other columns show.

    `1,250` alone settles nothing. `1.250` is taken as a decimal, unless the file looks continental or the column
    also holds whole numbers, as `950` and `1.250` would be in a column of thousands.
    """
    only: dict[str, str] = {}  # for each mark, a cell that reads under no other
    currencies: dict[str, str] = {}
    unsure = None  # a cell with two readings, by preference one with a comma
    wholes = False
    padded = False  # a decimal would not usually end in 0
    for cell in cells:
        point, comma, currency = spelling(cell)
        if point is None and comma is None:
            continue
        currencies.setdefault(_SAME_CURRENCY.get(currency, currency), cell)
        if point is None or comma is None:
            only.setdefault("." if comma is None else ",", cell)
        elif point == comma:
            wholes = True
        else:
            if unsure is None or "," in cell:
                unsure = cell
            padded = padded or clean(cell).endswith("0")
    named = [cell for currency, cell in currencies.items() if currency]
    if len(named) > 1:
        raise InputError(f"it mixes currencies, as in {named[0]!r} and {named[1]!r}; keep one with --where")
    if len(only) == 2:
        raise InputError(
            f"it has both {only['.']!r} and {only[',']!r}; say which mark is meant: --decimal . or --decimal ,"
        )
    if only or unsure is None:
        return next(iter(only), ".")
    if hint is not None:
        return hint
    if "," in unsure or comma_likely or "€" in currencies or (wholes and padded):
        point, comma, _ = spelling(unsure)
        raise InputError(f"{unsure!r} is ambiguous: it is {point} with --decimal . and {comma} with --decimal ,")
    return "."
