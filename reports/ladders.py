"""Mixtures in words, for the terminal."""

from fractions import Fraction

from instances.numbers import round_down, tidy
from reports.terminal import tabulated
from verify.designs.closing import until_closed
from verify.designs.design import Design
from verify.designs.kinds import kind_of, ladder_count
from verify.designs.posting import price_ladder

_PRINTED_LADDERS = 30
_LISTED_LEVELS = 24
_FIRST_LEVELS = 8
_RUNGS_IN_A_LINE = 6
_PRICE_DIGITS = 15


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


def design_in_words(design: Design) -> str:
    """What a design is, in a line. A short single ladder is spelled out."""
    kind = kind_of(design)
    if ladder_count(design) == 1:
        rungs = price_ladder(design, 0)
        if len(rungs) <= _RUNGS_IN_A_LINE:
            return "one ladder: " + ", ".join(f"{rung.units} at {price_text(rung.price)}" for rung in rungs)
    if 1 < len(design.reserve) <= _FIRST_LEVELS:
        return f"{kind.summary()}, with {short_reserve(design.reserve)} units at its prices"
    return kind.summary()


def price_text(price: Fraction) -> str:
    """A posted price."""
    return f"{tidy(round_down(price, _PRICE_DIGITS)):f}"
