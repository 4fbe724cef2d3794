"""How to turn a data set into buyers."""

import codecs
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from instances import limits
from instances.arguments import wrong_type
from instances.documents import choice, typed
from instances.errors import InputError
from instances.numbers import brief, random_seed, whole
from instances.reading.cells.dates import require_date_format, zone_named


def columns_named(named: Any, place: str) -> list[str | int]:
    """One column or several, each by its name or by its position, validated."""
    columns = list(named) if isinstance(named, Iterable) and not isinstance(named, str | bytes | Mapping) else [named]
    if not columns:
        raise wrong_type(named, place, "a column's name or position, or a list of them")
    return [column if isinstance(column, str) else whole(column, place, 1, 10**6) for column in columns]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How to turn a data set into buyers. Each option is the command-line flag, and the suite key, of the same name.

    Parameters
    ----------
    column : str or int, optional
        The values' column: a name, or a position from 1. It is needed only where there is doubt.
    where : sequence of str, optional
        Filters such as "Origin=JFK" or "Passengers>=2". A row must pass all.
    count : str or int, optional
        A column that says how many buyers each row stands for.
    order : {"file", "ascending", "descending", "random"}, optional
        The order of arrival.
    order_by : str, int, or a sequence of them, optional
        The columns to sort by, in place of the value. A later one breaks the ties of those before it.
    sample : int, optional
        Draw this many buyers, without replacement.
    seed : int, optional
        The seed of that sample, and of a random order.
    drop : bool, optional
        Leave out, and count, cells that are no number and values out of range.
    clip : bool, optional
        Move values out of range to the nearer end, and count them.
    decimal : {".", ","}, optional
        The decimal mark.
    delimiter : str, optional
        One character, "tab" or "space".
    encoding : str, optional
        A name such as "cp1251".
    header : int, optional
        The header's row from 1, or 0 for none.
    member : str, optional
        The file in a zip, or the sheet in a workbook.
    date_format : str, optional
        "dmy", "mdy" or "ymd", where dates such as 01/02/2024 leave doubt; or a `strptime` pattern such as "%b-%y".
    timezone : str, optional
        The zone of those dates, in the file and in filters, that name none: "UTC", "Europe/Berlin" or "+01:00".
    hidden : {"keep", "skip"}, optional
        What to do with a sheet's hidden rows. By default they are refused.
    totals : {"keep", "skip"}, optional
        What to do with rows that look like totals. By default they are refused, or with `drop` left out.

    Raises
    ------
    InputError
        If an option is out of range.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.Reading(column="fare", where="cabin=economy").where
    ('cabin=economy',)
    """

    column: str | int | None = None
    where: Sequence[str] = ()
    count: str | int | None = None
    order: str = "file"
    order_by: str | int | Sequence[str | int] | None = None
    sample: int | None = None
    seed: int = 0
    drop: bool = False
    clip: bool = False
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: int | None = None
    member: str | None = None
    date_format: str | None = None
    timezone: str | None = None
    hidden: str | None = None
    totals: str | None = None

    def __post_init__(self) -> None:
        where = [self.where] if isinstance(self.where, str) else self.where
        if not isinstance(where, list | tuple):
            raise InputError(f"where: got {brief(where)}; allowed: a list of filters")
        vars(self)["where"] = tuple(typed(rule, str, "where") for rule in where)
        vars(self)["seed"] = random_seed(self.seed)
        choice(self.order, ("file", "ascending", "descending", "random"), "order")
        for name in ("drop", "clip"):
            typed(getattr(self, name), bool, name)
        for name in ("column", "count"):
            if getattr(self, name) is not None and not isinstance(getattr(self, name), str):
                vars(self)[name] = whole(getattr(self, name), name, 1, 10**6)
        if self.order_by is not None:
            first, *others = columns_named(self.order_by, "order_by")
            vars(self)["order_by"] = (first, *others) if others else first
        for name, least in (("sample", 1), ("header", 0)):
            if getattr(self, name) is not None:
                vars(self)[name] = whole(getattr(self, name), name, least, limits.BUYERS)
        if self.order_by is not None and self.order == "random":
            raise InputError("order: got 'random' with a column to order by; allowed: ascending or descending")
        if self.member is not None:
            typed(self.member, str, "member")
        for name in ("hidden", "totals"):
            if getattr(self, name) is not None:
                choice(getattr(self, name), ("keep", "skip"), name)
        if self.date_format is not None:
            require_date_format(typed(self.date_format, str, "date_format"))
        if self.timezone is not None:
            zone_named(typed(self.timezone, str, "timezone"))
        if self.decimal is not None:
            vars(self)["decimal"] = {"point": ".", "comma": ","}.get(str(self.decimal), self.decimal)
            choice(self.decimal, (".", ","), "decimal")
        if self.delimiter is not None:
            vars(self)["delimiter"] = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(self.delimiter), self.delimiter)
            if len(typed(self.delimiter, str, "delimiter")) != 1 or self.delimiter in '"\r\n':
                raise InputError(f"delimiter: got {brief(self.delimiter)}; allowed: one character, 'tab' or 'space'")
        if self.encoding is not None:
            try:
                codecs.lookup(typed(self.encoding, str, "encoding"))
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"encoding: got {brief(self.encoding)}; allowed: a name such as utf-8 or cp1251"
                ) from None
