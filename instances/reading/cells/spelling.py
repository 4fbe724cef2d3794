"""Numbers as people write them. The decimal mark is settled for a whole column, never guessed cell by cell."""

import re
import unicodedata
import warnings
from collections.abc import Iterable
from statistics import median_low
from typing import NamedTuple

from instances.errors import InputError

_CODES = (
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|RMB|INR|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|RUB|KRW|ZAR|HKD|SGD|TRY|"
    "AED|ARS|BGN|CLP|COP|EGP|IDR|ILS|ISK|KES|MAD|MYR|NGN|PEN|PHP|PKR|QAR|RON|SAR|THB|TWD|UAH|VND|TL|RM|"
    r"[Kk]r\.?|Rs\.?|Rp\.?|S/\.?|zł|Kč|Ft|Fr\.|lei|Euro|руб\.?|грн\.?|лв\.?|đ|円|元|원"  # noqa: RUF001
)
_CURRENCY = rf"(?:{_CODES}|(?:[A-Z]{{1,3}}[ ]?)?[$£¥]|[¢¤฿\u20a0-\u20bf])"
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
_ACCOUNTANTS_MINUS = re.compile(rf"({_CURRENCY})? ?\((.*)\) ?({_CURRENCY})?|(.*[0-9])-")  # $(35.00) and 35.00-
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
_SAME_CURRENCY = {"USD": "$", "US$": "$", "USD$": "$", "EUR": "€", "Euro": "€", "GBP": "£", "TL": "₺", "VND": "₫"}
_FAR_APART = 10  # beside whole numbers this many times as large, 1.295 may well be in thousands
_UNIFORM = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": None, "\u200e": None, "\u200f": None, "\ufeff": None})


class Typed(str):
    """The text of a cell that the format itself stores as a number, so its mark is a point."""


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


def comparable(cell: str) -> str:
    """A cell as text is compared: clean, without case, and with one spelling of each letter."""
    if cell.isascii():
        return cell.strip().lower()
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", clean(cell)).casefold())


def spelling(cell: str) -> Spelling:
    """Both readings of a cell.

    >>> spelling("$1,250")
    Spelling(point='1250', comma='1.250', currency='$')
    """
    text = clean(cell)
    if text.startswith('="') and text.endswith('"'):  # a spreadsheet's ways of marking text
        text = text[2:-1]
    text = text.removeprefix("'")
    if negative := _ACCOUNTANTS_MINUS.fullmatch(text):
        text = "-" + "".join(part.strip() for part in negative.groups() if part)
    match = _DRESSED.fullmatch(text) if len(text) < _LONGEST else None
    if not match or (match["sign"] and match["inner"]) or not any(map(str.isdigit, match["body"])):
        return Spelling(None, None)
    sign = (match["sign"] or match["inner"]).strip("+")

    def under(mark: str) -> str | None:
        if not _BODIES[mark].fullmatch(match["body"]):
            return None
        digits = re.sub(rf"[^0-9{mark}]", "", match["body"]).replace(",", ".")
        return sign + digits + (match["exponent"] or "")

    return Spelling(under("."), under(","), (match["after"] or match["before"] or "").replace(" ", ""))


def currency_named(cell: str) -> str | None:
    """The currency, if the cell holds nothing but the code or the sign of one."""
    code = clean(cell).upper()
    return _SAME_CURRENCY.get(code, code) if re.fullmatch(_CURRENCY, code) else None


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either mark."""
    return any(spelling(cell)[:2])


def _may_be_thousands(unsure: list[str], wholes: list[float]) -> bool:
    """Whether the point in cells such as `1.250` may part thousands, given the column's whole numbers."""
    if not wholes:
        return False
    decimals = [spelling(cell).point or "" for cell in unsure]
    is_padded = any(text.endswith("0") for text in decimals)  # beside whole numbers, a decimal would not be
    return is_padded or median_low(wholes) > _FAR_APART * median_low(abs(float(text)) for text in decimals)


def decimal_mark(cells: Iterable[str], comma_likely: bool, hint: str | None = None) -> str:
    """The mark that a column's cells show. `hint` is what the file's other columns show.

    `1,250` alone settles nothing. `1.250` is taken as a decimal, unless the file looks continental, it is a price
    with a currency, or the column's whole numbers suggest thousands.
    """
    only: dict[str, str] = {}  # for each mark, a cell that reads under no other
    currencies: dict[str, str] = {}
    unsure: list[str] = []  # cells with two readings
    wholes: list[float] = []
    for cell in cells:
        point, comma, currency = spelling(cell)
        if point is None and comma is None:
            continue
        currencies.setdefault(_SAME_CURRENCY.get(currency, currency), cell)
        if point is None or comma is None:
            only.setdefault("." if comma is None else ",", cell)
        elif point == comma:
            wholes.append(abs(float(point)))
        else:
            unsure.append(cell)
    named = [cell for currency, cell in currencies.items() if currency]
    if len(named) > 1:
        raise InputError(f"it mixes currencies, as in {named[0]!r} and {named[1]!r}; keep one with --where")
    if len(only) == 2:
        raise InputError(
            f"it has both {only['.']!r} and {only[',']!r}; say which mark is meant: --decimal . or --decimal ,"
        )
    if only or not unsure:
        return next(iter(only), ".")
    if hint is not None:
        return hint

    example = next((cell for cell in unsure if "," in cell), unsure[0])
    point, comma, _ = spelling(example)
    readings = f"it is {point} with --decimal . and {comma} with --decimal ,"
    if "," in example or comma_likely or named or _may_be_thousands(unsure, wholes):
        raise InputError(f"{example!r} is ambiguous: {readings}")
    if all(clean(cell).endswith("0") for cell in unsure):
        warnings.warn(f"{example!r} was read as a decimal; {readings}", stacklevel=2)
    return "."
