"""Compiled cuts: linear consequences of CVaR(W) >= a, when the quantile of W lies in [l, u].

With τ = 1 − δ, the quantile t has E min(W, t) >= δa + τt. So for any pivot p below δa + τl there is the ramp cut

    E max over t in [l, u] of (min(W, t) − p) / (δa + τt − p)  >=  1,

and by the meaning of a quantile there is the step cut P(W >= l) >= τ.

A cut is (stage, rung), where the rung picks a pivot or the step cut. A cut's *height* on a path is its left side less
its right side, scaled so that it reads as a relative surplus of CVaR. Tables of welfare have one line for each stage.
"""

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.records import Box
from verify.compiled import kernel

_DEPTHS = (1.0, 0.6, 0.3, 0.1, 0.02, 4.0)  # how far each rung's pivot lies below δa + τl, as a share of it
STEP = len(_DEPTHS)  # the rung of the step cut

_LEAST_DEPTH = 1.001  # in steps; the checker needs 1, and the rest is for rounding error
_LOWEST_PIVOT = -(2.0**20)  # the checker's limit
_TYPICAL_QUANTILE = 1.25  # as a multiple of the target; heights are scaled for a quantile there


@kernel
def _shape(target: float, least: float, most: float, risk: float, rung: int) -> tuple[float, float]:
    if rung == STEP:
        return 0.0, 1 / (1 - risk)
    foot = risk * target + (1 - risk) * least
    pivot = max(np.floor(min(foot * (1 - _DEPTHS[rung]), foot - _LEAST_DEPTH)), _LOWEST_PIVOT)
    typical = min(max(least, _TYPICAL_QUANTILE * target), most)
    return pivot, (risk * target + (1 - risk) * typical - pivot) / (risk * target)


def shape(box: Box, risk: float, stage: int, rung: int) -> tuple[float, float]:
    """A cut's pivot, and the factor between its height and its formula."""
    return _shape(box.target[stage], box.least[stage], box.most[stage], risk, rung)


@kernel
def _add_heights(
    limits: tuple[float, float, float], risk: float, rung: int, weight: float, welfare: Floats, total: Floats
) -> None:
    """Add one cut's weighted height at each welfare to `total`. `limits` are one stage's entries of the box."""
    target, least, most = limits
    pivot, factor = _shape(target, least, most, risk, rung)
    delay = 1 - risk
    weight *= factor
    if rung == STEP:
        for at in range(len(welfare)):
            total[at] += weight * ((1.0 if welfare[at] >= least else 0.0) - delay)
        return

    # The maximum over t is at u below the pivot. Above it, it is at the t nearest to the welfare, or at l.
    base = risk * target - pivot
    slope_at_least = 1 / (base + delay * least)
    for at in range(len(welfare)):
        held = welfare[at]
        quantile = most if held < pivot else min(max(held, least), most)
        at_quantile = (min(held, quantile) - pivot) / (base + delay * quantile)
        at_least = (min(held, least) - pivot) * slope_at_least
        total[at] += weight * (max(at_quantile, at_least) - 1)


@kernel
def heights(box: Box, risk: float, cuts: Integers, welfare: Floats) -> Floats:
    """Each cut on each path, with one line for each cut."""
    block = np.zeros((len(cuts), welfare.shape[1]))
    for cut in range(len(cuts)):
        stage = cuts[cut, 0]
        rung = cuts[cut, 1]
        limits = (box.target[stage], box.least[stage], box.most[stage])
        _add_heights(limits, risk, rung, 1.0, welfare[stage], block[cut])
    return block


@kernel
def fill_rewards(
    box: Box, risk: float, cuts: Integers, weights: Floats, steps: Floats, top: Integers, table: Floats
) -> None:
    """Add the weighted cuts to a table of stages by welfare. `steps` counts 0, 1, 2 and so on."""
    for cut in range(len(cuts)):
        if weights[cut] > 0:
            stage = cuts[cut, 0]
            rung = cuts[cut, 1]
            limits = (box.target[stage], box.least[stage], box.most[stage])
            _add_heights(limits, risk, rung, weights[cut], steps[: top[stage] + 1], table[stage])


@kernel
def _weakest(
    limits: tuple[float, float, float], risk: float, welfare: Floats, mixture: Floats, zeros: Floats
) -> tuple[float, int]:
    """The mixture's least mean height on any rung of one stage, and that rung. `zeros` is borrowed, and cleared."""
    lowest = np.inf
    which = 0
    for rung in range(STEP + 1):
        _add_heights(limits, risk, rung, 1.0, welfare, zeros)
        mean = 0.0
        for at in range(len(zeros)):
            mean += zeros[at] * mixture[at]
            zeros[at] = 0.0
        if mean < lowest:
            lowest = mean
            which = rung
    return lowest, which


@kernel
def separate(box: Box, risk: float, welfare: Floats, mixture: Floats) -> tuple[Floats, Integers]:
    """For each stage, the least surplus that the mixture has on any cut, and that cut's rung."""
    surplus = np.zeros(len(welfare))
    rungs = np.zeros(len(welfare), np.int64)
    zeros = np.zeros(len(mixture))
    for stage in range(len(welfare)):
        limits = (box.target[stage], box.least[stage], box.most[stage])
        surplus[stage], rungs[stage] = _weakest(limits, risk, welfare[stage], mixture, zeros)
    return surplus, rungs


@kernel
def fill_surplus(
    box: Box, risk: float, welfare: Floats, mixture: Floats, upper: bool, edges: Floats, table: Floats
) -> None:
    """Each stage's least surplus, with the box's `upper` end, or else its lower, at each of that stage's `edges`."""
    zeros = np.zeros(len(mixture))
    for stage in range(len(welfare)):
        for at in range(edges.shape[1]):
            edge = edges[stage, at]
            if at > 0 and edge == edges[stage, at - 1]:
                table[stage, at] = table[stage, at - 1]
                continue
            least = box.least[stage] if upper else edge
            most = edge if upper else box.most[stage]
            table[stage, at], _ = _weakest((box.target[stage], least, most), risk, welfare[stage], mixture, zeros)
