"""A table's ratio on staged instances, which is a lower bound on its worst case."""

from instances import limits
from verify.checker import curves
from verify.checker.curves import Curve
from verify.checker.fields import (
    ONE,
    ZERO,
    Json,
    Market,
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
