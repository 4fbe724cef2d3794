"""Compiled cuts: linear consequences of CVaR(W) >= a, when the quantile of W lies in [l, u].

With τ = 1 − δ, the quantile t has E min(W, t) >= δa + τt. So any positive multiplier λ gives the cut

    E max over t in [l, u] of λ(t) · (min(W, t) − δa − τt)  >=  0.

`ramps.py` and `bends.py` each have one kind of multiplier. By the meaning of a quantile there is also the step cut
P(W >= l) >= τ.

A cut is (stage, kind), where the kind picks a ramp, the step cut or a bend. A cut's *coefficient* on a path is its
left side less its right side, scaled so that it reads as a relative surplus of CVaR. Tables of welfare have a line for
each stage.

A stage at which the salvage alone meets the ratio has no cut. Its coefficient is its slack, which a proof leaves out.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.cuts import bends
from verify.bounds.cuts.bends import Curve, add_bend_coefficients, add_bend_rewards, bend_shape, mean_bend_coefficients
from verify.bounds.cuts.ramps import DEPTHS, add_ramp_coefficients, add_ramp_rewards, mean_ramp_coefficients, ramp_shape
from verify.bounds.game.arrays import Limits, QuantileBox
from verify.bounds.game.staged_game import REMEMBERED_GAMES, StagedGame
from verify.compiled import kernel, subroutine

STEP = len(DEPTHS)  # the kind of the step cut; the ramps come before it, and the bends after
FIRST_BEND = STEP + 1

_RAMPS_BESIDE_BENDS = (0, 3, 5, 7, 10, 12)  # more would add little


class CutFamily(NamedTuple):
    """The cuts of one game. The search takes its rows from the `kinds`, and the last three fields are by bend."""

    risk: float
    kinds: Integers
    powers: Integers
    offsets: Floats
    decays: Floats

    @property
    def width(self) -> int:
        """Of a table by kind."""
        return FIRST_BEND + len(self.powers)


def without_bends(risk: float) -> CutFamily:
    """Every ramp, and the step cut."""
    return CutFamily(risk, np.arange(FIRST_BEND), np.zeros(0, np.int64), np.zeros(0), np.zeros((0, 0)))


@lru_cache(REMEMBERED_GAMES)
def family_for(game: StagedGame) -> CutFamily:
    """The cuts that the search may use on a game. A bend needs a risk below 1."""
    risk = game.risk
    if risk == 1:
        return without_bends(risk)
    powers = bends.powers_for(risk)
    kinds = np.concatenate([_RAMPS_BESIDE_BENDS, np.arange(STEP, FIRST_BEND + len(powers))])
    offsets = np.array([offset for _, offset in bends.SHAPES])
    return CutFamily(risk, kinds, powers, offsets, bends.decays_for(powers, int(game.grid.top.max())))


@subroutine
def _curve(family: CutFamily, kind: int) -> Curve:
    bend = kind - FIRST_BEND
    return Curve(family.risk, family.powers[bend], family.offsets[bend], family.decays[bend])


@subroutine
def _limits(box: QuantileBox, stage: int) -> Limits:
    return Limits(box.target[stage], box.least[stage], box.most[stage], box.whole[stage])


@kernel
def shapes(box: QuantileBox, family: CutFamily, stages: Integers, kinds: Integers) -> tuple[Integers, Floats]:
    """The cuts' pivots or origins, and the factors between their coefficients and their formulas in a proof."""
    pivots = np.zeros(len(stages), np.int64)
    factors = np.zeros(len(stages))
    for at in range(len(stages)):
        limits = _limits(box, stages[at])
        if kinds[at] < STEP:
            pivots[at], factors[at] = ramp_shape(limits, family.risk, kinds[at])
        elif kinds[at] > STEP:
            pivots[at], factors[at] = bend_shape(limits, _curve(family, kinds[at]))
        else:
            factors[at] = 1 / (1 - family.risk)
    return pivots, factors


@kernel
def aggregated_coefficients(
    box: QuantileBox, family: CutFamily, kinds: Integers, shares: Floats, welfare: Floats
) -> Floats:
    """Each row on each path, with one line for each row. A row has one kind, and a line of `shares` by stage."""
    block = np.zeros((len(kinds), welfare.shape[1]))
    for row in range(len(kinds)):
        kind = kinds[row]
        total = block[row]
        for stage in range(len(welfare)):
            share = shares[row, stage]
            if not share > 0:
                continue
            limits = _limits(box, stage)
            if box.slack[stage] > 0:
                for path in range(len(total)):
                    total[path] += share * box.slack[stage]
            elif kind < STEP:
                add_ramp_coefficients(limits, family.risk, kind, share, welfare[stage], total)
            elif kind > STEP:
                add_bend_coefficients(limits, _curve(family, kind), share, welfare[stage], total)
            else:
                for path in range(len(total)):
                    total[path] += share * ((welfare[stage, path] >= limits.least) / (1 - family.risk) - 1)
    return block


@subroutine
def add_rewards(box: QuantileBox, family: CutFamily, weights: Floats, stage: int, steps: Floats, line: Floats) -> float:
    """Add to a line by welfare what one stage's cuts pay, less the most that they pay. Returns that most.

    Every cut is flat above the highest quantile, so the line is left as it is from there on. `weights` are by
    [stage, kind], and `steps` counts 0, 1, 2 and so on.
    """
    limits = _limits(box, stage)
    varying = line[: int(limits.most)]
    paid = 0.0
    for kind in range(weights.shape[1]):
        weight = weights[stage, kind]
        if not weight > 0:
            continue
        if box.slack[stage] > 0:
            paid += weight * box.slack[stage]
        elif kind < STEP:
            paid += add_ramp_rewards(limits, family.risk, kind, weight, steps, varying)
        elif kind > STEP:
            paid += add_bend_rewards(limits, _curve(family, kind), weight, steps, varying)
        else:
            rise = weight / (1 - family.risk)
            paid += rise * family.risk
            for at in range(min(int(limits.least), len(varying))):
                varying[at] -= rise
    return paid


@kernel
def write_rewards(
    box: QuantileBox, family: CutFamily, weights: Floats, stages: Integers, steps: Floats, top: Integers, table: Floats
) -> None:
    """Write the rewards into those lines of a table by [stage, welfare], up to `top`."""
    for stage in stages:
        line = table[stage, : top[stage] + 1]
        for welfare in range(len(line)):
            line[welfare] = 0.0
        paid = add_rewards(box, family, weights, stage, steps, line)
        for welfare in range(len(line)):
            line[welfare] += paid


@subroutine
def _mean_step_coefficients(box: QuantileBox, risk: float, welfare: Floats, chances: Floats) -> Floats:
    least = box.least
    means = np.zeros(len(least))
    for outcome in range(len(chances)):
        held = welfare[outcome]
        for at in range(len(means)):
            means[at] += chances[outcome] * ((held[at] >= least[at]) - (1 - risk))
    for at in range(len(means)):
        means[at] /= 1 - risk
    return means


@subroutine
def _mean_coefficients(box: QuantileBox, family: CutFamily, kind: int, welfare: Floats, chances: Floats) -> Floats:
    """One kind's mean coefficient in each entry of the box. `welfare` is by [outcome, entry].

    The entries are the inner loop, since the compiler may take many at once there but may not reorder a sum.
    """
    if kind < STEP:
        return mean_ramp_coefficients(box, family.risk, kind, welfare, chances)
    if kind > STEP:
        return mean_bend_coefficients(box, _curve(family, kind), welfare, chances)
    return _mean_step_coefficients(box, family.risk, welfare, chances)


@kernel
def surpluses(box: QuantileBox, family: CutFamily, welfare: Floats, mixture: Floats) -> Floats:
    """The mixture's surplus by [stage, kind]. It is infinite off the family's kinds."""
    by_path = np.ascontiguousarray(welfare.T)
    table = np.full((len(welfare), FIRST_BEND + len(family.powers)), np.inf)
    for kind in family.kinds:
        means = _mean_coefficients(box, family, kind, by_path, mixture)
        for stage in range(len(welfare)):
            table[stage, kind] = box.slack[stage] if box.slack[stage] > 0 else means[stage]
    return table


@subroutine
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
    box: QuantileBox, family: CutFamily, welfare: Floats, mixture: Floats, upper: bool, ends: Floats
) -> Floats:
    """Each stage's least surplus, with the box's `upper` end, or else its lower, at each of its `ends`."""
    table = np.empty(ends.shape)
    by_welfare = np.zeros(int(box.most.max()) + 1)
    for stage in range(len(welfare)):
        tried = np.empty(ends.shape[1])  # the ends, without repeats
        place_of = np.empty(ends.shape[1], np.int64)
        count = 0
        for at in range(ends.shape[1]):
            if at == 0 or ends[stage, at] != ends[stage, at - 1]:
                tried[count] = ends[stage, at]
                count += 1
            place_of[at] = count - 1

        least = np.full(count, box.least[stage]) if upper else tried[:count]
        most = tried[:count] if upper else np.full(count, box.most[stage])
        narrowed = QuantileBox(
            np.full(count, box.target[stage]), least, most, np.full(count, box.whole[stage]), np.zeros(count)
        )
        held, chances = _merged(welfare[stage], mixture, box.most[stage], by_welfare)
        repeated = np.repeat(held, count).reshape(len(held), count)
        lowest = np.full(count, np.inf)
        for kind in family.kinds:
            means = _mean_coefficients(narrowed, family, kind, repeated, chances)
            for at in range(count):
                lowest[at] = min(lowest[at], means[at])
        for at in range(ends.shape[1]):
            table[stage, at] = box.slack[stage] if box.slack[stage] > 0 else lowest[place_of[at]]
    return table
