"""Mixtures in words, for the terminal."""

from reports.terminal import tabulated
from verify.designs.closing import until_closed
from verify.designs.design import Design
from verify.designs.kinds import kind_of

_PRINTED_LADDERS = 30
_LISTED_LEVELS = 24
_FIRST_LEVELS = 8


def ladder_lines(design: Design) -> list[str]:
    """A table of a mixture's ladders after an empty line, if they are few enough to print."""
    listed = kind_of(design).listed_ladders()
    if not 0 < len(listed) <= _PRINTED_LADDERS:
        return []
    rows = [("chance", "units at each price")]
    for start, end, ladder in listed:
        selling = until_closed(design.problem, ladder.rungs)
        closes = ["then close"] if sum(units for units, _ in selling) < ladder.units else []
        rungs = ", ".join([*(f"{units} at {price}" for units, price in selling), *closes])
        rows.append((f"{float(end - start):.2%}", rungs))
    return ["", *tabulated(rows)]


def short_reserve(reserve: tuple[int, ...]) -> str:
    """The units in each level, or only in the first few of many."""
    if len(reserve) <= _LISTED_LEVELS:
        return ",".join(map(str, reserve))
    return f"{','.join(map(str, reserve[:_FIRST_LEVELS]))},... ({len(reserve)} levels)"
