"""Where to split a box of quantiles. The numbers are rules of thumb, chosen by the sizes of trees."""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds import cuts
from verify.bounds.layout import Layout, evenly
from verify.bounds.node import Open
from verify.bounds.records import Box
from verify.one_instance.periods import tail_means

_MET = 1e-5  # a mixture that falls short of no target by this share meets them all

# The candidates. Where the weights are lumpy, a split must hit its stage and its mark closely.
_STAGES = 160  # at most
_MARKS = 224
_FEW_WELFARES = 64  # where the mixture has no more, each of them is a candidate

# The score.
_FEW_STAGES = 12  # with no more, it takes every rung and is believed as it is
_RUNGS = np.array([0, 7, cuts.STEP, cuts.FIRST_BEND + 2])  # these stand for all; more choose no better
_EVEN_WEIGHT = 0.15  # spread over all stages, beside the dual weights, whose sum is 1
_WEIGHT_POWER = 0.8  # a lump of weight moves away when it is hit, so it counts for less
_MARGIN_BESIDES = 0.003  # a side is likely to close once it has lost some multiple of its margin plus this:
_ENOUGH_BELOW = 2.0  # this one on the low side,
_ENOUGH_ABOVE = 4.0  # and this one on the high side
_TIE_BREAK = 1e-3  # the weight of any loss beyond that
_LOW_SIDE_POWER = 1.1  # the low side counts for more, as it is the harder one to close
_NO_SCORE = 1e-17

# Where the score misleads. Widths are logarithms of the highest quantile over the lowest.
_SLIVER = 0.05  # a narrower low side costs the mixture much, but another one nearby escapes both sides
_SLIVER_EASING = 0.01
_WIDTH_POWER = 0.15  # wider low sides are a little better still
_END_BONUS = 0.3  # so are splits near either end of the game, by this in the logarithm
_WIDE = 0.15  # a wider range of the last quantile is best split first, since the others' hard ranges depend on it
_LAST_STAGE_BONUS = 4
_NEARLY_LAST = 1.4  # a split at a value within this factor of the last leaves the last quantile's range open
_NEARLY_LAST_PENALTY = 0.02


class _View(NamedTuple):
    """An open node, at only some `stages`."""

    stages: Integers
    family: cuts.Family  # with only the rungs that score a split
    box: Box
    steps: Floats  # the size of each stage's step, as a column
    welfare: Floats
    mixture: Floats
    surplus: Floats  # the mixture's least, at each stage
    margin: float
    weights: Floats


def _view(layout: Layout, node: Open) -> _View:
    stages = layout.knots[evenly(_STAGES, len(layout.knots))]
    assert node.start.weights is not None
    first_nearest = np.append(0, (stages[:-1] + stages[1:]) // 2 + 1)  # each takes the weight of the stages near it
    weights = np.add.reduceat(node.start.weights, first_nearest) + _EVEN_WEIGHT / len(stages)
    flattened = weights**_WEIGHT_POWER
    weights = flattened * weights.sum() / flattened.sum()
    box = Box(*(column[stages] for column in node.box))
    steps = np.exp2(layout.grid.shift[stages, None], dtype=float)
    welfare: Floats = node.welfare[stages].astype(layout.rough)
    family = layout.family
    surplus = cuts.surpluses(box, family, welfare, node.mixture).min(axis=1)
    if len(stages) > _FEW_STAGES:
        family = family._replace(rungs=np.intersect1d(_RUNGS, np.arange(family.width)))
    return _View(stages, family, box, steps, welfare, node.mixture, surplus, node.margin, weights)


def _candidate_marks(view: _View) -> Floats:
    """The same welfares for all stages, each line in its own stage's steps."""
    held = np.unique(np.clip(view.welfare, view.box.least[:, None], view.box.most[:, None]) * view.steps)
    tried = np.geomspace(held[0], held[-1], _MARKS)
    if len(held) <= _FEW_WELFARES:
        half_way = (held[1:] + held[:-1]) / 2
        tried = np.unique(np.concatenate([tried[::2], held, held - 1, half_way]))
    return np.floor(tried / view.steps)


def _loss(view: _View, edges: Floats, upper: bool) -> Floats:
    """By how much the mixture misses its margin on one side of each split: dual-weighted, and as far as is of use.

    The low side moves the `upper` ends of this and all earlier stages. The high side moves the lower ends of this and
    all later ones.
    """
    box = view.box
    inside = np.clip(edges, box.least[:, None], box.most[:, None])
    after = cuts.narrowed_surpluses(box, view.family, view.welfare, view.mixture, upper, inside)

    at_each_stage = view.weights[:, None] * np.maximum(np.minimum(view.surplus, view.margin)[:, None] - after, 0)
    loss = np.cumsum(at_each_stage, axis=0) if upper else np.cumsum(at_each_stage[::-1], axis=0)[::-1]
    enough = (_ENOUGH_BELOW if upper else _ENOUGH_ABOVE) * (max(view.margin, 0) + _MARGIN_BESIDES)
    useful = np.minimum(loss, enough)
    return useful + _TIE_BREAK * np.minimum(loss, 1)


def _trust(view: _View, marks: Floats) -> Floats:
    """How far to believe each candidate's score."""
    least = view.box.least[:, None]
    width = np.log(np.maximum(marks + 1, least) / least)  # of the low side
    trust = (np.minimum(width, _SLIVER) + _SLIVER_EASING) ** 2 / _SLIVER**2
    trust *= (width + 2 * _SLIVER_EASING) ** _WIDTH_POWER
    targets = view.box.target * view.steps[:, 0]
    from_the_middle = np.interp(np.log(targets), np.log(targets[[0, -1]]), [-1, 1])
    trust *= np.exp(_END_BONUS * from_the_middle[:, None] ** 2)
    trust[:-1][targets[:-1] * _NEARLY_LAST > targets[-1]] *= _NEARLY_LAST_PENALTY
    trust[-1][width[-1] > _WIDE] *= _LAST_STAGE_BONUS
    return trust


def choose_split(layout: Layout, node: Open) -> tuple[int, int] | None:
    """(stage, mark), to split into quantile <= mark and quantile > mark. None if no split could exclude the mixture.

    Each candidate is scored by what the mixture would lose on both sides.
    """
    view = _view(layout, node)
    box = view.box
    shortfall = 1 - tail_means(node.welfare[view.stages], view.mixture, layout.risk) / box.target
    shortfall[box.least == box.most] = 0  # there the cuts are exact
    if shortfall.max() < _MET:
        return None

    marks = _candidate_marks(view)
    low_side = _loss(view, marks, upper=True)
    high_side = _loss(view, marks + 1, upper=False)
    divides = (box.least[:, None] <= marks) & (marks < box.most[:, None])
    score = low_side**_LOW_SIDE_POWER * high_side * divides
    if len(view.stages) > _FEW_STAGES:
        score *= _trust(view, marks)
    if score.max() > _NO_SCORE:
        best, at = np.unravel_index(score.argmax(), score.shape)
        return int(view.stages[best]), int(marks[best, at])

    # No split hurts the mixture on both sides, so halve the range at its worst stage.
    worst = int(shortfall.argmax())
    middle = int(np.sqrt(box.least[worst] * box.most[worst]))
    return int(view.stages[worst]), min(middle, int(box.most[worst]) - 1)
