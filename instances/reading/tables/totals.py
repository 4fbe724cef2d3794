"""Telling rows of totals from buyers: by their labels, and by whether they add up."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from instances.instance import Floats
from instances.reading.cells.columns import Column
from instances.reading.cells.spelling import clean, comparable, is_number

LABEL_COLUMNS = 3  # a label is sought in this many columns from the left; in all, if the row begins with an empty cell

_ANYWHERE = ("total", "summe", "gesamt", "ergebnis", "totaal", "totale", "totaux", "итого", "всего")
_EAST_ASIAN = ("合計", "合计", "小計", "小计", "総計", "总计", "합계")
_AT_THE_START = ("sum", "average", "avg", "mean")
_STEMS = (*_ANYWHERE, *_EAST_ASIAN, *_AT_THE_START)
_WORD = rf"(({'|'.join(_ANYWHERE + _EAST_ASIAN)})s?|(gesamt|zwischen)(summe|ergebnis))"
_SURE = re.compile(r"(grand|sub|sous)[- ]?totals?\W*|(gesamt|zwischen)(summe|ergebnis)\W*")
_BARE = re.compile(rf"\W*({_WORD}|{'|'.join(_AT_THE_START)})\W*")
_AMONG_WORDS = re.compile(rf"\W*((grand|sub)[- ]?)?({_WORD}|{'|'.join(_AT_THE_START)})\b.*|.*\b(sub-?)?{_WORD}\W*")
_LONGEST_LABEL = 80
_EXACT = 1e-9  # the share by which a sum may be off through floating point,
_ROUNDED = 1e-3  # or in a row with a label, through the rounding of its terms
_FEWEST_TERMS = 3  # with no label and no empty cell, a sum of fewer is too likely a chance


def may_hold_label(text: str) -> bool:
    """A quick look at many cells at once. It may say yes to text that holds none."""
    if text.isdigit():
        return False
    lowered = text.lower()
    return any(stem in lowered for stem in _STEMS)


def label_columns(width: int, value_column: int) -> list[int]:
    """The columns that are watched for labels. The first of them is also watched for empty cells."""
    return [column for column in range(width) if column != value_column][:LABEL_COLUMNS]


class Suspect(NamedTuple):
    """A row that may be a total."""

    position: int  # among all rows of data
    number: int  # in the file
    label: str  # or nothing, where it has only empty cells and numbers


class Totals(NamedTuple):
    """The numbers of the rows that are totals, and of those that only may be."""

    sure: set[int]
    doubtful: set[int]


def _is_close(one: float, other: float, share: float) -> bool:
    return abs(one - other) <= share * abs(one)


class Watch:
    """It sees every row of data before any filter does, since a total adds up rows that a filter may leave out."""

    def __init__(self, width: int, value_column: int) -> None:
        self.values = Column()
        self.columns = label_columns(width, value_column)
        self.suspects: list[Suspect] = []
        self.seen = 0
        self.last_number = 0
        self._value_column = value_column

    def _label(self, row: list[str]) -> str | None:
        begins_empty = not row[self.columns[0]].strip()
        others = [cell for column, cell in enumerate(row) if column != self._value_column]
        for cell in others if begins_empty else others[:LABEL_COLUMNS]:
            text = comparable(cell) if len(cell) <= _LONGEST_LABEL and may_hold_label(cell) else ""
            if _AMONG_WORDS.fullmatch(text) or _SURE.fullmatch(text):
                return text
        return "" if begins_empty and all(not clean(cell) or is_number(cell) for cell in others) else None

    def look_at(self, numbers: Sequence[int], rows: list[list[str]]) -> None:
        """Note the suspects among some rows. Their values are added to `values` by the caller."""
        watched = [[row[column] for row in rows] for column in self.columns]
        if watched and (not all(map(str.strip, watched[0])) or may_hold_label("\0".join(map("\0".join, watched)))):
            for at, row in enumerate(rows):
                if (label := self._label(row)) is not None:
                    self.suspects.append(Suspect(self.seen + at, numbers[at], label))
        self.passed(len(rows), numbers[-1] if numbers else self.last_number)

    def passed(self, count: int, last_number: int) -> None:
        """Count rows that have been looked at."""
        self.seen += count
        self.last_number = last_number

    def _sums_of_rows_above(self, values: Floats, known: set[int]) -> Iterable[int]:
        """The suspects that equal the sum of the buyers since the start, or since an earlier total."""
        above = np.cumsum(values) - values
        starts = [0.0]  # the sum of the buyers above each place where a group may start
        in_totals = 0.0
        last_total = -1
        for position, number, label in self.suspects:
            value = float(values[position])
            buyers = float(above[position]) - in_totals
            nearest = bisect_left(starts, buyers - value)
            share = _ROUNDED if label else _EXACT
            adds_up = any(
                _is_close(value, buyers - start, share) for start in starts[max(nearest - 1, 0) : nearest + 1]
            )
            has_terms = bool(label) or last_total >= 0 or position > 1
            if number in known or (value > 0 and adds_up and has_terms):
                yield number
                starts.append(buyers)
                in_totals += value
                last_total = position

    def _sums_of_rows_below(self, values: Floats) -> Iterable[int]:
        """The labelled suspects that equal the sum of the buyers up to the next one, or of all buyers."""
        labelled = [suspect for suspect in self.suspects if suspect.label]
        buyers = values.copy()
        buyers[[suspect.position for suspect in labelled]] = 0
        sums = np.append(0, np.cumsum(buyers))
        ends = [*(suspect.position for suspect in labelled[1:]), len(values)]
        for (position, number, _), end in zip(labelled, ends, strict=False):
            candidates = [sums[-1], sums[end] - sums[position]] if end - position > 2 else [sums[-1]]
            if values[position] > 0 and any(_is_close(values[position], one, _EXACT) for one in candidates):
                yield number

    def totals(self, values: Floats, by_formula: set[int]) -> Totals:
        """`values` are those of all rows, with NaN where a cell is no number."""
        is_buyer = ~np.isnan(values)
        values = np.nan_to_num(values)
        uses = Counter(suspect.label for suspect in self.suspects)
        is_buyer[[suspect.position for suspect in self.suspects if suspect.label]] = False
        last_buyer = int(np.flatnonzero(is_buyer).max(initial=-1))

        sure = set(by_formula)
        doubtful = set()
        for position, number, label in self.suspects:
            is_rare = bool(label) and uses[label] == 1  # a word that other rows use is a category
            if _SURE.fullmatch(label) or (is_rare and position > last_buyer and _BARE.fullmatch(label)):
                sure.add(number)
            elif is_rare:
                doubtful.add(number)
        sure |= {*self._sums_of_rows_above(values, sure), *self._sums_of_rows_below(values)}
        if len(values) > _FEWEST_TERMS and values[-1] > 0 and _is_close(values[-1], values[:-1].sum(), _EXACT):
            doubtful.add(self.last_number)
        return Totals(sure, doubtful - sure)
