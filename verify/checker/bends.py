"""Bend cuts, as whole-number rewards for each welfare. Every rounding raises the reward.

A bend weighs the quantile t by λ(t − origin), where λ(1) = 1 and λ(x + 1) = λ(x) * x / (x + γ).

Nothing overflows 64 bits. A surplus is within ±2^40 millionths, and multipliers are shifted until their products with
it are within ±2^61. The table's error, and rounding up, each add at most about 2^60 to that.
Since λ <= 1 <= xλ(x), a reward is within ±(weight * 2^21 + 1), as a ramp's is.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from verify.checker.cuts import MILLION, WELFARE
from verify.checker.fields import require
from verify.checker.layers import ByWelfare, Wholes

POWER_UNIT = 1000  # γ is counted in thousandths

_ONE = 2**62  # λ is counted in these parts of 1
_PRODUCT_BITS = 61
_TABLE_SIZES = (2**12, 2**14, 2**17, WELFARE)  # they are few, so that few tables serve a whole proof
_KEPT_TABLES = 32


@lru_cache(_KEPT_TABLES)
def _decay(power: int, size: int) -> Wholes:
    """λ(x) by x, rounded down, for x from 1 to `size`. Each step loses less than one part, so less than x in all."""
    table = [0, _ONE]
    for scaled in range(POWER_UNIT, POWER_UNIT * size, POWER_UNIT):
        table.append(table[-1] * scaled // (scaled + power))
    return np.array(table, np.int64)


def _best_quantiles(origin: int, power: int, need: int, delay: int, least: int, welfare: ByWelfare) -> ByWelfare:
    """For each welfare w, the t from max(w, least) to the last welfare at which λ(t − origin) * surplus is greatest.

    With x = t − origin, the surplus is −(y + delay * x), where y = need + delay * origin − MILLION * w. By λ's
    recurrence, the product does not fall from x to x + 1 exactly if (1 − γ) * delay * x <= γy.
    """
    scaled_y = power * (need + delay * origin) - power * MILLION * welfare[:least]
    turn = scaled_y // ((POWER_UNIT - power) * delay)
    quantiles = welfare.copy()  # from `least` on y is negative, since origin < least and need <= δ * least
    quantiles[:least] = np.minimum(np.maximum(turn + (origin + 1), least), len(welfare) - 1)
    return quantiles


class Bend(NamedTuple):
    """A bend pays each welfare its `multipliers` times its `surplus`, over `divisor` * 2^`shift`."""

    multipliers: Wholes  # λ at the welfare's best quantile, rounded down, in parts of 2^62
    surplus: ByWelfare  # there, in millionths
    shift: int
    divisor: int


def bend(weight: int, origin: int, power: int, need: int, delay: int, least: int, most: int) -> Bend:
    """The terms of `bend_reward`, for a weight that is positive."""
    welfare = np.arange(most + 1)
    decay = _decay(power, next(size for size in _TABLE_SIZES if size >= most))
    quantiles = _best_quantiles(origin, power, need, delay, least, welfare)
    surplus = MILLION * welfare - delay * quantiles - need
    multipliers = decay[quantiles - origin]

    # The product rises up to `least`, where it is not negative. From there it may fall, and then rises. So it is
    # largest in size at one of these three.
    largest = max(int(multipliers[at]) * abs(int(surplus[at])) for at in (0, least, most))
    shift = max(largest.bit_length() - _PRODUCT_BITS, 0)

    # This rounds up, by dividing the negative. The divisor only sets the scale, so it may be capped.
    divisor = -(-MILLION * (origin + 1) * int(decay[origin + 1]) // (weight << shift))
    return Bend(multipliers, surplus, shift, min(divisor, _ONE))


def require_bend(origin: int, power: int, delay: int, least: int) -> None:
    """Reject a bend that is not defined in its box."""
    require(0 < power < POWER_UNIT and delay > 0, "a bend's power is out of range, or the tail is 1")
    require(0 <= origin < least, "a bend's origin is out of range")


def bend_reward(weight: int, origin: int, power: int, need: int, delay: int, least: int, most: int) -> ByWelfare:
    """At least c * (max over t in [least, most] of λ(t − origin) * (min(w, t) − δa − τt)), for each w up to `most`.

    The scale c is about weight / ((origin + 1) * λ(origin + 1)); a cut is valid at any scale. `need` is δa and `delay`
    is τ, both in millionths, and a <= least.
    """
    require_bend(origin, power, delay, least)
    if weight == 0:
        return np.zeros(most + 1, np.int64)
    multipliers, surplus, shift, divisor = bend(weight, origin, power, need, delay, least, most)
    multipliers >>= shift

    # Where the surplus is not negative, the multipliers must be rounded up. The table is short of λ by less than `most`
    # parts, and shifting it and shifting `most` each lose less than 1.
    multipliers[surplus.searchsorted(0) :] += (most >> shift) + 2
    reward = -(-multipliers * surplus // divisor)

    # A t below w pays what it pays to the welfare t, which is counted there.
    return np.maximum.accumulate(reward)
