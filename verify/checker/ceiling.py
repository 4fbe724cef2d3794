"""Lower bounds from a price ceiling: a table that no design with a better ratio can price above.

If the ceiling is at least `bound * F` everywhere, and `bound * F` is still at most the top value at its end, then a
design with a ratio below `bound` earns too little on the instance that stops at the top value.
"""

from typing import Any

from verify.checker import window
from verify.checker.fields import Finding, below, field, number, problem, require, stages
from verify.checker.table import price_curves, read_levels


def check(proof: Any) -> Finding:
    """Decide a proof of kind "ceiling"."""
    market, levels = problem(proof), read_levels(proof)
    bound, reserve = number(field(proof, "bound"), "bound"), [level.units for level in levels]
    require(bound > 0, "the bound must be positive")
    require(sum(reserve) == market.units, "the levels must hold all the units")
    scope, top = field(proof, "scope", str), market.high
    require(scope in ("algorithms", "reserve"), "the scope must be 'algorithms' or 'reserve'")
    if scope == "algorithms":
        require(market.changes == 0 and len(levels) == 1, "a ceiling bounds all algorithms only with no price change")
        rivals = "one-price algorithm"
    else:
        rivals = f"one-seed design with the reserve {reserve} and levels that do not overlap in price"
    prices = price_curves(levels, market.low)
    if field(proof, "values") is not None:
        values = stages(proof, market)
        top, allowed = values[-1], set(values)
        steps = all(slope == 0 and price in allowed for _, price, slope in prices[0])
        require(len(levels) == 1 and steps, "on given stages the ceiling must be one level that steps through them")

    points = []
    for piece in window.pieces(market, reserve, prices):
        points += [(price, f) for price, f in piece.extremes(bound) if price < bound * f]
    points.append((top, piece.at(piece.width)[1]))
    ratio = min(price / f for price, f in points)
    if ratio < bound:
        return Finding(
            "refuted", f"the proof is invalid: its ceiling supports at most {below(ratio)}", {"ratio": ratio}
        )
    return Finding("holds", f"no {rivals} has a ratio below {below(bound)} ({market})")
