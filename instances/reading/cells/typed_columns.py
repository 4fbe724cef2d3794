"""The one reading of a column that groups or orders rows: as categories, numbers, durations, dates or words.

Cells that mean the same get the same rank, however they are spelled.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from instances.errors import InputError
from instances.instance import Integers
from instances.reading.cells.columns import Column
from instances.reading.cells.dates import Moment, fits_pattern, read_dates
from instances.reading.cells.durations import duration
from instances.reading.cells.spelling import clean, comparable, is_number, spelling
from instances.reading.cells.written_dates import DAY, looks_like_date, written

Kind: TypeAlias = Literal["category", "number", "duration", "date", "time", "month", "words"]
MISSING = -1  # the rank of a cell that holds nothing

_BLANKS = {"", "null", "nan", "nat", "none", "<na>", "#n/a", "n/a", "-", "--", "\\n"}
_BLANK_OR_A_NAME = "na"  # among words it may be North America
_MONTH_AND_YEAR = re.compile(r"(0?[1-9]|1[0-2])\.(19|20)[0-9]{2}")  # it would pass for a number
_YEAR_AND_PART = re.compile(r"(19|20)[0-9]{2}\.(0?[1-9]|[1-4][0-9]|5[0-3])")  # a month or a week: 2024.10 is not 2024.1
_YEAR_LAST = re.compile(r"[0-3]?[0-9][0-3][0-9](19|20)[0-9]{2}")  # 31012025
_ONE_DECIMAL = re.compile(r"[0-9]+[.,][1-9]")
_PARTS = re.compile(r"([0-9]{1,18})|([^0-9]+)")
_ALLOWED = "allowed: all numbers, all dates such as 2024-01-31, all durations such as 3 days, or all words"


class Conventions(NamedTuple):
    """What the user and the file's format say about how its cells are written."""

    decimal: str | None = None
    comma_likely: bool = False
    date_format: str | None = None
    timezone: str | None = None
    categories: Sequence[str] | None = None  # this column's, where the format stores them in an order
    drop: bool = False  # among dates, a cell that is none then counts as missing


class TypedColumn(NamedTuple):
    """Each row's rank among the column's distinct meanings, in rising order."""

    ranks: Integers
    kind: Kind
    disorder: str | None = None  # why the ranks' order may not be the one that is meant
    confusion: str | None = None  # why two ranks may still mean the same


class _Meanings(NamedTuple):
    """A key for each distinct cell, by which it sorts."""

    keys: Mapping[str, Any]
    kind: Kind
    disorder: str | None = None
    confusion: str | None = None


def is_blank(cell: str) -> bool:
    """Whether a cell stands for a missing value, in any column."""
    return comparable(cell) in _BLANKS


def _natural(cell: str) -> list[tuple[int, int, str]]:
    """A key that puts "flight 9" before "flight 10", without regard to case or spacing."""
    parts = _PARTS.findall(" ".join(comparable(cell).split()))
    return [(0, int(digits), "") if digits else (1, 0, text) for digits, text in parts]


def _are_like_dates(cells: Collection[str]) -> bool:
    return 2 * sum(map(looks_like_date, cells)) > len(cells)


def _form(cell: str) -> str:
    """How a date is laid out, whichever date it is."""
    return re.sub(r"[^\W\d]{2,}", "a", re.sub("[0-9]+", lambda digits: "Y" if len(digits[0]) > 2 else "n", cell))


def _overlap(moments: Mapping[str, Moment]) -> str | None:
    """A day and its midnight are one period. Any other time within a day, or day within a month, leaves doubt."""
    in_order = sorted(moments.items(), key=lambda item: (item[1].instant, item[1].length))
    for (cell, moment), (following, later) in pairwise(in_order):
        if later.instant < moment.instant + moment.length and _period(later) != _period(moment):
            return f"{cell!r} and {following!r} overlap"
    return None


def _period(moment: Moment) -> tuple[int, int]:
    return moment.instant, max(moment.length, DAY)


def _as_dates(cells: Collection[str], conventions: Conventions) -> _Meanings | None:
    """What looks like dates is never taken for words. Where it cannot be read, the result says why."""
    try:
        moments = read_dates(cells, conventions.date_format, conventions.timezone)
    except InputError as error:
        if not _are_like_dates(cells):
            return None
        has_one_form = len({_form(cell) for cell in cells if written(cell)}) <= 1
        keys = {cell: _natural(cell) for cell in cells}
        return _Meanings(keys, "date", f"cannot sort by it: {error}", None if has_one_form else str(error))
    if len(moments) == len(cells) or (conventions.drop and 2 * len(moments) > len(cells)):
        kind: Any = next(iter(moments.values())).kind
        return _Meanings({cell: _period(moment) for cell, moment in moments.items()}, kind, None, _overlap(moments))
    if not _are_like_dates(cells):
        return None
    odd = next(cell for cell in cells if cell not in moments)
    disorder = (
        f"cannot sort by {odd!r}, which is not a whole date in a known form; "
        "--date-format takes a pattern such as %b-%y, and --drop or --where leaves a few such rows out"
    )
    mixed = {cell: (0, _period(moments[cell])) if cell in moments else (1, _natural(cell)) for cell in cells}
    return _Meanings(mixed, "date", disorder, _overlap(moments))


def _as_durations(cells: Collection[str]) -> _Meanings | None:
    """Times of day alone are left to the dates, where they may have zones."""
    seconds = {}
    for cell in cells:
        seconds[cell] = duration(cell)
        if seconds[cell] is None:
            return None
    return None if all(map(written, cells)) else _Meanings(seconds, "duration")


def _as_words(cells: Collection[str]) -> _Meanings:
    def key(cell: str) -> Any:
        number = spelling(cell).point
        return (1, _natural(cell), " ".join(comparable(cell).split())) if number is None else (0, Decimal(number))

    disorder = None
    if any(cell[0].isdigit() for cell in cells):
        odd = next((cell for cell in cells if not cell[0].isdigit()), next(iter(cells)))
        disorder = f"cannot sort by {odd!r}; {_ALLOWED}"
    return _Meanings({cell: key(cell) for cell in cells}, "words", disorder)


def _meanings(cells: Collection[str], conventions: Conventions) -> _Meanings:
    """What the distinct clean cells mean, of which none is blank."""
    if conventions.categories is not None:
        places = {clean(name): at for at, name in enumerate(conventions.categories)}
        if places.keys() >= set(cells):
            return _Meanings(places, "category")
    sure = [cell for cell in cells if comparable(cell) != _BLANK_OR_A_NAME]
    return (sure and (_as_durations(sure) or _as_dates(sure, conventions))) or _as_words(cells)


def _twins(numbers: Collection[str]) -> str | None:
    """As numbers 24.1 and 24.10 are equal, but as a year and its month they are not."""
    for number in sorted(numbers):
        if _ONE_DECIMAL.fullmatch(number) and f"{number}0" in numbers:
            return f"{number!r} and '{number}0' are one number, but may be two periods; --date-format takes a pattern"
    return None


def _as_numbers(column: Column, conventions: Conventions) -> TypedColumn | None:
    """The quick way, for a column of numbers and blanks that are not dates in disguise."""

    def filled() -> Iterator[str]:
        return (clean(cell) for cell in column if not is_blank(cell) and comparable(cell) != _BLANK_OR_A_NAME)

    first = next(filled(), "")
    if not is_number(first) or fits_pattern(first, conventions.date_format):
        return None
    if any(all(map(form.fullmatch, filled())) for form in (_MONTH_AND_YEAR, _YEAR_AND_PART)):
        return None
    numbers = column.numbers(conventions.decimal, conventions.comma_likely)
    is_read = ~np.isnan(numbers.values)
    if not is_read.all() and sum(1 for _ in filled()) != is_read.sum():
        return None
    values = numbers.values[is_read]
    if numbers.spelled is not None:  # floats would tie times in nanoseconds
        values = np.array(list(map(Decimal, numbers.spelled[is_read])))
    ranks = np.full(len(is_read), MISSING)
    ranks[is_read] = np.unique(values, return_inverse=True)[1]
    if all(map(written, filled())) and len(first) > len("2025"):  # 20250131
        return TypedColumn(ranks, "date")
    if all(map(_YEAR_LAST.fullmatch, filled())):
        return TypedColumn(ranks, "date", f"{first!r} may be a date; give --date-format a pattern such as %d%m%Y")
    is_whole = (numbers.values[is_read] % 1 == 0).all()
    return TypedColumn(ranks, "number", confusion=None if is_whole else _twins(set(filled())))


def typed_column(column: Column, conventions: Conventions) -> TypedColumn:
    """Read a whole column under one rule."""
    if conventions.categories is None and (numbers := _as_numbers(column, conventions)):
        return numbers
    cleaned = {cell: clean(cell) for cell in dict.fromkeys(column)}
    filled = dict.fromkeys(cell for cell in cleaned.values() if not is_blank(cell))
    keys, kind, disorder, confusion = _meanings(filled, conventions)
    in_order = sorted(keys, key=keys.__getitem__)
    steps = [0, *(keys[cell] != keys[following] for cell, following in pairwise(in_order))]
    rank_of = dict(zip(in_order, np.cumsum(steps).tolist(), strict=False))
    ranks = np.fromiter((rank_of.get(cleaned[cell], MISSING) for cell in column), np.int64)
    return TypedColumn(ranks, kind, disorder, confusion)
