"""The floor theorem: every mixture has OPT / CVaR <= the supremum of (B + h(v)) / (B + CVaR(H(v))), on every instance.

`payoff.py` defines B, h and the costs e_j. For rung i of a ladder, let m_i be the highest price so far, ē_i the mean
cost of its units, and Π_i the sum of price less cost over the units of rungs 1 to i. Call the rung *open* at v if v >=
m_i. With the first j rungs open, the ladder's floor is

    H(v) = min( Π_j,  h(v) + min over i <= j of D_i )
    D_1 = 0,    D_i = Π_{i−1} − h(m_i) + γ(m_i) (m_i − max(m_{i−1}, ē_i))

where γ is the slope of h. With no costs, h(v) = k v and D_i = Π_{i−1} − k m_{i−1}.

H depends on v only through x = h(v), so this file works in x. Where h is still 0, so is every floor.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise, product, zip_longest
from math import prod
from operator import attrgetter
from typing import NamedTuple

from instances import limits
from verify.checker.design import ExactDesign
from verify.checker.fields import ZERO, Json, Market, Rational, field, number, require, row, within_limit
from verify.checker.ladders import ExactLadder, until_closed
from verify.checker.payoff import Payoff
from verify.checker.sweep import Piece, Sweep
from verify.checker.table import ExactLevel


class Span(NamedTuple):
    """A rung whose price is only known to lie in a range. Π takes the lowest price, and m the highest."""

    units: int
    lowest: Rational
    highest: Rational


class Cell(NamedTuple):
    """Some of a design's luck, on which every ladder lies within these rungs."""

    probability: Rational
    rungs: list[Span]


def ladder_cells(ladders: list[ExactLadder]) -> list[Cell]:
    """One cell for each ladder of a mixture."""
    return [
        Cell(probability, [Span(count, price, price) for count, price in zip(units, prices, strict=True)])
        for probability, units, prices in ladders
    ]


def cell_seeds(edges: list[Json]) -> list[tuple[Rational, Rational]]:
    """The first and the last seed of each cell."""
    seeds = [number(seed, "cells") for seed in edges]
    require(seeds and seeds[0] == 0 and seeds[-1] == 1, "the cells must run from seed 0 to seed 1")
    require(all(start < end for start, end in pairwise(seeds)), "the cells' seeds must rise")
    return list(pairwise(seeds))


def _cell(probability: Rational, posted: list[Span], low: Rational, payoff: Payoff) -> Cell:
    """It closes where its lowest prices would. A ladder that sells on gains by that, as it never sells at a loss."""
    units = until_closed([rung.units for rung in posted], [rung.lowest for rung in posted], payoff)
    rungs = zip(units, posted, strict=False)
    return Cell(probability, [Span(count, max(rung.lowest, low), max(rung.highest, low)) for count, rung in rungs])


def level_spans(level: ExactLevel, edges: list[Json]) -> list[tuple[Rational, Span]]:
    """Each cell of one level's seeds: its probability, and the range of its posted prices."""
    return [(end - start, Span(level.units, *level.extremes(start, end))) for start, end in cell_seeds(edges)]


def edges_by_level(design: ExactDesign, settings: Json) -> list[list[Json]]:
    """With independent seeds, each level has cells of its own."""
    edges = [field({"cells": one}, "cells", list) for one in row(field(settings, "cells"), len(design.levels), "cells")]
    within_limit(sum(map(len, edges)), limits.RUNGS, "cells")
    return edges


def cells_of(design: ExactDesign, settings: Json) -> list[Cell]:
    """A mixture's ladders; a table's cells; or with independent seeds, each choice of one cell from every level."""
    if design.ladders:
        return ladder_cells(design.ladders)
    if design.is_independent:
        edges = edges_by_level(design, settings)
        within_limit(prod(len(one) - 1 for one in edges) * len(edges), limits.RUNGS, "cells times levels")
        choices = product(*map(level_spans, design.levels, edges))
        drawn = [(prod(chance for chance, _ in choice), [span for _, span in choice]) for choice in choices]
    else:
        within_limit(len(field(settings, "cells", list)) * len(design.levels), limits.RUNGS, "cells times levels")
        drawn = [
            (end - start, [Span(level.units, *level.extremes(start, end)) for level in design.levels])
            for start, end in cell_seeds(settings["cells"])
        ]
    return [_cell(chance, spans, design.market.low, design.payoff) for chance, spans in drawn]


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


def floor_pieces(cells: list[Cell], payoff: Payoff) -> Iterator[Piece]:
    """Each cell's floor, in order of x. From h(m_j) on it is a line of slope 1, until that reaches the constant Π_j."""
    for at, cell in enumerate(cells):
        profit = ZERO  # Π
        highest = ZERO  # m
        offset = ZERO  # the least D
        sold = 0
        spent = ZERO
        rungs = _merged(cell.rungs)
        for rung, following in zip_longest(rungs, rungs[1:]):
            cost = payoff.spent(sold + rung.units) - spent
            price = max(highest, rung.highest)
            start = payoff.surplus(price)
            if sold:
                offset = min(offset, profit - start + payoff.slope(price) * (price - max(highest, cost / rung.units)))
            profit += rung.units * rung.lowest - cost
            highest = price
            sold += rung.units
            spent += cost

            level_from = profit - offset
            if level_from <= start:
                yield Piece(start, at, profit, is_line=False)
                continue
            yield Piece(start, at, offset, is_line=True)
            if following is None or level_from < payoff.surplus(following.highest):
                yield Piece(level_from, at, profit, is_line=False)


def _points(market: Market, payoff: Payoff, pieces: list[Piece]) -> list[tuple[Rational, bool]]:
    """The x to decide, in order, each with whether it is reached or only approached from below.

    Between the starts of two pieces, B + CVaR(H) − (B + x) / α is concave in x, so it is least at an end. At a start
    it can only jump up. So only h(L), and the approach to each start and to h(U), remain.
    """
    if market.classes is not None:
        return [(payoff.surplus(value), True) for value in market.classes]
    least = payoff.surplus(market.low)
    most = payoff.surplus(market.high)
    ends = {piece.start for piece in pieces} | {most}
    return [(least, True), *((end, False) for end in sorted(ends) if least < end <= most)]


def worst_point(
    market: Market, probabilities: list[Rational], pieces: Iterable[Piece], at_least: Rational
) -> tuple[Rational | None, Rational]:
    """The greater of `at_least` and the supremum of (B + x) / (B + CVaR of these pieces), or None; and its x."""
    payoff = Payoff(market)
    waiting = sorted(pieces, key=attrgetter("start"))  # a tie keeps its order
    sweep = Sweep(probabilities, waiting, market.risk)
    entered = 0
    ratio = at_least
    points = _points(market, payoff, waiting)
    worst, _ = points[0]
    tail = ZERO  # B + CVaR, at the last point where it was computed. It never falls as x rises.
    for surplus, reached in points:
        for at in range(entered, len(waiting)):
            if waiting[at].start > surplus or (waiting[at].start == surplus and not reached):
                break
            sweep.enter(waiting[at])
            entered += 1
        optimum = payoff.base + surplus
        if optimum <= ratio * tail:
            continue
        tail = payoff.base + sweep.cvar(surplus)
        if tail == 0:
            return None, surplus
        if optimum > ratio * tail:
            ratio = optimum / tail
            worst = surplus
    return ratio, worst


def floor_ratio(market: Market, cells: list[Cell], at_least: Rational) -> Rational | None:
    """The greater of `at_least` and the ratio that the floor proves. None is infinite."""
    ratio, _ = worst_point(market, [cell.probability for cell in cells], floor_pieces(cells, Payoff(market)), at_least)
    return ratio
