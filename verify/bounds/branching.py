"""Where to split a box of quantiles."""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds import cuts
from verify.bounds.layout import Layout
from verify.bounds.node import Open
from verify.bounds.records import Box
from verify.one_instance.periods import tail_means

_MARKS = 64  # about this many places for a split are tried
_MET = 1e-5  # a mixture that falls short of no target by this share meets them all
_EVEN_WEIGHT = 0.4  # spread over all stages, beside the dual weights, whose sum is 1
_ENOUGH = 0.02  # a side is likely to close once it has lost twice its margin plus this
_TIE_BREAK = 1e-3  # the weight of any loss beyond that
_LOW_SIDE_POWER = 1.1  # the low side counts for more, as it is the harder one to close
_NO_SCORE = 1e-15


class _View(NamedTuple):
    """An open node, at only the stages where the tree may split."""

    risk: float
    box: Box
    shift: Integers
    welfare: Floats
    mixture: Floats
    margin: float
    weights: Floats


def _view(layout: Layout, node: Open) -> _View:
    stages = layout.splittable
    assert node.start.weights is not None
    first_nearest = np.append(0, (stages[:-1] + stages[1:]) // 2 + 1)  # each takes the weight of the stages near it
    weights = np.add.reduceat(node.start.weights, first_nearest) + _EVEN_WEIGHT / len(stages)
    box = Box(*(column[stages] for column in node.box))
    return _View(layout.risk, box, layout.grid.shift[stages], node.welfare[stages], node.mixture, node.margin, weights)


def _candidate_marks(view: _View) -> Floats:
    """The same welfares for all stages, each line in its own stage's steps."""
    steps = 2.0 ** view.shift[:, None]
    held = np.unique(np.clip(view.welfare, view.box.least[:, None], view.box.most[:, None]) * steps)
    tried = np.geomspace(held[0], held[-1], _MARKS)
    if len(held) <= _MARKS:  # few welfares occur: try at each, just below each, and half-way between them
        tried = np.unique(np.concatenate([tried[::2], held, held - 1, (held[1:] + held[:-1]) / 2]))
    return np.floor(tried / steps)


def _loss(view: _View, surplus: Floats, edges: Floats, upper: bool) -> Floats:
    """The dual-weighted surplus that the mixture loses on one side of each split, as far as that is of use.

    The low side moves the `upper` ends of this and all earlier stages. The high side moves the lower ends of this and
    all later ones.
    """
    box = view.box
    after = np.empty(edges.shape)
    inside = np.clip(edges, box.least[:, None], box.most[:, None])
    cuts.fill_surplus(box, view.risk, view.welfare, view.mixture, upper, inside, after)

    at_each_stage = view.weights[:, None] * np.maximum(surplus[:, None] - after, 0)
    loss = np.cumsum(at_each_stage, axis=0) if upper else np.cumsum(at_each_stage[::-1], axis=0)[::-1]
    useful = np.minimum(loss, 2 * (max(view.margin, 0) + _ENOUGH))
    return useful + _TIE_BREAK * np.minimum(loss, 1)


def choose_split(layout: Layout, node: Open) -> tuple[int, int] | None:
    """(stage, mark), to split into quantile <= mark and quantile > mark. None if no split could exclude the mixture.

    Each candidate is scored by what the mixture would lose on both sides.
    """
    view = _view(layout, node)
    box = view.box
    shortfall = 1 - tail_means(view.welfare, view.mixture, view.risk) / box.target
    shortfall[box.least == box.most] = 0  # there the cuts are exact
    if shortfall.max() < _MET:
        return None

    marks = _candidate_marks(view)
    surplus, _ = cuts.separate(box, view.risk, view.welfare, view.mixture)
    low_side = _loss(view, surplus, marks, upper=True)
    high_side = _loss(view, surplus, marks + 1, upper=False)
    divides = (box.least[:, None] <= marks) & (marks < box.most[:, None])
    score = low_side**_LOW_SIDE_POWER * high_side * divides
    if score.max() > _NO_SCORE:
        best, at = np.unravel_index(score.argmax(), score.shape)
        return int(layout.splittable[best]), int(marks[best, at])

    # No split hurts the mixture on both sides, so halve the range at its worst stage.
    worst = int(shortfall.argmax())
    middle = int(np.sqrt(box.least[worst] * box.most[worst]))
    return int(layout.splittable[worst]), min(middle, int(box.most[worst]) - 1)
