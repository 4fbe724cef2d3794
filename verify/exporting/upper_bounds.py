"""A mixture's worst case as claims for formal/Upper.v. Coq checks every number, so nothing here is trusted."""

import math
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from instances.errors import InputError
from verify.checker.design import ExactDesign, read_design
from verify.checker.fields import ZERO, Json, Market, Rational, field, integer, number, optional_number
from verify.checker.floor import floor_pieces, ladder_cells
from verify.checker.ladders import ExactLadder
from verify.checker.payoff import Payoff
from verify.checker.sweep import Sweep
from verify.exporting.claims import Claim, Data, WeightedLadder, require_countable

_EVERY_DRAW = "This tail fits within every ladder, so the ratio holds on each single draw."
_SECONDS_A_FLOOR = 15e-6  # in Coq's kernel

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


def _rungs_of(design: ExactDesign, ladder: ExactLadder) -> list[CoqRung]:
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


def _walks_of(design: ExactDesign, ladders: list[list[CoqRung]], risk: Rational) -> list[Walk]:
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


def _certificate(design: ExactDesign, ladders: list[list[CoqRung]], walks: list[Walk]) -> Data:
    """As `read_certificate` takes it. All amounts have one denominator, which makes Coq's sums quick."""
    amounts = [
        *design.payoff.costs,
        *(amount for rungs in ladders for rung in rungs for amount in rung[1:]),
        *(amount for walk in walks for step in walk for amount in step),
    ]
    scale = math.lcm(*{int(amount.denominator) for amount in amounts})

    def scaled(some: tuple[Rational, ...]) -> list[int]:
        return [int(amount * scale) for amount in some]

    return [
        scale,
        [[[rung.units, *scaled(rung[1:])] for rung in rungs] for rungs in ladders],
        [[int(first_quantile * scale), list(map(scaled, steps))] for (_, first_quantile), *steps in walks],
    ]


def _as_written(ladder: Json) -> WeightedLadder:
    rungs = [(integer(units, "units"), number(price, "price")) for units, price in ladder["rungs"]]
    return WeightedLadder(number(ladder["weight"], "weight"), rungs)


def upper_claims(proof: Json, points: list[Json]) -> list[Claim]:
    """Each bound that the proof states at its `points`. Below its bound, a point's claim is the stronger statement."""
    design = read_design(proof)
    if not design.ladders:
        raise InputError(
            "its design is a table; only a mixture's worst case can be written for Coq. "
            "`tailcert mixture` writes a table of step prices as one"
        )
    require_countable(design.market)
    ladders = [_rungs_of(design, ladder) for ladder in design.ladders]
    written = list(map(_as_written, proof["design"]["ladders"]))
    claims = []
    for point in points:
        bound = optional_number(point, "bound")
        if bound is None:
            continue
        if "floor" not in point:
            raise InputError("its bound rests on the theorem for regular tables, and only the floor theorem is in Coq")
        stated_risk = number(field(point, "risk"), "risk")
        risk = stated_risk or min(ladder.probability for ladder in design.ladders)
        if not 0 < risk <= 1:
            raise InputError("a risk is outside (0, 1]")
        claimed = optional_number(point, "claim")
        walks = _walks_of(design, ladders, risk)
        claims.append(
            Claim(
                market=design.market._replace(risk=risk),
                bound=bound if claimed is None else min(claimed, bound),
                certificate=_certificate(design, ladders, walks),
                work=_SECONDS_A_FLOOR * len(ladders) * sum(map(len, walks)),
                design=written,
                remark="" if stated_risk else _EVERY_DRAW,
            )
        )
    if not claims:
        raise InputError("it states no upper bound, so there is no theorem to write")
    return claims
