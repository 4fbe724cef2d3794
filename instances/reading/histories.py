"""Reading a booking history: a table whose rows are grouped into selling periods."""

import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from instances.arguments import by_name, is_path, of_type, wrong_type
from instances.documents import located
from instances.errors import InputError
from instances.files import PathLike
from instances.history import History
from instances.instance import Instance, Integers, Origin, as_instance
from instances.numbers import Number
from instances.reading.cells.spelling import clean
from instances.reading.formats.frames import frame_rows
from instances.reading.formats.sources import ReadProgress
from instances.reading.options import Reading, columns_named
from instances.reading.tables.collecting import Collected, GroupBy, KeyColumn, Wanted, collect, collect_file
from instances.reading.tables.shaping import grouped_order
from instances.reading.tables.timing import is_sure, joint_ranks, time_columns

_FEWEST_TO_DOUBT = 5  # groups
_DOUBTFUL_SHARE = 0.9  # of the groups, with one buyer each


def _names(column: KeyColumn, ranks: Integers) -> list[str]:
    """What to call each of these ranks: its first spelling."""
    _, first_rows = np.unique(column.typed.ranks, return_index=True)
    cells = list(column.cells.column)
    spellings = {column.typed.ranks[row]: unicodedata.normalize("NFC", clean(cells[row])) for row in first_rows}
    return [spellings[rank] for rank in ranks.tolist()]


def _timed(history: History, collected: Collected, rows: Integers) -> History:
    """The history with each group's place in time, or else with the reason why that is unclear.

    `rows` are those of its buyers. A group whose rows differ in time has the latest.
    """
    columns = {label: column.typed for label, column in (collected.times or collected.groups).items()}
    try:
        telling = time_columns(columns, are_named=bool(collected.times))
    except InputError as error:
        return replace(history, unordered=str(error))
    if not telling:
        cause = f"no column of {', '.join(map(repr, columns))} holds dates"
        if len(columns) > 1:
            return replace(history, unordered=cause)
        return replace(history, undated=f"{cause}, so it takes the last in sorted order")

    names = ", ".join(map(repr, telling))
    ranks = joint_ranks(telling.values())[rows]
    times = np.maximum.reduceat(ranks, history.starts[:-1])
    varies = times != np.minimum.reduceat(ranks, history.starts[:-1])
    if varies.any():
        example = history.names[int(varies.argmax())]
        warnings.warn(
            f"--time-by {names} varies within {varies.sum()} of the periods, such as {example!r}, so each counts as "
            "its latest row. It should tell the period's own time, and not that of a booking",
            stacklevel=2,
        )
    guess = None
    if not collected.times and not is_sure(telling):
        guess = f"it is a guess that higher numbers in {names} come later; --date-format reads numbers as dates"
    return replace(history, times=times, undated=guess, timed_by=tuple(telling))


def _warn_of_doubts(history: History, options: Reading) -> None:
    if options.order in ("ascending", "descending") and options.order_by is None:
        warnings.warn(
            f"--order {options.order} has no --order-by, so each period's buyers come in order of value, not of time",
            stacklevel=2,
        )
    alone = int(np.sum(np.diff(history.starts) == 1))
    if len(history) >= _FEWEST_TO_DOUBT and alone >= _DOUBTFUL_SHARE * len(history) and options.sample != 1:
        doubt = "--group-by may name the booking, not the period"
        warnings.warn(f"{alone} of the {len(history)} periods have only one buyer; {doubt}", stacklevel=2)


def _grouped(collected: Collected, options: Reading) -> History:
    for label, (_, typed) in collected.groups.items():
        if typed.confusion is not None:
            raise InputError(f"--group-by {label!r}: one period may be written in two ways, since {typed.confusion}")
    groups = joint_ranks([column.typed for column in collected.groups.values()])
    kept = np.flatnonzero(collected.keep)
    arriving, short = grouped_order(
        collected.buyers.take(kept), groups[kept], collected.counts, collected.keys, options
    )
    order = kept[arriving]
    if not len(order):
        raise InputError("none of its groups has a buyer left")
    firsts = np.append(0, np.flatnonzero(np.diff(groups[order])) + 1)
    by_column = [_names(column, column.typed.ranks[order[firsts]]) for column in collected.groups.values()]
    names = tuple(map(", ".join, zip(*by_column, strict=True)))

    origin = collected.origin
    emptied = int(groups.max()) + 1 - len(names)
    notes = [*origin.notes, f"grouped by {', '.join(map(repr, collected.groups))}"]
    if collected.times:
        notes.append(f"timed by {', '.join(map(repr, collected.times))}")
    if short:
        notes.append(f"{short} groups are smaller than the sample, and are kept whole")
    skipped = {**origin.skipped, **({"groups with no buyer left": emptied} if emptied else {})}
    buyers = replace(collected.buyers.take(order), origin=replace(origin, skipped=skipped, notes=tuple(notes)))
    history = History(names, buyers, np.append(firsts, len(order)))
    _warn_of_doubts(history, options)
    return _timed(history, collected, order)


def _in_groups(wanted: Wanted, group_by: GroupBy, time_by: GroupBy | None) -> Wanted:
    timed = () if time_by is None else columns_named(time_by, "time_by")
    return replace(wanted, group_by=columns_named(group_by, "group_by"), time_by=timed)


def read_history(
    path: PathLike,
    group_by: GroupBy,
    options: Reading | None = None,
    *,
    low: Number | None = None,
    high: Number | None = None,
    classes: Sequence[Number] | None = None,
    progress: ReadProgress | None = None,
    time_by: GroupBy | None = None,
) -> History:
    """Read a file of bookings as one instance for each selling period.

    Parameters
    ----------
    path : path
        Any file that `read_buyers` takes.
    group_by : str, int, or a sequence of them
        The columns that together name a period. Cells that mean the same name one period, however they are spelled.
    options : Reading, optional
        They apply within each group. A group that is smaller than `sample` is kept whole, and counted.
    low, high : number, optional
        A value outside this range is refused, unless the options say to drop or clip it.
    classes : sequence of numbers, optional
        Any other value is refused, unless the options say to drop it, or to clip it down to a class.
    progress : function, optional
        Called now and then with the bytes read, and their total or None.
    time_by : str, int, or a sequence of them, optional
        The columns that tell which periods come later, for a holdout. By default, the dates among `group_by`.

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
    collected = collect_file(path, _in_groups(Wanted(reading, low, high, classes), group_by, time_by), progress)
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
    time_by: GroupBy | None = None,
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
    time_by : str, int, or a sequence of them, optional
        The columns that tell which periods come later, for a holdout. By default, the dates among `group_by`.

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
                frame_rows(data), _in_groups(Wanted(reading, low, high, classes), group_by, time_by), "the data frame"
            )
            return _grouped(collected, reading)
    if any(given is not None for given in (options, low, high, classes, time_by)):
        raise InputError("options, low, high, classes and time_by: they apply only to a table, with group_by")
    if isinstance(data, History):
        return data
    if not isinstance(data, Mapping):
        raise wrong_type(
            data,
            "history",
            "a History, or each group's buyers by name. A data frame goes through as_history, with group_by",
        )
    return _from_groups(by_name(data, "history"))
