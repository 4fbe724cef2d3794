"""Compiled cuts: linear consequences of CVaR(W) >= a, when the quantile of W lies in [l, u].

With τ = 1 − δ, the quantile t has E min(W, t) >= δa + τt. So any positive multiplier λ gives the cut

    E max over t in [l, u] of λ(t) · (min(W, t) − δa − τt)  >=  0.

`ramps.py` and `bends.py` each have one kind of multiplier. By the meaning of a quantile there is also the step cut
P(W >= l) >= τ.

A cut is (stage, rung), where the rung picks a ramp, the step cut or a bend. A cut's *height* on a path is its left side
less its right side, scaled so that it reads as a relative surplus of CVaR. Tables of welfare have a line for each
stage.
"""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from instances.lazy import exports
from verify.bounds import bends
from verify.bounds.bends import Curve, add_bend_heights, add_bend_rewards, bend_shape, mean_bend_heights
from verify.bounds.ramps import DEPTHS, add_ramp_heights, add_ramp_rewards, mean_ramp_heights, ramp_shape
from verify.bounds.records import Box, Limits
from verify.compiled import kernel

# These were released under this module's name.
__getattr__ = exports(
    "verify.bounds", {"single_cuts": "TARGET LEAST MOST shape heights fill_rewards fill_surplus separate"}
)

STEP = len(DEPTHS)  # the rung of the step cut; the ramps come before it, and the bends after
FIRST_BEND = STEP + 1

_RAMPS_BESIDE_BENDS = (0, 3, 5, 7, 10, 12)  # more would add little


class Family(NamedTuple):
    """The cuts of one game. The search takes its rows from the `rungs`, and the last three fields are by bend."""

    risk: float
    rungs: Integers
    powers: Integers
    offsets: Floats
    decays: Floats

    @property
    def width(self) -> int:
        """Of a table by rung."""
        return FIRST_BEND + len(self.powers)


def without_bends(risk: float) -> Family:
    """Every ramp, and the step cut."""
    return Family(risk, np.arange(FIRST_BEND), np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0)))


def family_for(risk: float, top: int) -> Family:
    """For welfare up to `top`. A bend needs a risk below 1."""
    if risk == 1:
        return without_bends(risk)
    powers = bends.powers_for(risk)
    rungs = np.concatenate([_RAMPS_BESIDE_BENDS, np.arange(STEP, FIRST_BEND + len(powers))])
    offsets = np.array([offset for _, offset in bends.SHAPES])
    return Family(risk, rungs, powers, offsets, bends.decays_for(powers, top))


@kernel
def _curve(family: Family, rung: int) -> Curve:
    bend = rung - FIRST_BEND
    return Curve(family.risk, family.powers[bend], family.offsets[bend], family.decays[bend])


@kernel
def _limits(box: Box, stage: int) -> Limits:
    return Limits(box.target[stage], box.least[stage], box.most[stage])


@kernel
def shapes(box: Box, family: Family, stages: Integers, rungs: Integers) -> tuple[Integers, Floats]:
    """The cuts' pivots or origins, and the factors between their heights and their formulas in a proof."""
    pivots = np.zeros(len(stages), np.int64)
    factors = np.zeros(len(stages))
    for at in range(len(stages)):
        limits = _limits(box, stages[at])
        if rungs[at] < STEP:
            pivots[at], factors[at] = ramp_shape(limits, family.risk, rungs[at])
        elif rungs[at] > STEP:
            pivots[at], factors[at] = bend_shape(limits, _curve(family, rungs[at]))
        else:
            factors[at] = 1 / (1 - family.risk)
    return pivots, factors


@kernel
def pooled_heights(box: Box, family: Family, rungs: Integers, shares: Floats, welfare: Floats) -> Floats:
    """Each row on each path, with one line for each row. A row has one rung, and a line of `shares` by stage."""
    block = np.zeros((len(rungs), welfare.shape[1]))
    for row in range(len(rungs)):
        rung = rungs[row]
        total = block[row]
        for stage in range(len(welfare)):
            share = shares[row, stage]
            if not share > 0:
                continue
            limits = _limits(box, stage)
            if rung < STEP:
                add_ramp_heights(limits, family.risk, rung, share, welfare[stage], total)
            elif rung > STEP:
                add_bend_heights(limits, _curve(family, rung), share, welfare[stage], total)
            else:
                for path in range(len(total)):
                    total[path] += share * ((welfare[stage, path] >= limits.least) / (1 - family.risk) - 1)
    return block


@kernel
def add_rewards(box: Box, family: Family, weights: Floats, stage: int, steps: Floats, line: Floats) -> float:
    """Add to a line by welfare what one stage's cuts pay, less the most that they pay. Returns that most.

    Every cut is flat above the highest quantile, so the line is left as it is from there on. `weights` are by
    [stage, rung], and `steps` counts 0, 1, 2 and so on.
    """
    limits = _limits(box, stage)
    varying = line[: int(limits.most)]
    paid = 0.0
    for rung in range(weights.shape[1]):
        weight = weights[stage, rung]
        if not weight > 0:
            continue
        if rung < STEP:
            paid += add_ramp_rewards(limits, family.risk, rung, weight, steps, varying)
        elif rung > STEP:
            paid += add_bend_rewards(limits, _curve(family, rung), weight, steps, varying)
        else:
            rise = line.dtype.type(weight / (1 - family.risk))
            paid += rise * family.risk
            for at in range(min(int(limits.least), len(varying))):
                varying[at] -= rise
    return paid


@kernel
def write_rewards(
    box: Box, family: Family, weights: Floats, stages: Integers, steps: Floats, top: Integers, table: Floats
) -> None:
    """Write the rewards into those lines of a table by [stage, welfare], up to `top`."""
    for stage in stages:
        line = table[stage, : top[stage] + 1]
        for welfare in range(len(line)):
            line[welfare] = 0.0
        paid = add_rewards(box, family, weights, stage, steps, line)
        for welfare in range(len(line)):
            line[welfare] += paid


@kernel
def _mean_step_heights(box: Box, risk: float, welfare: Floats, chances: Floats) -> Floats:
    least = box.least
    means = np.zeros(len(least))
    for outcome in range(len(chances)):
        held = welfare[outcome]
        for at in range(len(means)):
            means[at] += chances[outcome] * ((held[at] >= least[at]) - (1 - risk))
    for at in range(len(means)):
        means[at] /= 1 - risk
    return means


@kernel
def _mean_heights(box: Box, family: Family, rung: int, welfare: Floats, chances: Floats) -> Floats:
    """One rung's mean height in each entry of the box. `welfare` is by [outcome, entry].

    The entries are the inner loop, since the compiler may take many at once there but may not reorder a sum.
    """
    if rung < STEP:
        return mean_ramp_heights(box, family.risk, rung, welfare, chances)
    if rung > STEP:
        return mean_bend_heights(box, _curve(family, rung), welfare, chances)
    return _mean_step_heights(box, family.risk, welfare, chances)


@kernel
def surpluses(box: Box, family: Family, welfare: Floats, mixture: Floats) -> Floats:
    """The mixture's surplus by [stage, rung], in the precision of `welfare`. It is infinite off the family's rungs."""
    by_path = np.ascontiguousarray(welfare.T)
    table = np.full((len(welfare), FIRST_BEND + len(family.powers)), np.inf)
    for rung in family.rungs:
        means = _mean_heights(box, family, rung, by_path, mixture)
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
    box: Box, family: Family, welfare: Floats, mixture: Floats, upper: bool, edges: Floats
) -> Floats:
    """Each stage's least surplus, with the box's `upper` end, or else its lower, at each of its `edges`."""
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
        for rung in family.rungs:
            means = _mean_heights(narrowed, family, rung, repeated, chances)
            for at in range(count):
                lowest[at] = min(lowest[at], means[at])
        for at in range(edges.shape[1]):
            table[stage, at] = lowest[place_of[at]]
    return table
