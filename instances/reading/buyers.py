"""Reading buyers from a file. A silent misread would give a valid proof about the wrong buyers."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from instances import limits
from instances.documents import json_text, located
from instances.errors import InputError
from instances.files import PathLike, write_atomically
from instances.instance import Instance, Integers, Origin
from instances.numbers import Number, brief, decimal
from instances.reading.cells import spelling
from instances.reading.columns import Column, Numbers
from instances.reading.filters import Test, row_test
from instances.reading.options import Reading
from instances.reading.rows import Rows, Table, Typed, table_of
from instances.reading.scan import Scanned, scan
from instances.reading.shaping import arrival_order, sort_keys
from instances.reading.sources import ReadProgress, open_rows

Adapter = Callable[[Table, Reading], tuple[Reading, Sequence[Test]]]
"""Given the header, adjusts the options and adds filters."""


def _hint(table: Table, rows: Rows) -> str | None:
    """A decimal comma, if other cells of a semicolon-separated file show one and none shows a point."""
    shown = {
        (point is None, comma is None)
        for row in table.preview[:50]
        for cell in row[:200]
        if not isinstance(cell, Typed)
        for point, comma, _ in [spelling(cell)]
    }
    return "," if rows.comma_likely and (True, False) in shown and (False, True) not in shown else None


def _refuse(column: Column, scanned: Scanned, bad: NDArray[np.bool_], place: str, cause: str, advice: str) -> None:
    if bad.any():
        at, others = int(bad.argmax()), int(bad.sum()) - 1
        cell = brief(next(islice(column, at, None)).strip())
        raise InputError(
            f"{place.format(scanned.rows[at])}: {cell} {cause}{f' ({others} more like it)' * bool(others)}{advice}"
        )


def _in_range(
    numbers: Numbers, scanned: Scanned, place: str, options: Reading, low: Decimal, high: Decimal
) -> tuple[Instance, NDArray[np.bool_], int]:
    """All rows as buyers, which of them to keep, and how many were clipped."""
    buyers, cells = Instance(numbers.values, spelled=numbers.spelled), scanned.columns[0]
    unreadable, total = np.isnan(numbers.values), scanned.rows == scanned.total_row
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
        return buyers, keep & ~below & ~above, 0
    if buyers.spelled is None and any(Decimal(repr(float(edge))) != edge for edge in (low, high)):
        buyers = replace(buyers, spelled=np.array(list(map(repr, buyers.values.tolist())), object))
    for which, edge in ((below, low), (above, high)):
        buyers.values[which] = float(edge)
        if buyers.spelled is not None:
            buyers.spelled[which] = str(edge)
    return buyers, keep, int(np.sum(keep & (below | above)))


def _counts(numbers: Numbers, column: Column, scanned: Scanned, place: str, keep: NDArray[np.bool_]) -> Integers:
    bad = keep & ~((numbers.values >= 0) & (numbers.values <= 10**9) & (numbers.values == np.floor(numbers.values)))
    _refuse(column, scanned, bad, place, "is not a count", "; allowed: a whole number in [0, 1000000000]")
    return numbers.values[keep].astype(np.int64)


def read_table(
    path: PathLike,
    options: Reading,
    low: Number | None,
    high: Number | None,
    progress: ReadProgress | None,
    adapt: Adapter | None,
) -> Instance:
    """`read_buyers`, with a hook for a data set whose columns are known."""
    least = Decimal(f"1e-{limits.EXPONENT}") if low is None else decimal(low, "low")
    most = Decimal(f"1e{limits.EXPONENT}") if high is None else decimal(high, "high")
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
        buyers, keep, clipped = _in_range(numbers, scanned, place, options, least, most)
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

    notes = rows.notes + ["decimal comma"] * (numbers.mark == ",") + [f"where {rule}" for rule in options.where]
    notes += [f"repeated by {options.count!r}"] * (counts is not None) + [f"a sample of {options.sample}"] * bool(
        options.sample
    )
    if options.order != "file" or keys is not None:
        notes.append(
            f"in {options.order.replace('file', 'ascending')} order" + f" of {options.order_by!r}" * (keys is not None)
        )
    seed = options.seed if options.sample or options.order == "random" else None
    notes += [f"seed {seed}"] * (seed is not None)
    label = table.label(index) if table.has_header or len(table.names) > 1 else None
    origin = Origin(
        os.path.basename(name),
        label,
        digest,
        seed,
        False,
        int(np.sum(~keep)),
        clipped,
        dict(table.skipped),
        tuple(notes),
    )
    return replace(buyers, origin=origin)


def read_buyers(
    path: PathLike,
    options: Reading | None = None,
    *,
    low: Number | None = None,
    high: Number | None = None,
    progress: ReadProgress | None = None,
) -> Instance:
    """Buyers from CSV, TSV, a plain list, JSON, JSON Lines, xlsx, Parquet, zip or gzip. "-" is standard input.

    A cell that is no number, or is outside [`low`, `high`], is refused unless the options say to drop or clip it.
    The result's `origin` says what was read, and `summary()` puts that in one line.
    """
    return read_table(path, options or Reading(), low, high, progress, None)


def write_buyers(buyers: Instance, path: PathLike) -> None:
    """Write buyers exactly and atomically: as a JSON list if the name ends in .json, else as CSV."""
    values = buyers.decimals()
    if str(path).lower().endswith(".json"):
        write_atomically(path, json_text(values) + "\n")
        return
    texts = list(map(lru_cache(2**20)(str), values))  # millions of fares share few values
    if texts[0][-4:-3] == "." or "." not in texts[0]:  # show the decimal mark beyond doubt, which 1.250 would not
        texts[0] += "" if "E" in texts[0] else "0" if "." in texts[0] else ".0"
    write_atomically(path, "value\n" + "\n".join(texts) + "\n")
