"""A column of cells, stored compactly while a file streams past, then turned into numbers."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances import limits
from instances.errors import InputError
from instances.instance import FLOAT_DIGITS, Floats
from instances.numbers import decimal
from instances.reading.cells.spelling import Typed, decimal_mark, spelling

BETWEEN = "\0"  # parts the cells of a batch
_TYPED = "\1"  # begins a cell that the format stored as a number
RESERVED = (BETWEEN, _TYPED)
_NOT_PLAIN = re.compile(r"[^0-9.\0]")
_SHOWS_POINT = re.compile(r"\.(?![0-9]{3}(?![0-9]))|[0-9]{4}\.")  # a point that cannot part thousands


class Numbers(NamedTuple):
    """NaN where a cell is no number. `spelled` is as in `Instance`."""

    values: Floats
    spelled: NDArray[np.object_] | None
    mark: str


class Column:
    """Cells in batches, each batch one string."""

    def __init__(self, cells: Sequence[str] = ()) -> None:
        self._batches: list[str] = []
        self.extend(list(cells))

    def extend_joined(self, text: str) -> None:
        """Add a batch of cells that `BETWEEN` parts, and that hold none of `RESERVED`."""
        self._batches.append(text)

    def extend(self, cells: list[str]) -> None:
        """Add a batch of cells."""
        if not cells:
            return
        text = BETWEEN.join(cells)
        if _TYPED in text or text.count(BETWEEN) != len(cells) - 1 or Typed in set(map(type, cells)):
            text = BETWEEN.join(
                _TYPED + cell if isinstance(cell, Typed) else re.sub("[\0\1]", "\ufffd", cell) for cell in cells
            )
        self._batches.append(text)

    def __iter__(self) -> Iterator[str]:
        for batch in self._batches:
            yield from batch.replace(_TYPED, "").split(BETWEEN)

    def holds(self, text: str) -> bool:
        """Whether some cell holds this text."""
        return any(text in batch for batch in self._batches)

    def kept(self, keep: NDArray[np.bool_]) -> "Column":
        """The cells that `keep` marks."""
        column = Column()
        flags = iter(keep.tolist())
        parts = ([cell for cell in batch.split(BETWEEN) if next(flags)] for batch in self._batches)
        column._batches = [BETWEEN.join(cells) for cells in parts if cells]
        return column

    def _evidence(self) -> Iterator[str]:
        """Enough cells to settle the decimal mark."""
        for batch in self._batches:
            if not _NOT_PLAIN.search(batch) and (shown := _SHOWS_POINT.search(batch)):
                cell = batch[batch.rfind(BETWEEN, 0, shown.start()) + 1 :].partition(BETWEEN)[0]
                if spelling(cell).point and not spelling(cell).comma:
                    yield cell
                    continue
            yield from (cell for cell in dict.fromkeys(batch.split(BETWEEN)) if not cell.startswith(_TYPED))

    def numbers(self, mark: str | None, comma_likely: bool, hint: str | None = None) -> Numbers:
        """The cells' values, under the given decimal mark or the one that the column shows."""
        mark = mark or decimal_mark(self._evidence(), comma_likely, hint)
        parts = []
        kept = {}
        for at, batch in enumerate(self._batches):
            values, texts = _converted(batch, mark)
            parts.append(values)
            if max(map(len, texts)) > FLOAT_DIGITS:
                kept[at] = texts
        spelled = None
        if kept:
            every = (kept.get(at) or _converted(batch, mark)[1] for at, batch in enumerate(self._batches))
            spelled = np.fromiter(chain.from_iterable(every), object)
        return Numbers(np.concatenate([np.empty(0), *parts]), spelled, mark)


def plain(cell: str, mark: str) -> str:
    """A cell's decimal text, or "nan" if it has none within the limits."""
    text = cell[1:] if cell.startswith(_TYPED) else spelling(cell).under(mark)
    try:
        return "nan" if text is None else str(decimal(text, ""))
    except InputError:
        return "nan"


def _converted(batch: str, mark: str) -> tuple[Floats, list[str]]:
    cells = batch.split(BETWEEN)
    if mark == "." and not _NOT_PLAIN.search(batch) and max(map(len, cells)) <= limits.DIGITS:
        try:
            return np.array(cells, np.float64), cells
        except ValueError:
            pass
    known = {cell: plain(cell, mark) for cell in set(cells)}
    texts = [known[cell] for cell in cells]
    return np.array(texts, np.float64), texts
