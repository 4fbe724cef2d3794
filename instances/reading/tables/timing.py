"""Which of some columns tell the time, and in what order they count."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from instances.errors import InputError
from instances.instance import Integers
from instances.reading.cells.typed_columns import MISSING, TypedColumn

_DATE_PARTS = (  # from the most significant, by the first such word in a column's name
    {"year", "yr", "yyyy", "jahr", "année", "annee", "año", "ano", "anno"},
    {"quarter", "qtr", "quartal", "trimestre"},
    {"month", "mm", "monat", "mois", "mes", "mês", "mese"},
    {"week", "wk", "woche", "kw", "semaine", "semana"},
    {"day", "dd", "dayof", "tag", "jour", "día", "dia", "giorno"},
    {"hour", "stunde", "heure", "hora"},
    {"minute"},
)
_YEAR = 0
_HOUR = next(at for at, words in enumerate(_DATE_PARTS) if "hour" in words)
_PERIODS = {"date", "night", "period", "time"}  # a column of numbers with such a name counts them
_WORD = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])")


def _words(name: str) -> list[str]:
    return [word.casefold() for word in _WORD.findall(name)]


def _date_part(name: str, column: TypedColumn) -> int | None:
    """The column's place among `_DATE_PARTS`, if it holds one part of a date."""
    if column.kind in ("date", "time"):
        return None
    if column.kind == "month":
        return next(at for at, words in enumerate(_DATE_PARTS) if "month" in words)
    return next((at for word in _words(name) for at, words in enumerate(_DATE_PARTS) if word in words), None)


def by_significance(columns: Mapping[str, TypedColumn]) -> dict[str, TypedColumn]:
    """The columns as they are given; but the parts of one date from the year down, however they are given."""
    parts = {name: _date_part(name, column) for name, column in columns.items()}
    if None in parts.values():
        return dict(columns)
    return {name: columns[name] for name in sorted(parts, key=lambda name: parts[name] or 0)}


def joint_ranks(columns: Collection[TypedColumn]) -> Integers:
    """Each row's rank by the first column and then by the next, or `MISSING` where any of them is."""
    is_whole = np.all([column.ranks != MISSING for column in columns], axis=0)
    joint = np.zeros(int(is_whole.sum()), np.int64)
    for column in columns:
        own = column.ranks[is_whole]
        _, joint = np.unique(joint * (own.max(initial=0) + 1) + own, return_inverse=True)
    ranks = np.full(len(is_whole), MISSING)
    ranks[is_whole] = joint
    return ranks


def _require_order(columns: Mapping[str, TypedColumn]) -> None:
    for name, column in columns.items():
        if column.disorder is not None:
            raise InputError(f"column {name!r}: {column.disorder}")


def _in_parts(parts: Mapping[str, TypedColumn]) -> dict[str, TypedColumn]:
    """A date in parts needs its year, unless one column of numbers counts days or weeks by itself."""
    places = [_date_part(name, column) for name, column in parts.items()]
    for name, column in parts.items():
        if column.kind == "words":
            raise InputError(f"the words in column {name!r} have no known order in time")
    if len(set(places)) < len(places):
        raise InputError(f"the columns {', '.join(map(repr, parts))} hold parts of several dates")
    is_a_count = len(parts) == 1 and next(iter(parts.values())).kind != "month"
    if _YEAR not in places and not is_a_count:  # December may have come before January
        raise InputError(f"column {next(iter(parts))!r} names a month, a week or a day with no year")
    return by_significance(parts)


def time_columns(columns: Mapping[str, TypedColumn], are_named: bool) -> dict[str, TypedColumn]:
    """Those of the columns that tell the time, from the most significant; or none.

    If the user has named them for that, they all do. Raises `InputError` where the order in time is unclear.
    """
    if are_named:
        _require_order(columns)
        return by_significance(columns)
    places = {name: _date_part(name, column) for name, column in columns.items()}
    dates = {name: column for name, column in columns.items() if column.kind == "date"}
    parts = {name: columns[name] for name, place in places.items() if place is not None and place < _HOUR}
    hours = {name: columns[name] for name, place in places.items() if place is not None and place >= _HOUR}
    clocks = {name: column for name, column in columns.items() if column.kind == "time"}
    within_a_day = by_significance({name: one for name, one in hours.items() if one.kind != "words"}) | clocks
    counts = {
        name: column
        for name, column in columns.items()
        if column.kind != "words" and name not in within_a_day and _PERIODS & {*_words(name)}
    }
    if len(dates) > 1:
        raise InputError(f"the columns {' and '.join(map(repr, dates))} both hold dates")
    if dates:
        days = dates
    elif any(column.kind != "words" for column in parts.values()):
        days = _in_parts(parts)
    elif len(counts) == 1 or len(within_a_day) == len(columns):
        days = counts
    else:
        return {}
    _require_order(days | within_a_day)
    return days | within_a_day


def is_sure(telling: Mapping[str, TypedColumn]) -> bool:
    """Whether such columns give whole dates. Plain numbers may wrap around, as weeks do, or be dates in disguise."""
    name, column = next(iter(telling.items()))
    return column.kind in ("date", "category") or _date_part(name, column) == _YEAR
