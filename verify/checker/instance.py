"""Proofs about one instance: OPT <= bound * CVaR, decided by computing both sides exactly."""

import heapq
from decimal import Decimal
from operator import itemgetter
from typing import Any

from instances import limits
from instances.errors import InputError
from verify.checker.fields import (
    ONE,
    ZERO,
    Finding,
    Rational,
    above,
    field,
    number,
    optional_number,
    require,
    within_limit,
)
from verify.checker.table import Level, read_design


def _sum(terms: list[Rational]) -> Rational:
    """A sum in pairs, which keeps most denominators small."""
    while len(terms) > 8:
        terms = [sum(terms[at : at + 8], ZERO) for at in range(0, len(terms), 8)]
    return sum(terms, ZERO)


def _steps(levels: list[Level], buyers: list[Any]) -> list[tuple[Rational, Rational]]:
    """Pairs (seed, amount): the welfare at seed r is the sum of the amounts of all pairs with seed >= r.

    Each level keeps a heap with, for each of its units, the share of seeds that have sold it. The least share is
    the share that has exhausted the level. A buyer is served at the level on the seeds between that least share and
    the smaller of two others: the share that had exhausted the level before, and the share priced within their value.
    """
    heaps = [[(ZERO, ZERO)] * level.units for level in levels]
    steps, first_open, refused, work = [], 0, 0, 0
    for buyer in buyers:
        if buyer <= refused:  # nothing has sold since a value as high was refused on every seed
            continue
        value, refused, arrived = number(buyer, "buyers"), buyer, ONE
        for at in range(first_open, len(levels)):
            heap = heaps[at]
            exhausted = heap[0][0]
            if exhausted < arrived and exhausted < (share := min(arrived, levels[at].share(value))):
                steps.append((exhausted, heapq.heapreplace(heap, (share, value))[1] - value))
                refused = 0
            arrived = exhausted
            work += 1
            if not arrived:
                break
        within_limit(work, limits.SALES_WORK, "buyers times open levels")
        while first_open < len(levels) and heaps[first_open][0][0] == 1:
            first_open += 1
    return steps + [entry for heap in heaps for entry in heap]


def _cells(steps: list[tuple[Rational, Rational]]) -> list[tuple[Rational, Rational]]:
    """(welfare, probability) for each stretch of seeds with one welfare."""
    cells, end, welfare = [], ONE, ZERO
    for seed, amount in [*sorted(steps, key=itemgetter(0), reverse=True), (ZERO, ZERO)]:
        if seed < end:
            cells.append((welfare, end - seed))
            end = seed
        welfare += amount
    return cells


def _cvar(cells: list[tuple[Rational, Rational]], risk: Rational) -> Rational:
    terms, left = [], risk
    for welfare, probability in sorted(cells, key=itemgetter(0)):
        terms.append(welfare * min(probability, left))
        left -= probability
        if left <= 0:
            break
    return _sum(terms) / risk


def check(proof: Any) -> Finding:
    """Decide a proof of kind "instance"."""
    market, levels = read_design(proof)
    bound, claim = optional_number(proof, "bound"), optional_number(proof, "claim")
    buyers = field(proof, "buyers", list)
    within_limit(len(buyers), limits.BUYERS, "buyers")
    if not set(map(type, buyers)) <= {int, Decimal} or not all(map(Decimal.is_finite, map(Decimal, buyers))):
        raise InputError("buyers: every entry must be a finite number")
    require(buyers, "there must be a buyer")
    top = [number(value, "buyers") for value in heapq.nlargest(market.units, buyers[::-1])]
    require(market.low <= number(min(buyers), "buyers") and top[0] <= market.high, "a buyer is outside [low, high]")

    cells = _cells(_steps(levels, buyers))
    optimum, cvar = _sum(top), _cvar(cells, market.risk)
    figures = {"optimum": optimum, "cvar": cvar, "mean": _sum([welfare * mass for welfare, mass in cells])}
    if cvar == 0:
        return Finding("refuted", "the ratio is infinite: the worst seeds earn nothing", figures)
    ratio = figures["ratio"] = optimum / cvar
    for name, stated in (("claim", claim), ("bound", bound)):
        if stated is not None and ratio > stated:
            return Finding("refuted", f"the {name} {above(stated)} is false: the ratio is {above(ratio)}", figures)
    if bound is None:
        return Finding("refuted", "the proof is invalid: it states no bound", figures)
    return Finding("holds", f"OPT / CVaR <= {above(bound)} on these {len(buyers)} buyers ({market})", figures)
