"""Ramp cuts: the multiplier of `cuts.py` is λ(t) = 1 / (δa + τt − p), for a pivot p below δa + τl.

The cut then reads  E max over t in [l, u] of (min(W, t) − p) / (δa + τt − p)  >=  1.
"""

from typing import Any, NamedTuple

import numpy as np

from instances.instance import Floats
from verify.bounds.records import Box, Limits
from verify.compiled import kernel

# How far each rung's pivot lies below δa + τl, as a share of it. A low risk needs the shallow ones.
DEPTHS = (1.0, 0.72, 0.52, 0.38, 0.27, 0.19, 0.135, 0.095, 0.065, 0.043, 0.027, 0.016, 0.008, 0.001, 2.0)

_LEAST_DEPTH = 1.001  # in steps; the checker needs 1, and the rest is for rounding error
_LOWEST_PIVOT = -(2.0**20)  # the checker's limit
_TYPICAL_QUANTILE = 1.25  # as a multiple of the target


@kernel
def typical_quantile(limits: Limits) -> float:
    """The heights of all cuts are scaled for a quantile here."""
    return min(max(limits.least, _TYPICAL_QUANTILE * limits.target), limits.most)


@kernel
def ramp_shape(limits: Limits, risk: float, rung: int) -> tuple[float, float]:
    """The pivot, and the factor between the cut's height and its formula."""
    need = risk * limits.target
    foot = need + (1 - risk) * limits.least
    pivot = max(np.floor(min(foot * (1 - DEPTHS[rung]), foot - _LEAST_DEPTH)), _LOWEST_PIVOT)
    return pivot, (need + (1 - risk) * typical_quantile(limits) - pivot) / need


class _Ramp(NamedTuple):
    """Its denominator at the quantile t is `base` + `delay` * t."""

    pivot: float
    base: float
    delay: float
    least: float
    highest: float  # the greatest quantile that is of use to a welfare above the pivot
    most: float


@kernel
def _ramp_of(real: Any, limits: Limits, risk: float, rung: int) -> tuple[_Ramp, float]:
    """In numbers of the type `real`; and its factor. Once the pivot is at the target, the fraction falls with t."""
    target, least, most = limits
    pivot, factor = ramp_shape(limits, risk, rung)
    highest = least if pivot >= target else most
    base = risk * target - pivot
    return _Ramp(real(pivot), real(base), real(1 - risk), real(least), real(highest), real(most)), factor


@kernel
def _left_side(ramp: _Ramp, held: float) -> float:
    """For the welfare `held`. Below the pivot the best t is u. Above it, it is the useful t nearest to the welfare."""
    quantile = ramp.most if held < ramp.pivot else min(max(held, ramp.least), ramp.highest)
    return (min(held, quantile) - ramp.pivot) / (ramp.base + ramp.delay * quantile)


@kernel
def add_ramp_heights(limits: Limits, risk: float, rung: int, weight: float, welfare: Floats, total: Floats) -> None:
    """Add the cut's weighted height at each welfare to `total`."""
    ramp, factor = _ramp_of(np.float64, limits, risk, rung)
    for at in range(len(welfare)):
        total[at] += weight * factor * (_left_side(ramp, welfare[at]) - 1)


@kernel
def add_ramp_rewards(limits: Limits, risk: float, rung: int, weight: float, steps: Floats, line: Floats) -> float:
    """As `cuts.add_rewards` does, for one cut. The line ends below the highest quantile."""
    real = line.dtype.type
    ramp, factor = _ramp_of(real, limits, risk, rung)
    scale = real(weight * factor)
    highest = _left_side(ramp, ramp.most)
    for at in range(len(line)):
        line[at] += scale * (_left_side(ramp, steps[at]) - highest)
    return scale * (highest - 1)  # type: ignore[no-any-return]


@kernel
def mean_ramp_heights(box: Box, risk: float, rung: int, welfare: Floats, chances: Floats) -> Floats:
    """As `cuts._mean_heights` gives them."""
    target, least, most = box
    real = welfare.dtype.type
    pivots, bases, leasts, highests, mosts = np.empty((5, len(target)), real)
    factors = np.empty(len(target))
    for at in range(len(target)):
        ramp, factors[at] = _ramp_of(real, Limits(target[at], least[at], most[at]), risk, rung)
        pivots[at], bases[at], _, leasts[at], highests[at], mosts[at] = ramp
    delay = real(1 - risk)

    means = np.zeros(len(target), real)
    for outcome in range(len(chances)):
        chance = real(chances[outcome])
        held = welfare[outcome]
        for at in range(len(means)):
            ramp = _Ramp(pivots[at], bases[at], delay, leasts[at], highests[at], mosts[at])
            means[at] += chance * (_left_side(ramp, held[at]) - real(1))
    for at in range(len(means)):
        factors[at] *= means[at]
    return factors
