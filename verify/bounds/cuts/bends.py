"""Bend cuts: the multiplier of `cut_family.py` is λ(t − o), which falls about as the power −γ of its argument.

Here λ(1) = 1 and λ(x + 1) = λ(x) · x / (x + γ), with 0 < γ < 1. The origin o is a whole number below l, and here it is
also at most the target a. A ramp's best t jumps from u to l as the welfare passes the pivot. A bend's moves down
evenly, so that a low welfare is paid less.
"""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.cuts.ramps import typical_quantile
from verify.bounds.game.arrays import Limits, QuantileBox
from verify.checker.bends import POWER_UNIT
from verify.compiled import subroutine

# Each bend's (1 − γ) / γ, as a multiple of δ / τ; and how far its origin is below the target, as a share of that.
SHAPES = (
    (0.17, 0.0),
    (0.42, 0.0),
    (0.8, 0.0),
    (1.4, 0.0),
    (4.0, 0.0),
    (0.06, 0.0),
    (0.45, 0.03),
    (0.3, 0.12),
    (1.0, 0.08),
)


class Curve(NamedTuple):
    """What a bend is at every stage and in every box."""

    risk: float
    power: int  # γ, in thousandths
    offset: float
    decay: Floats  # λ(x), by x


def powers_for(risk: float) -> Integers:
    """Each bend's γ, in thousandths."""
    delay = 1 - risk
    exponents = np.array([delay / (delay + odds * risk) for odds, _ in SHAPES])
    return np.round(exponents * POWER_UNIT).astype(np.int64).clip(1, POWER_UNIT - 1)


def decays_for(powers: Integers, top: int) -> Floats:
    """λ by [bend, x], for every x from 1 to `top` + 1."""
    counts = np.arange(1, top + 1)
    decays = np.ones((len(powers), top + 2))
    decays[:, 2:] = np.cumprod(counts / (counts + powers[:, None] / POWER_UNIT), axis=1)
    return decays


class _BoxedBend(NamedTuple):
    """A bend in one box. For a welfare w, the best t of all is the first whole number above `turn` − `slope` * w."""

    origin: float
    need: float  # δa
    turn: float
    least: float
    most: float
    delay: float
    slope: float


@subroutine
def _bend_of(limits: Limits, curve: Curve) -> tuple[_BoxedBend, float]:
    """The bend, and the factor between its coefficient and λ(t − o) · (min(w, t) − δa − τt)."""
    target, least, most, whole = limits
    origin = max(min(np.floor(target), least - 1) - np.floor(curve.offset * target), 0)
    need = curve.risk * target
    delay = 1 - curve.risk
    slope = curve.power / ((POWER_UNIT - curve.power) * delay)
    turn = origin + slope * (need + delay * origin)
    factor = 1 / (curve.risk * whole * curve.decay[int(typical_quantile(limits) - origin)])
    return _BoxedBend(origin, need, turn, least, most, delay, slope), factor


@subroutine
def bend_shape(limits: Limits, curve: Curve) -> tuple[float, float]:
    """The origin, and the factor between the cut's coefficient and its formula in a proof."""
    bend, factor = _bend_of(limits, curve)
    return bend.origin, factor * (bend.origin + 1) * curve.decay[int(bend.origin) + 1]


@subroutine
def _best_quantile(bend: _BoxedBend, held: float) -> float:
    """The quantile in the box at which the cut pays most for the welfare `held`."""
    unbounded = np.floor(bend.turn - bend.slope * held) + 1.0
    return min(max(unbounded, held, bend.least), bend.most)


@subroutine
def _surplus(bend: _BoxedBend, held: float, quantile: float) -> float:
    return min(held, quantile) - bend.need - bend.delay * quantile


@subroutine
def _left_side(bend: _BoxedBend, decay: Floats, held: float) -> float:
    """The cut's left side at the welfare `held`."""
    quantile = _best_quantile(bend, held)
    multiplier: float = decay[np.uint32(np.int32(quantile - bend.origin))]
    return multiplier * _surplus(bend, held, quantile)


@subroutine
def add_bend_coefficients(limits: Limits, curve: Curve, weight: float, welfare: Floats, total: Floats) -> None:
    """Add the cut's weighted coefficient at each welfare to `total`."""
    bend, factor = _bend_of(limits, curve)
    decay = curve.decay
    for at in range(len(welfare)):
        total[at] += weight * factor * _left_side(bend, decay, welfare[at])


@subroutine
def add_bend_rewards(limits: Limits, curve: Curve, weight: float, steps: Floats, line: Floats) -> float:
    """Add one bend's rewards, as `cut_family.add_rewards` does. The line ends below the highest quantile.

    A loop that searches the table of λ takes one welfare at a time, and the others take many at once. So the line is
    cut into stretches, of which only a short one needs that search.
    """
    bend, factor = _bend_of(limits, curve)
    decay = curve.decay
    origin = int(bend.origin)
    scale = weight * factor
    highest = _left_side(bend, decay, bend.most)
    least = min(int(bend.least), len(line))
    leaves_most = min(max(int((bend.turn - bend.most) / bend.slope), 0), least)
    reaches_least = min(max(int((bend.turn - bend.least) / bend.slope) + 1, leaves_most), least)

    # Where the best t is u, and again where it is l, the reward is a straight line.
    for start, end, quantile in ((0, leaves_most, bend.most), (reaches_least, least, bend.least)):
        rate = scale * decay[int(quantile) - origin]
        at_zero = rate * _surplus(bend, 0.0, quantile) - scale * highest
        for at in range(np.uint64(start), np.uint64(end)):
            line[at] += at_zero + rate * steps[at]
    for at in range(np.uint64(leaves_most), np.uint64(reaches_least)):
        line[at] += scale * (_left_side(bend, decay, steps[at]) - highest)

    # From l on, the best t is the welfare itself.
    risk = curve.risk
    for at in range(np.uint64(least), np.uint64(len(line))):
        multiplier = decay[at - np.uint64(origin)]
        line[at] += scale * (multiplier * (risk * steps[at] - bend.need) - highest)
    return scale * highest


@subroutine
def mean_bend_coefficients(box: QuantileBox, curve: Curve, welfare: Floats, chances: Floats) -> Floats:
    """The bend's mean coefficient in each entry of the box. `welfare` is by [outcome, entry]."""
    target, least, most, whole, _ = box
    origins, needs, turns, leasts, mosts = np.empty((5, len(target)))
    factors = np.empty(len(target))
    delay: float = 0.0  # these two are the same in every entry
    slope: float = 0.0
    for at in range(len(target)):
        bend, factors[at] = _bend_of(Limits(target[at], least[at], most[at], whole[at]), curve)
        origins[at], needs[at], turns[at], leasts[at], mosts[at], delay, slope = bend
    decay = curve.decay

    means = np.zeros(len(target))
    places = np.empty(len(target), np.int32)
    surpluses = np.empty(len(target))
    for outcome in range(len(chances)):
        chance = chances[outcome]
        held = welfare[outcome]
        for at in range(len(means)):
            bend = _BoxedBend(origins[at], needs[at], turns[at], leasts[at], mosts[at], delay, slope)
            quantile = _best_quantile(bend, held[at])
            places[at] = np.int32(quantile - bend.origin)
            surpluses[at] = chance * _surplus(bend, held[at], quantile)
        for at in range(len(means)):  # apart from the loop above, so that that one can take many entries at once
            means[at] += decay[np.uint32(places[at])] * surpluses[at]
    for at in range(len(means)):
        factors[at] *= means[at]
    return factors
