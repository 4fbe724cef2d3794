"""The window integral F along a price table, and the price's ratio to it.

Level i at seed r has the position z = i − 1 + r. Let H(z) be the revenue of levels 1 to i at seed r, and 0 for z < 0.

    F(z) = 1 / (units * risk) * (the integral of H from z − 1 to z − 1 + risk)

Between knots the price is linear and F is quadratic, so each inequality between them is decided exactly.
"""

from collections.abc import Iterator
from typing import NamedTuple

from verify.checker import curves
from verify.checker.curves import Curve
from verify.checker.fields import ONE, ZERO, Market, Rational


class WindowPiece(NamedTuple):
    """For t in [0, width], the price is `price + slope t` and F is `f0 + f1 t + f2 t²`."""

    width: Rational
    price: Rational
    slope: Rational
    f0: Rational
    f1: Rational
    f2: Rational

    def at(self, t: Rational) -> tuple[Rational, Rational]:
        """The price and F."""
        return self.price + self.slope * t, self.f0 + t * (self.f1 + t * self.f2)

    def extremes(self, ratio: Rational) -> list[tuple[Rational, Rational]]:
        """(price, F) at points among which `ratio * F − price` takes both its least and its greatest value."""
        points = [(self.price, self.f0), self.at(self.width)]
        if self.f2 and ratio:
            vertex = (self.slope / ratio - self.f1) / (2 * self.f2)
            if 0 < vertex < self.width:
                points.append(self.at(vertex))
        return points


def _leading_edge(before: Curve, after: Curve, risk: Rational) -> Curve:
    """H(z − 1 + risk) across one level, given H on the level before and on this one."""
    delay = ONE - risk
    # Up to the seed `delay`, the window ends in the level before, at the seed r + risk.
    edge = [(end - risk, base + slope * risk, slope) for end, base, slope in before if end > risk]
    # From there on it ends in this level, at the seed r − delay.
    for end, base, slope in after:
        edge.append((min(end + delay, ONE), base - slope * delay, slope))
        if end >= risk:
            break
    return edge


def pieces(market: Market, reserve: list[int], prices: list[Curve]) -> Iterator[WindowPiece]:
    """The whole table in order of position."""
    scale = 1 / (market.units * market.risk)
    before = curves.constant(ZERO)  # H on the level before
    integral = ZERO  # F at the piece's start
    for units, price in zip(reserve, prices, strict=True):
        after = curves.add(before, units, price)
        # F grows by H at the window's leading edge, less H at its trailing edge.
        growth = curves.add(_leading_edge(before, after, market.risk), -1, before)
        for start, end, (_, base, slope), (_, rate, bend) in curves.together(price, growth):
            width = end - start
            linear = (rate + bend * start) * scale
            quadratic = bend * scale / 2
            yield WindowPiece(width, base + slope * start, slope, integral, linear, quadratic)
            integral += width * (linear + width * quadratic)
        before = after
