"""xlsx, through openpyxl. Its streaming mode shows no hidden rows, merged cells or formulas, so those are read here."""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import openpyxl
from defusedxml.ElementTree import iterparse
from openpyxl.utils.cell import coordinate_to_tuple, range_boundaries

from instances.reading.formats.rows import UNCOMPUTED, Layout
from instances.reading.formats.sheets.sheet import Row, Sheet, sums_own_column
from instances.reading.formats.structured import cell_text

# A program that cannot compute formulas asks the next spreadsheet to, and may store 0 in the meantime.
_ASKS_TO_COMPUTE = re.compile(rb'fullCalcOnLoad="(1|true)"')


class _Extras:
    """By row: the columns with no result, and the merged cells that start there."""

    def __init__(self, page: Any, layout: Layout, doubts_zero: bool) -> None:
        self.uncomputed: dict[int, list[int]] = defaultdict(list)
        self.spans: dict[int, dict[int, int]] = defaultdict(dict)
        self._layout = layout
        self._doubts_zero = doubts_zero
        self._shared_totals: set[str] = set()
        number = 0
        with page._get_source() as source:
            for _, element in iterparse(source):
                if element.tag.endswith("}row"):
                    number = int(float(element.get("r", number + 1)))
                    self._note_row(element, number)
                    element.clear()
                elif element.tag.endswith("}mergeCell"):
                    left, top, _, bottom = range_boundaries(element.get("ref"))
                    self.spans[top][left - 1] = bottom - top + 1

    def _note_row(self, row: Any, number: int) -> None:
        if row.get("hidden") in ("1", "true"):
            self._layout.hidden.add(number)
        if row.find("*/{*}f") is None:
            return
        column = -1
        for cell in row:
            column = coordinate_to_tuple(cell.get("r"))[1] - 1 if cell.get("r") else column + 1
            formula = cell.find("{*}f")
            if formula is None:
                continue
            result = cell.findtext("{*}v") or ""
            is_empty_text = cell.get("t") in ("str", "inlineStr")
            if (not result and not is_empty_text) or (result == "0" and self._doubts_zero):
                self.uncomputed[number].append(column)
            shared = formula.get("si")  # a formula that was filled across is written out only once
            if sums_own_column(formula.text or "", column) or shared in self._shared_totals:
                self._layout.totals.add(number)
                self._shared_totals |= {shared} - {None}


def _rows(page: Any, doubts_zero: bool, layout: Layout) -> Iterator[Row]:
    extras = _Extras(page, layout, doubts_zero)
    page.reset_dimensions()  # some writers state them wrongly, which would hide rows
    for number, values in enumerate(page.values, 1):
        cells = list(map(cell_text, values))
        for column in extras.uncomputed.get(number, ()):
            cells += [""] * (column + 1 - len(cells))
            cells[column] = UNCOMPUTED
        yield Row(cells, extras.spans.get(number, {}))


def sheets(stream: IO[bytes], stack: ExitStack) -> list[Sheet]:
    """With formulas' stored results."""
    doubts_zero = bool(_ASKS_TO_COMPUTE.search(zipfile.ZipFile(stream).read("xl/workbook.xml")))
    book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    stack.callback(book.close)
    return [
        Sheet(page.title, page.sheet_state != "visible", partial(_rows, page, doubts_zero)) for page in book.worksheets
    ]
