"""The US Bureau of Transportation Statistics' DB1B survey, as BTS serves it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from instances.arguments import of_type, require_callable, require_path
from instances.documents import located
from instances.errors import InputError
from instances.files import PathLike
from instances.instance import Instance, Integers
from instances.numbers import Number
from instances.reading.buyers import read_table
from instances.reading.formats.rows import DataTable, folded
from instances.reading.formats.sources import ReadProgress, open_rows
from instances.reading.options import Reading
from instances.reading.tables.filters import Test, row_test
from instances.reading.tables.headers import table_of
from instances.reading.tables.scan import scan

_MOST_DIGITS = 18  # of an ItinID, so that it fits 64 bits
_NAMES = {"MktFare": ("MARKET_FARE", "MktAmount"), "TkCarrier": ("TICKET_CARRIER", "MktCarrier")}
"""The bulk download's names that differ, beyond case and underscores, in the field picker and in DB1C."""


def _name(table: DataTable, bulk: str) -> str:
    spellings = (bulk, *_NAMES.get(bulk, ()))
    names = {folded(name): name for name in table.names}
    for spelling in spellings:
        if folded(spelling) in names:
            return names[folded(spelling)]
    raise InputError(f"it has no column {' or '.join(spellings)}; is it the right DB1B table?")


@contextmanager
def _naming_its_option() -> Iterator[None]:
    """`--member` is the Market zip's."""
    try:
        yield
    except InputError as error:
        raise InputError(str(error).replace("with --member", "with --ticket-member")) from None


def _one_way_itineraries(ticket: PathLike, member: str | None, progress: ReadProgress | None) -> tuple[Integers, str]:
    """The sorted ItinIDs whose RoundTrip is 0, and the file's SHA-256."""
    with located(ticket), _naming_its_option(), open_rows(ticket, Reading(member=member), progress) as (rows, sha256):
        table = table_of(rows, None, None)
        one_way = row_test(f"{_name(table, 'RoundTrip')}=0", table, ".", False)
        column = scan(table, [table.find(_name(table, "ItinID"), "ItinID")], [one_way], rows.unit).columns[0]
        return np.sort(np.fromiter(map(_identifier, column), np.int64)), sha256()


def _identifier(cell: str) -> int:
    if len(cell) <= _MOST_DIGITS and cell.isascii() and cell.isdigit():  # the quick way, for millions of cells
        return int(cell)
    digits, _, fraction = cell.strip().partition(".")
    if not (digits.isascii() and digits.isdigit() and len(digits) <= _MOST_DIGITS) or fraction.strip("0"):
        raise InputError(f"ItinID: got {cell[:60]!r}; allowed: a whole number. A spreadsheet may have rounded it")
    return int(digits)


def read_db1b(
    market: PathLike,
    ticket: PathLike | None = None,
    *,
    origin: str | None = None,
    dest: str | None = None,
    carrier: str | None = None,
    options: Reading | None = None,
    low: Number | None = None,
    high: Number | None = None,
    progress: ReadProgress | None = None,
    ticket_member: str | None = None,
) -> Instance:
    """Read fares from the US Bureau of Transportation Statistics' DB1B survey, straight from its zips.

    Parameters
    ----------
    market : path
        A Market table, with the column names of the bulk download, of the field picker, or of DB1C.
    ticket : path, optional
        The same quarter's Ticket table. With it, only one-way trips are kept.
    origin, dest : str, optional
        Airport codes.
    carrier : str, optional
        The ticketing carrier's code.
    options : Reading, optional
        Further filters, and the order.
    low, high : number, optional
        A fare outside this range is refused, unless the options say to drop or clip it.
    progress : function, optional
        Called now and then with the bytes read, and their total or None.
    ticket_member : str, optional
        The file to take, where the Ticket zip holds several.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        If a file cannot be read, lacks a column, or has no row on the route.

    Examples
    --------
    >>> import pathlib, tailcert
    >>> _ = pathlib.Path("market.csv").write_text("Origin,Dest,MktFare\\nJFK,LAX,310.5\\nJFK,SFO,280\\n")
    >>> tailcert.read_db1b("market.csv", origin="JFK", dest="LAX").values.tolist()
    [310.5]
    """
    for name, code in (("origin", origin), ("dest", dest), ("carrier", carrier), ("ticket_member", ticket_member)):
        if code is not None:
            of_type(code, str, name)
    if ticket is not None:
        require_path(ticket, "ticket")
    elif ticket_member is not None:
        raise InputError("--ticket-member: applies only with --ticket")
    require_callable(progress, "progress")
    one_way, ticket_hash = (None, None) if ticket is None else _one_way_itineraries(ticket, ticket_member, progress)

    def is_one_way(cell: str) -> bool:
        assert one_way is not None
        at = int(one_way.searchsorted(identifier := _identifier(cell)))
        return at < len(one_way) and one_way[at] == identifier

    def adapt(table: DataTable, options: Reading) -> tuple[Reading, Sequence[Test]]:
        wanted = {"Origin": origin, "Dest": dest, "TkCarrier": carrier}
        rules = [f"{_name(table, bulk)}={code}" for bulk, code in wanted.items() if code is not None]
        joined = [] if one_way is None else [(table.find(_name(table, "ItinID"), "ItinID"), is_one_way)]
        return replace(
            options, column=options.column or _name(table, "MktFare"), where=[*rules, *options.where]
        ), joined

    buyers = read_table(market, Reading() if options is None else options, low, high, progress, adapt)
    if ticket is None:
        return buyers
    notes = (*buyers.origin.notes, f"one-way trips by the Ticket table with SHA-256 {ticket_hash}")
    return replace(buyers, origin=replace(buyers.origin, notes=notes))
