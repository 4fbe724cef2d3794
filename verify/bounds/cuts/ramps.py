"""Ramp cuts: the multiplier of `cut_family.py` is λ(t) = 1 / (δa + τt − p), for a pivot p below δa + τl.

The cut then reads  E max over t in [l, u] of (min(W, t) − p) / (δa + τt − p)  >=  1.
"""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats
from verify.bounds.game.arrays import Limits, QuantileBox
from verify.compiled import subroutine

# How far each kind's pivot lies below δa + τl, as a share of it. A low risk needs the shallow ones.
DEPTHS = (1.0, 0.72, 0.52, 0.38, 0.27, 0.19, 0.135, 0.095, 0.065, 0.043, 0.027, 0.016, 0.008, 0.001, 2.0)

_LEAST_DEPTH = 1.001  # in steps; the checker needs 1, and the rest is for rounding error
_LOWEST_PIVOT = -(2.0**20)  # the checker's limit
_TYPICAL_QUANTILE = 1.25  # as a multiple of the target


@subroutine
def typical_quantile(limits: Limits) -> float:
    """The coefficients of all cuts are scaled for a quantile here."""
    return min(max(limits.least, _TYPICAL_QUANTILE * limits.target), limits.most)


@subroutine
def ramp_shape(limits: Limits, risk: float, kind: int) -> tuple[float, float]:
    """The pivot, and the factor between the cut's coefficient and its formula."""
    need = risk * limits.target
    foot = need + (1 - risk) * limits.least
    pivot = max(np.floor(min(foot * (1 - DEPTHS[kind]), foot - _LEAST_DEPTH)), _LOWEST_PIVOT)
    return pivot, (need + (1 - risk) * typical_quantile(limits) - pivot) / (risk * limits.whole)


class _Ramp(NamedTuple):
    """A ramp in one box. Its denominator at the quantile t is `base` + `delay` * t."""

    pivot: float
    base: float
    delay: float
    least: float
    highest: float  # the greatest quantile that is of use to a welfare above the pivot
    most: float


@subroutine
def _ramp_of(limits: Limits, risk: float, kind: int) -> tuple[_Ramp, float]:
    """The ramp, and its factor. Once the pivot is at the target, the fraction falls with t."""
    target, least, most, _ = limits
    pivot, factor = ramp_shape(limits, risk, kind)
    highest = least if pivot >= target else most
    base = risk * target - pivot
    return _Ramp(pivot, base, 1 - risk, least, highest, most), factor


@subroutine
def _left_side(ramp: _Ramp, held: float) -> float:
    """The cut's left side at the welfare `held`.

    Below the pivot the best t is u. Above it, it is the useful t nearest to the welfare.
    """
    quantile = ramp.most if held < ramp.pivot else min(max(held, ramp.least), ramp.highest)
    return (min(held, quantile) - ramp.pivot) / (ramp.base + ramp.delay * quantile)


@subroutine
def add_ramp_coefficients(
    limits: Limits, risk: float, kind: int, weight: float, welfare: Floats, total: Floats
) -> None:
    """Add the cut's weighted coefficient at each welfare to `total`."""
    ramp, factor = _ramp_of(limits, risk, kind)
    for at in range(len(welfare)):
        total[at] += weight * factor * (_left_side(ramp, welfare[at]) - 1)


@subroutine
def add_ramp_rewards(limits: Limits, risk: float, kind: int, weight: float, steps: Floats, line: Floats) -> float:
    """Add one ramp's rewards, as `cut_family.add_rewards` does. The line ends below the highest quantile."""
    ramp, factor = _ramp_of(limits, risk, kind)
    scale = weight * factor
    highest = _left_side(ramp, ramp.most)
    for at in range(len(line)):
        line[at] += scale * (_left_side(ramp, steps[at]) - highest)
    return scale * (highest - 1)


@subroutine
def mean_ramp_coefficients(box: QuantileBox, risk: float, kind: int, welfare: Floats, chances: Floats) -> Floats:
    """The ramp's mean coefficient in each entry of the box. `welfare` is by [outcome, entry]."""
    target, least, most, whole, _ = box
    pivots, bases, leasts, highests, mosts = np.empty((5, len(target)))
    factors = np.empty(len(target))
    for at in range(len(target)):
        ramp, factors[at] = _ramp_of(Limits(target[at], least[at], most[at], whole[at]), risk, kind)
        pivots[at], bases[at], _, leasts[at], highests[at], mosts[at] = ramp
    delay = 1 - risk

    means = np.zeros(len(target))
    for outcome in range(len(chances)):
        chance = chances[outcome]
        held = welfare[outcome]
        for at in range(len(means)):
            ramp = _Ramp(pivots[at], bases[at], delay, leasts[at], highests[at], mosts[at])
            means[at] += chance * (_left_side(ramp, held[at]) - 1.0)
    for at in range(len(means)):
        factors[at] *= means[at]
    return factors
