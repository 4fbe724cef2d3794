"""Proofs about one instance: OPT <= bound * CVaR, decided by computing both sides exactly."""

import heapq
from decimal import Decimal
from operator import itemgetter
from typing import TypeAlias

from instances import limits
from instances.errors import InputError
from verify.checker.design import Design, read_design
from verify.checker.fields import (
    ONE,
    ZERO,
    Finding,
    Json,
    Market,
    Rational,
    field,
    number,
    optional_number,
    require,
    within_limit,
)
from verify.checker.ladders import ladder_outcomes
from verify.checker.outcomes import Outcomes, cvar, mean, total
from verify.checker.table import Level
from verify.checker.wording import above, exact, toward

Buyers: TypeAlias = list[int | Decimal]

Step: TypeAlias = tuple[Rational, Rational]
"""(seed, amount): the amount is added to the welfare of every seed up to this one."""


def _steps(levels: list[Level], buyers: Buyers) -> list[Step]:
    """The welfare on every seed at once.

    Each level keeps a heap with, for each of its units, the share of seeds that have sold it and the value that it
    went to last. The least share is the share that has exhausted the level. A buyer is served at the level on the
    seeds between that least share and the smaller of two others: the share that had exhausted the level before, and
    the share priced within their value.
    """
    heaps = [[(ZERO, ZERO)] * level.units for level in levels]
    steps = []
    first_open = 0  # every seed has exhausted the levels before this one
    refused: int | Decimal = 0  # nothing has sold since this value was refused on every seed
    work = 0
    for buyer in buyers:
        if buyer <= refused:
            continue
        value = number(buyer, "buyers")
        refused = buyer
        arrived = ONE  # the share of seeds that had reached the level before this buyer came
        for at in range(first_open, len(levels)):
            exhausted, earlier_value = heaps[at][0]
            if exhausted < arrived:
                served = min(arrived, levels[at].share(value))
                if exhausted < served:
                    # The heap's entry gives this value to all seeds up to `served`. Those up to `exhausted` did
                    # not serve this buyer, and keep the value that the replaced entry gave them.
                    heapq.heapreplace(heaps[at], (served, value))
                    steps.append((exhausted, earlier_value - value))
                    refused = 0
            arrived = exhausted
            work += 1
            if not arrived:
                break
        within_limit(work, limits.SALES_WORK, "buyers times open levels")
        while first_open < len(levels) and heaps[first_open][0][0] == 1:
            first_open += 1
    return steps + [entry for heap in heaps for entry in heap]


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


def outcomes_on(design: Design, buyers: list[Json]) -> Outcomes:
    """The welfare on some buyers: for each ladder in order, or for a table's seeds from 1 down to 0."""
    market = design.market
    within_limit(len(buyers), limits.BUYERS, "buyers")
    if not set(map(type, buyers)) <= {int, Decimal} or not all(map(Decimal.is_finite, map(Decimal, buyers))):
        raise InputError("buyers: every entry must be a finite number")
    require(buyers, "there must be a buyer")
    deciding = (min(buyers), max(buyers)) if market.classes is None else set(buyers)
    allowed = market.allows([number(value, "buyers") for value in deciding])
    require(allowed, "a buyer is outside [low, high], or is not of a class")
    return ladder_outcomes(design.ladders, buyers) if design.ladders else _outcomes(_steps(design.levels, buyers))


def figures_of(market: Market, buyers: Buyers, outcomes: Outcomes) -> dict[str, Rational]:
    """The optimum, the mean and the CVaR; and the ratio, unless it is infinite."""
    # Rising buyers are common, and are `nlargest`'s slowest order, so it gets them reversed.
    highest = [number(value, "buyers") for value in heapq.nlargest(market.units, buyers[::-1])]
    figures = {"optimum": total(highest), "cvar": cvar(outcomes, market.risk), "mean": mean(outcomes)}
    if figures["cvar"] > 0:
        figures["ratio"] = figures["optimum"] / figures["cvar"]
    return figures


def figures_on(design: Design, buyers: list[Json]) -> dict[str, Rational]:
    """`figures_of` a design on some buyers."""
    return figures_of(design.market, buyers, outcomes_on(design, buyers))


def decide(proof: Json, market: Market, figures: dict[str, Rational]) -> Finding:
    """The verdict, given the figures of the proof's own design on its own buyers."""
    bound = optional_number(proof, "bound")
    claim = optional_number(proof, "claim")
    if "ratio" not in figures:
        return Finding("refuted", f"the ratio is infinite: the worst seeds earn nothing ({market})", figures)
    ratio = figures["ratio"]
    for name, stated in (("claim", claim), ("bound", bound)):
        if stated is not None and ratio > stated:
            reason = f"the {name} {exact(stated)} is false: the ratio is at least {toward(ratio, stated)}"
            return Finding("refuted", f"{reason} ({market})", figures)
    if bound is None:
        return Finding("refuted", "the proof is invalid: it states no bound", figures)
    return Finding("holds", f"OPT / CVaR <= {above(bound)} on these {len(proof['buyers'])} buyers ({market})", figures)


def check(proof: Json) -> Finding:
    """Decide a proof of kind "instance"."""
    design = read_design(proof)
    return decide(proof, design.market, figures_on(design, field(proof, "buyers", list)))
