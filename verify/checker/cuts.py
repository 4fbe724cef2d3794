"""Ramp and step cuts, as whole-number rewards for each welfare. Every rounding raises the reward.

Nothing overflows 64 bits. Welfare and pivots lie within ±2^20, and a leaf's weights sum to at most 2^40. So
weight * (w − p) is within ±2^61. It is divided by D(t) >= 1, so a path's total reward is within ±(2^61 + 2^41).
"""

import numpy as np

from verify.checker.fields import require
from verify.checker.layers import ByWelfare

MILLION = 10**6  # the tail is counted in millionths
WELFARE = 2**20  # the limit on welfare and on pivots
WEIGHT = 2**40  # the limit on a leaf's total weight
_LARGEST = np.iinfo(np.int64).max


def step_reward(weight: int, delay: int, least: int, top: int) -> ByWelfare:
    """weight * (1{w >= least} − τ), rounded up, for each welfare w up to `top`. `delay` is τ in millionths."""
    reward = np.full(top + 1, -(weight * delay // MILLION), np.int64)
    reward[least:] += weight
    return reward


def _in_millionths_up(weight: int, rising: ByWelfare, divisor: ByWelfare) -> ByWelfare:
    """⌈weight * rising * MILLION / divisor⌉. The greatest magnitude of `rising` is at one of its ends.

    Where the product could overflow, write weight * rising = whole * divisor + rest. The result is then
    whole * MILLION + ⌈rest * MILLION / divisor⌉, and rest < 2^42.
    """
    if weight * MILLION * max(-int(rising[0]), int(rising[-1])) <= _LARGEST:
        return -(-weight * MILLION * rising // divisor)
    whole, rest = np.divmod(weight * rising, divisor)
    return whole * MILLION - (-rest * MILLION) // divisor


def ramp_reward(weight: int, pivot: int, need: int, delay: int, least: int, most: int) -> ByWelfare:
    """weight * (max over t in [least, most] of (min(w, t) − pivot) / D(t) − 1), rounded up, for each w up to `most`.

    D(t) = (need + delay * t) / MILLION − pivot, where `need` is δa and `delay` is τ, both in millionths.
    """
    require(pivot >= -WELFARE and need + delay * least >= (pivot + 1) * MILLION, "a pivot is out of range")
    rising = np.arange(-pivot, most + 1 - pivot)  # w − pivot

    # For t >= w the numerator is w − pivot, and D grows with t. So the best such t is the least one if the
    # numerator is positive, and the greatest one if it is negative.
    divisor = delay * rising + (need - pivot * (MILLION - delay))  # MILLION * D(w)
    divisor[:least] = divisor[least]
    divisor[: max(pivot, 0)] = divisor[most]
    reward = _in_millionths_up(weight, rising, divisor) - weight

    # For t <= w the fraction is (t − pivot) / D(t), which is monotone in t. So its best is at t = w, which is
    # counted above, or at t = least.
    np.maximum(reward[least:], reward[least], out=reward[least:])
    return reward
