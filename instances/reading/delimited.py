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
from instances.reading.rows import PREVIEW, Rows, filled

_WHOLE_LINE = "\x1f"  # a delimiter that no line holds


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
    while part := stream.read(2**20):
        text = rest + part
        cut = text.rfind("\n") + 1
        rest = text[cut:]
        if len(rest) > limits.LINE_CHARACTERS:
            raise InputError(f"a line is past the limit of {limits.LINE_CHARACTERS} characters")
        yield io.StringIO(text[:cut]).readlines()
    yield [rest] if (rest := rest.rstrip("\x1a")) else []


def decoded(stream: IO[bytes], head: bytes, encoding: str | None) -> Text:
    """Unmarked bytes are UTF-8 where they can be, and else Windows-1252. Digits are the same in every code page."""
    errors, notes = "strict" if encoding else "tailcert-windows", []
    try:
        codecs.getincrementaldecoder(encoding or "utf-8")().decode(head)
    except UnicodeDecodeError:
        if encoding:
            raise
        encoding, errors = "cp1252", "replace"
        notes.append("not UTF-8, so text was read as Windows-1252 (--encoding changes that)")
    start = codecs.getincrementaldecoder(encoding or "utf-8")(errors).decode(head).lstrip("\ufeff")
    lines = chain.from_iterable(_lines(io.TextIOWrapper(stream, encoding or "utf-8", errors)))  # type: ignore[type-var]
    return Text(chain((line.lstrip("\ufeff") for line in islice(lines, 1)), lines), start, notes)


def _split(lines: list[str], delimiter: str) -> list[list[str]]:
    try:
        return [row for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t") if row]
    except csv.Error:
        return []


def _delimiter(lines: list[str], options: Reading) -> str:
    """The delimiter that cuts most rows to one width. Commas inside numbers do not count."""
    body = [line for line in lines if line.strip() and not line.startswith(("# ", "##", "//"))]
    late, best, best_share = len(body) // 2, ",", 0.0
    for delimiter in "\t;|,":
        rows = _split(body, delimiter)
        widths = Counter(map(len, rows[len(rows) // 2 :]))
        share = sum(count for width, count in widths.items() if width > 1) / max(widths.total(), 1)
        if share > max(best_share, 0.5) + 0.2 * bool(best_share):
            best, best_share = delimiter, share
    if best != ",":
        return best
    numbers = [line for line in body if is_number(line.strip().strip('"'))]
    if len(numbers) > (len(body) - late) / 2:  # each line could be one number
        commas = [line for line in numbers if "," in line and not line.lstrip().startswith('"')]
        above = _split(body[: body.index(numbers[0])][-1:], ",")
        if above:
            return "," if filled(above[0]) > 1 or not any(line.strip()[-1] != "," for line in commas) else _WHOLE_LINE
        paired = len(commas) == len(numbers) and all(
            len(_split([line], ",")[0]) == line.count(",") + 1 for line in commas
        )
        dressed = any(spelling(line).currency or " " in line.strip() for line in commas)
        if all(line.strip().endswith(",") for line in commas) or (
            paired and not dressed and len(body) > 1 and not options.decimal
        ):
            return ","
        return "," if options.column not in (None, 1, "1") else _WHOLE_LINE
    spaced = [line.split() for line in body[late:]]
    if not best_share and all(len(cells) > 1 and any(map(is_number, cells)) for cells in spaced):
        return " "
    return ","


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
            before, batch = reader.line_num, list(islice(reader, 512))
            if not batch:
                return
            if reader.line_num - before > len(batch):
                _refuse_swallowed_rows(batch, before, delimiter)
            yield batch
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: {error}; is a quote left open?") from None


def delimited_rows(text: Text, options: Reading) -> Rows:
    """The rows of a delimited file. A single line of numbers is a list."""
    start, delimiter = list(islice(text.lines, PREVIEW)), options.delimiter
    if start and (declared := re.fullmatch(r'(?i)"?sep=(.)"?[,;\t]*\s*', start[0])):
        start[0], delimiter = "\n", delimiter or declared[1]
    live = [line.strip() for line in start if line.strip()]
    if (
        len(live) == 1
        and len(start) < PREVIEW
        and options.column is None
        and not (is_number(live[0]) and " " not in live[0] and live[0].count(",") < 2)
    ):
        between = delimiter or next((mark for mark in (";", "\t", ", ", " ", ",") if mark in live[0]), ",")
        cells = [cell for cell in live[0].split(between) if cell.strip()]
        if is_number(live[0]) and delimiter is None:
            raise InputError(
                f"{live[0]!r} could be one number or a list; give --delimiter, or put one value on each line"
            )
        if cells and is_number(cells[0]):
            return Rows(([cell] for cell in cells), [""], "item", comma_likely=between == ";", notes=text.notes)
    delimiter = delimiter or _delimiter(start, options)
    return Rows(
        chain.from_iterable(_batches(chain(start, text.lines), delimiter)),
        comma_likely=delimiter == ";",
        notes=text.notes,
    )
