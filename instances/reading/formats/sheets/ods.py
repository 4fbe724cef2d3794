"""OpenDocument spreadsheets, from their XML. The libraries for them do not stream, or do not show hidden rows."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import repeat
from typing import IO, Any

from defusedxml.ElementTree import iterparse

from instances.errors import InputError
from instances.reading.cells.spelling import Typed
from instances.reading.formats.rows import UNCOMPUTED, Layout
from instances.reading.formats.sheets.sheet import MOST_COLUMNS, Row, Sheet, sums_own_column

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office", "text", "style")
)
_NUMBERS = ("float", "currency", "percentage")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}
_CLOCK = re.compile(r"(?P<sign>-?)PT(?P<hours>[0-9]{1,9})H(?P<minutes>[0-9]+)M(?P<seconds>[0-9]+)(?P<rest>[.0-9]*)S")
_ON_A_SHEET = re.compile(r"\[\$?(?P<sheet>'[^']*'|[^.\[\]]+)(?P<range>\.[^\]]*)\]")  # [$Costs.B2:.B4]
_BRACKETS = str.maketrans("", "", "[].")  # [.B2:.B4] is B2:B4


def _text(cell: Any) -> str:
    kind = cell.get(f"{_OFFICE}value-type")
    for tag, character in _SPACES.items():
        for space in cell.iter(f"{_TEXT}{tag}"):
            space.text = character
    shown = "\n".join("".join(paragraph.itertext()) for paragraph in cell.findall(f"{_TEXT}p"))
    if shown.startswith(("#", "Err:")):  # an error, whose value is stored as 0
        return shown
    if kind in _NUMBERS:
        return Typed(cell.get(f"{_OFFICE}value", ""))
    if kind == "time" and (clock := _CLOCK.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        return f"{clock['sign']}{int(clock['hours']):02}:{clock['minutes']:0>2}:{clock['seconds']:0>2}{clock['rest']}"
    if kind in ("date", "time", "boolean", "string"):  # the text is only how the value is displayed
        return str(cell.get(f"{_OFFICE}{kind}-value", shown))
    if kind is None and cell.get(f"{_TABLE}formula") and cell.find(f"{_TEXT}p") is None:
        return UNCOMPUTED
    return shown


def _own_ranges(formula: str, sheet: str) -> str:
    """The formula as Excel writes it, without the ranges on other sheets."""

    def without_its_sheet(match: re.Match[str]) -> str:
        return re.sub(r":[^.]*", ":", match["range"]) if match["sheet"].strip("'") == sheet else ""

    return _ON_A_SHEET.sub(without_its_sheet, formula).translate(_BRACKETS)


def _row(element: Any, sheet: str) -> tuple[Row, bool]:
    """A row of the named sheet, and whether it is a total."""
    row = Row([], {})
    is_total = False
    column = 0
    for cell in element:
        count = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        text = _text(cell) if cell.tag == f"{_TABLE}table-cell" else ""  # the others lie under a merged cell
        if text:
            if column + count > MOST_COLUMNS:
                raise InputError(f"the sheet is past the limit of {MOST_COLUMNS} columns")
            row.cells.extend([""] * (column - len(row.cells)) + [text] * count)
            row.spans[column] = int(cell.get(f"{_TABLE}number-rows-spanned", 1))
            is_total |= sums_own_column(_own_ranges(cell.get(f"{_TABLE}formula", ""), sheet), column)
        column += count
    return row, is_total


def _elements(archive: zipfile.ZipFile) -> Iterator[Any]:
    """Styles, rows and tables, each once it has ended."""
    with archive.open("content.xml") as source:
        for _, element in iterparse(source):
            if element.tag in (f"{_STYLE}style", f"{_TABLE}table-row", f"{_TABLE}table"):
                yield element
                element.clear()


def _rows(archive: zipfile.ZipFile, wanted: int, name: str, layout: Layout) -> Iterator[Row]:
    table = 0
    number = 0
    empty = 0  # a sheet ends in a million empty rows, so they are held back until another follows
    for element in _elements(archive):
        table += element.tag == f"{_TABLE}table"
        if table > wanted:
            return
        if table < wanted or element.tag != f"{_TABLE}table-row":
            continue
        row, is_total = _row(element, name)
        count = int(element.get(f"{_TABLE}number-rows-repeated", 1))
        if not row.cells:
            empty += count
            continue
        yield from repeat(Row([], {}), empty)
        number += empty
        empty = 0
        for _ in range(count):
            number += 1
            if element.get(f"{_TABLE}visibility", "visible") != "visible":
                layout.hidden.add(number)
            if is_total:
                layout.totals.add(number)
            yield Row(list(row.cells), row.spans)


def sheets(stream: IO[bytes], stack: ExitStack) -> list[Sheet]:
    """The workbook's sheets, with formulas' stored results."""
    archive = stack.enter_context(zipfile.ZipFile(stream))
    hiding = set()  # the styles that hide a sheet
    found: list[Sheet] = []
    for element in _elements(archive):
        if element.tag == f"{_STYLE}style" and any(part.get(f"{_TABLE}display") == "false" for part in element):
            hiding.add(element.get(f"{_STYLE}name"))
        elif element.tag == f"{_TABLE}table":
            is_hidden = element.get(f"{_TABLE}style-name") in hiding
            name = element.get(f"{_TABLE}name", "")
            found.append(Sheet(name, is_hidden, partial(_rows, archive, len(found), name)))
    return found
