"""The numbers that formal/Check.v asks for. Coq checks every one, so nothing here is trusted."""

from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from verify.checker.design import ExactDesign
from verify.checker.fields import ZERO, Market, Rational
from verify.checker.floor import floor_pieces, ladder_cells
from verify.checker.ladders import ExactLadder
from verify.checker.payoff import Payoff
from verify.checker.sweep import Sweep

Walk = list[tuple[Rational, Rational]]
"""Rising values over one range, from its start, each with the quantile of the floors there."""


class CoqRung(NamedTuple):
    """The record `rung` of formal/Floor.v."""

    units: int
    price: Rational
    top: Rational
    charge: Rational
    before: Rational
    profit: Rational
    offset: Rational


def _chord_start(market: Market, payoff: Payoff, top: Rational) -> Rational:
    """An allowed value below `top`, or 0, from which the chord of h has the slope that the checker takes."""
    marks = market.classes or [market.low, *(cost for cost in payoff.costs if cost > market.low)]
    return max((mark for mark in marks if mark < top), default=ZERO)


def rungs_of(design: ExactDesign, ladder: ExactLadder) -> list[CoqRung]:
    """A ladder's rungs as far as any buyer could open them, with equal neighbours merged."""
    market = design.market
    payoff = design.payoff
    highest_value = market.high if market.classes is None else market.classes[-1]
    rungs: list[CoqRung] = []
    sold = 0
    for price, run in groupby(zip(ladder.units, ladder.prices, strict=True), itemgetter(1)):
        if price > highest_value:
            break
        units = sum(count for count, _ in run)
        cost = payoff.spent(sold + units) - payoff.spent(sold)
        earlier = rungs[-1].top if rungs else ZERO
        top = max(earlier, price)
        charge = max(earlier, cost / units)
        offset = payoff.slope(top) * (top - charge) - payoff.surplus(top) if rungs else ZERO
        rungs.append(
            CoqRung(
                units=units,
                price=price,
                top=top,
                charge=charge,
                before=_chord_start(market, payoff, top),
                profit=units * price - cost,
                offset=offset,
            )
        )
        sold += units
    return rungs


def walks_of(design: ExactDesign, ladders: list[list[CoqRung]], risk: Rational) -> list[Walk]:
    """One for the value 0, and one for each range of values. A step has the rungs that are open at the one before."""
    market = design.market
    payoff = design.payoff
    pieces = sorted(floor_pieces(ladder_cells(design.ladders), payoff), key=lambda piece: piece.start)
    sweep = Sweep([ladder.probability for ladder in design.ladders], pieces, risk)
    entered = 0

    def quantile(value: Rational, opened: Rational) -> tuple[Rational, Rational]:
        nonlocal entered
        surplus = payoff.surplus(value)
        # A line that reaches its constant between the two values has done so at the second.
        while entered < len(pieces) and (
            pieces[entered].start < surplus or pieces[entered].start <= payoff.surplus(opened)
        ):
            sweep.enter(pieces[entered])
            entered += 1
        return value, sweep.quantile(surplus)

    if market.classes is not None:
        return [[(ZERO, ZERO)], *([quantile(value, value)] for value in market.classes)]
    tops = {rung.top for rungs in ladders for rung in rungs}
    values = sorted({market.low, market.high, *tops})
    return [[(ZERO, ZERO)], list(map(quantile, values, [market.low, *values]))]
