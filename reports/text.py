"""Numbers and users' names as text, for every kind of output."""

import math
import re
import unicodedata
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

from instances.numbers import Number, decimal, round_down, round_up, tidy

PLOT_FORMATS = ("svg", "pdf", "png")


_SHORT_DIGITS = 4
_BRIEF_DIGITS = 5
_SHARE_DIGITS = 3
_STATED_PROBLEM = re.compile(r" \(units [0-9]+, [^()]*\)")
_DESIGN_NAMES = {
    "tight": "balanced design",
    "mixed": "best mixture found",
    "saved": "saved design",
    "lp": "design by LP",
}
_WRITTEN_OUT = range(-3, 9)  # the powers of ten that need no exponent
_ROUNDINGS = {"lower": ROUND_FLOOR, "upper": ROUND_CEILING, "": ROUND_HALF_EVEN}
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


def short_figure(value: Decimal | float, side: str = "") -> str:
    """Four digits with their trailing zeros, or all that stand before the point. `side` is as in `figure`."""
    if math.isinf(value):
        return "infinite"
    number = Decimal(str(value))
    if number.adjusted() not in _WRITTEN_OUT and number:
        return f"{Context(_SHORT_DIGITS, _ROUNDINGS[side]).plus(number):.{_SHORT_DIGITS - 1}e}"
    places = max(_SHORT_DIGITS - 1 - (number.adjusted() if number else 0), 0)
    return f"{number.quantize(Decimal(1).scaleb(-places), _ROUNDINGS[side]):f}"


def share_of_best(ratio: Decimal | float, side: str) -> str:
    """1 / ratio as a percentage of three digits. A share that is guaranteed is a "lower" bound."""
    share = 100 / Fraction(ratio)
    return f"{(round_down if side == 'lower' else round_up)(share, _SHARE_DIGITS):f}%"


def counted(count: int, noun: str) -> str:
    """Such as "1 unit" or "2 units"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def budget_text(time_limit: Number | None, nodes: Number | None) -> str:
    """What a search was allowed to spend, such as "60 seconds" or "400 nodes"."""
    limits = [] if nodes is None else [counted(int(decimal(nodes, "nodes")), "node")]
    if time_limit is not None:
        seconds = tidy(decimal(time_limit, "time limit"))
        limits.append(f"{seconds:f} second{'' if seconds == 1 else 's'}")
    return " or ".join(limits) or "no limit"


def brief_figure(value: Decimal | float | None, side: str) -> str:
    """A bound with as many digits as an answer needs. `side` is as in `figure`."""
    return figure(value, side, _BRIEF_DIGITS)


def without_problem(reason: str) -> str:
    """A verdict's reason, where its problem is stated beside it."""
    return _STATED_PROBLEM.sub("", reason)


def design_name(family: str) -> str:
    """What people are told a design is, by its key. `tight` is not optimal, though the field uses that word so."""
    return _DESIGN_NAMES.get(family, family)
