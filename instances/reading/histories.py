"""Reading a booking history: a table whose rows are grouped into selling periods."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from instances.arguments import as_list, by_name, is_path, of_type, wrong_type
from instances.documents import located
from instances.errors import InputError
from instances.files import PathLike
from instances.history import History
from instances.instance import Instance, Integers, Origin, as_instance
from instances.numbers import Number
from instances.reading.cells.columns import Column
from instances.reading.cells.sorting import are_like_dates, natural, sort_keys
from instances.reading.cells.spelling import clean
from instances.reading.cells.written_dates import written
from instances.reading.formats.sources import ReadProgress
from instances.reading.formats.structured import frame_rows
from instances.reading.options import Reading
from instances.reading.tables.collecting import Collected, GroupBy, Wanted, collect, collect_file
from instances.reading.tables.shaping import grouped_order

_MISSING = {"", "null", "nan", "nat", "none", "<na>", "#n/a"}


class _Labels(NamedTuple):
    """One column of group names."""

    names: list[str]  # the distinct ones, in sorted order
    ranks: Integers  # each row's place in `names`, or −1 where the cell is empty
    unordered: str | None


def _sorted(names: list[str], collected: Collected, options: Reading) -> tuple[list[str], str | None]:
    """Names as numbers, as dates, or else as text; and why that order may not be the order of time."""
    by_text = sorted(names, key=natural)
    try:
        keys = sort_keys(
            Column(by_text), options.decimal, collected.comma_likely, options.date_format, options.timezone
        )
    except InputError as error:
        if len(names) > 1 and are_like_dates(names):
            return by_text, str(error)
        return by_text, None
    in_order = [by_text[at] for at in np.argsort(keys, kind="stable").tolist()]
    first = written(in_order[0])
    if len(names) > 1 and first is not None and first.kind == "month":  # December may have come before January
        return in_order, f"{in_order[0]!r} names a month with no year"
    return in_order, None


def _labels(column: Column, collected: Collected, options: Reading) -> _Labels:
    cells = list(column)
    cleaned = {cell: unicodedata.normalize("NFC", clean(cell)) for cell in set(cells)}
    present = list({name for name in cleaned.values() if name.casefold() not in _MISSING})
    names, unordered = _sorted(present, collected, options) if present else ([], None)
    places = {name: at for at, name in enumerate(names)}
    rank_of = {cell: places.get(name, -1) for cell, name in cleaned.items()}
    return _Labels(names, np.fromiter(map(rank_of.__getitem__, cells), np.int64, len(cells)), unordered)


def _combined(labels: list[_Labels], rows: Integers) -> Integers:
    """A number for each of `rows` that rises with its group, by the first column and then by the next."""
    ranks = np.zeros(len(rows), np.int64)
    for column in labels:
        _, ranks = np.unique(ranks * len(column.names) + column.ranks[rows], return_inverse=True)
    return ranks


def _grouped(collected: Collected, options: Reading) -> History:
    labels = [_labels(column, collected, options) for column in collected.groups.values()]
    named = np.ones(len(collected.keep), bool)
    for name, column in zip(collected.groups, labels, strict=True):
        nameless = collected.keep & (column.ranks < 0)
        if nameless.any() and not options.drop:
            place = f"{collected.unit} {collected.rows[nameless.argmax()]}, column {name!r}"
            raise InputError(f"{place}: it names no group; --drop leaves such rows out")
        named &= column.ranks >= 0
    rows = np.flatnonzero(named)
    groups = np.full(len(named), -1)
    groups[rows] = _combined(labels, rows)

    kept = np.flatnonzero(collected.keep)
    arriving, short = grouped_order(
        collected.buyers.take(kept), groups[kept], collected.counts, collected.keys, options
    )
    order = kept[arriving]
    if not len(order):
        raise InputError("none of its groups has a buyer left")
    firsts = np.append(0, np.flatnonzero(np.diff(groups[order])) + 1)
    names = tuple(", ".join(column.names[column.ranks[row]] for column in labels) for row in order[firsts].tolist())

    origin = collected.origin
    emptied = int(groups.max()) + 1 - len(names)
    notes = [*origin.notes, f"grouped by {', '.join(map(repr, collected.groups))}"]
    if short:
        notes.append(f"{short} groups are smaller than the sample, and are kept whole")
    origin = replace(
        origin,
        dropped=origin.dropped + int(np.sum(collected.keep & ~named)),
        skipped={**origin.skipped, **({"groups with no buyer left": emptied} if emptied else {})},
        notes=tuple(notes),
    )
    unordered = next((column.unordered for column in labels if column.unordered), None)
    buyers = replace(collected.buyers.take(order), origin=origin)
    return History(names, buyers, np.append(firsts, len(order)), unordered)


def _columns(group_by: GroupBy) -> list[str | int]:
    columns = [group_by] if isinstance(group_by, str | int) else as_list(group_by, "group_by")
    if not columns or not all(type(column) in (str, int) for column in columns):
        raise wrong_type(group_by, "group_by", "a column's name or position, or a list of them")
    return columns


def read_history(
    path: PathLike,
    group_by: GroupBy,
    options: Reading | None = None,
    *,
    low: Number | None = None,
    high: Number | None = None,
    classes: Sequence[Number] | None = None,
    progress: ReadProgress | None = None,
) -> History:
    """Read a file of bookings as one instance for each selling period.

    Parameters
    ----------
    path : path
        Any file that `read_buyers` takes.
    group_by : str, int, or a sequence of them
        The columns that together name a period. Groups are sorted by them: as numbers, as dates, or else as text.
    options : Reading, optional
        They apply within each group. A group that is smaller than `sample` is kept whole, and counted.
    low, high : number, optional
        A value outside this range is refused, unless the options say to drop or clip it.
    classes : sequence of numbers, optional
        Any other value is refused, unless the options say to drop it, or to clip it down to a class.
    progress : function, optional
        Called now and then with the bytes read, and their total or None.

    Returns
    -------
    History
        Its `summary()` says how many groups were read, and what was left out.

    Raises
    ------
    InputError
        If the file cannot be read, or has a bad cell or a row with no group. The message names the place.

    Examples
    --------
    >>> import pathlib, tailcert
    >>> _ = pathlib.Path("nights.csv").write_text("night,rate\\n2024-05-02,80\\n2024-05-01,90\\n2024-05-01,120\\n")
    >>> tailcert.read_history("nights.csv", "night").names
    ('2024-05-01', '2024-05-02')
    """
    reading = Reading() if options is None else options
    collected = collect_file(path, Wanted(reading, low, high, classes, _columns(group_by)), progress)
    with located(collected.place):
        return _grouped(collected, reading)


def _from_groups(groups: Mapping[str, object]) -> History:
    if not groups:
        raise InputError("history: got no group; allowed: at least one")
    parts = [as_instance(buyers, f"group {name!r}") for name, buyers in groups.items()]  # type: ignore[arg-type]
    origin = Origin("history", synthetic=any(part.origin.synthetic for part in parts))
    if all(part.spelled is None for part in parts):
        buyers = Instance(np.concatenate([part.values for part in parts]), origin)
    else:
        buyers = replace(as_instance([value for part in parts for value in part.decimals()]), origin=origin)
    return History(tuple(groups), buyers, np.cumsum([0, *map(len, parts)]))


def as_history(
    data: object,
    group_by: GroupBy | None = None,
    options: Reading | None = None,
    *,
    low: Number | None = None,
    high: Number | None = None,
    classes: Sequence[Number] | None = None,
) -> History:
    """A history from data in memory.

    Parameters
    ----------
    data : data frame, dict or History
        With `group_by`, a data frame or a dictionary of columns, which is read as a file would be. Without it, a
        dictionary with each group's buyers by name, in order of time.
    group_by : str, int, or a sequence of them, optional
        The columns that together name a selling period.
    options : Reading, optional
        With `group_by`: which column and rows to take, and their order within each group.
    low, high : number, optional
        With `group_by`: a value outside this range is refused, unless the options say to drop or clip it.
    classes : sequence of numbers, optional
        With `group_by`: the only values that are allowed.

    Returns
    -------
    History

    Raises
    ------
    InputError
        If a column is missing, a cell is bad, or a group is empty.

    Examples
    --------
    >>> import tailcert
    >>> table = {"flight": [7, 7, 12], "days_ahead": [3, 40, 9], "fare": [310, 120, 200]}
    >>> options = tailcert.Reading(column="fare", order_by="days_ahead", order="descending")
    >>> tailcert.as_history(table, "flight", options).group(0).values.tolist()
    [120.0, 310.0]
    """
    if is_path(data):
        raise wrong_type(data, "history", "a History. Files go through read_history")
    if group_by is not None:
        reading = Reading() if options is None else of_type(options, Reading, "options")
        with located("the data frame"):
            collected = collect(
                frame_rows(data), Wanted(reading, low, high, classes, _columns(group_by)), "the data frame"
            )
            return _grouped(collected, reading)
    if any(given is not None for given in (options, low, high, classes)):
        raise InputError("options, low, high and classes: they apply only to a table, with group_by")
    if isinstance(data, History):
        return data
    if not isinstance(data, Mapping):
        raise wrong_type(
            data,
            "history",
            "a History, or each group's buyers by name. A data frame goes through as_history, with group_by",
        )
    return _from_groups(by_name(data, "history"))
