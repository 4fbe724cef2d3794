"""Proofs about one instance: OPT <= bound * CVaR, decided by computing both sides exactly, or within bounds."""

import heapq
from decimal import Decimal
from itertools import groupby, pairwise
from operator import itemgetter
from typing import TypeAlias

from instances import limits
from instances.errors import InputError
from verify.checker.design import ExactDesign, read_design
from verify.checker.fields import (
    ONE,
    ZERO,
    Finding,
    Json,
    Market,
    Rational,
    field,
    integer,
    invalid,
    number,
    optional_number,
    require,
    within_limit,
)
from verify.checker.independent import exact_outcomes, grid_outcomes
from verify.checker.ladders import ExactLadder, as_run, ladder_outcomes
from verify.checker.outcomes import Outcomes, cvar, mean, total
from verify.checker.payoff import Payoff
from verify.checker.table import ExactLevel
from verify.checker.wording import above, below, exact, toward

Buyers: TypeAlias = list[int | Decimal]

Step: TypeAlias = tuple[Rational, Rational]
"""(seed, amount): the amount is added to the welfare of every seed up to this one."""

_SHARE, _VALUE, _UNITS = range(3)  # the parts of an entry


class _Stock:
    """Units of one level and one cost. Each has the share of seeds that have sold it, and what its last sale earned.

    Units that agree in both are one entry of a heap. The least share is the share that has exhausted the level.
    """

    def __init__(self, level: ExactLevel, units: int, cost: Rational, closed: Rational) -> None:
        self.level = level
        self.cost = cost
        self.closed = closed  # the seeds up to this have closed before these units
        self.steps: list[Step] = []
        self.heap = [[ZERO, ZERO, units]]
        self._newest = self.heap[0]

    def sell(self, units: int, served: Rational, value: Rational) -> None:
        """Sell `units` of the least sold entry, on all seeds up to `served`, and keep the step that corrects for it.

        The new entry gives `value` to all seeds up to `served`. But those that had exhausted the level serve nobody
        now, and keep the value that the old entry gave them.
        """
        oldest = self.heap[0]
        oldest[_UNITS] -= units
        if not oldest[_UNITS]:
            heapq.heappop(self.heap)
        if (self._newest[_SHARE], self._newest[_VALUE]) == (served, value):
            self._newest[_UNITS] += units  # it is still in the heap, since `served` is above the least share
        else:
            self._newest = [served, value, units]
            heapq.heappush(self.heap, self._newest)
        self.steps.append((oldest[_SHARE], units * (oldest[_VALUE] - value)))

    def welfare(self) -> list[Step]:
        """What these units have earned, on the seeds that had not closed. To close only cuts a run short."""
        steps = self.steps + [(share, units * value) for share, value, units in self.heap]
        if not self.closed:
            return steps
        steps = [(seed, amount) for seed, amount in steps if seed > self.closed]
        return [*steps, (self.closed, -total([amount for _, amount in steps]))]


def _stocks(levels: list[ExactLevel], payoff: Payoff) -> list[_Stock]:
    """The levels, cut wherever the cost rises."""
    stocks = []
    before = 0
    closed = ZERO
    for level in levels:
        for units, cost in payoff.runs(before, before + level.units):
            closed = max(closed, level.share(cost, strictly=True)) if cost else ZERO
            stocks.append(_Stock(level, units, cost, closed))
        before += level.units
    return stocks


def _sales(stocks: list[_Stock], first_open: int, value: Rational) -> tuple[list[tuple[_Stock, Rational]], int]:
    """The levels that serve one buyer, each with the share up to which it does; and how many levels were visited.

    A buyer is served at a level on the seeds between the share that has exhausted it and the smaller of two others:
    the share that had exhausted the level before, and the share priced within their value.
    """
    sales = []
    arrived = ONE  # the share of seeds that had reached the level before this buyer came
    at = first_open
    while arrived and at < len(stocks):
        exhausted = stocks[at].heap[0][_SHARE]
        if exhausted < arrived:
            served = min(arrived, stocks[at].level.share(value))
            if exhausted < served:
                sales.append((stocks[at], served))
        arrived = exhausted
        at += 1
    return sales, at - first_open


def _steps(levels: list[ExactLevel], buyers: Buyers, payoff: Payoff) -> list[Step]:
    """The welfare on every seed at once.

    Equal buyers in a row are served alike until one of the entries that serve them is used up, so they are taken
    together.
    """
    stocks = _stocks(levels, payoff)
    first_open = 0  # every seed has exhausted the levels before this one
    refused: int | Decimal = 0  # nothing has sold since this value was refused on every seed
    work = 0
    for buyer, run in groupby(buyers):
        if buyer <= refused:
            continue
        value = number(buyer, "buyers")
        waiting = len(list(run))
        while waiting:
            sales, visited = _sales(stocks, first_open, value)
            together = min([waiting] + [stock.heap[0][_UNITS] for stock, _ in sales])
            work += visited
            within_limit(work, limits.SALES_WORK, "buyers times open levels")
            for stock, served in sales:
                stock.sell(together, served, value - stock.cost)
            refused = 0 if sales else buyer
            waiting -= together
            while first_open < len(stocks) and stocks[first_open].heap[0][_SHARE] == 1:
                first_open += 1
    return [(ONE, payoff.base), *(step for stock in stocks for step in stock.welfare())]


def _outcomes(steps: list[Step]) -> Outcomes:
    """One outcome for each stretch of seeds with one welfare, from seed 1 down to seed 0."""
    outcomes = []
    end = ONE
    welfare = ZERO
    for seed, amount in [*sorted(steps, key=itemgetter(0), reverse=True), (ZERO, ZERO)]:
        if seed < end:
            outcomes.append((welfare, end - seed))
            end = seed
        welfare += amount
    return outcomes


def _as_ladders(design: ExactDesign, buyers: Buyers) -> list[ExactLadder]:
    """A table from seed 1 down, with a ladder for each stretch on which no price passes a value or a cost."""
    marks = sorted({*(number(buyer, "buyers") for buyer in set(buyers)), *design.payoff.costs})
    seeds = sorted({ZERO, ONE}.union(*(level.crossings(marks) for level in design.levels)), reverse=True)
    within_limit(
        len(seeds) * len(design.levels), limits.TABLE_WORK, "levels times the seeds where a price passes a value"
    )
    posted = (
        ExactLadder(end - start, design.reserve, [level.after((start + end) / 2) for level in design.levels])
        for end, start in pairwise(seeds)
    )
    return [as_run(ladder, design.market, design.payoff) for ladder in posted]


def _require_allowed(market: Market, buyers: list[Json]) -> None:
    within_limit(len(buyers), limits.BUYERS, "buyers")
    if not set(map(type, buyers)) <= {int, Decimal} or not all(map(Decimal.is_finite, map(Decimal, buyers))):
        raise InputError("buyers: every entry must be a finite number")
    require(buyers, "there must be a buyer")
    deciding = (min(buyers), max(buyers)) if market.classes is None else set(buyers)
    allowed = market.allows([number(value, "buyers") for value in deciding])
    require(allowed, "a buyer is outside [low, high], or is not of a class")


def _exact_outcomes(design: ExactDesign, buyers: Buyers) -> Outcomes:
    """For each ladder in order; for a table's seeds from 1 down to 0; or with independent seeds, by rising welfare."""
    if design.is_independent:
        return exact_outcomes(design, buyers)
    if design.levels and design.is_monotone:
        return _outcomes(_steps(design.levels, buyers, design.payoff))
    return ladder_outcomes(design.ladders or _as_ladders(design, buyers), buyers, design.payoff)


def optimum_on(payoff: Payoff, buyers: Buyers) -> Rational:
    """OPT: the highest values take the cheapest units, as long as they cover them."""
    # Rising buyers are common, and are `nlargest`'s slowest order, so it gets them reversed.
    highest = [number(value, "buyers") for value in heapq.nlargest(payoff.counts[-1], buyers[::-1])]
    return payoff.base + total([payoff.gain(value, at, at + 1) for at, value in enumerate(highest)])


def bins_of(design: ExactDesign, table: Json) -> int | None:
    """The `bins` of a grid for independent seeds, if `table` asks for one."""
    return integer(table["bins"], "bins") if design.is_independent and "bins" in table else None


def run_on(design: ExactDesign, buyers: list[Json], bins: int | None = None) -> tuple[Outcomes, dict[str, Rational]]:
    """The outcomes; and the optimum, the mean, the CVaR, and the ratio unless it is infinite.

    With `bins` they all err against the design, and the true ratio is at least `least_ratio`.
    """
    _require_allowed(design.market, buyers)
    risk = design.market.risk
    figures = {"optimum": optimum_on(design.payoff, buyers)}
    if bins is None:
        outcomes = _exact_outcomes(design, buyers)
    else:
        outcomes, better = grid_outcomes(design, buyers, figures["optimum"], bins)
        figures["least_ratio"] = figures["optimum"] / cvar(better, risk)
    figures |= {"cvar": cvar(outcomes, risk), "mean": mean(outcomes)}
    if figures["cvar"] > 0:
        figures["ratio"] = figures["optimum"] / figures["cvar"]
    return outcomes, figures


def figures_on(design: ExactDesign, buyers: list[Json], bins: int | None = None) -> dict[str, Rational]:
    """The figures of `run_on`."""
    return run_on(design, buyers, bins)[1]


def decide(proof: Json, market: Market, figures: dict[str, Rational]) -> Finding:
    """The verdict, given the figures of the proof's own design on its own buyers."""
    bound = optional_number(proof, "bound")
    claim = optional_number(proof, "claim")
    ratio = figures.get("ratio")
    least = figures.get("least_ratio", ratio)
    if least is None:
        return Finding("refuted", f"the ratio is infinite: the CVaR of welfare is zero ({market})", figures)
    for name, stated in (("claim", claim), ("bound", bound)):
        if stated is not None and least > stated:
            reason = f"the {name} {exact(stated)} is false: the ratio is at least {toward(least, stated)}"
            reason += f" ({market})"
            return Finding("refuted", reason, figures) if name == "claim" else invalid(reason, figures)
    if ratio is None:
        return Finding(
            "undecided", f"its grid proves only that the ratio is at least {below(least)} ({market})", figures
        )
    if bound is None:
        return invalid("it states no bound", figures)
    if bound < ratio:
        return invalid(f"its grid proves no ratio below {toward(ratio, bound)}", figures)
    if claim is not None and claim < ratio:
        reason = f"the claim {exact(claim)} lies within [{below(least)}, {above(ratio)}], which is all that is proven"
        return Finding("undecided", f"{reason} ({market})", figures)
    return Finding("holds", f"OPT / CVaR <= {above(bound)} on these {len(proof['buyers'])} buyers ({market})", figures)


def check(proof: Json) -> Finding:
    """Decide a proof of kind "instance"."""
    design = read_design(proof)
    return decide(proof, design.market, figures_on(design, field(proof, "buyers", list), bins_of(design, proof)))
