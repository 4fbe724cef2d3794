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

# How far each rung's pivot lies below δa + τl, as a share of it.
_DEPTHS = (1.0, 0.75, 0.55, 0.4, 0.28, 0.18, 0.1, 0.05, 0.02, 1.6, 4.0)
STEP = len(_DEPTHS)  # the rung of the step cut
RUNGS = STEP + 1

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


@kernel
def shapes(box: Box, risk: float, stages: Integers, rungs: Integers) -> tuple[Integers, Floats]:
    """The cuts' pivots, and the factors between their heights and their formulas."""
    pivots = np.zeros(len(stages), np.int64)
    factors = np.zeros(len(stages))
    for at in range(len(stages)):
        stage = stages[at]
        pivots[at], factors[at] = _shape(box.target[stage], box.least[stage], box.most[stage], risk, rungs[at])
    return pivots, factors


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
def pooled_heights(box: Box, risk: float, rungs: Integers, shares: Floats, welfare: Floats) -> Floats:
    """Each row on each path, with one line for each row. A row has one rung, and a line of `shares` by stage."""
    block = np.zeros((len(rungs), welfare.shape[1]))
    for row in range(len(rungs)):
        for stage in range(len(welfare)):
            if shares[row, stage] > 0:
                limits = (box.target[stage], box.least[stage], box.most[stage])
                _add_heights(limits, risk, rungs[row], shares[row, stage], welfare[stage], block[row])
    return block


@kernel
def fill_rewards(
    box: Box, risk: float, weights: Floats, stages: Integers, steps: Floats, top: Integers, table: Floats
) -> None:
    """Write the cuts, weighted by [stage, rung], into those lines of a table by [stage, welfare].

    `steps` counts 0, 1, 2 and so on.
    """
    for stage in stages:
        limits = (box.target[stage], box.least[stage], box.most[stage])
        line = table[stage]
        varying = min(int(box.most[stage]), top[stage]) + 1  # every cut is flat above the highest quantile
        for welfare in range(varying):
            line[welfare] = 0.0
        for rung in range(RUNGS):
            if weights[stage, rung] > 0:
                _add_heights(limits, risk, rung, weights[stage, rung], steps[:varying], line)
        highest = line[varying - 1]
        for welfare in range(varying, top[stage] + 1):
            line[welfare] = highest


@kernel
def _mean_height(
    limits: tuple[float, float, float], risk: float, rung: int, welfare: Floats, mixture: Floats, zeros: Floats
) -> float:
    """The mixture's surplus on one cut. `zeros` is borrowed, and cleared."""
    _add_heights(limits, risk, rung, 1.0, welfare, zeros)
    mean = 0.0
    for at in range(len(zeros)):
        mean += zeros[at] * mixture[at]
        zeros[at] = 0.0
    return mean


@kernel
def surpluses(box: Box, risk: float, welfare: Floats, mixture: Floats) -> Floats:
    """The mixture's surplus on every cut, by [stage, rung]."""
    table = np.zeros((len(welfare), RUNGS))
    zeros = np.zeros(len(mixture))
    for stage in range(len(welfare)):
        limits = (box.target[stage], box.least[stage], box.most[stage])
        for rung in range(RUNGS):
            table[stage, rung] = _mean_height(limits, risk, rung, welfare[stage], mixture, zeros)
    return table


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
            limits = (box.target[stage], least, most)
            lowest = np.inf
            for rung in range(RUNGS):
                lowest = min(lowest, _mean_height(limits, risk, rung, welfare[stage], mixture, zeros))
            table[stage, at] = lowest


def separate(box: Box, risk: float, welfare: Floats, mixture: Floats) -> tuple[Floats, Integers]:
    """For each stage, the least surplus that the mixture has on any cut, and that cut's rung."""
    table = surpluses(box, risk, welfare, mixture)
    return table.min(axis=1), table.argmin(axis=1)


def shape(box: Box, risk: float, stage: int, rung: int) -> tuple[float, float]:
    """`shapes`, for one cut."""
    return _shape(box.target[stage], box.least[stage], box.most[stage], risk, rung)


def heights(box: Box, risk: float, cuts: Integers, welfare: Floats) -> Floats:
    """`pooled_heights`, for cuts (stage, rung) that each stand alone."""
    return pooled_heights(box, risk, cuts[:, 1].copy(), np.eye(len(welfare))[cuts[:, 0]], welfare)
