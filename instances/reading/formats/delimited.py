"""CSV, TSV and plain lists: the encoding and the delimiter."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO, NamedTuple

from instances import limits
from instances.errors import InputError
from instances.reading.cells.spelling import is_number, spelling
from instances.reading.formats.body import Body, lines_of
from instances.reading.formats.rows import COMMENT_MARKS, PREVIEW, FileRows, filled
from instances.reading.options import Reading

_WHOLE_LINE = "\x1f"  # a delimiter that no line holds
_SPACED = re.compile(r"[0-9]+( [0-9.]+)+")  # "1 250" may be one number or two
_DECLARED = re.compile(r'(?i)"?sep=(.)"?[,;\t]*\s*')  # Excel's first line that names the delimiter
_DELIMITERS = "\t;|,"  # in order of preference,
_CLEAR_LEAD = 0.2  # so a later one must cut this much more of the rows
_FIRST_PART = 2**17  # characters read at first,
_PART = 2**22  # and later at once


class Text(NamedTuple):
    """A decoded stream, its beginning, and what to tell the user about the decoding."""

    lines: Iterator[str]
    head: str
    notes: list[str]
    blocks: Iterator[str] | None = None  # the same text as `lines`; only one of them may be read


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("tailcert-windows", _as_windows)


def _blocks(stream: io.TextIOWrapper) -> Iterator[str]:
    """Whole lines, many at a time, with no line past the limit ever held."""
    rest = stream.read(_FIRST_PART).lstrip("\ufeff")
    while True:
        cut = rest.rfind("\n") + 1
        if cut:
            yield rest[:cut]
        rest = rest[cut:]
        if len(rest) > limits.LINE_CHARACTERS:
            raise InputError(f"a line is past the limit of {limits.LINE_CHARACTERS} characters")
        if not (part := stream.read(_PART)):
            break
        rest += part
    if rest := rest.rstrip("\x1a"):  # the mark with which DOS ends a file
        yield rest


def decoded(stream: IO[bytes], head: bytes, encoding: str | None) -> Text:
    """Unmarked bytes are UTF-8 where they can be, and else Windows-1252. Digits are the same in every code page."""
    errors = "strict" if encoding else "tailcert-windows"
    notes = []
    try:
        codecs.getincrementaldecoder(encoding or "utf-8")().decode(head)
    except UnicodeDecodeError:
        if encoding:
            raise
        encoding = "cp1252"
        errors = "replace"
        notes.append("not UTF-8, so text was read as Windows-1252 (--encoding changes that)")
    start = codecs.getincrementaldecoder(encoding or "utf-8")(errors).decode(head).lstrip("\ufeff")
    blocks = _blocks(io.TextIOWrapper(stream, encoding or "utf-8", errors))  # type: ignore[type-var]
    return Text(chain.from_iterable(map(lines_of, blocks)), start, notes, blocks)


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    try:
        return [row for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t") if row]
    except csv.Error:
        return []


def _one_number_or_columns(body: list[str], numbers: list[str], options: Reading) -> str:
    """The delimiter where most lines, the `numbers`, could each be one number."""
    if all(_SPACED.fullmatch(line.strip()) for line in numbers) and len({len(line.split()) for line in numbers}) == 1:
        raise InputError(
            f"{numbers[0].strip()!r} is ambiguous: give --delimiter space for columns, "
            "or --delimiter ';' for one number"
        )
    commas = [line.strip() for line in numbers if "," in line and not line.lstrip().startswith('"')]
    if all(line.endswith(",") for line in commas):
        return ","
    if header := _split(body[: body.index(numbers[0])][-1:], ","):
        return "," if filled(header[0]) > 1 else _WHOLE_LINE
    dressed = any(spelling(line).currency or " " in line for line in commas)
    paired = len(commas) == len(numbers) > 1 and not dressed and not options.decimal
    return "," if paired or options.column not in (None, 1, "1") else _WHOLE_LINE


def _candidates(body: list[str]) -> dict[str, list[list[str]]]:
    """The later rows under each delimiter. One that leaves no number to read gives way to one that does."""
    split = {delimiter: _split(body, delimiter) for delimiter in _DELIMITERS}
    late = {delimiter: rows[len(rows) // 2 :] for delimiter, rows in split.items()}

    def has_numbers(rows: list[list[str]]) -> bool:
        return 2 * sum(len(row) > 1 and any(is_number(cell.strip()) for cell in row) for row in rows) > len(rows)

    return {delimiter: rows for delimiter, rows in late.items() if has_numbers(rows)} or late


def _delimiter(lines: list[str], options: Reading) -> str:
    """The delimiter that cuts most of the later rows, which are past any title. Commas inside numbers do not count."""
    body = [line for line in lines if line.strip() and not line.startswith(COMMENT_MARKS)]
    late = body[len(body) // 2 :]
    best = ","
    best_share = 0.0
    for delimiter, rows in _candidates(body).items():
        cut = [len(row) > 1 for row in rows]
        share = sum(cut) / max(len(cut), 1)
        if share > (best_share + _CLEAR_LEAD if best_share else 0.5):
            best = delimiter
            best_share = share
    if best != ",":
        return best
    numbers = [line for line in body if is_number(line.strip().strip('"'))]
    if len(numbers) > len(late) / 2:
        return _one_number_or_columns(body, numbers, options)
    spaced = all(len(cells) > 1 and any(map(is_number, cells)) for cells in map(str.split, late))
    return " " if spaced and not best_share else ","


def _one_line_list(line: str, delimiter: str | None, mark: str | None) -> list[str]:
    """The items of a file's only line, if it starts with a number."""
    between = delimiter or next((between for between in (";", "\t", ", ", " ", ",") if between in line), ",")
    cells = [cell for cell in line.split(between) if cell.strip()]
    if delimiter is None and is_number(line):
        if len(cells) > 1 and mark is None and not spelling(line).currency:
            raise InputError(f"{line!r} is ambiguous: give --delimiter for a list, or --decimal for one number")
        return [line]
    return cells if cells and is_number(cells[0]) else []


def delimited_rows(text: Text, options: Reading) -> FileRows:
    """The rows of a delimited file. A single line of numbers is a list."""
    blocks = text.blocks or text.lines
    lines: list[str] = []
    while len(lines) < PREVIEW and (block := next(blocks, None)):
        lines += lines_of(block)
    delimiter = options.delimiter
    if lines and (declared := _DECLARED.fullmatch(lines[0])):
        lines[0] = "\n"
        delimiter = delimiter or declared[1]
    start = lines[:PREVIEW]
    live = [line.strip() for line in start if line.strip()]
    alone = len(live) == 1 and len(start) < PREVIEW and options.column is None
    if alone and (listed := _one_line_list(live[0], delimiter, options.decimal)):
        return FileRows(([cell] for cell in listed), [""], "item", comma_likely=";" in live[0], notes=text.notes)
    delimiter = delimiter or _delimiter(start, options)
    body = Body(chain(["".join(lines)], blocks), delimiter)
    return FileRows(body.rows(), comma_likely=delimiter == ";", notes=text.notes, body=body)
