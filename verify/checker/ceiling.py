"""Lower bounds from a price ceiling: a table that no design with a better ratio can price above.

If the ceiling is at least `bound * F` everywhere, and `bound * F` is still at most the top value at its end, then a
design with a ratio below `bound` earns too little on the instance that stops at the top value.

With costs, one price p earns B + h(p) at most. So each price and value v counts as h(v) / k, and B / k is added to both
sides of each condition.
"""

from verify.checker import window
from verify.checker.curves import Curve
from verify.checker.fields import Finding, Json, Market, Rational, field, invalid, number, problem, require, stages
from verify.checker.payoff import Payoff
from verify.checker.table import price_curves, read_levels
from verify.checker.wording import below, exact, toward


def _rivals(proof: Json, market: Market, reserve: list[int]) -> str:
    """The algorithms that the proof speaks of."""
    scope = field(proof, "scope", str)
    require(scope in ("algorithms", "reserve"), "the scope must be 'algorithms' or 'reserve'")
    if scope == "reserve":
        require(not market.has_costs, "a ceiling for one reserve needs a problem with no costs")
        return f"one-seed design with the reserve {reserve} and levels that do not overlap in price"
    require(market.changes == 0 and len(reserve) == 1, "a ceiling bounds all algorithms only with no price change")
    return "one-price algorithm"


def _top_value(proof: Json, market: Market, prices: list[Curve]) -> Rational:
    """The highest value at which buyers may stop."""
    if field(proof, "values") is None:
        require(market.classes is None and not market.has_costs, "with classes or costs, the ceiling needs stages")
        return market.high
    values = stages(proof, market)
    allowed = set(values)
    steps = all(slope == 0 and price in allowed for _, price, slope in prices[0])
    require(len(prices) == 1 and steps, "on given stages the ceiling must be one level that steps through them")
    return values[-1]


def check(proof: Json) -> Finding:
    """Decide a proof of kind "ceiling"."""
    market = problem(proof)
    levels = read_levels(proof)
    bound = number(field(proof, "bound"), "bound")
    reserve = [level.units for level in levels]
    require(bound > 0, "the bound must be positive")
    require(sum(reserve) == market.units, "the levels must hold all the units")
    rivals = _rivals(proof, market, reserve)
    prices = price_curves(levels, market.low)
    top = _top_value(proof, market, prices)
    if market.has_costs:
        payoff = Payoff(market)
        top = payoff.surplus(top) / market.units
        prices = [[(end, payoff.surplus(price) / market.units, slope) for end, price, slope in prices[0]]]

    supported = []  # price / F wherever that is below the bound, and at the table's end
    for piece in window.pieces(market, reserve, prices):
        sides = [(price + market.salvage, integral + market.salvage) for price, integral in piece.extremes(bound)]
        supported += [price / integral for price, integral in sides if price < bound * integral]
    _, last_integral = piece.at(piece.width)
    supported.append((top + market.salvage) / (last_integral + market.salvage))

    ratio = min(supported)
    if ratio < bound:
        flaw = f"its ceiling supports at most {toward(ratio, bound)}, below its bound {exact(bound)}"
        return invalid(flaw, {"ratio": ratio})
    return Finding("holds", f"no {rivals} has a ratio below {below(bound)} ({market})")
