"""Reading buyers from a file. A silent misread would give a valid proof about the wrong buyers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from instances.documents import json_text, located
from instances.files import PathLike, write_atomically
from instances.instance import Buyers, Instance, as_instance
from instances.numbers import Number
from instances.reading.formats.sources import ReadProgress
from instances.reading.options import Reading
from instances.reading.tables.collecting import Adapter, Wanted, collect_file
from instances.reading.tables.shaping import arrival_order

_REMEMBERED_VALUES = 2**20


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
    collected = collect_file(path, Wanted(options, low, high, classes, adapt=adapt), progress)
    buyers = collected.buyers.take(collected.keep)
    with located(collected.place):
        order = arrival_order(buyers, collected.counts, collected.keys, options)
    return replace(buyers.take(order), origin=collected.origin)


def read_buyers(
    path: PathLike,
    options: Reading | None = None,
    *,
    low: Number | None = None,
    high: Number | None = None,
    progress: ReadProgress | None = None,
    classes: Sequence[Number] | None = None,
) -> Instance:
    """Read buyers from CSV, TSV, a plain list, JSON, JSON Lines, a workbook or Parquet, also inside zip or gzip.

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
