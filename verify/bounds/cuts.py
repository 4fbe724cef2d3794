"""Compiled cuts: linear consequences of CVaR(W) >= a, when the quantile of W lies in [l, u].

With τ = 1 − δ, the quantile t has E min(W, t) >= δa + τt. So for any pivot p below δa + τl there is the ramp cut

    E max over t in [l, u] of (min(W, t) − p) / (δa + τt − p)  >=  1,

and by the meaning of a quantile there is the step cut P(W >= l) >= τ.

A cut is (stage, rung), where the rung picks a pivot or the step cut. A cut's *height* on a path is its left side less
its right side, scaled so that it reads as a relative surplus of CVaR. Tables of welfare have one line for each stage.
"""

from typing import Any, NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from instances.lazy import exports
from verify.bounds.records import Box
from verify.compiled import kernel

# These were released under this module's name.
__getattr__ = exports("verify.bounds", {"single_cuts": "TARGET LEAST MOST shape heights fill_rewards fill_surplus"})

# How far each rung's pivot lies below δa + τl, as a share of it. A low risk needs the shallow ones.
_DEPTHS = (1.0, 0.72, 0.52, 0.38, 0.27, 0.19, 0.135, 0.095, 0.065, 0.043, 0.027, 0.016, 0.008, 0.001, 2.0)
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


class _Ramp(NamedTuple):
    """A ramp cut, whose denominator at the quantile t is `base` + `delay` * t."""

    pivot: float
    base: float
    delay: float
    least: float
    highest: float  # the greatest quantile that is of use to a welfare above the pivot
    most: float


@kernel
def _ramp_of(real: Any, pivot: float, target: float, least: float, most: float, risk: float) -> _Ramp:
    """In numbers of the type `real`. Once the pivot has reached the target, the fraction falls with t."""
    highest = least if pivot >= target else most
    return _Ramp(real(pivot), real(risk * target - pivot), real(1 - risk), real(least), real(highest), real(most))


@kernel
def _left_side(ramp: _Ramp, held: float) -> float:
    """For the welfare `held`. Below the pivot the best t is u. Above it, it is the useful t nearest to the welfare."""
    quantile = ramp.most if held < ramp.pivot else min(max(held, ramp.least), ramp.highest)
    return (min(held, quantile) - ramp.pivot) / (ramp.base + ramp.delay * quantile)


@kernel
def _add_heights(
    limits: tuple[float, float, float], risk: float, rung: int, weight: float, welfare: Floats, total: Floats
) -> None:
    """Add one cut's weighted height at each welfare to `total`. `limits` are one stage's entries of the box."""
    target, least, most = limits
    pivot, factor = _shape(target, least, most, risk, rung)
    weight *= factor
    if rung == STEP:
        for at in range(len(welfare)):
            total[at] += weight * ((welfare[at] >= least) - (1 - risk))
        return
    ramp = _ramp_of(np.float64, pivot, target, least, most, risk)
    for at in range(len(welfare)):
        total[at] += weight * (_left_side(ramp, welfare[at]) - 1)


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
def add_rewards(box: Box, risk: float, weights: Floats, stage: int, steps: Floats, line: Floats) -> float:
    """Add to a line by welfare what one stage's cuts pay, less the most that they pay. Returns that most.

    Every cut is flat above the highest quantile, so the line is left as it is from there on. `weights` are by
    [stage, rung], and `steps` counts 0, 1, 2 and so on.
    """
    target, least, most = box.target[stage], box.least[stage], box.most[stage]
    real = line.dtype.type
    varying = min(int(most), len(line))
    paid = 0.0
    for rung in range(RUNGS):
        if not weights[stage, rung] > 0:
            continue
        pivot, factor = _shape(target, least, most, risk, rung)
        weight = real(weights[stage, rung] * factor)
        if rung == STEP:
            paid += weight * risk
            for at in range(min(int(least), varying)):
                line[at] -= weight
            continue
        ramp = _ramp_of(real, pivot, target, least, most, risk)
        highest = _left_side(ramp, ramp.most)
        paid += weight * (highest - 1)
        for at in range(varying):
            line[at] += weight * (_left_side(ramp, steps[at]) - highest)
    return paid


@kernel
def write_rewards(
    box: Box, risk: float, weights: Floats, stages: Integers, steps: Floats, top: Integers, table: Floats
) -> None:
    """Write the rewards into those lines of a table by [stage, welfare], up to `top`."""
    for stage in stages:
        line = table[stage, : top[stage] + 1]
        for welfare in range(len(line)):
            line[welfare] = 0.0
        paid = add_rewards(box, risk, weights, stage, steps, line)
        for welfare in range(len(line)):
            line[welfare] += paid


@kernel
def _mean_heights(box: Box, risk: float, rung: int, welfare: Floats, chances: Floats) -> Floats:
    """One rung's mean height in each entry of the box. `welfare` is by [outcome, entry].

    The entries are the inner loop, since the compiler may take many at once there but may not reorder a sum.
    """
    target, least, most = box
    real = welfare.dtype.type
    pivots, bases, leasts, highests, mosts = np.empty((5, len(target)), real)
    factors = np.empty(len(target))
    for at in range(len(target)):
        pivot, factors[at] = _shape(target[at], least[at], most[at], risk, rung)
        ramp = _ramp_of(real, pivot, target[at], least[at], most[at], risk)
        pivots[at], bases[at], _, leasts[at], highests[at], mosts[at] = ramp
    delay = real(1 - risk)

    means = np.zeros(len(target), real)
    for outcome in range(len(chances)):
        chance = real(chances[outcome])
        held = welfare[outcome]
        if rung == STEP:
            for at in range(len(means)):
                means[at] += chance * (real(held[at] >= leasts[at]) - delay)
        else:
            for at in range(len(means)):
                ramp = _Ramp(pivots[at], bases[at], delay, leasts[at], highests[at], mosts[at])
                means[at] += chance * (_left_side(ramp, held[at]) - real(1))
    for at in range(len(means)):
        factors[at] *= means[at]
    return factors


@kernel
def surpluses(box: Box, risk: float, welfare: Floats, mixture: Floats) -> Floats:
    """The mixture's surplus on every cut, by [stage, rung]. It works in the precision of `welfare`."""
    by_path = np.ascontiguousarray(welfare.T)
    table = np.empty((len(welfare), RUNGS))
    for rung in range(RUNGS):
        means = _mean_heights(box, risk, rung, by_path, mixture)
        for stage in range(len(welfare)):
            table[stage, rung] = means[stage]
    return table


@kernel
def _merged(welfare: Floats, mixture: Floats, most: float, by_welfare: Floats) -> tuple[Floats, Floats]:
    """One stage's distinct welfares, and their chances. Welfare above `most` counts as that.

    It borrows `by_welfare`, which holds zeros before and after.
    """
    held = np.empty(len(welfare), welfare.dtype)
    count = 0
    for path in range(len(welfare)):
        held[count] = min(welfare[path], most)
        place = int(held[count])
        count += by_welfare[place] == 0
        by_welfare[place] += mixture[path]
    chances = np.empty(count)
    for at in range(count):
        chances[at] = by_welfare[int(held[at])]
        by_welfare[int(held[at])] = 0.0
    return held[:count], chances


@kernel
def narrowed_surpluses(
    box: Box, risk: float, rungs: Integers, welfare: Floats, mixture: Floats, upper: bool, edges: Floats
) -> Floats:
    """Each stage's least surplus on `rungs`, with the box's `upper` end, or else its lower, at each of its `edges`."""
    table = np.empty(edges.shape)
    by_welfare = np.zeros(int(box.most.max()) + 1)
    for stage in range(len(welfare)):
        tried = np.empty(edges.shape[1])  # the edges, without repeats
        place_of = np.empty(edges.shape[1], np.int64)
        count = 0
        for at in range(edges.shape[1]):
            if at == 0 or edges[stage, at] != edges[stage, at - 1]:
                tried[count] = edges[stage, at]
                count += 1
            place_of[at] = count - 1

        least = np.full(count, box.least[stage]) if upper else tried[:count]
        most = tried[:count] if upper else np.full(count, box.most[stage])
        narrowed = Box(np.full(count, box.target[stage]), least, most)
        held, chances = _merged(welfare[stage], mixture, box.most[stage], by_welfare)
        repeated = np.repeat(held, count).reshape(len(held), count)
        lowest = np.full(count, np.inf)
        for rung in rungs:
            means = _mean_heights(narrowed, risk, rung, repeated, chances)
            for at in range(count):
                lowest[at] = min(lowest[at], means[at])
        for at in range(edges.shape[1]):
            table[stage, at] = lowest[place_of[at]]
    return table


def separate(box: Box, risk: float, welfare: Floats, mixture: Floats) -> tuple[Floats, Integers]:
    """For each stage, the least surplus that the mixture has on any cut, and that cut's rung."""
    table = surpluses(box, risk, welfare, mixture)
    return table.min(axis=1), table.argmin(axis=1)
