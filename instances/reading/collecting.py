"""From rows to buyers: the values' column, the filters, and what is refused, dropped or clipped."""

import os
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from instances import limits
from instances.arguments import of_type, require_callable, require_path
from instances.documents import located
from instances.errors import InputError
from instances.files import PathLike
from instances.instance import Floats, Instance, Integers, Origin
from instances.numbers import Number, brief, decimal
from instances.problem import fare_classes, listed
from instances.reading.cells import spelling
from instances.reading.columns import Column, Numbers
from instances.reading.filters import Test, row_test
from instances.reading.headers import table_of
from instances.reading.options import Reading
from instances.reading.rows import Rows, Table, Typed, folded
from instances.reading.scan import Scanned, scan
from instances.reading.shaping import sort_keys
from instances.reading.sources import ReadProgress, open_rows

GroupBy: TypeAlias = str | int | Sequence[str | int]

Adapter = Callable[[Table, Reading], tuple[Reading, Sequence[Test]]]
"""Given the header, adjusts the options and adds filters."""

_HINT_ROWS = 50
_HINT_COLUMNS = 200
_MOST_COUNT = 10**9


@dataclass(frozen=True)
class Wanted:
    """What to take from a table."""

    options: Reading
    low: Number | None = None
    high: Number | None = None
    classes: Sequence[Number] | None = None
    group_by: Sequence[str | int] = ()
    adapt: Adapter | None = None


class Collected(NamedTuple):
    """The rows that passed the filters, in the file's order."""

    place: str  # what messages call the table
    unit: str  # and its rows
    rows: Integers  # their numbers
    buyers: Instance  # one for each row
    keep: NDArray[np.bool_]  # the rows that were not dropped
    counts: Integers | None  # for each kept row
    keys: Floats | None  # for each kept row, by which to order it
    groups: dict[str, Column]
    comma_likely: bool
    origin: Origin


def _hint(table: Table, rows: Rows) -> str | None:
    """A decimal comma, if other cells of a semicolon-separated file show one and none shows a point."""
    if not rows.comma_likely:
        return None
    cells = (cell for row in table.preview[:_HINT_ROWS] for cell in row[:_HINT_COLUMNS])
    spellings = [spelling(cell) for cell in cells if not isinstance(cell, Typed)]
    shows_comma = any(one.comma and not one.point for one in spellings)
    shows_point = any(one.point and not one.comma for one in spellings)
    return "," if shows_comma and not shows_point else None


def _refuse(column: Column, scanned: Scanned, bad: NDArray[np.bool_], place: str, cause: str, advice: str) -> None:
    """Name the first `bad` cell, if there is one. `place` has a gap for its row."""
    if not bad.any():
        return
    at = int(bad.argmax())
    cell = brief(next(islice(column, at, None)).strip())
    others = f" ({bad.sum() - 1} more like it)" if bad.sum() > 1 else ""
    raise InputError(f"{place.format(scanned.rows[at])}: {cell} {cause}{others}{advice}")


def _in_range(
    numbers: Numbers, scanned: Scanned, place: str, options: Reading, low: Decimal, high: Decimal
) -> tuple[Instance, NDArray[np.bool_]]:
    """All rows as buyers, and which of them to keep."""
    buyers = Instance(numbers.values, spelled=numbers.spelled)
    cells = scanned.columns[0]
    unreadable = np.isnan(numbers.values)
    total = scanned.rows == scanned.total_row
    below, above = buyers.outside(low, high)
    if not options.drop:
        cause = "is not a number"
        if unreadable.any() and spelling(next(islice(cells, int(unreadable.argmax()), None))).under(numbers.mark):
            cause = f"is past the limit of {limits.DIGITS} digits, or of ±{limits.EXPONENT} on exponents"
        span = f"[{low:g}, {high:g}]"
        _refuse(cells, scanned, total, place, "looks like a total, not a buyer", "; --drop leaves it out")
        _refuse(cells, scanned, unreadable, place, cause, "; --drop leaves such rows out")
        if not options.clip:
            _refuse(
                cells,
                scanned,
                below | above,
                place,
                f"is outside {span}",
                "; --drop leaves such rows out, --clip moves them in",
            )
    keep = ~(unreadable | total)
    if not options.clip:
        return buyers, keep & ~below & ~above
    return buyers.moved(below, [low]).moved(above, [high]), keep


def _in_classes(
    buyers: Instance,
    keep: NDArray[np.bool_],
    scanned: Scanned,
    place: str,
    options: Reading,
    classes: Sequence[Decimal],
) -> tuple[Instance, NDArray[np.bool_]]:
    """Buyers of no class are refused; or with `clip`, take the highest class that they would pay; or are dropped."""
    off = np.zeros(len(keep), bool)
    off[keep] = buyers.take(keep).off_classes(classes)
    if options.clip:
        places = (bisect_right(classes, buyers.exact(at)) for at in np.flatnonzero(off).tolist())
        return buyers.moved(off, [classes[max(place - 1, 0)] for place in places]), keep
    if not options.drop:
        advice = "; --drop leaves such rows out, --clip lowers them to a class"
        _refuse(scanned.columns[0], scanned, off, place, f"is not one of the classes {listed(classes)}", advice)
    return buyers, keep & ~off


def _counts(numbers: Numbers, column: Column, scanned: Scanned, place: str, keep: NDArray[np.bool_]) -> Integers:
    bad = keep & ~(
        (numbers.values >= 0) & (numbers.values <= _MOST_COUNT) & (numbers.values == np.floor(numbers.values))
    )
    _refuse(column, scanned, bad, place, "is not a count", f"; allowed: a whole number in [0, {_MOST_COUNT}]")
    return numbers.values[keep].astype(np.int64)


def _seed_used(options: Reading) -> int | None:
    return options.seed if options.sample or options.order == "random" else None


def _notes(options: Reading, mark: str) -> list[str]:
    """What was done to the rows, in words."""
    notes = ["decimal comma"] if mark == "," else []
    notes += [f"where {rule}" for rule in options.where]
    if options.count is not None:
        notes.append(f"repeated by {options.count!r}")
    if options.sample:
        notes.append(f"a sample of {options.sample}")
    if options.order_by is not None:
        notes.append(f"in {options.order.replace('file', 'ascending')} order of {options.order_by!r}")
    elif options.order != "file":
        notes.append(f"in {options.order} order")
    if _seed_used(options) is not None:
        notes.append(f"seed {options.seed}")
    return notes


def _group_columns(table: Table, group_by: Sequence[str | int]) -> list[int]:
    """Names may be parted by commas, unless a column has that very name."""
    names = set(map(folded, table.names))
    columns: list[str | int] = []
    for wanted in group_by:
        is_a_list = isinstance(wanted, str) and folded(wanted) not in names
        columns += [part.strip() for part in str(wanted).split(",")] if is_a_list else [wanted]
    return list(dict.fromkeys(table.find(column, "--group-by") for column in columns))


def _parsed(column: Column, index: int, table: Table, rows: Rows, options: Reading) -> tuple[Numbers, str]:
    """A column's numbers, and how a message names its cell, with a gap for the row."""
    with located(f"column {table.label(index)!r}"):
        numbers = column.numbers(options.decimal, rows.comma_likely, _hint(table, rows))
    label = table.label(index).replace("{", "{{").replace("}", "}}")
    return numbers, f"{rows.unit} {{}}, column {label!r}"


def _allowed(numbers: Numbers, scanned: Scanned, place: str, wanted: Wanted) -> tuple[Instance, NDArray[np.bool_], int]:
    """All rows as buyers, which of them to keep, and how many of those were clipped."""
    least = Decimal(f"1e-{limits.EXPONENT}") if wanted.low is None else decimal(wanted.low, "low")
    most = Decimal(f"1e{limits.EXPONENT}") if wanted.high is None else decimal(wanted.high, "high")
    buyers, keep = _in_range(numbers, scanned, place, wanted.options, least, most)
    if wanted.classes is not None and keep.any():
        buyers, keep = _in_classes(buyers, keep, scanned, place, wanted.options, fare_classes(wanted.classes))
    if not keep.any():
        raise InputError(f"all of its {len(keep)} rows were dropped")
    changed = buyers.values != numbers.values
    if buyers.spelled is not None and numbers.spelled is not None:
        changed |= buyers.spelled != numbers.spelled
    return buyers, keep, int(np.sum(keep & changed))


def collect(rows: Rows, wanted: Wanted, name: str) -> Collected:
    """Read a table to its end."""
    options = wanted.options
    table = table_of(rows, options.header, options.column)
    options, joins = wanted.adapt(table, options) if wanted.adapt else (options, ())
    counted = None if options.count is None else table.find(options.count, "--count")
    ordered = None if options.order_by is None else table.find(options.order_by, "--order-by")
    grouped = _group_columns(table, wanted.group_by)
    helpers = [index for index in (counted, ordered, *grouped) if index is not None]
    if not table.preview:
        raise InputError("it holds no buyers")
    valued = table.only_values(set(helpers)) if options.column is None else table.find(options.column, "--column")

    filters = [row_test(rule, table, options.decimal, rows.comma_likely) for rule in options.where]
    indices = list(dict.fromkeys([valued, *helpers]))
    scanned = scan(table, indices, [*filters, *joins], rows.unit)
    columns = dict(zip(indices, scanned.columns, strict=True))
    if not len(scanned.rows):
        raise InputError(
            f"none of its {table.skipped['rows by filter']} rows passes the filters {', '.join(options.where)}"
        )

    numbers, place = _parsed(columns[valued], valued, table, rows, options)
    buyers, keep, clipped = _allowed(numbers, scanned, place, wanted)
    counts = keys = None
    if counted is not None:
        repeats, place = _parsed(columns[counted], counted, table, rows, options)
        counts = _counts(repeats, columns[counted], scanned, place, keep)
    if ordered is not None:
        with located("--order-by"):
            kept = columns[ordered] if keep.all() else columns[ordered].kept(keep)
            keys = sort_keys(kept, options.decimal, rows.comma_likely)

    origin = Origin(
        name=os.path.basename(name),
        column=table.label(valued) if table.has_header or len(table.names) > 1 else None,
        seed=_seed_used(options),
        dropped=int(np.sum(~keep)),
        clipped=clipped,
        skipped=dict(table.skipped),
        notes=(*rows.notes, *_notes(options, numbers.mark)),
    )
    groups = {table.label(index): columns[index] for index in grouped}
    return Collected(name, rows.unit, scanned.rows, buyers, keep, counts, keys, groups, rows.comma_likely, origin)


def collect_file(path: PathLike, wanted: Wanted, progress: ReadProgress | None) -> Collected:
    """Read a file, or standard input for "-", to its end."""
    require_path(path)
    of_type(wanted.options, Reading, "options")
    require_callable(progress, "progress")
    name = "standard input" if str(path) == "-" else str(path)
    with located(name), open_rows(path, wanted.options, progress) as (rows, sha256):
        collected = collect(rows, wanted, name)
        return collected._replace(origin=replace(collected.origin, sha256=sha256()))
