"""Compiled cuts: linear consequences of CVaR(W) >= a, when the quantile of W lies in [l, u].

With τ = 1 − δ, the quantile t has E min(W, t) >= δa + τt. So for any pivot p below δa + τl there is the ramp cut

    E max over t in [l, u] of (min(W, t) − p) / (δa + τt − p)  >=  1,

and by the meaning of a quantile there is the step cut P(W >= l) >= τ.

A cut is (stage, rung), where the rung picks a pivot or the step cut. A cut's *height* on a path is its left side less
its right side, scaled so that it reads as a relative surplus of CVaR. Tables of welfare have one line for each stage.
"""

from typing import NamedTuple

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


class _Law(NamedTuple):
    """One stage's welfare under a mixture: its distinct values in order, with running sums from the lowest."""

    held: Floats
    chance: Floats
    chance_below: Floats  # entry i covers the first i values
    welfare_below: Floats


@kernel
def _law(welfare: Floats, mixture: Floats, most: float, bins: Floats) -> _Law:
    """Welfare above `most` counts as that. `bins` is borrowed, with a 0 for each whole welfare, and is left so."""
    held = np.empty(len(welfare))
    count = 0
    for at in range(len(welfare)):
        capped = min(welfare[at], most)
        if bins[int(capped)] == 0 and mixture[at] > 0:
            place = count
            while place and held[place - 1] > capped:
                held[place] = held[place - 1]
                place -= 1
            held[place] = capped
            count += 1
        bins[int(capped)] += mixture[at]

    sums = np.zeros((3, count + 1))
    for at in range(count):
        chance = bins[int(held[at])]
        bins[int(held[at])] = 0.0
        sums[0, at] = chance
        sums[1, at + 1] = sums[1, at] + chance
        sums[2, at + 1] = sums[2, at] + chance * held[at]
    return _Law(held[:count], sums[0], sums[1], sums[2])


@kernel
def _count_below(held: Floats, welfare: float) -> int:
    low = 0
    high = len(held)
    while low < high:
        middle = (low + high) // 2
        if held[middle] < welfare:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def _fill_means(limits: tuple[float, float, float], risk: float, law: _Law, means: Floats) -> None:
    """Each rung's mean height. A ramp is linear up to the least quantile, so there the running sums give its mean."""
    target, least, most = limits
    held, chance, chance_below, welfare_below = law
    delay = 1 - risk
    to_least = _count_below(held, least)
    to_most = _count_below(held, most)
    reaching_least = chance_below[-1] - chance_below[to_least]
    means[STEP] = (reaching_least - delay) / delay
    for rung in range(STEP):
        pivot, factor = _shape(target, least, most, risk, rung)
        base = risk * target - pivot
        to_pivot = _count_below(held, min(pivot, least))
        lacking = welfare_below[to_pivot] - pivot * chance_below[to_pivot]
        spare = welfare_below[to_least] - pivot * chance_below[to_least] - lacking
        mean = lacking / (base + delay * most) + spare / (base + delay * least)
        if pivot >= target:  # the fraction then falls with the quantile, so the least one is best
            mean += reaching_least * (least - pivot) / (base + delay * least)
        else:
            for at in range(to_least, to_most):
                mean += chance[at] * (held[at] - pivot) / (base + delay * held[at])
            mean += (chance_below[-1] - chance_below[to_most]) * (most - pivot) / (base + delay * most)
        means[rung] = factor * (mean - 1)


@kernel
def _bins(welfare: Floats) -> Floats:
    highest = 0.0
    for stage in range(len(welfare)):
        for held in welfare[stage]:
            highest = max(highest, held)
    return np.zeros(int(highest) + 1)


@kernel
def surpluses(box: Box, risk: float, welfare: Floats, mixture: Floats) -> Floats:
    """The mixture's surplus on every cut, by [stage, rung]."""
    table = np.zeros((len(welfare), RUNGS))
    bins = _bins(welfare)
    for stage in range(len(welfare)):
        limits = (box.target[stage], box.least[stage], box.most[stage])
        _fill_means(limits, risk, _law(welfare[stage], mixture, box.most[stage], bins), table[stage])
    return table


@kernel
def fill_surplus(
    box: Box, risk: float, welfare: Floats, mixture: Floats, upper: bool, edges: Floats, table: Floats
) -> None:
    """Each stage's least surplus, with the box's `upper` end, or else its lower, at each of that stage's `edges`."""
    bins = _bins(welfare)
    means = np.zeros(RUNGS)
    for stage in range(len(welfare)):
        law = _law(welfare[stage], mixture, box.most[stage], bins)
        for at in range(edges.shape[1]):
            edge = edges[stage, at]
            if at > 0 and edge == edges[stage, at - 1]:
                table[stage, at] = table[stage, at - 1]
                continue
            least = box.least[stage] if upper else edge
            most = edge if upper else box.most[stage]
            _fill_means((box.target[stage], least, most), risk, law, means)
            lowest = np.inf
            for mean in means:
                lowest = min(lowest, mean)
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
