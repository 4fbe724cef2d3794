"""The floor theorem: every mixture of ladders has OPT / CVaR <= the supremum of v / CVaR(H(v)), on every instance.

For a ladder of m rungs (q_i, p_i), let R_i = Σ q_j p_j and c_i = max p_j over j <= i, with R_0 = c_0 = 0. Its floor is

    H(v) = min( R_m / k,  min over i of [ R_{i−1} / k + 1{v >= c_i} (v − c_{i−1}) ] )

Call rung i *open* at v if v >= c_i. With the first j rungs open, that is min(R_j / k, v + B_j), where B_j is the least
of R_{i−1} / k − c_{i−1} over i <= j.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise, zip_longest
from operator import attrgetter
from typing import NamedTuple

from instances import limits
from verify.checker.fields import ZERO, Json, Market, Rational, number, require, within_limit
from verify.checker.ladders import Ladder
from verify.checker.sweep import Piece, Sweep
from verify.checker.table import Level


class Span(NamedTuple):
    """A rung whose price is only known to lie in a range. R takes the lowest price, and c the highest."""

    units: int
    lowest: Rational
    highest: Rational


class Cell(NamedTuple):
    """Some of a design's luck, on which every ladder lies within these rungs."""

    probability: Rational
    rungs: list[Span]


def ladder_cells(ladders: list[Ladder]) -> list[Cell]:
    """One cell for each ladder of a mixture."""
    return [
        Cell(probability, [Span(count, price, price) for count, price in zip(units, prices, strict=True)])
        for probability, units, prices in ladders
    ]


def table_cells(levels: list[Level], edges: list[Json], low: Rational) -> list[Cell]:
    """One cell between each two neighbouring seeds of `edges`."""
    within_limit(len(edges) * len(levels), limits.RUNGS, "cells times levels")
    seeds = [number(seed, "cells") for seed in edges]
    require(seeds and seeds[0] == 0 and seeds[-1] == 1, "the cells must run from seed 0 to seed 1")
    require(all(start < end for start, end in pairwise(seeds)), "the cells' seeds must rise")
    return [
        Cell(
            end - start,
            [Span(level.units, max(level.after(start), low), max(level.before(end), low)) for level in levels],
        )
        for start, end in pairwise(seeds)
    ]


def _merged(rungs: list[Span]) -> list[Span]:
    """Neighbouring rungs that surely have the same price are one rung."""
    merged = rungs[:1]
    for rung in rungs[1:]:
        last = merged[-1]
        if last.lowest == last.highest == rung.lowest == rung.highest:
            merged[-1] = last._replace(units=last.units + rung.units)
        else:
            merged.append(rung)
    return merged


def _pieces(cells: list[Cell], units: int) -> Iterator[Piece]:
    """Each cell's floor, in order of v. From c_j on it is the line v + B_j, until that reaches the constant R_j / k."""
    for at, cell in enumerate(cells):
        revenue = ZERO  # R / k
        highest = ZERO  # c
        offset = ZERO  # B
        rungs = _merged(cell.rungs)
        for rung, following in zip_longest(rungs, rungs[1:]):
            offset = min(offset, revenue - highest)
            revenue += rung.units * rung.lowest / units
            highest = max(highest, rung.highest)
            level_from = revenue - offset
            if level_from <= highest:
                yield Piece(highest, at, revenue, is_line=False)
                continue
            yield Piece(highest, at, offset, is_line=True)
            if following is None or level_from < following.highest:
                yield Piece(level_from, at, revenue, is_line=False)


def _points(market: Market, pieces: list[Piece]) -> list[tuple[Rational, bool]]:
    """The values to decide, in order, each with whether it is reached or only approached from below.

    Between the starts of two pieces, CVaR(H(v)) − v / α is concave, so it is least at an end. At a start it can only
    jump up. So only L, and the approach to each start and to U, remain.
    """
    if market.classes is not None:
        return [(value, True) for value in market.classes]
    ends = {piece.start for piece in pieces} | {market.high}
    return [(market.low, True), *((end, False) for end in sorted(ends) if market.low < end <= market.high)]


def worst_point(
    market: Market, probabilities: list[Rational], pieces: Iterable[Piece], at_least: Rational
) -> tuple[Rational | None, Rational]:
    """The greater of `at_least` and the supremum of v / CVaR of these pieces, where None is infinite; and its v."""
    waiting = sorted(pieces, key=attrgetter("start"))  # a tie keeps its order
    sweep = Sweep(probabilities, waiting, market.risk)
    entered = 0
    ratio = at_least
    worst = market.low
    tail = ZERO  # the CVaR at the last value where it was computed. It never falls as the value rises.
    for value, reached in _points(market, waiting):
        for at in range(entered, len(waiting)):
            if waiting[at].start > value or (waiting[at].start == value and not reached):
                break
            sweep.enter(waiting[at])
            entered += 1
        if value <= ratio * tail:
            continue
        tail = sweep.cvar(value)
        if tail == 0:
            return None, value
        if value > ratio * tail:
            ratio = value / tail
            worst = value
    return ratio, worst


def floor_ratio(market: Market, cells: list[Cell], at_least: Rational) -> Rational | None:
    """The greater of `at_least` and the supremum of v / CVaR(H(v)). None is infinite."""
    ratio, _ = worst_point(market, [cell.probability for cell in cells], _pieces(cells, market.units), at_least)
    return ratio
