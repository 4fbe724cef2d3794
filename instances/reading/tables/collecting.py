"""From rows to buyers: each column's job, the filters, and the record of what was done."""

import os
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from instances.arguments import of_type, require_callable, require_path
from instances.documents import located
from instances.errors import InputError
from instances.files import PathLike
from instances.instance import Instance, Integers, Origin
from instances.numbers import Number
from instances.reading.cells.spelling import Typed, currency_named, spelling
from instances.reading.cells.typed_columns import MISSING, Conventions, TypedColumn, is_blank, typed_column
from instances.reading.formats.rows import DataTable, FileRows, folded
from instances.reading.formats.sources import ReadProgress, open_rows
from instances.reading.options import Reading, columns_named
from instances.reading.tables.filters import FAILS, UNDECIDED, Filter, Test, filter_of
from instances.reading.tables.headers import table_of
from instances.reading.tables.scan import Scanned, scan
from instances.reading.tables.screening import (
    DROP_THEM,
    Cells,
    Mask,
    Range,
    allowed_buyers,
    are_counts,
    warn_of_currencies,
)
from instances.reading.tables.timing import by_significance, joint_ranks
from instances.reading.tables.totals import Totals

GroupBy: TypeAlias = str | int | Sequence[str | int]

Adapter = Callable[[DataTable, Reading], tuple[Reading, Sequence[Test]]]
"""Given the header, adjusts the options and adds filters."""

_CURRENCY_NAME = re.compile(r"\w*(currency|ccy|währung|waehrung|devise|moneda|valuta)(code)?")
_HINT_ROWS = 50
_HINT_COLUMNS = 200
_LONGEST_BARE_SUM = 100_000  # rows; a longer table is searched for totals only if some row looks like one


@dataclass(frozen=True)
class Wanted:
    """What to take from a table."""

    options: Reading
    low: Number | None = None
    high: Number | None = None
    classes: Sequence[Number] | None = None
    group_by: Sequence[str | int] = ()
    adapt: Adapter | None = None
    time_by: Sequence[str | int] = ()


class KeyColumn(NamedTuple):
    """A column that groups the rows or times them: its cells, and what they mean."""

    cells: Cells
    typed: TypedColumn


class Collected(NamedTuple):
    """The rows that passed the filters, in the file's order."""

    place: str  # what messages call the table
    buyers: Instance  # one for each row
    keep: NDArray[np.bool_]  # the rows that were not dropped
    counts: Integers | None  # for each kept row
    keys: Integers | None  # for each kept row, by which to order it
    groups: dict[str, KeyColumn]
    times: dict[str, KeyColumn]
    origin: Origin


def _hint(table: DataTable, rows: FileRows) -> str | None:
    """A decimal comma, if other cells of a semicolon-separated file show one and none shows a point."""
    if not rows.comma_likely:
        return None
    cells = (cell for row in table.preview[:_HINT_ROWS] for cell in row[:_HINT_COLUMNS])
    spellings = [spelling(cell) for cell in cells if not isinstance(cell, Typed)]
    shows_comma = any(one.comma and not one.point for one in spellings)
    shows_point = any(one.point and not one.comma for one in spellings)
    return "," if shows_comma and not shows_point else None


def _seed_used(options: Reading) -> int | None:
    return options.seed if options.sample or options.order == "random" else None


def _notes(options: Reading, mark: str) -> list[str]:
    """What was done to the rows, in words."""
    notes = ["decimal comma"] if mark == "," else []
    notes += [f"where {rule}" for rule in options.where]
    notes += [
        f"{name} {value}"
        for name, value in (("dates as", options.date_format), ("in the zone", options.timezone))
        if value
    ]
    if options.count is not None:
        notes.append(f"repeated by {options.count!r}")
    if options.sample:
        notes.append(f"a sample of {options.sample}")
    if options.order_by is not None:
        by = ", ".join(map(repr, columns_named(options.order_by, "order_by")))
        notes.append(f"in {options.order.replace('file', 'ascending')} order of {by}")
    elif options.order != "file":
        notes.append(f"in {options.order} order")
    if _seed_used(options) is not None:
        notes.append(f"seed {options.seed}")
    return notes


def _found(table: DataTable, named: Sequence[str | int], option: str) -> list[int]:
    """The columns that an option names. Names may be parted by commas, unless a column has that very name."""
    names = set(map(folded, table.names))
    columns: list[str | int] = []
    for wanted in named:
        is_a_list = isinstance(wanted, str) and folded(wanted) not in names
        columns += [part.strip() for part in str(wanted).split(",")] if is_a_list else [wanted]
    return list(dict.fromkeys(table.find(column, option) for column in columns))


def _currency_columns(table: DataTable) -> list[int]:
    """The columns that seem to say which currency each row is in: by their names, or by their first cells."""

    def holds_currencies(at: int) -> bool:
        cells = [row[at] for row in table.preview if at < len(row) and not is_blank(row[at])]
        return bool(cells) and all(map(currency_named, cells))

    return [at for at, name in enumerate(table.names) if _CURRENCY_NAME.fullmatch(folded(name)) or holds_currencies(at)]


class _Plan(NamedTuple):
    """The job of each column that is needed."""

    options: Reading
    valued: int
    counted: int | None
    ordered: list[int]
    grouped: list[int]
    timed: list[int]
    currencies: list[int]
    filters: list[Filter]
    joins: Sequence[Test]

    @property
    def helpers(self) -> list[int]:
        indices = (self.counted, *self.ordered, *self.grouped, *self.timed, *self.currencies)
        return [index for index in indices if index is not None]


def _planned(rows: FileRows, wanted: Wanted) -> tuple[DataTable, _Plan]:
    """Where the format allows it, only the planned columns are decoded."""
    options = wanted.options
    must_choose = options.column is None and wanted.adapt is None
    first_look = rows.only(None if must_choose else ()) if rows.only else rows
    table = table_of(first_look, options.header, options.column)
    options, joins = wanted.adapt(table, options) if wanted.adapt else (options, ())
    counted = None if options.count is None else table.find(options.count, "--count")
    ordered = (
        [] if options.order_by is None else _found(table, columns_named(options.order_by, "order_by"), "--order-by")
    )
    grouped = _found(table, wanted.group_by, "--group-by")
    timed = _found(table, wanted.time_by, "--time-by")
    filters = [filter_of(rule, table, rows.categories) for rule in options.where]
    plan = _Plan(
        options=options,
        valued=0,
        counted=counted,
        ordered=ordered,
        grouped=grouped,
        timed=timed,
        currencies=_currency_columns(table),
        filters=filters,
        joins=joins,
    )
    if not table.preview:
        raise InputError("it holds no buyers")
    valued = table.only_values(set(plan.helpers)) if options.column is None else table.find(options.column, "--column")
    if rows.only:
        needed = {valued, *plan.helpers, *(one.column for one in filters), *(index for index, _ in joins)}
        table = table_of(rows.only(needed), options.header, options.column)
    return table, plan._replace(valued=valued)


class _Sifted(NamedTuple):
    """The rows that the filters leave. Of those, `keep` marks the ones that are not dropped so far."""

    cells: dict[int, Cells]
    keep: Mask
    notes: list[str]


def _totals(scanned: Scanned, rows: FileRows, options: Reading) -> Totals:
    """A sum is only a hint, so a column whose mark is in doubt is read with the likelier one."""
    watch = scanned.watch
    assert watch is not None
    is_long = watch.seen > _LONGEST_BARE_SUM
    if options.totals == "keep" or (is_long and not watch.suspects):
        return Totals(set() if options.totals == "keep" else rows.layout.totals, set())
    with warnings.catch_warnings(action="ignore"):
        try:
            numbers = watch.values.numbers(options.decimal, rows.comma_likely)
        except InputError:
            numbers = watch.values.numbers("," if rows.comma_likely else ".", rows.comma_likely)
    return watch.totals(numbers.values, rows.layout.totals)


def _sifted(table: DataTable, plan: _Plan, rows: FileRows) -> _Sifted:
    """Read to the end, and settle the filters, hidden rows, totals and merged cells."""
    options = plan.options
    late = [one for one in plan.filters if one.needs_whole_column(options)]
    tests = [one.test(table, options.decimal, rows.comma_likely) for one in plan.filters if one not in late]
    indices = list(dict.fromkeys([plan.valued, *plan.helpers, *(one.column for one in late)]))
    scanned = scan(table, indices, [*tests, *plan.joins], rows.unit)
    totals = _totals(scanned, rows, options)

    def leave_out(marked: Mask, what: str) -> None:
        nonlocal scanned
        if marked.any():
            table.skipped[what] += int(marked.sum())
            scanned = scanned.kept(~marked)

    if options.hidden == "skip":
        leave_out(np.isin(scanned.rows, list(rows.layout.hidden)), "hidden rows")
    if options.totals == "skip":
        leave_out(np.isin(scanned.rows, list(totals.sure | totals.doubtful)), "totals")
    verdicts = [one.verdicts(scanned.columns[indices.index(one.column)], options, rows.comma_likely) for one in late]
    fails = np.any([np.zeros(len(scanned.rows), bool), *(verdict == FAILS for verdict in verdicts)], axis=0)
    leave_out(fails, "rows by filter")
    doubts = [doubt for one in plan.filters for doubt in one.doubts()]
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    if not len(scanned.rows):
        passing = f"passes the filters {', '.join(options.where)}" if options.where else "is left"
        raise InputError(f"none of its {table.skipped['rows by filter'] or table.skipped.total()} rows {passing}")

    cells = {
        index: Cells(column, table.label(index), scanned.rows, rows.unit)
        for index, column in zip(indices, scanned.columns, strict=True)
    }
    values = cells[plan.valued]
    hidden = values.among(rows.layout.hidden)
    if options.hidden is None:
        values.refuse(hidden, "is in a hidden row", "; give --hidden skip or --hidden keep")
    is_total = values.among(totals.sure)
    for column in cells.values():
        column.refuse_uncomputed(~is_total)
    is_repeat = values.among(rows.layout.repeated.get(plan.valued, ()))
    undecided = [verdict[~fails] == UNDECIDED for verdict in verdicts]
    if not options.drop:
        advice = "; --totals skip or --drop leaves such rows out, --totals keep takes them"
        values.refuse(is_total, "looks like a total, not a buyer", advice)
        values.refuse(is_repeat, "is merged with the cell above, so may be the same buyer", DROP_THEM)
        for one, marked in zip(late, undecided, strict=True):
            cells[one.column].refuse(marked, f"does not decide --where {one.rule!r}", DROP_THEM)

    notes = [f"with {hidden.sum()} hidden rows"] if hidden.any() else []
    notes += values.warn(values.among(totals.doubtful), "may be a total, but is kept; --totals skip or keep settles it")
    return _Sifted(cells, ~np.any([is_total, is_repeat, *undecided], axis=0), notes)


def _key_columns(
    indices: Sequence[int], cells: dict[int, Cells], keep: Mask, rows: FileRows, options: Reading
) -> dict[str, KeyColumn]:
    """The columns by their labels, typed by the rows to `keep`. The other rows count as missing."""
    found = {}
    for index in indices:
        own = cells[index]
        conventions = Conventions(
            decimal=options.decimal,
            comma_likely=rows.comma_likely,
            date_format=options.date_format,
            timezone=options.timezone,
            categories=rows.categories(index),
            drop=options.drop,
        )
        with located(f"column {own.label!r}"):
            typed = typed_column(own.column if keep.all() else own.column.kept(keep), conventions)
        ranks = np.full(len(keep), MISSING)
        ranks[keep] = typed.ranks
        found[own.label] = KeyColumn(own, typed._replace(ranks=ranks))
    return found


def _filled(columns: dict[str, KeyColumn], keep: Mask, options: Reading, cause: str) -> Mask:
    """The rows to `keep` that have a value in all these columns. The others are refused, unless they are dropped."""
    for cells, typed in columns.values():
        if not options.drop:
            cells.refuse(keep & (typed.ranks == MISSING), cause, DROP_THEM)
        keep = keep & (typed.ranks != MISSING)
    return keep


def _arrival_keys(columns: dict[str, KeyColumn]) -> Integers:
    for label, (_, typed) in columns.items():
        if typed.disorder is not None:
            raise InputError(f"--order-by {label!r}: {typed.disorder}")
    return joint_ranks(by_significance({label: column.typed for label, column in columns.items()}).values())


def collect(rows: FileRows, wanted: Wanted, name: str) -> Collected:
    """Read a table to its end."""
    table, plan = _planned(rows, wanted)
    options = plan.options
    cells, keep, remarks = _sifted(table, plan, rows)
    hint = _hint(table, rows)

    values = cells[plan.valued]
    numbers = values.numbers(options.decimal, rows.comma_likely, hint)
    allowed = Range(wanted.low, wanted.high, wanted.classes)
    buyers, keep, clipped = allowed_buyers(numbers, values, keep, options, allowed)
    repeats = None
    if plan.counted is not None:
        repeats = cells[plan.counted].numbers(options.decimal, rows.comma_likely, hint)
        keep = keep & are_counts(repeats, cells[plan.counted], keep, options)

    # A period whose rows were all dropped is still counted, so the groups are read from every row.
    groups = _key_columns(plan.grouped, cells, np.ones(len(keep), bool), rows, options)
    keep = _filled(groups, keep, options, "names no group")
    times = _key_columns(plan.timed, cells, keep, rows, options)
    keep = _filled(times, keep, options, "gives no time")
    ordering = _key_columns(plan.ordered, cells, keep, rows, options)
    keep = _filled(ordering, keep, options, "is nothing that --order-by can sort by")
    if not keep.any():
        raise InputError(f"all of its {len(keep)} rows were dropped")
    counts = None if repeats is None else repeats.values[keep].astype(np.int64)
    keys = _arrival_keys(ordering)[keep] if ordering else None
    for index in plan.currencies:
        remarks += warn_of_currencies(cells[index], keep)

    origin = Origin(
        name=os.path.basename(name),
        column=values.label if table.has_header or len(table.names) > 1 else None,
        seed=_seed_used(options),
        dropped=int(np.sum(~keep)),
        clipped=int(np.sum(keep & clipped)),
        skipped=dict(sorted(table.skipped.items(), key=lambda count: count[0] == "rows by filter")),
        notes=(*rows.notes, *remarks, *_notes(options, numbers.mark)),
    )
    return Collected(
        place=name, buyers=buyers, keep=keep, counts=counts, keys=keys, groups=groups, times=times, origin=origin
    )


def collect_file(path: PathLike, wanted: Wanted, progress: ReadProgress | None) -> Collected:
    """Read a file, or standard input for "-", to its end."""
    require_path(path)
    of_type(wanted.options, Reading, "options")
    require_callable(progress, "progress")
    name = "standard input" if str(path) == "-" else str(path)
    with located(name), open_rows(path, wanted.options, progress) as (rows, sha256):
        collected = collect(rows, wanted, name)
        return collected._replace(origin=replace(collected.origin, sha256=sha256()))
