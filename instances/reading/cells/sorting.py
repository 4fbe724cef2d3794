"""The order of a column: by number, by date, or else by its words."""

import re
from collections.abc import Collection
from decimal import Decimal
from typing import Any

import numpy as np

from instances.errors import InputError
from instances.instance import Floats
from instances.reading.cells.columns import Column
from instances.reading.cells.dates import fits_pattern, read_dates
from instances.reading.cells.spelling import clean, comparable, is_number
from instances.reading.cells.written_dates import looks_like_date

_MONTH_AND_YEAR = re.compile(r"(0[1-9]|1[0-2])\.(19|20)[0-9]{2}")  # it would pass for a number
_PARTS = re.compile(r"([0-9]{1,18})|([^0-9]+)")
_ALLOWED = "allowed: all numbers, all dates such as 2024-01-31, or all words"


def natural(name: str) -> tuple[list[tuple[int, int, str]], str]:
    """A key that puts "flight 9" before "flight 10"."""
    return [(0, int(digits), "") if digits else (1, 0, text) for digits, text in _PARTS.findall(comparable(name))], name


def are_like_dates(cells: Collection[str]) -> bool:
    """Whether most of some distinct cells look like dates."""
    return 2 * sum(map(looks_like_date, cells)) > len(cells)


def _text_keys(cells: Collection[str], date_format: str | None, zone: str | None) -> dict[str, Any]:
    try:
        moments = read_dates(cells, date_format, zone)
    except InputError as error:
        if are_like_dates(cells):
            raise InputError(f"cannot sort by it: {error}") from None
        moments = {}
    if len(moments) == len(cells):
        return {cell: moment.instant for cell, moment in moments.items()}
    if are_like_dates(cells):
        odd = next(cell for cell in cells if cell not in moments)
        raise InputError(
            f"cannot sort by {odd!r}, which is not a whole date in a known form; "
            "--date-format takes a pattern such as %b-%y"
        )
    if any(not cell or cell[0].isdigit() for cell in cells):
        odd = next((cell for cell in cells if not cell[:1].isdigit()), next(iter(cells)))
        raise InputError(f"cannot sort by {odd!r}; {_ALLOWED}")
    return {cell: natural(cell) for cell in cells}


def sort_keys(
    column: Column, mark: str | None, comma_likely: bool, date_format: str | None = None, zone: str | None = None
) -> Floats:
    """Numbers that sort as the column does. What looks like dates is never sorted as words."""
    cells = iter(column)
    first = clean(next(cells, ""))
    is_dated = _MONTH_AND_YEAR.fullmatch(first) and all(_MONTH_AND_YEAR.fullmatch(clean(cell)) for cell in cells)
    if not is_dated and not fits_pattern(first, date_format) and is_number(first):
        numbers = column.numbers(mark, comma_likely)
        if not np.isnan(numbers.values).any():
            if numbers.spelled is None:
                return numbers.values
            exact = np.array(list(map(Decimal, numbers.spelled)))  # floats would tie times in nanoseconds
            return np.unique(exact, return_inverse=True)[1].astype(float)

    cleaned = {cell: clean(cell) for cell in dict.fromkeys(column)}
    keys = _text_keys(dict.fromkeys(cleaned.values()), date_format, zone)
    ranks = {}
    rank = -1
    previous = None
    for cell in sorted(keys, key=keys.__getitem__):
        rank += keys[cell] != previous
        ranks[cell] = rank
        previous = keys[cell]
    return np.fromiter((ranks[cleaned[cell]] for cell in column), float)
