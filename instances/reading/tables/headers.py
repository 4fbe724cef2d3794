"""Telling a table's title, header and data apart."""

import re
from collections import Counter
from itertools import chain, islice, pairwise

from instances.errors import InputError
from instances.reading.cells.spelling import clean, is_number, spelling
from instances.reading.formats.rows import PREVIEW, PRICE_NAMES, DataTable, FileRows, filled, folded, is_comment

_SPOILT_VALUE = re.compile(
    r"""
      nan | [-+]?inf(inity)? | n/?a | null | none   # a program's words for no value
    | \#.*[!?a0]                                    # a spreadsheet's errors: #REF!, #NAME?, #N/A, #DIV/0
    | [-–?]+                                        # a person's marks for no value
    | [-+$]?[0-9]\S{0,30}                           # a number with something stuck to its end
    | .*[0-9][.,][0-9]+                             # or to its start
    """,
    re.IGNORECASE | re.VERBOSE,
)
_WORDS_IN_A_NAME = 2  # above a single column, a line with more words is a title
_POSITION_DIGITS = 8
_YEAR = re.compile(r"(19|20)[0-9]{2}")
_RECENT_YEAR = re.compile(r"20[1-3][0-9]")
_NEAR = 1.5  # a number within this factor of a year makes that look like a price too


def _names_columns(row: list[str], columns: list[int]) -> bool:
    """Whether the row has a name, rather than a spoilt value, above any of these columns."""
    cells = (clean(row[column]) for column in columns if column < len(row))
    return any(cell and not _SPOILT_VALUE.fullmatch(cell) for cell in cells)


def _header_among(preview: list[list[str]], candidates: list[int], width: int) -> int:
    """The first candidate that is as wide as the table, and is not set apart or worded as a title would be."""
    sizes = {at: sum(bool(clean(cell)) for cell in preview[at]) for at in candidates}
    *earlier, last = [at for at in candidates if sizes[at] >= min(max(sizes.values()), width)]
    titles = [at for at in earlier if not filled(preview[at + 1])]
    if width == 1:
        last_is_plainly_it = folded(preview[last][0]) in PRICE_NAMES
        titles += [at for at in earlier if last_is_plainly_it or len(preview[at][0].split()) > _WORDS_IN_A_NAME]
    return next(at for at in [*earlier, last] if at > max(titles, default=-1))


def _row_naming(preview: list[list[str]], live: list[int], width: int, wanted: str | int | None) -> int | None:
    """The first row with the name that the user asked for, and by preference one as wide as the table."""
    name = str(wanted)
    widest = max(filled(preview[at]) for at in live)
    if wanted is None or (name.isdecimal() and len(name) < _POSITION_DIGITS and int(name) <= widest):  # a position
        return None
    if name.isdecimal():  # a year names a column only at the top, since a price further down may equal it
        live = [at for at in live if any(map(is_number, preview[at]))][:1]
    naming = [at for at in live if folded(name) in map(folded, preview[at])]
    wide = [at for at in naming if filled(preview[at]) >= width]
    return next(iter(wide or naming), None)


def _refuse_year_as_header(rows: list[list[str]], number: int) -> None:
    """The first of `rows` with numbers, the file's row `number`, may be a header of years."""
    first, *later = rows
    numeric = [column for column, cell in enumerate(first) if is_number(cell)]
    years = [clean(first[column]) for column in numeric]
    is_alone = filled(first) == 1
    if not later or not all(map((_RECENT_YEAR if is_alone else _YEAR).fullmatch, years)):
        return
    below = [spelling(row[column]) for row in later for column in numeric if column < len(row)]
    shares = [float(one.point or one.comma or 0) / int(years[0]) for one in below]
    near = [1 / _NEAR < share < _NEAR for share in shares]
    is_a_run = len(years) > 1 and all(abs(int(one) - int(other)) == 1 for one, other in pairwise(years))
    if is_a_run or not (any(near) if is_alone else all(near)):
        raise InputError(
            f"row {number}: {years[0]!r} may be a year that names a column, or a value; "
            f"give --header {number} if it is a name, or --header 0"
        )


def _header_row(preview: list[list[str]], wanted: str | int | None) -> tuple[int | None, int]:
    """The header's index, if there is a header, and the index of the first row of data.

    A row that could be data is never taken for a title, so a bad first value is refused rather than skipped.
    """
    live = [at for at, row in enumerate(preview) if filled(row)]
    if not live:
        return None, len(preview)
    past_any_title = live[len(live) // 2 :]
    [(width, _)] = Counter(filled(preview[at]) for at in past_any_title).most_common(1)
    named = _row_naming(preview, live, width, wanted)
    if named is not None:
        return named, named + 1

    live = [at for at in live if not is_comment(preview[at])] or live
    data = [at for at in live if any(map(is_number, preview[at]))]
    if not data:
        return live[0], live[0] + 1
    first_wide = next((at for at in live if filled(preview[at]) >= width), data[0])
    if first_wide not in data:  # narrower rows above it are a title, even if they hold numbers
        data = [at for at in data if at > first_wide] or data

    numeric = [column for column, cell in enumerate(preview[data[0]]) if is_number(cell)]
    candidates = [at for at in live if at < data[0] and _names_columns(preview[at], numeric)]
    if not candidates:
        _refuse_year_as_header([preview[at] for at in data], data[0] + 1)
        return None, live[0]
    header = _header_among(preview, candidates, width)
    return header, header + 1


def table_of(rows: FileRows, header: int | None, wanted: str | int | None) -> DataTable:
    """Split rows into title, header and data. `header` is the header's row from 1, or 0 for none."""
    preview = list(islice(rows.cells, PREVIEW + (header or 0)))
    header_at = None
    first = 0
    if rows.names is None and header is None:
        header_at, first = _header_row(preview, wanted)
    elif rows.names is None and header:
        if header > len(preview):
            raise InputError(f"--header: got {header}; allowed: [0, {len(preview)}]")
        header_at = header - 1
        first = header

    data = [row for row in preview[first:] if filled(row) and not is_comment(row)]
    if rows.names is not None:
        names = rows.names
    elif header_at is not None:
        names = [clean(cell) for cell in preview[header_at][: filled(preview[header_at])]]
    else:
        [(width, _)] = Counter(map(filled, data)).most_common(1) or [(1, 0)]
        names = [""] * width

    title = [row for row in preview[: first if header_at is None else header_at] if filled(row)]
    skipped = Counter({"rows above the table": len(title)} if title else {})
    numbered = enumerate(chain(preview[first:], rows.cells), first + 1)
    return DataTable(names=names, has_header=any(names), rows=numbered, preview=data, skipped=skipped, body=rows.body)
