"""Row filters such as `Origin=JFK`, `Passengers>=2` and `day<2024-02-01`.

A filter for equal text is decided cell by cell, while the file streams past. One that compares numbers, dates,
durations or categories is decided afterwards, since only the whole column shows its decimal mark, or its order of day
and month.
"""

import operator
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from instances.documents import closest, located
from instances.errors import InputError
from instances.instance import Instance
from instances.reading.cells.columns import Column, plain
from instances.reading.cells.dates import Moment, offsets_in, read_dates
from instances.reading.cells.durations import duration
from instances.reading.cells.spelling import Typed, clean, comparable, decimal_mark, is_number
from instances.reading.cells.typed_columns import Conventions, is_blank, typed_column
from instances.reading.cells.written_dates import looks_like_date, written
from instances.reading.formats.rows import DataTable
from instances.reading.options import Reading

Test = tuple[int, Callable[[str], bool]]
"""A column, and whether a cell of it passes."""

Verdicts: TypeAlias = NDArray[np.int8]
FAILS, PASSES, UNDECIDED = range(3)

_RULE = re.compile(r"\s*(?P<column>.+?)\s*(?P<sign>==|!=|<=|>=|=|<|>)\s*(?P<value>.*?)\s*", re.DOTALL)
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_REMEMBERED = 2**16
_SUGGESTED_FROM = 1000  # distinct cells
_BEFORE, _WITHIN, _AFTER = -1, 0, 1


def _number(word: str) -> Decimal | None:
    text = "nan" if "," in word else plain(word, ".")
    return None if text == "nan" else Decimal(text)


def _seconds(word: str) -> tuple[str, Decimal] | None:
    """A duration, in a form that equals no plain number."""
    seconds = duration(word)
    return None if seconds is None else ("seconds", seconds)


def _places(cell: Moment, start: int, end: int) -> set[int]:
    """Where the parts of a cell lie, against the stretch from `start` up to `end` on its own clock."""
    last = cell.start + cell.length - 1
    overlaps = {_BEFORE: cell.start < start, _WITHIN: cell.start < end and last >= start, _AFTER: last >= end}
    return {place for place, is_there in overlaps.items() if is_there}


@dataclass(eq=False)
class Filter:
    """A rule, taken apart. `words` are the alternatives in `A|B`."""

    rule: str
    column: int
    sign: str
    words: list[str]
    categories: list[str] | None = None  # the column's, as they are compared, if they have an order
    _seen: set[str] = field(default_factory=set)  # the first distinct cells, for a suggestion
    _matched: set[str] = field(default_factory=set)  # the words that some cell has equalled
    _has_met_blanks: bool = False

    def _note(self, cell: str, equalled: Iterable[str]) -> None:
        self._matched.update(equalled)
        self._has_met_blanks = self._has_met_blanks or is_blank(cell)
        if len(self._seen) < _SUGGESTED_FROM:
            self._seen.add(clean(cell))

    def doubts(self) -> list[str]:
        """Where a filter for equality, once it has run, may not have done what was meant."""
        if self.sign in _ORDER or not self._seen:
            return []
        found = []
        for word in self.words:
            if word not in self._matched and not is_blank(word):
                likely = closest(word, self._seen)
                found.append(f"no cell is {word!r}" + (f"; did you mean {likely!r}?" if likely else ""))
        if self._has_met_blanks and not any(map(is_blank, self.words)):
            found.append(f"some cells are empty, and their rows are {'kept' if self.sign == '!=' else 'left out'}")
        return [f"--where {self.rule!r}: {doubt}" for doubt in found]

    def _orders_categories(self) -> bool:
        return self.sign in _ORDER and comparable(self.words[0]) in (self.categories or ())

    def _date_words(self, options: Reading) -> list[Moment]:
        """The words that are dates. For equality, one that is ambiguous is only text."""
        found: list[Moment] = []
        for word in self.words:
            try:
                moment = None if is_number(word) else read_dates([word], options.date_format, None).get(word)
            except InputError:
                if self.sign in _ORDER:
                    raise
                continue
            if moment is not None and (moment.kind != "month" or self.sign in _ORDER):
                found.append(moment)
        return found

    def needs_whole_column(self, options: Reading) -> bool:
        """Whether `verdicts` must decide it, in place of `test`."""
        with located(f"--where {self.rule!r}"):
            has_date = bool(self._date_words(options))
            is_ordered = has_date or self._orders_categories() or duration(self.words[0]) is not None
            if self.sign in _ORDER and (len(self.words) != 1 or not (is_ordered or _number(self.words[0]) is not None)):
                raise InputError(
                    f"{self.sign} needs one plain number, a date such as 2024-01-31, or a duration such as 3d"
                )
        return has_date or self.sign in _ORDER

    def test(self, table: DataTable, mark: str | None, comma_likely: bool) -> Test:
        """For equality. Text is compared without regard to case, or to how Unicode spells a letter."""
        meanings = {word: {comparable(word), _number(word), _seconds(word)} - {None} for word in self.words}
        numbers = set(map(_number, self.words)) - {None}
        has_duration = any(map(_seconds, self.words))
        if numbers and mark is None:
            cells = (row[self.column] for row in table.preview if self.column < len(row))
            mark = decimal_mark((cell for cell in cells if not isinstance(cell, Typed)), comma_likely)

        @lru_cache(_REMEMBERED, typed=True)
        def passes(cell: str) -> bool:
            own: set[object] = {comparable(cell), _seconds(clean(cell)) if has_duration else None}
            if numbers:
                own.add(_number(plain(cell, "." if isinstance(cell, Typed) else mark or ".")))
            equalled = [word for word in self.words if meanings[word] & own or (not word and is_blank(cell))]
            self._note(cell, equalled)
            return bool(equalled) != (self.sign == "!=")

        return self.column, passes

    def _on_numbers(self, column: Column, options: Reading, comma_likely: bool) -> Verdicts:
        limit = _number(self.words[0])
        assert limit is not None
        numbers = column.numbers(options.decimal, comma_likely)
        verdicts = np.zeros(len(numbers.values), np.int8)
        if len(verdicts):
            below, above = Instance(numbers.values, spelled=numbers.spelled).outside(limit, limit)
            verdicts[_ORDER[self.sign](above.astype(np.int8) - below, 0)] = PASSES
        verdicts[np.isnan(numbers.values)] = UNDECIDED
        if (verdicts == UNDECIDED).all() and any(duration(clean(cell)) is not None for cell in set(column)):
            raise InputError(f"the column holds durations, so give {limit} a unit, as in {limit}d or {limit}h")
        return verdicts

    def _in_order(self, column: Column, key: Callable[[str], Any]) -> Verdicts:
        """Compare by a `key`, which is None for a cell that has no place in the order."""
        limit = key(self.words[0])
        keys = {cell: key(clean(cell)) for cell in set(column)}
        known = {cell: UNDECIDED if own is None else int(_ORDER[self.sign](own, limit)) for cell, own in keys.items()}
        return np.fromiter(map(known.__getitem__, column), np.int8)

    def _stretches(self, word: Moment, cell: Moment, offsets: set[int], options: Reading) -> set[tuple[int, int]]:
        """What the word may stand for, on the cell's clock. `offsets` are all that the column has."""
        ends = (word.start, word.start + word.length)
        if cell.offset is None:
            if word.offset is not None:
                raise InputError("it has a time zone, and the column has none; name the column's with --timezone")
            return {ends}
        if word.offset is not None:
            return {(word.instant + cell.offset, word.instant + word.length + cell.offset)}
        if options.timezone is not None:
            starts, stops = ({end - zone + cell.offset for zone in offsets_in(options.timezone, end)} for end in ends)
            return {(start, start + 1) for start in starts} if word.length == 1 else {(min(starts), max(stops))}
        if word.length > 1:  # a day is the one that each cell names
            return {ends}
        return {(ends[0] - zone + cell.offset, ends[1] - zone + cell.offset) for zone in offsets}

    def _on_date(self, cell: Moment, words: list[Moment], offsets: set[int], options: Reading) -> int:
        answers = []
        for word in words:
            if word.kind != cell.kind:
                raise InputError(f"it names a {word.kind}, but the column holds {cell.kind}s")
            stretches = self._stretches(word, cell, offsets, options)
            holds = _ORDER.get(self.sign, operator.eq)
            possible = {holds(place, _WITHIN) for stretch in stretches for place in _places(cell, *stretch)}
            if len(possible) > 1 and len(stretches) > 1:
                raise InputError("it could be meant in several time zones; give it an offset, or give --timezone")
            answers.append(possible)
        if {True} not in answers and any(len(possible) > 1 for possible in answers):
            return UNDECIDED  # such as a month, against a day within it
        return PASSES if ({True} in answers) != (self.sign == "!=") else FAILS

    def _on_dates(self, column: Column, words: list[Moment], options: Reading) -> Verdicts:
        cleaned = {cell: clean(cell) for cell in dict.fromkeys(column)}
        moments = read_dates(cleaned.values(), options.date_format, options.timezone)
        offsets = {moment.offset for moment in moments.values() if moment.offset is not None}
        texts = set(map(comparable, self.words))

        def verdict(cell: str) -> int:
            if self.sign not in _ORDER and comparable(cell) in texts:
                return FAILS if self.sign == "!=" else PASSES
            if cell in moments:
                return self._on_date(moments[cell], words, offsets, options)
            if self.sign in _ORDER or looks_like_date(cell) or is_number(cell) or written(cell):
                return UNDECIDED
            return PASSES if self.sign == "!=" else FAILS

        known = {cell: verdict(text) for cell, text in cleaned.items()}
        equal = FAILS if self.sign == "!=" else PASSES
        for cell, answer in known.items():
            self._note(cell, self.words if answer == equal else ())
        return np.fromiter(map(known.__getitem__, column), np.int8)

    def verdicts(self, column: Column, options: Reading, comma_likely: bool) -> Verdicts:
        """For each cell, whether it `PASSES`, `FAILS`, or is `UNDECIDED`."""
        with located(f"--where {self.rule!r}"):
            if self._orders_categories():
                places = {name: at for at, name in enumerate(self.categories or ())}
                return self._in_order(column, lambda cell: places.get(comparable(cell)))
            is_duration = self.sign in _ORDER and duration(self.words[0]) is not None
            words = self._date_words(options)
            if is_duration and (not words or typed_column(column, Conventions()).kind == "duration"):
                return self._in_order(column, duration)
            if words:
                return self._on_dates(column, words, options)
            return self._on_numbers(column, options, comma_likely)


def filter_of(
    rule: str, table: DataTable, categories: Callable[[int], Sequence[str] | None] = lambda _: None
) -> Filter:
    """Take a rule apart. `categories` gives those of a column, if they have an order."""
    match = _RULE.fullmatch(rule)
    if not match:
        raise InputError(f"--where: got {rule!r}; allowed: COLUMN=VALUE, or the same with !=, <, <=, > or >=")
    words = [clean(word).strip("\"'") for word in match["value"].split("|")]
    column = table.find(match["column"], "--where")
    ordered = categories(column) if match["sign"] in _ORDER else None
    return Filter(rule, column, match["sign"], words, None if ordered is None else list(map(comparable, ordered)))


def row_test(rule: str, table: DataTable, mark: str | None, comma_likely: bool) -> Test:
    """Any rule as a test of single cells. A cell that cannot be decided alone is refused."""
    parsed = filter_of(rule, table)
    options = Reading(decimal=mark)
    if not parsed.needs_whole_column(options):
        return parsed.test(table, mark, comma_likely)

    @lru_cache(_REMEMBERED, typed=True)
    def passes(cell: str) -> bool:
        [verdict] = parsed.verdicts(Column([cell]), options, comma_likely)
        if verdict == UNDECIDED:
            raise InputError(f"--where {rule!r} cannot be decided for the cell {cell[:60]!r}")
        return bool(verdict == PASSES)

    return parsed.column, passes
