"""A mixture of price ladders, as the checker reads it, and what each ladder sells."""

from bisect import bisect_left, bisect_right
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances import limits
from verify.checker.fields import (
    ZERO,
    Json,
    Market,
    Rational,
    field,
    integer,
    market,
    number,
    read_classes,
    read_costs,
    require,
    row,
    within_limit,
)
from verify.checker.outcomes import Outcomes
from verify.checker.payoff import Payoff
from verify.checker.table import ExactLevel


class ExactLadder(NamedTuple):
    """Sell `units[0]` units at `prices[0]`, then `units[1]` at `prices[1]`, and so on. Then close."""

    probability: Rational
    units: list[int]
    prices: list[Rational]  # each is the least value that would buy at the posted price


def _least_buyer(price: Rational, within: Market) -> Rational:
    """The least value that buys at a price. If no buyer would, it is some number above every value."""
    if within.classes is None:
        return max(price, within.low)
    at = bisect_left(within.classes, price)
    return within.classes[at] if at < len(within.classes) else price


def _posted(entry: Json, place: str) -> ExactLadder:
    """One ladder as it is written, with its weight in place of its probability."""
    rungs = [row(rung, 2, place) for rung in entry["rungs"]]
    weight = number(field(entry, "weight"), place)
    units = [integer(units, place) for units, _ in rungs]
    require(weight > 0, f"the weight of {place} must be positive")
    require(units and min(units) >= 1, f"{place} must have a rung, and each rung must hold a unit")
    return ExactLadder(weight, units, [number(price, place) for _, price in rungs])


def until_closed(units: list[int], posted: list[Rational], payoff: Payoff) -> list[int]:
    """The units of each rung that can sell: a ladder closes at the first unit whose cost is above its price."""
    kept = []
    sold = 0
    for count, price in zip(units, posted, strict=True):
        room = payoff.covered(price) - sold
        if room > 0:
            kept.append(min(count, room))
        if room < count:
            break
        sold += count
    return kept


def as_run(ladder: ExactLadder, within: Market, payoff: Payoff) -> ExactLadder:
    """What a ladder of posted prices does: where it closes, and who buys before that."""
    units = until_closed(ladder.units, ladder.prices, payoff) if within.has_costs else ladder.units
    return ExactLadder(
        ladder.probability, units, [_least_buyer(price, within) for price in ladder.prices[: len(units)]]
    )


def read_mixture(proof: Json) -> tuple[Market, list[ExactLadder]]:
    """The problem and the ladders of a proof whose design has `ladders`."""
    design = proof["design"]
    entries = field(design, "ladders", list)
    within_limit(len(entries), limits.LADDERS, "ladders")
    within_limit(sum(len(field(entry, "rungs", list | tuple)) for entry in entries), limits.RUNGS, "rungs")
    require(entries, "there must be a ladder")
    posted = [_posted(entry, f"ladder {at}") for at, entry in enumerate(entries, 1)]
    units = sum(posted[0].units)
    require(all(sum(ladder.units) == units for ladder in posted), "every ladder must hold the same number of units")

    changes = max(sum(this != following for this, following in pairwise(ladder.prices)) for ladder in posted)
    problem = read_costs(proof, design, read_classes(design, market(design, units, changes)))
    payoff = Payoff(problem)
    total = sum(ladder.probability for ladder in posted)
    return problem, [
        as_run(ExactLadder(weight / total, units, prices), problem, payoff) for weight, units, prices in posted
    ]


def as_levels(ladders: list[ExactLadder]) -> list[ExactLevel] | None:
    """The same design as a table with one seed, if in some order of the ladders no rung's price ever falls."""
    ordered = sorted(ladders, key=lambda ladder: ladder.prices)
    for ladder, following in pairwise(ordered):
        if ladder.units != following.units:
            return None
        if any(price > next_price for price, next_price in zip(ladder.prices, following.prices, strict=True)):
            return None
    edges = list(accumulate((ladder.probability for ladder in ordered), initial=ZERO))
    seeds = [seed for cell in pairwise(edges) for seed in cell]
    return [
        ExactLevel(units, seeds, [ladder.prices[rung] for ladder in ordered for _ in ("start", "end")])
        for rung, units in enumerate(ordered[0].units)
    ]


def next_buyers(ranks: NDArray[np.int64], start: int, rank: int, count: int) -> list[int]:
    """The first `count` buyers from `start` on whose rank is at least `rank`, or all of them if there are fewer."""
    window = 2 * count
    while True:  # it looks ever further, so that a quick sale does not cost a pass over all the buyers
        found = np.flatnonzero(ranks[start : start + window] >= rank)
        if len(found) >= count or start + window >= len(ranks):
            return (start + found[:count]).tolist()
        window *= 4


def ladder_outcomes(ladders: list[ExactLadder], buyers: list[int | Decimal], payoff: Payoff) -> Outcomes:
    """Each ladder's welfare on the buyers."""
    within_limit(len(ladders) * len(buyers), limits.LADDER_WORK, "ladders times buyers")
    within_limit(len(ladders) * min(payoff.counts[-1], len(buyers)), limits.SALES_WORK, "ladders times sales")
    # A buyer's rank is the number of distinct prices that they would pay. So ranks decide every sale.
    prices = sorted({price for ladder in ladders for price in ladder.prices})
    values = {buyer: number(buyer, "buyers") for buyer in set(buyers)}
    rank_of = {buyer: bisect_right(prices, value) for buyer, value in values.items()}
    ranks = np.array([rank_of[buyer] for buyer in buyers], np.int64)

    outcomes = []
    for ladder in ladders:
        welfare = payoff.base
        start = sold = 0
        for units, price in zip(ladder.units, ladder.prices, strict=True):
            served = next_buyers(ranks, start, bisect_right(prices, price), units)
            welfare += sum(values[buyers[at]] for at in served)
            sold += len(served)
            if len(served) < units:
                break
            start = served[-1] + 1
        outcomes.append((welfare - payoff.spent(sold), ladder.probability))
    return outcomes


def staged_outcomes(ladders: list[ExactLadder], value: Rational, reached: bool, payoff: Payoff) -> Outcomes:
    """Each ladder's welfare on staged buyers who stop at `value` if it is `reached`, and else just below it."""
    outcomes = []
    for ladder in ladders:
        welfare = payoff.base
        sold = 0
        # A rung cannot sell before the ones below it, so its buyers have the highest price so far as their value.
        for units, paid in zip(ladder.units, accumulate(ladder.prices, max), strict=True):
            if paid < value or (reached and paid == value):
                welfare += units * paid
                sold += units
        outcomes.append((welfare - payoff.spent(sold), ladder.probability))
    return outcomes
