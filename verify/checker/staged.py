"""A table's ratio on staged instances, which is a lower bound on its worst case."""

from instances import limits
from verify.checker import curves
from verify.checker.curves import Curve
from verify.checker.design import ExactDesign
from verify.checker.fields import (
    ONE,
    ZERO,
    Json,
    Rational,
    field,
    number,
    require,
    row,
    within_limit,
)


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
    if curves.extremes(paid)[1] < value:
        return paid
    sold = []
    for stretch in curves.crossed(paid, curves.constant(value)):
        _, intercept, slope = stretch.one
        sells = stretch.sign < 0 or (stretch.sign == 0 and value == low)
        sold.append((stretch.end, intercept, slope) if sells else (stretch.end, ZERO, ZERO))
    return sold


def _still_open(tail: Curve, posted: Curve, cost: Rational) -> Curve:
    """The tail, less the seeds that close because their price is below a unit's cost."""
    covers = [(one.end, ONE if one.sign >= 0 else ZERO, ZERO) for one in curves.crossed(posted, curves.constant(cost))]
    return [(end, inside * sells, ZERO) for _, end, (_, inside, _), (_, sells, _) in curves.together(tail, covers)]


def staged_ratio(design: ExactDesign, witness: Json) -> Rational | None:
    """A ratio that staged instances approach as they stop just below the witness's value. None is infinite."""
    market = design.market
    payoff = design.payoff
    value = number(field(witness, "value"), "value")
    require(market.low <= value <= market.high, "the witness's value is outside [low, high]")
    runs = len(design.levels) + len(payoff.costs) - 1
    within_limit(len(field(witness, "tail", list)) * runs, limits.TABLE_WORK, "levels times tail intervals")
    tail = _tail(witness["tail"], market.risk)
    paid = curves.constant(market.low)
    welfare = payoff.base * market.risk  # its integral over the tail
    before = 0
    for level, price in zip(design.levels, design.prices, strict=True):
        paid = curves.maximum(price, paid)  # a level cannot sell before the ones below it
        if curves.extremes(paid)[0] > value:
            break
        sold = _where_sold(paid, value, market.low)
        for units, cost in payoff.runs(before, before + level.units):
            if cost > min(level.prices):
                tail = _still_open(tail, level.curve(ZERO), cost)
            for start, end, (_, base, slope), (_, inside, _) in curves.together(sold, tail):
                if inside and (base or slope):
                    welfare += units * (end - start) * (base + slope * (start + end) / 2 - cost)
        before += level.units
    return (payoff.base + payoff.surplus(value)) * market.risk / welfare if welfare else None
