"""The worst case of a regular table: the price is at most `bound * F` at every position."""

from collections.abc import Iterator

from verify.checker import curves, window
from verify.checker.curves import Curve
from verify.checker.fields import (
    Market,
    Rational,
)
from verify.checker.wording import exact


def irregularity(reserve: list[int], prices: list[Curve], low: Rational) -> str | None:
    """Why the design is not regular, or None if it is."""
    for at in range(1, len(prices)):
        ends = curves.last(prices[at - 1])
        starts = curves.first(prices[at])
        if ends > starts:
            prices_named = f"{exact(ends)} against {exact(starts)}"
            return f"level {at} ends at a price above the one at which level {at + 1} starts: {prices_named}"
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


def worst_stop(market: Market, reserve: list[int], prices: list[Curve], bound: Rational) -> Rational | None:
    """A value just below which staged buyers break the bound, by as much as any that is looked at; or None."""
    stops = _stops(market, reserve, prices, bound)
    broken = [(integral / value, value) for value, integral in stops if value > bound * integral]
    if not broken:
        return None
    _, value = min(broken)
    return value
