"""What one cell could mean as a date or a time. `dates.py` settles that for a whole column."""

import calendar
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

ORDERS = ("dmy", "mdy", "ymd")
USUAL = "usual"  # the key of the order that a form has by custom, where it has one
SECOND = 10**9  # times are counted in nanoseconds, which Parquet can hold
DAY = 86_400 * SECOND

_REMEMBERED = 2**17
_LONGEST = 120  # characters
_LAST_YEAR_OF_2000S = 68  # for a year of two digits, as in POSIX
_SOME_YEAR = 2000  # for a month that stands alone

_MONTHS = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|"
    "dec(ember)?"
)
_WEEKDAYS = "mon(day)?|tue(s|sday)?|wed(nesday)?|thu(rs?|rsday)?|fri(day)?|sat(urday)?|sun(day)?"
_MONTH = re.compile(rf"(?i)(?<![a-z])({_MONTHS})(?![a-z])")
_FILLER = re.compile(rf"(?i)(?<![a-z])({_WEEKDAYS}|at|um)(?![a-z])\.?")
_LIKE_A_DATE = re.compile(
    rf"""(?ix)
      [0-9][-/.:][0-9]                                  # 3/2, 9:30
    | (?<![a-z0-9]) (19|20)[0-9]{{2}} (?![0-9])         # a year
    | ^({_MONTHS}|{_WEEKDAYS}) \W* ($|[0-9])            # Nov-28, Monday
    | ^[0-9]{{1,2}} \W* ({_MONTHS}|[ap]m) \b            # 28 Nov, 9 pm
    | ^(q[1-4]|w[0-9]{{1,2}}|[^\W\d]{{3,9}}\.?) [-/'] [0-9]{{2}} ([-/][0-9]+)? $   # Q1-24, Okt-24
    """
)

_FULL_ISO = re.compile(
    r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:[0-9]{2}:[0-9]{2}(\.[0-9]{1,6})?(?P<zone>Z|[-+][0-9:]{2,5})?"
)
_ZONE_NAME = r"(?-i:(?!OCT|SAT|SEPT|AT\b)(?:[A-Z]{1,4}T|UTC|MES?Z|MSK|Z))\b"
_TIME = re.compile(
    rf"""(?ix)
    (?P<tee> (?<=[0-9])T )? (?<![0-9:.])
    (?P<clock> [0-9]{{1,2}} (?: :[0-9]{{2}} (?::[0-9]{{2}})? | (?=\s*[ap]\.?m\b) ) )
    (?: [.,] (?P<fraction>[0-9]+) )?
    \s* (?P<half> [ap]\.?m\.?(?![a-z]) )? (?: uhr\b | h\b )?
    (?: -[0-9]{{1,2}}:[0-9]{{2}}:[0-9]{{2}} )?          # the end of a range
    \s* (?: (?:utc|gmt)? (?P<offset> [-+][0-9]{{1,2}} (?::?[0-9]{{2}})? ) (?![0-9:]) )?
    \s* (?P<name> {_ZONE_NAME} )?
    """
)
_NAMED_IN_BRACKETS = re.compile(rf"\(({_ZONE_NAME})\)")
_PLACE_IN_BRACKETS = re.compile(r"[\[(]([A-Z][A-Za-z]+/[\w/+-]+|UTC)[\])]")  # [Asia/Tokyo], as Java writes it
_IN_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
_UNTIL = re.compile(r"\s(?:-|to|bis)\s")
_EAST_ASIAN = re.compile(r"([0-9]{4})[年년] ?([0-9]{1,2})[月월] ?([0-9]{1,2})[日일]")
_THREE_NUMBERS = re.compile(r"([0-9]{1,4})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{1,4})")
_PERIODS = tuple(
    map(
        re.compile,
        (
            r"(?P<year>[0-9]{4})(?:(?P<month>[0-9]{2})(?P<day>[0-9]{2})?)?",
            r"(?P<year>[0-9]{4})[-/.M](?P<month>[0-9]{1,2})",
            r"(?P<month>[0-9]{1,2})[-/.](?P<year>[0-9]{4})",
            r"(?i)(?P<year>[0-9]{4})[-/ ]?Q(?P<quarter>[1-4])",
            r"(?i)Q(?P<quarter>[1-4])[-/ ]?(?P<year>[0-9]{4})",
            r"(?i)(?P<year>[0-9]{4})[- ]?W(?P<week>[0-9]{1,2})",
        ),
    )
)


class Days(NamedTuple):
    """A day, or a longer period such as a month."""

    first: int  # as `date.toordinal` counts
    length: int


class Written(NamedTuple):
    """A cell's `days` under each order of day, month and year in which it is valid; and its time, if it has one."""

    days: Mapping[str, Days]
    kind: str = "date"  # or "time" or "month", for those alone
    clock: int | None = None
    zone: str = ""  # an offset, an abbreviation, or a place such as Asia/Tokyo
    may_be_range: bool = False  # in 09:00-10:00, the zone may be an end


def looks_like_date(cell: str) -> bool:
    """Whether a person might take the cell for a date, though perhaps none that can be read."""
    return bool(_LIKE_A_DATE.search(cell[:_LONGEST]))


def _in_any_order(days: Days) -> dict[str, Days]:
    return dict.fromkeys(ORDERS, days)


def period(year: int, month: int | None = None, day: int | None = None, months: int = 1) -> Days:
    """A year, some `months`, or a day. It raises `ValueError` if there is no such date."""
    if month is None:
        return period(year, 1, months=12)
    if day is not None:
        return Days(date(year, month, day).toordinal(), 1)
    length = sum(calendar.monthrange(year, month + later)[1] for later in range(months))
    return Days(date(year, month, 1).toordinal(), length)


def _full_year(year: int) -> int:
    return year + (2000 if year <= _LAST_YEAR_OF_2000S else 1900)


def _three_numbers(first: str, between: str, second: str, third: str) -> dict[str, Days]:
    if len(first) == 4:
        return _in_any_order(period(int(first), int(second), int(third)))
    found = {}
    for order in ORDERS:
        year, month, day = ((first, second, third)[order.index(part)] for part in "ymd")
        with suppress(ValueError):
            if len(year) in (2, 4):
                found[order] = period(int(year) if len(year) == 4 else _full_year(int(year)), int(month), int(day))
    if between == "." and "dmy" in found:  # those who write dots put the day first
        return {USUAL: found["dmy"], **found}
    return found


def _with_month_name(text: str) -> tuple[dict[str, Days], str]:
    """dateutil fills in what is missing from a default, so two defaults show which parts were written."""
    from dateutil import parser

    found = {}
    kind = "date"
    for order in ORDERS:
        try:
            one, other = (
                parser.parse(text, default=default, yearfirst=order == "ymd")
                for default in (datetime(_SOME_YEAR, 1, 1), datetime(_SOME_YEAR + 4, 1, 2))
            )
        except ValueError:  # 15-Feb-00 cannot have its year first
            continue
        has_day = one.day == other.day
        year = one.year
        if one.year != other.year:
            if has_day:  # Jan-24 may be a day or a year
                return {}, kind
            kind = "month"
        elif str(year) not in text:
            year = _full_year(year % 100)
        found[order] = period(year, one.month, one.day if has_day else None)
    if "dmy" in found:  # 28-Nov-25 has its day first, unless the user says otherwise
        return {USUAL: found["dmy"], **found}, kind
    return found, kind


@lru_cache(_REMEMBERED)
def _days(text: str) -> tuple[dict[str, Days], str]:
    """The readings of a date with no time, and its kind."""
    text = _FILLER.sub("", _EAST_ASIAN.sub(r"\1-\2-\3", text)).strip(" ,.-")
    with suppress(ValueError, OverflowError):
        if match := _THREE_NUMBERS.fullmatch(text):
            return _three_numbers(*match.groups()), "date"
        for pattern in _PERIODS:
            if match := pattern.fullmatch(text):
                parts = {name: int(digits) for name, digits in match.groupdict().items() if digits}
                if "week" in parts:
                    days = Days(date.fromisocalendar(parts["year"], parts["week"], 1).toordinal(), 7)
                elif "quarter" in parts:
                    days = period(parts["year"], 3 * parts["quarter"] - 2, months=3)
                else:
                    days = period(**parts)
                return _in_any_order(days), "date"
        if _MONTH.search(text):
            return _with_month_name(text)
    return {}, "date"


def clock_of(moment: datetime) -> int:
    """The time of day."""
    return (moment.hour * 3600 + moment.minute * 60 + moment.second) * SECOND + moment.microsecond * 1000


@lru_cache(_REMEMBERED)
def _clock(clock: str, half: str) -> int | None:
    from dateutil import parser

    if clock in ("24:00", "24:00:00"):
        return DAY
    try:
        return clock_of(parser.parse(f"{clock} {half.replace('.', '')}"))
    except (ValueError, OverflowError):
        return None


def _start_of_range(text: str) -> str:
    """A range counts as its start. The zone may stand after its end."""
    named = _NAMED_IN_BRACKETS.search(text)
    start, *rest = _UNTIL.split(_IN_BRACKETS.sub("", text).strip(), maxsplit=1)
    if rest and not _TIME.search(start) and _TIME.fullmatch(rest[0]):  # the dash only parts a date from its time
        start = f"{start} {rest[0]}"
    return f"{start} {named[1]}" if named else start


def written(cell: str) -> Written | None:
    """What a clean cell could mean, or None if it is no date and no time."""
    if match := _FULL_ISO.fullmatch(cell):  # the quick way
        with suppress(ValueError):
            moment = datetime.fromisoformat(cell)
            return Written(_days(cell[:10])[0], "date", clock_of(moment), match["zone"] or "")
    if not cell or len(cell) > _LONGEST:
        return None
    text = _start_of_range(cell)
    time = _TIME.search(text)
    if time is None:
        days, kind = _days(text)
        return Written(days, kind) if days else None

    rest = f"{text[: time.start()]} {text[time.end() :]}".strip()
    days, kind = _days(rest) if rest else (_in_any_order(Days(0, 1)), "time")
    clock = _clock(time["clock"], time["half"] or "")
    if clock is None or not days or kind == "month":
        return None
    clock += int((time["fraction"] or "0")[:9].ljust(9, "0"))
    offset = time["offset"] or ""
    is_plain_clock = time["clock"].count(":") == 1 and not time["tee"]
    may_be_range = is_plain_clock and offset.startswith("-") and ":" in offset
    place = _PLACE_IN_BRACKETS.search(cell)
    return Written(days, kind, clock, offset or (place[1] if place else time["name"] or ""), may_be_range)
