"""CSV, TSV and plain lists: the encoding and the delimiter."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO, NamedTuple

from instances import limits
from instances.errors import InputError
from instances.reading.cells import is_number, spelling
from instances.reading.options import Reading
from instances.reading.rows import COMMENT_MARKS, PREVIEW, Rows, filled

_WHOLE_LINE = "\x1f"  # a delimiter that no line holds
_SPACED = re.compile(r"[0-9]+( [0-9.]+)+")  # "1 250" may be one number or two
_DECLARED = re.compile(r'(?i)"?sep=(.)"?[,;\t]*\s*')  # Excel's first line that names the delimiter
_DELIMITERS = "\t;|,"  # in order of preference,
_CLEAR_LEAD = 0.2  # so a later one must cut this much more of the rows
_PART = 2**20  # characters read at once
_BATCH = 512  # rows parsed at once


class Text(NamedTuple):
    """A decoded stream, its beginning, and what to tell the user about the decoding."""

    lines: Iterator[str]
    head: str
    notes: list[str]


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("tailcert-windows", _as_windows)


def _lines(stream: io.TextIOWrapper) -> Iterator[list[str]]:
    """Lines in batches, with no line past the limit ever held."""
    rest = ""
    while part := stream.read(_PART):
        text = rest + part
        cut = text.rfind("\n") + 1
        rest = text[cut:]
        if len(rest) > limits.LINE_CHARACTERS:
            raise InputError(f"a line is past the limit of {limits.LINE_CHARACTERS} characters")
        yield io.StringIO(text[:cut]).readlines()
    rest = rest.rstrip("\x1a")  # the mark with which DOS ends a file
    yield [rest] if rest else []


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
    lines = chain.from_iterable(_lines(io.TextIOWrapper(stream, encoding or "utf-8", errors)))  # type: ignore[type-var]
    return Text(chain((line.lstrip("\ufeff") for line in islice(lines, 1)), lines), start, notes)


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


def _delimiter(lines: list[str], options: Reading) -> str:
    """The delimiter that cuts most of the later rows, which are past any title. Commas inside numbers do not count."""
    body = [line for line in lines if line.strip() and not line.startswith(COMMENT_MARKS)]
    late = body[len(body) // 2 :]
    best = ","
    best_share = 0.0
    for delimiter in _DELIMITERS:
        rows = _split(body, delimiter)
        cut = [len(row) > 1 for row in rows[len(rows) // 2 :]]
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


def _refuse_swallowed_rows(batch: list[list[str]], line: int, delimiter: str) -> None:
    """A quote that is left open turns the following rows into one cell, and their buyers would be lost."""
    width = Counter(map(len, batch)).most_common(1)[0][0]
    for row in batch:
        line += 1
        for later in (part.split(delimiter) for cell in row for part in cell.split("\n")[1:]):
            if len(later) >= width and any(map(is_number, later)):
                raise InputError(
                    f"line {line}: a quoted cell runs on over what look like further rows; is a quote left open?"
                )
        line += sum(cell.count("\n") for cell in row)


def _batches(lines: Iterator[str], delimiter: str) -> Iterator[list[list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        while True:
            before = reader.line_num
            batch = list(islice(reader, _BATCH))
            if not batch:
                return
            if reader.line_num - before > len(batch):
                _refuse_swallowed_rows(batch, before, delimiter)
            yield batch
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote left open?") from None


def _one_line_list(line: str, delimiter: str | None, mark: str | None) -> list[str]:
    """The items of a file's only line, if it starts with a number."""
    between = delimiter or next((between for between in (";", "\t", ", ", " ", ",") if between in line), ",")
    cells = [cell for cell in line.split(between) if cell.strip()]
    if delimiter is None and is_number(line):
        if len(cells) > 1 and mark is None and not spelling(line).currency:
            raise InputError(f"{line!r} is ambiguous: give --delimiter for a list, or --decimal for one number")
        return [line]
    return cells if cells and is_number(cells[0]) else []


def delimited_rows(text: Text, options: Reading) -> Rows:
    """The rows of a delimited file. A single line of numbers is a list."""
    start = list(islice(text.lines, PREVIEW))
    delimiter = options.delimiter
    if start and (declared := _DECLARED.fullmatch(start[0])):
        start[0] = "\n"
        delimiter = delimiter or declared[1]
    live = [line.strip() for line in start if line.strip()]
    alone = len(live) == 1 and len(start) < PREVIEW and options.column is None
    if alone and (listed := _one_line_list(live[0], delimiter, options.decimal)):
        return Rows(([cell] for cell in listed), [""], "item", comma_likely=";" in live[0], notes=text.notes)
    delimiter = delimiter or _delimiter(start, options)
    return Rows(
        chain.from_iterable(_batches(chain(start, text.lines), delimiter)),
        comma_likely=delimiter == ";",
        notes=text.notes,
    )
