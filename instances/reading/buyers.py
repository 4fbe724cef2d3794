"""Reading buyers from a file. A silent misread would give a valid proof about the wrong buyers."""

import os
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from instances import limits
from instances.arguments import of_type, require_callable, require_path
from instances.documents import json_text, located
from instances.errors import InputError
from instances.files import PathLike, write_atomically
from instances.instance import Buyers, Instance, Integers, Origin, as_instance
from instances.numbers import Number, brief, decimal
from instances.problem import fare_classes, listed
from instances.reading.cells import spelling
from instances.reading.columns import Column, Numbers
from instances.reading.filters import Test, row_test
from instances.reading.headers import table_of
from instances.reading.options import Reading
from instances.reading.rows import Rows, Table, Typed
from instances.reading.scan import Scanned, scan
from instances.reading.shaping import arrival_order, sort_keys
from instances.reading.sources import ReadProgress, open_rows

Adapter = Callable[[Table, Reading], tuple[Reading, Sequence[Test]]]
"""Given the header, adjusts the options and adds filters."""

_HINT_ROWS = 50
_HINT_COLUMNS = 200
_MOST_COUNT = 10**9
_REMEMBERED_VALUES = 2**20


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
    return _moved(_moved(buyers, below, [low]), above, [high]), keep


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
        return _moved(
            buyers,
            off,
            [classes[max(bisect_right(classes, buyers.exact(at)) - 1, 0)] for at in np.flatnonzero(off).tolist()],
        ), keep
    if not options.drop:
        advice = "; --drop leaves such rows out, --clip lowers them to a class"
        _refuse(scanned.columns[0], scanned, off, place, f"is not one of the classes {listed(classes)}", advice)
    return buyers, keep & ~off


def _moved(buyers: Instance, which: NDArray[np.bool_], values: Sequence[Decimal]) -> Instance:
    """The buyers with those that `which` marks at new values, or all at one value."""
    spelled = buyers.spelled
    if spelled is None and any(Decimal(repr(float(value))) != value for value in set(values)):
        spelled = np.array(list(map(repr, buyers.values.tolist())), object)
    floats = buyers.values.copy()
    floats[which] = np.array(values, float)
    if spelled is not None:
        spelled = spelled.copy()
        spelled[which] = np.array(list(map(str, values)), object)
    return replace(buyers, values=floats, spelled=spelled)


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


def read_table(
    path: PathLike,
    options: Reading,
    low: Number | None,
    high: Number | None,
    progress: ReadProgress | None,
    adapt: Adapter | None,
    classes: Sequence[Number] | None = None,
) -> Instance:
    """`read_buyers`, with a hook for a data set whose columns are known."""
    require_path(path)
    of_type(options, Reading, "options")
    require_callable(progress, "progress")
    least = Decimal(f"1e-{limits.EXPONENT}") if low is None else decimal(low, "low")
    most = Decimal(f"1e{limits.EXPONENT}") if high is None else decimal(high, "high")
    allowed = None if classes is None else fare_classes(classes)
    name = "standard input" if str(path) == "-" else str(path)
    with located(name):
        with open_rows(path, options, progress) as (rows, sha256):
            table = table_of(rows, options.header, options.column)
            options, tests = adapt(table, options) if adapt else (options, ())
            helpers = {
                job: table.find(wanted, job)
                for job, wanted in (("--count", options.count), ("--order-by", options.order_by))
                if wanted is not None
            }
            if not table.preview:
                raise InputError("it holds no buyers")
            index = (
                table.only_values(set(helpers.values()))
                if options.column is None
                else table.find(options.column, "--column")
            )
            tests = [*(row_test(rule, table, options.decimal, rows.comma_likely) for rule in options.where), *tests]
            scanned = scan(table, [index, *helpers.values()], tests, rows.unit)
            digest = sha256()
        if not len(scanned.rows):
            raise InputError(
                f"none of its {table.skipped['rows by filter']} rows passes the filters {', '.join(options.where)}"
            )

        def parsed(column: Column, at: int) -> tuple[Numbers, str]:
            label = table.label(at).replace("{", "{{").replace("}", "}}")
            with located(f"column {table.label(at)!r}"):
                return column.numbers(
                    options.decimal, rows.comma_likely, _hint(table, rows)
                ), f"{rows.unit} {{}}, column {label!r}"

        numbers, place = parsed(scanned.columns[0], index)
        buyers, keep = _in_range(numbers, scanned, place, options, least, most)
        if allowed is not None and keep.any():
            buyers, keep = _in_classes(buyers, keep, scanned, place, options, allowed)
        changed = buyers.values != numbers.values
        if buyers.spelled is not None and numbers.spelled is not None:
            changed |= buyers.spelled != numbers.spelled
        clipped = int(np.sum(keep & changed))
        if not keep.any():
            raise InputError(f"all of its {len(keep)} rows were dropped")
        counts = keys = None
        if "--count" in helpers:
            numbers_of_buyers, place = parsed(scanned.columns[1], helpers["--count"])
            counts = _counts(numbers_of_buyers, scanned.columns[1], scanned, place, keep)
        if "--order-by" in helpers:
            with located("--order-by"):
                keys = sort_keys(scanned.columns[-1].kept(keep), options.decimal, rows.comma_likely)
        buyers = buyers.take(keep)
        buyers = buyers.take(arrival_order(buyers, counts, keys, options))

    origin = Origin(
        name=os.path.basename(name),
        column=table.label(index) if table.has_header or len(table.names) > 1 else None,
        sha256=digest,
        seed=_seed_used(options),
        dropped=int(np.sum(~keep)),
        clipped=clipped,
        skipped=dict(table.skipped),
        notes=(*rows.notes, *_notes(options, numbers.mark)),
    )
    return replace(buyers, origin=origin)


def read_buyers(
    path: PathLike,
    options: Reading | None = None,
    *,
    low: Number | None = None,
    high: Number | None = None,
    progress: ReadProgress | None = None,
    classes: Sequence[Number] | None = None,
) -> Instance:
    """Read buyers from CSV, TSV, a plain list, JSON, JSON Lines, xlsx or Parquet, also inside zip or gzip.

    Parameters
    ----------
    path : path
        The file, or "-" for standard input. Its format is told from its content.
    options : Reading, optional
        Which column and rows to take, and in what order.
    low, high : number, optional
        A value outside this range is refused, unless the options say to drop or clip it.
    progress : function, optional
        Called now and then with the bytes read, and their total or None.
    classes : sequence of numbers, optional
        Any other value is refused, unless the options say to drop it, or to clip it down to a class.

    Returns
    -------
    Instance
        Its `origin` says what was read and left out, and `summary()` puts that in one line.

    Raises
    ------
    InputError
        If the file cannot be read, could mean two things, or has a bad cell. The message names the place.

    Examples
    --------
    >>> import pathlib, tailcert
    >>> _ = pathlib.Path("fares.csv").write_text("seat,fare\\n1,$215.50\\n2,$88\\n")
    >>> tailcert.read_buyers("fares.csv", tailcert.Reading(column="fare")).summary()
    "fares.csv, column 'fare': 2 buyers in [88, 215.5]; skipped nothing"
    """
    return read_table(path, Reading() if options is None else options, low, high, progress, None, classes)


def _showing_its_mark(number: str) -> str:
    """The same number, written so that its decimal mark is beyond doubt, as that of 1.250 or 950 is not."""
    _, point, decimals = number.partition(".")
    if "E" in number or (point and len(decimals) != 3):
        return number
    return number + ("0" if point else ".0")


def write_buyers(buyers: Buyers, path: PathLike) -> None:
    """Write buyers exactly and atomically.

    Parameters
    ----------
    buyers : Instance, or sequence of numbers
        Their values, in order of arrival.
    path : path
        The file: a JSON list if its name ends in .json, and otherwise CSV.

    Raises
    ------
    InputError
        If the file cannot be written.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.write_buyers([1.25, 3], "buyers.csv")
    >>> tailcert.read_buyers("buyers.csv").values.tolist()
    [1.25, 3.0]
    """
    values = as_instance(buyers).decimals()
    if str(path).lower().endswith(".json"):
        write_atomically(path, json_text(values) + "\n")
        return
    texts = list(map(lru_cache(_REMEMBERED_VALUES)(str), values))  # millions of fares share few values
    texts[0] = _showing_its_mark(texts[0])
    write_atomically(path, "value\n" + "\n".join(texts) + "\n")
