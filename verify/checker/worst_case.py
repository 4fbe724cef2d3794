"""Proofs about every instance: an upper bound for a regular design, and a staged lower bound for any design."""

from collections.abc import Iterator

from instances import limits
from verify.checker import curves, window
from verify.checker.curves import Curve
from verify.checker.fields import (
    ONE,
    ZERO,
    Finding,
    Json,
    Market,
    Rational,
    above,
    below,
    field,
    number,
    optional_number,
    require,
    row,
    told_apart,
    within_limit,
)
from verify.checker.table import price_curves, read_design


def irregularity(reserve: list[int], prices: list[Curve], low: Rational) -> str | None:
    """Why the design is not regular, or None if it is."""
    for at in range(1, len(prices)):
        ends = curves.last(prices[at - 1])
        starts = curves.first(prices[at])
        if ends > starts:
            lower, higher = told_apart(starts, ends)
            return f"level {at} ends at a price above the one at which level {at + 1} starts: {higher} against {lower}"
        if reserve[at - 1] > reserve[at] and ends > low:
            return f"level {at} holds more units than level {at + 1}, and its price is not constantly low"
    return None


def _stops(
    market: Market, reserve: list[int], prices: list[Curve], bound: Rational
) -> Iterator[tuple[Rational, Rational]]:
    """(value, F) at every point that could break `value <= bound * F`."""
    for piece in window.pieces(market, reserve, prices):
        if piece.price > market.high:  # the price has jumped past every buyer
            yield market.high, piece.f0
            return
        passes_high = piece.price + piece.slope * piece.width > market.high
        if passes_high:
            piece = piece._replace(width=(market.high - piece.price) / piece.slope)
        if piece.slope or piece.price > market.low:  # no buyer can stop just below the lowest value
            yield from piece.extremes(bound)
        if passes_high:
            return
    _, last_integral = piece.at(piece.width)
    yield market.high, last_integral


def _tail(intervals: Json, risk: Rational) -> Curve:
    """The indicator of a set of seeds whose probability is at least `risk`."""
    indicator = []
    position = ZERO
    mass = ZERO
    for interval in intervals:
        start, end = (number(seed, "tail") for seed in row(interval, 2, "tail"))
        require(position <= start < end <= 1, "the tail's intervals must be in order within [0, 1]")
        if start > position:
            indicator.append((start, ZERO, ZERO))
        indicator.append((end, ONE, ZERO))
        position = end
        mass += end - start
    require(mass >= risk, "the tail must have a probability of at least risk")
    if position < 1:
        indicator.append((ONE, ZERO, ZERO))
    return indicator


def _where_sold(paid: Curve, value: Rational, low: Rational) -> Curve:
    """`paid` where it is below `value`, and 0 elsewhere. Buyers who stop at the lowest value do reach it."""
    if curves.last(paid) < value:
        return paid
    sold = []
    for stretch in curves.crossed(paid, curves.constant(value)):
        _, intercept, slope = stretch.one
        sells = stretch.sign < 0 or (stretch.sign == 0 and value == low)
        sold.append((stretch.end, intercept, slope) if sells else (stretch.end, ZERO, ZERO))
    return sold


def staged_ratio(market: Market, reserve: list[int], prices: list[Curve], witness: Json) -> Rational | None:
    """A ratio that staged instances approach as they stop just below the witness's value. None is infinite."""
    value = number(field(witness, "value"), "value")
    require(market.low <= value <= market.high, "the witness's value is outside [low, high]")
    within_limit(len(field(witness, "tail", list)) * len(prices), limits.TABLE_WORK, "levels times tail intervals")
    tail = _tail(witness["tail"], market.risk)
    paid = curves.constant(market.low)
    welfare = ZERO  # its integral over the tail
    for units, price in zip(reserve, prices, strict=True):
        paid = curves.maximum(price, paid)  # a level cannot sell before the ones below it
        if curves.first(paid) > value:
            break
        sold = _where_sold(paid, value, market.low)
        for start, end, (_, base, slope), (_, inside, _) in curves.together(sold, tail):
            if inside:
                welfare += units * (end - start) * (base + slope * (start + end) / 2)
    return market.units * value * market.risk / welfare if welfare else None


def check(proof: Json) -> Finding:
    """Decide a proof of kind "worst-case"."""
    market, levels = read_design(proof)
    bound = optional_number(proof, "bound")
    claim = optional_number(proof, "claim")
    reserve = [level.units for level in levels]
    prices = price_curves(levels, market.low)
    figures = {}
    if field(proof, "witness") is not None:
        lower = staged_ratio(market, reserve, prices, proof["witness"])
        if lower is None:
            return Finding("refuted", "the ratio is infinite: on buyers of the lowest value the tail earns nothing")
        figures["lower"] = lower
        require(bound is None or bound >= lower, f"its own witness reaches {below(lower)}, above its bound")

    flaw = irregularity(reserve, prices, market.low)
    reached = figures.get("lower", ONE)
    if bound is not None:
        require(flaw is None, f"a bound needs a regular design, but {flaw}")
        # A claim below the bound is the stronger statement, so the walk decides that one.
        name, least = ("claim", claim) if claim is not None and reached <= claim < bound else ("bound", bound)
        stops = _stops(market, reserve, prices, least)
        broken = [(integral / value, value) for value, integral in stops if value > least * integral]
        if broken:
            _, value = min(broken)
            figures["value"] = value
            reason = f"the {name} {above(least)} is false for buyers that stop just below {above(value)}"
            return Finding("refuted", reason, figures)
    if claim is not None and claim < reached:
        return Finding("refuted", f"the claim {above(claim)} is false: the ratio reaches {below(reached)}", figures)
    if bound is None:
        return Finding("undecided", f"no upper bound is proven: {flaw or 'none is stated'}", figures)
    return Finding("holds", f"OPT / CVaR <= {above(bound)} on every instance ({market})", figures)
