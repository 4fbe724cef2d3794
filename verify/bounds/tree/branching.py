"""The branching rule: split a box where the node's mixture would lose most on both sides, by the product score.

A side's loss is the dual-weighted violation of the cuts that it tightens, so no LP is solved to score a candidate.
Tables are by [stage, candidate].
"""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.cuts import cut_family
from verify.bounds.cuts.cut_family import family_for
from verify.bounds.game.arrays import QuantileBox
from verify.bounds.game.staged_game import StagedGame, evenly
from verify.bounds.master.column_generation import Open
from verify.cvar import cvar_of

_MET = 1e-5  # a mixture that falls short of no target by this share meets them all
_NO_SCORE = 1e-19  # a split that scores no more is taken to hurt the mixture on at most one side

_STAGES = 160  # at most this many are candidates,
_MARKS = 120  # each with about this many marks
_FEW_STAGES = 12  # with no more, every kind of cut scores a split
_SCORING_KINDS = np.array([0, 7, cut_family.STEP, cut_family.FIRST_BEND + 2])  # otherwise these stand for all
_EVEN_WEIGHT = 0.15  # spread over all stages, beside the dual weights, whose sum is 1


class _Relaxed(NamedTuple):
    """An open node's solution, at only the `stages` where it may be split."""

    stages: Integers
    family: cut_family.CutFamily  # with only the kinds of cut that score a split
    box: QuantileBox
    step_sizes: Floats  # by stage, as a column
    welfare: Floats
    mixture: Floats
    surplus: Floats  # the mixture's least, at each stage
    margin: float
    weights: Floats


def _at_candidate_stages(game: StagedGame, node: Open) -> _Relaxed:
    stages = game.knots[evenly(_STAGES, len(game.knots))]
    assert node.start.weights is not None
    first_nearest = np.append(0, (stages[:-1] + stages[1:]) // 2 + 1)  # each takes the weight of the stages near it
    weights = np.add.reduceat(node.start.weights, first_nearest) + _EVEN_WEIGHT / len(stages)
    box = QuantileBox(*(column[stages] for column in node.box))
    step_sizes = np.exp2(game.grid.shift[stages, None], dtype=float)
    welfare: Floats = node.welfare[stages]
    family = family_for(game)
    surplus = cut_family.surpluses(box, family, welfare, node.mixture).min(axis=1)
    if len(stages) > _FEW_STAGES:
        family = family._replace(kinds=np.intersect1d(_SCORING_KINDS, np.arange(family.width)))
    return _Relaxed(stages, family, box, step_sizes, welfare, node.mixture, surplus, node.margin, weights)


def _candidate_marks(relaxed: _Relaxed) -> Floats:
    """Rising welfares over the range that the mixture holds within the box, each line in its own stage's steps."""
    box = relaxed.box
    held = np.unique(np.clip(relaxed.welfare, box.least[:, None], box.most[:, None]) * relaxed.step_sizes)
    tried = np.geomspace(max(held[0], 1), max(held[-1], 1), _MARKS)
    if 2 * len(held) <= _MARKS:  # the mixture's own welfares are few enough to be hit exactly
        half_way = (held[1:] + held[:-1]) / 2
        tried = np.concatenate([tried, held, held - 1, half_way])
    return np.floor(np.unique(np.floor(tried)) / relaxed.step_sizes)


def _loss(relaxed: _Relaxed, ends: Floats, is_low_side: bool) -> Floats:
    """By how much the mixture misses its margin on one side of each split, weighted by the duals.

    The low side moves the upper `ends` of this and all earlier stages. The high side moves the lower ones of this and
    all later stages.
    """
    box = relaxed.box
    inside = np.clip(ends, box.least[:, None], box.most[:, None])
    after = cut_family.narrowed_surpluses(box, relaxed.family, relaxed.welfare, relaxed.mixture, is_low_side, inside)
    violation = np.maximum(np.minimum(relaxed.surplus, relaxed.margin)[:, None] - after, 0)
    violation *= relaxed.weights[:, None]
    return np.cumsum(violation, axis=0) if is_low_side else np.cumsum(violation[::-1], axis=0)[::-1]


def choose_split(game: StagedGame, node: Open) -> tuple[int, int] | None:
    """(stage, mark), to split into quantile <= mark and quantile > mark. None if no split could exclude the mixture."""
    relaxed = _at_candidate_stages(game, node)
    box = relaxed.box
    shortfall = (1 - cvar_of(relaxed.welfare, node.mixture, game.risk) / box.target) * (box.target / box.whole)
    shortfall[(box.least == box.most) | (box.slack > 0)] = 0  # there the cuts are exact, or there are none
    if shortfall.max() < _MET:
        return None

    marks = _candidate_marks(relaxed)
    divides = (box.least[:, None] <= marks) & (marks < box.most[:, None])
    low_side = _loss(relaxed, marks, is_low_side=True)
    high_side = _loss(relaxed, marks + 1, is_low_side=False)
    score = low_side * high_side * divides
    if score.max() > _NO_SCORE:
        best, at = np.unravel_index(score.argmax(), score.shape)
        return int(relaxed.stages[best]), int(marks[best, at])

    # No split hurts the mixture on both sides, so halve the range at its worst stage.
    worst = int(shortfall.argmax())
    middle = int(np.sqrt(box.least[worst] * box.most[worst]))
    return int(relaxed.stages[worst]), min(middle, int(box.most[worst]) - 1)
