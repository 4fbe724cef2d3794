"""Piecewise linear functions of the seed, exactly. Single seeds carry no probability, so only segments count."""

from collections.abc import Iterator
from typing import TypeAlias

from verify.checker.fields import ONE, ZERO, Rational

Segment: TypeAlias = tuple[Rational, Rational, Rational]
"""(end, intercept, slope): the function is intercept + slope * seed, from the previous segment's end to this one."""
Curve: TypeAlias = list[Segment]


def constant(value: Rational) -> Curve:
    """The same value on every seed."""
    return [(ONE, value, ZERO)]


def first(curve: Curve) -> Rational:
    """The value just after seed 0."""
    return curve[0][1]


def last(curve: Curve) -> Rational:
    """The value just before seed 1."""
    return curve[-1][1] + curve[-1][2]


def together(one: Curve, other: Curve) -> Iterator[tuple[Rational, Rational, Segment, Segment]]:
    """(start, end, one's segment, other's segment) for each stretch of seeds on which both are linear."""
    start, i, j = ZERO, 0, 0
    while i < len(one):
        a, b = one[i], other[j]
        end = min(a[0], b[0])
        yield start, end, a, b
        start = end
        i += a[0] == end
        j += b[0] == end


def add(one: Curve, factor: int, other: Curve) -> Curve:
    """one + factor * other."""
    return [(end, a[1] + factor * b[1], a[2] + factor * b[2]) for _, end, a, b in together(one, other)]


def crossed(one: Curve, other: Curve) -> Iterator[tuple[Rational, Rational, Segment, Segment, Rational]]:
    """`together`, split where the curves cross. The last entry has the sign of one − other on the stretch."""
    for start, end, a, b in together(one, other):
        gap, tilt = a[1] - b[1], a[2] - b[2]
        before, after = gap + tilt * start, gap + tilt * end
        if before * after < 0:
            yield start, -gap / tilt, a, b, before
            yield -gap / tilt, end, a, b, after
        else:
            yield start, end, a, b, before + after


def maximum(one: Curve, other: Curve) -> Curve:
    """The pointwise maximum of two nondecreasing curves."""
    if first(one) >= last(other):
        return one
    return [(end, *(a if sign > 0 else b)[1:]) for _, end, a, b, sign in crossed(one, other)]
