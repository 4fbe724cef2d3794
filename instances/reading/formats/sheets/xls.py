"""The older Excel format, through xlrd. It shows a formula's result, but not the formula."""

import io
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import IO, Any

import xlrd

from instances.reading.formats.rows import Layout
from instances.reading.formats.sheets.sheet import Row, Sheet
from instances.reading.formats.structured import cell_text


def _text(cell: Any, date_mode: int) -> str:
    if cell.ctype == xlrd.XL_CELL_DATE:
        try:
            moment = xlrd.xldate_as_datetime(cell.value, date_mode)
        except (OverflowError, ValueError):  # Excel cannot show such a date either
            return "#NUM!"
        return str(moment.time() if cell.value < 1 else moment)
    if cell.ctype == xlrd.XL_CELL_ERROR:  # its value is a code, which would pass for a price
        return str(xlrd.error_text_from_code.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    is_whole = cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer()
    return cell_text(int(cell.value) if is_whole else cell.value)


def _rows(page: Any, layout: Layout) -> Iterator[Row]:
    layout.hidden |= {at + 1 for at, row in page.rowinfo_map.items() if row.hidden}
    spans: dict[int, dict[int, int]] = defaultdict(dict)
    for top, end, left, _ in page.merged_cells:
        spans[top][left] = end - top
    for at, cells in enumerate(page.get_rows()):
        yield Row([_text(cell, page.book.datemode) for cell in cells], spans.get(at, {}))


def sheets(stream: IO[bytes], stack: ExitStack) -> list[Sheet]:
    """The whole workbook is held in memory."""
    book = xlrd.open_workbook(
        file_contents=stream.read(), formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    stack.callback(book.release_resources)
    return [Sheet(page.name, page.visibility != 0, partial(_rows, page)) for page in book.sheets()]
