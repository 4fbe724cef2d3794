"""Choosing a workbook's sheet, and reading it as a person sees it."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from importlib import import_module
from itertools import chain, islice
from typing import IO

from instances.documents import suggestion
from instances.errors import InputError
from instances.reading.cells.spelling import is_number
from instances.reading.formats.rows import PREVIEW, UNCOMPUTED, FileRows, Layout, filled, folded
from instances.reading.formats.sheets.sheet import MOST_ROWS, Sheet
from instances.reading.formats.structured import reader_errors

_KINDS = {"xlsx": "xlsx", "xls": "an old Excel workbook, and may be encrypted", "ods": "an OpenDocument spreadsheet"}


def _cells(sheet: Sheet, layout: Layout, kind: str) -> Iterator[list[str]]:
    """A merged cell counts in each row that it spans, unless that row has nothing of its own."""
    running: dict[int, tuple[str, int]] = {}  # by column: a merged cell's text, and its last row
    with reader_errors(_KINDS[kind]):
        for number, (cells, spans) in enumerate(sheet.rows(layout), 1):
            if number > MOST_ROWS:
                raise InputError(f"the sheet is past the limit of {MOST_ROWS} rows")
            running = {column: merged for column, merged in running.items() if merged[1] >= number}
            if running and filled(cells):
                for column, (text, _) in running.items():
                    cells += [""] * (column + 1 - len(cells))
                    cells[column] = text
                    layout.repeated.setdefault(column, set()).add(number)
            for column, span in spans.items():
                if span > 1 and column < len(cells):
                    running[column] = cells[column], number + span - 1
            yield cells


def _opened(sheet: Sheet, kind: str) -> tuple[FileRows, bool]:
    """A sheet's rows, and whether the first of them hold numbers."""
    layout = Layout()
    cells = _cells(sheet, layout, kind)
    start = list(islice(cells, PREVIEW))
    has_numbers = any(is_number(cell) or cell == UNCOMPUTED for row in start for cell in row)
    return FileRows(chain(start, cells), notes=[f"sheet {sheet.name!r}"], layout=layout), has_numbers


def workbook_rows(stream: IO[bytes], sheet: str | None, stack: ExitStack, kind: str = "xlsx") -> FileRows:
    """The named sheet, or else the only visible one that holds numbers. `kind` is "xlsx", "xls" or "ods"."""
    reader = import_module(f"instances.reading.formats.sheets.{kind}")
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not touch values
        with reader_errors(_KINDS[kind]):
            sheets: list[Sheet] = reader.sheets(stream, stack)
        names = [one.name for one in sheets]
        if sheet is not None:
            named = [one for one in sheets if one.name == sheet] or [
                one for one in sheets if folded(one.name) == folded(sheet)
            ]
            if len(named) != 1:
                raise InputError(f"there is no sheet {sheet!r}; pick one with --sheet; {suggestion(sheet, names)}")
            return _opened(named[0], kind)[0]
        opened = [_opened(one, kind) for one in sheets if not one.is_hidden]

    candidates = [rows for rows, has_numbers in opened if has_numbers]
    hidden = ", ".join(repr(one.name) for one in sheets if one.is_hidden)
    passed_over = [f"hidden sheets passed over: {hidden}"] if hidden else []
    if len(candidates) != 1:
        found = "; ".join([f"{len(candidates)} sheets hold numbers", *passed_over])
        raise InputError(f"{found}; pick one with --sheet; {suggestion('', names)}")
    candidates[0].notes += passed_over
    return candidates[0]
