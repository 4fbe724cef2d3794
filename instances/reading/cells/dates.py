"""A column of dates, read under one rule. What could mean two things is refused, with the option that settles it."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from instances.documents import located
from instances.errors import InputError
from instances.numbers import brief
from instances.reading.cells.written_dates import DAY, ORDERS, SECOND, USUAL, Days, Written, clock_of, period, written

_HOUR = 3600 * SECOND
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])([0-9]{1,2}?):?([0-9]{2})?")
_MOST_WEST = 12 * _HOUR
_MOST_EAST = 14 * _HOUR
_NAMED_ZONES = {  # in hours. CST, IST and the like stand for several zones, and are not here.
    **dict.fromkeys(("Z", "UTC", "UT", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "WEST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    **{"EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13},
    **{"EDT": -4, "EST": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}
_NAME_THE_ZONE = "name the zone with --timezone, such as UTC or Europe/Berlin"


class Moment(NamedTuple):
    """An instant, or a day or a longer period, in nanoseconds."""

    start: int  # by the clock on the wall
    length: int  # 1 for an instant
    offset: int | None  # of that clock from UTC, where it is known
    kind: str

    @property
    def instant(self) -> int:
        """The start in UTC, where the offset is known."""
        return self.start - (self.offset or 0)


@cache
def _offset_of(zone: str) -> int | None:
    if match := _OFFSET.fullmatch(zone):
        size = int(match[2]) * _HOUR + int(match[3] or 0) * 60 * SECOND
        return -size if match[1] == "-" else size
    return _NAMED_ZONES[zone] * _HOUR if zone in _NAMED_ZONES else None


@cache
def zone_named(name: str) -> tzinfo:
    """The zone that a user names."""
    with suppress(KeyError, ValueError, OSError):
        if name.upper() != "UTC" and not _OFFSET.fullmatch(name):
            return ZoneInfo(name)
        return timezone(timedelta(seconds=(_offset_of(name.upper()) or 0) // SECOND))
    raise InputError(f"timezone: got {brief(name)}; allowed: a name such as UTC or Europe/Berlin, or an offset")


def _names_weeks(pattern: str) -> bool:
    return bool(re.search("%[UWV]", pattern)) and not re.search("%[aAuwdj]", pattern)


def _parsed(cell: str, pattern: str) -> datetime:
    """`strptime` ignores a week's number unless it has a weekday, so it is given the week's first."""
    if _names_weeks(pattern):
        return datetime.strptime(f"{cell} {0 if '%U' in pattern else 1}", f"{pattern} %w")
    return datetime.strptime(cell, pattern)


def require_date_format(date_format: str) -> None:
    """Refuse what is neither an order nor a pattern."""
    if date_format in ORDERS:
        return
    with suppress(ValueError, re.error):
        example = datetime(2001, 2, 3, tzinfo=timezone(timedelta(0), "UTC"))
        _parsed(example.strftime(date_format), date_format)
        if "%" in date_format:
            return
    raise InputError(f"date format: got {brief(date_format)}; allowed: dmy, mdy, ymd, or a pattern such as %b-%y")


def _wall_clock(start: int, zone: tzinfo) -> datetime:
    try:
        return (datetime.min + timedelta(microseconds=(start - DAY) // 1000)).replace(tzinfo=zone)
    except OverflowError:  # a time with no date, or the last day of the year 9999
        return datetime(2000, 1, 1, tzinfo=zone)


def _readings(zone_name: str, start: int) -> list[datetime]:
    return [_wall_clock(start, zone_named(zone_name)).replace(fold=fold) for fold in (0, 1)]


def offsets_in(zone_name: str, start: int, label: str = "") -> set[int]:
    """A zone's offsets at a time on its clocks: two where they are changed, unless the `label` tells them apart."""
    readings = _readings(zone_name, start)
    readings = [reading for reading in readings if reading.tzname() == label] or readings
    return {int((reading.utcoffset() or timedelta(0)).total_seconds()) * SECOND for reading in readings}


def _by_pattern(cell: str, pattern: str) -> Written | None:
    try:
        moment = _parsed(cell, pattern)
    except ValueError:
        return None
    if _names_weeks(pattern):
        return Written(dict.fromkeys(ORDERS, Days(moment.toordinal(), 7)))
    has_time = re.search("%[HIcX]", pattern)
    day = moment.day if has_time or re.search("%[djxuwaA]", pattern) else None
    month = moment.month if day or re.search("%[mbB]", pattern) else None
    days = dict.fromkeys(ORDERS, period(moment.year, month, day))
    return Written(days, "date", clock_of(moment) if has_time else None, moment.strftime("%z"))


def fits_pattern(cell: str, date_format: str | None) -> bool:
    """Whether the user gave a pattern, and the cell follows it."""
    return date_format is not None and date_format not in ORDERS and _by_pattern(cell, date_format) is not None


def _all_written(cells: Collection[str], date_format: str | None) -> dict[str, Written]:
    """A pattern that fits no cell is meant for another column."""
    if date_format is not None and date_format not in ORDERS:
        tried = {cell: _by_pattern(cell, date_format) for cell in cells}
        fitting = {cell: one for cell, one in tried.items() if one}
        if fitting:
            return fitting
    tried = {cell: written(cell) for cell in cells}
    return {cell: one for cell, one in tried.items() if one}


def _order(forms: dict[str, Written], date_format: str | None) -> str:
    """The one order of day, month and year under which every cell is a date."""
    if date_format in ORDERS:
        return str(date_format)
    by_days = {id(one.days): (cell, one.days) for cell, one in forms.items()}.values()  # cells of a day share theirs
    possible = list(ORDERS)
    narrowing = ""
    for cell, days in by_days:
        left = [order for order in possible if order in days]
        if not left:
            raise InputError(f"the dates {narrowing!r} and {cell!r} do not follow one rule; give --date-format")
        if left != possible:
            narrowing = cell
        possible = left
    doubtful = [(cell, days) for cell, days in by_days if len({days[order] for order in possible}) > 1]
    if not doubtful:
        return possible[0]
    if "dmy" in possible and all(USUAL in days for _, days in doubtful):
        return "dmy"
    options = " or ".join(f"--date-format {order}" for order in possible)
    raise InputError(f"the date {doubtful[0][0]!r} is ambiguous; give {options}")


def _are_ranges(forms: dict[str, Written]) -> bool:
    """Whether cells such as 09:00-10:00 end in a time, and not in an offset from UTC."""
    spans = {cell: (one.clock or 0, -(_offset_of(one.zone) or 0)) for cell, one in forms.items() if one.may_be_range}
    ends = {end for _, end in spans.values()}
    if any(end == 0 or end > _MOST_WEST or end % (_HOUR // 2) for end in ends):  # no zone has such an offset
        return True
    if len(ends) <= 1 or any(end <= start for start, end in spans.values()):
        return False
    if len({end - start for start, end in spans.values()}) == 1:
        return True
    raise InputError(f"the date {next(iter(spans))!r} may end in a time or in a zone; give --date-format a pattern")


def _offset(cell: str, start: int, label: str, zone_name: str | None) -> int | None:
    offset = _offset_of(label) if label else None
    if offset is not None and not -_MOST_WEST <= offset <= _MOST_EAST:
        raise InputError(f"the date {cell!r} has an offset that no zone has")
    if "/" in label:
        with located(f"the date {cell!r}"):
            zone_named(zone_name := label)
    elif offset is not None or zone_name is None:
        return offset
    elif label and label not in (reading.tzname() for reading in _readings(zone_name, start)):
        raise InputError(
            f"the date {cell!r} is in the zone {label}, which {zone_name} is not in then; {_NAME_THE_ZONE}"
        )
    offset, *other = offsets_in(zone_name, start, label)
    if other:
        raise InputError(f"the date {cell!r} falls in an hour that {zone_name} repeats or skips; give it an offset")
    return offset


def _require_one_clock(forms: dict[str, Written], moments: dict[str, Moment], are_ranges: bool) -> None:
    """Times of unknown zones can be compared only with others of the same zone."""
    examples: dict[tuple[str, str | None], str] = {}
    for cell, moment in moments.items():
        label = "" if are_ranges and forms[cell].may_be_range else forms[cell].zone
        examples.setdefault((moment.kind, label if moment.offset is None else None), cell)
    if len(examples) > 1:
        first, second, *_ = examples.values()
        advice = f"; {_NAME_THE_ZONE}" if moments[first].kind == moments[second].kind else ""
        raise InputError(f"the dates {first!r} and {second!r} cannot be compared{advice}")


def read_dates(cells: Iterable[str], date_format: str | None, zone_name: str | None) -> dict[str, Moment]:
    """The moment of each clean cell that is a date. Cells with no zone of their own are in `zone_name`, if given."""
    forms = _all_written(dict.fromkeys(cells), date_format)
    order = _order(forms, date_format)
    are_ranges = _are_ranges(forms)
    moments = {}
    for cell, (days, kind, clock, zone, may_be_range) in forms.items():
        if order in days:
            start = days[order].first * DAY + (clock or 0)
            length = days[order].length * DAY if clock is None else 1
            label = "" if are_ranges and may_be_range else zone
            moments[cell] = Moment(start, length, _offset(cell, start, label, zone_name), kind)
    _require_one_clock(forms, moments, are_ranges)
    return moments
