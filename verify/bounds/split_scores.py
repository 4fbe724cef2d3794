"""How good a split should be, judged by what the node's mixture would lose on both sides of it.

The numbers are rules of thumb. A tree's size is erratic, so they were fitted on hundreds of trees for several problems,
with all of them varied at random at once. Tables are by [stage, candidate].
"""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds import cuts
from verify.bounds.layout import Layout, evenly
from verify.bounds.node import Open
from verify.bounds.records import Box

_STAGES = 160  # at most this many are candidates
_FEW_STAGES = 12  # with no more, the score takes every rung and is believed as it is
_RUNGS = np.array([0, 7, cuts.STEP, cuts.FIRST_BEND + 2])  # these stand for all; more choose no better

# What a side loses.
_EVEN_WEIGHT = 0.15  # spread over all stages, beside the dual weights, whose sum is 1
_USUAL_SHORTFALL = 0.05  # at one stage; a deeper one counts for more than its size, and a shallower one for less
_MARGIN_BESIDES = 0.004  # a side is likely to close once it has lost some multiple of its margin plus this:
_ENOUGH_BELOW = 1.1  # this one on the low side,
_ENOUGH_ABOVE = 5.0  # and this one on the high side
_TIE_BREAK = 1e-3  # the weight of any loss beyond that
_LOW_SIDE_POWER = 1.25  # the low side counts for more, as it is the harder one to close

# Where the losses mislead. A side's width is the logarithm of its highest quantile over its lowest.
_SLIVER = 0.05  # a narrower low side costs the mixture much, but another one nearby escapes both sides
_SLIVER_EASING = 0.01  # this and the next two are added to a width, so that none counts as 0
_LOW_WIDTH_EASING = 0.02
_HIGH_WIDTH_EASING = 0.05
_LOW_WIDTH_POWER = 0.2  # a low side is best at about the width _LOW_WIDTH_POWER / _LOW_WIDTH_DECAY,
_LOW_WIDTH_DECAY = 0.5
_VERY_WIDE = 1.5  # and beyond this it gets no worse
_HIGH_WIDTH_POWER = 0.15  # a wider high side is always a little better
_END_BONUS = 0.45  # so are splits near either end of the game, by this in the logarithm
_WIDE = 0.06  # a wider range of the last quantile is best split first, since the others' hard ranges depend on it
_LAST_STAGE_BONUS = 8
_NEARLY_LAST = 1.6  # a split at a value within this factor of the last leaves the last quantile's range open
_NEARLY_LAST_PENALTY = 0.02


class View(NamedTuple):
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


class Score(NamedTuple):
    """The three factors of each candidate's score."""

    low_side: Floats  # it falls as the mark rises
    high_side: Floats  # it rises with the mark
    trust: Floats  # 0 where the mark does not divide the box

    def product(self) -> Floats:
        """The score itself."""
        return self.low_side * self.high_side * self.trust

    def hope_between(self) -> Floats:
        """About the most that a mark could score between each candidate and the next."""
        return self.low_side[:, :-1] * self.high_side[:, 1:] * np.maximum(self.trust[:, :-1], self.trust[:, 1:])


def view_of(layout: Layout, node: Open) -> View:
    """The node, at the stages where it may be split."""
    stages = layout.knots[evenly(_STAGES, len(layout.knots))]
    assert node.start.weights is not None
    first_nearest = np.append(0, (stages[:-1] + stages[1:]) // 2 + 1)  # each takes the weight of the stages near it
    weights = np.add.reduceat(node.start.weights, first_nearest) + _EVEN_WEIGHT / len(stages)
    box = Box(*(column[stages] for column in node.box))
    steps = np.exp2(layout.grid.shift[stages, None], dtype=float)
    welfare: Floats = node.welfare[stages].astype(layout.rough)
    family = layout.family
    surplus = cuts.surpluses(box, family, welfare, node.mixture).min(axis=1)
    if len(stages) > _FEW_STAGES:
        family = family._replace(rungs=np.intersect1d(_RUNGS, np.arange(family.width)))
    return View(stages, family, box, steps, welfare, node.mixture, surplus, node.margin, weights)


def _loss(view: View, edges: Floats, upper: bool) -> Floats:
    """By how much the mixture misses its margin on one side of each split: dual-weighted, and as far as is of use.

    The low side moves the `upper` ends of this and all earlier stages. The high side moves the lower ends of this and
    all later ones.
    """
    box = view.box
    inside = np.clip(edges, box.least[:, None], box.most[:, None])
    after = cuts.narrowed_surpluses(box, view.family, view.welfare, view.mixture, upper, inside)
    shortfall = np.maximum(np.minimum(view.surplus, view.margin)[:, None] - after, 0).astype(np.float32)
    shortfall *= np.sqrt(np.sqrt(shortfall / _USUAL_SHORTFALL))  # the power 1/4, which is quicker this way
    shortfall *= view.weights[:, None]

    loss = np.cumsum(shortfall, axis=0) if upper else np.cumsum(shortfall[::-1], axis=0)[::-1]
    enough = (_ENOUGH_BELOW if upper else _ENOUGH_ABOVE) * (max(view.margin, 0) + _MARGIN_BESIDES)
    useful = np.minimum(loss, enough)
    return useful + _TIE_BREAK * np.minimum(loss, 1)


def _trust_by_stage(view: View) -> Floats:
    targets = view.box.target * view.steps[:, 0]
    from_the_middle = np.interp(np.log(targets), np.log(targets[[0, -1]]), [-1, 1])
    trust: Floats = np.exp(_END_BONUS * from_the_middle**2)
    trust[:-1][targets[:-1] * _NEARLY_LAST > targets[-1]] *= _NEARLY_LAST_PENALTY
    return trust


def _trust(view: View, marks: Floats) -> Floats:
    """How far to believe each candidate's losses. In single precision, NumPy takes many logarithms at once."""
    low_width = np.log(np.maximum((marks + 1) / view.box.least[:, None], 1), dtype=np.float32)
    high_width = np.log(np.maximum(view.box.most[:, None] / np.maximum(marks, 1), 1), dtype=np.float32)

    logarithm = _LOW_WIDTH_POWER * np.log(low_width + _LOW_WIDTH_EASING)
    logarithm -= _LOW_WIDTH_DECAY * np.minimum(low_width, _VERY_WIDE)
    logarithm += _HIGH_WIDTH_POWER * np.log(high_width + _HIGH_WIDTH_EASING)
    trust: Floats = np.exp(logarithm)
    trust *= ((np.minimum(low_width, _SLIVER) + _SLIVER_EASING) / _SLIVER) ** 2
    trust *= _trust_by_stage(view)[:, None]
    trust[-1][low_width[-1] > _WIDE] *= _LAST_STAGE_BONUS
    return trust


def score_of(view: View, marks: Floats) -> Score:
    """For the splits into quantile <= mark and quantile > mark."""
    divides = (view.box.least[:, None] <= marks) & (marks < view.box.most[:, None])
    trust = _trust(view, marks) if len(view.stages) > _FEW_STAGES else np.ones(marks.shape)
    low_side = _loss(view, marks, upper=True)
    high_side = _loss(view, marks + 1, upper=False)
    return Score(low_side**_LOW_SIDE_POWER, high_side, trust * divides)
