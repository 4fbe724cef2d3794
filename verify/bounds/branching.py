"""Where to split a box of quantiles: at the candidate that `split_scores.py` rates highest."""

import numpy as np

from instances.instance import Floats
from verify.bounds.layout import Layout, evenly
from verify.bounds.node import Open
from verify.bounds.split_scores import View, score_of, view_of
from verify.one_instance.periods import tail_means

_MET = 1e-5  # a mixture that falls short of no target by this share meets them all
_NO_SCORE = 1e-19  # a split that scores no more is taken to hurt the mixture on at most one side

# Where the weights are lumpy, a split must hit its mark closely. So there are many candidates, but few are scored.
_MARKS = 900
_FEW_WELFARES = 64  # where the mixture has no more, each of them is a candidate
_FIRST_LOOK = 57  # so many marks are scored first,
_CLOSER_LOOKS = 4  # and then all marks in this many of the gaps between those


def _in_steps(view: View, welfares: Floats) -> Floats:
    """The same welfares for all stages, each line in its own stage's steps."""
    return np.floor(welfares / view.steps)


def _candidates(view: View) -> Floats:
    """Rising welfares, in the smallest steps, over the range that the mixture holds within the box."""
    held = np.unique(np.clip(view.welfare, view.box.least[:, None], view.box.most[:, None]) * view.steps)
    tried = np.geomspace(held[0], held[-1], _MARKS)
    if len(held) <= _FEW_WELFARES:
        half_way = (held[1:] + held[:-1]) / 2
        tried = np.concatenate([tried[::2], held, held - 1, half_way])
    return np.unique(np.floor(tried))


def _promising(view: View, candidates: Floats) -> Floats:
    """The best candidate of a first look, and those in the gaps that could hide a better one."""
    if len(candidates) <= 2 * _FIRST_LOOK:
        return candidates
    seen = evenly(_FIRST_LOOK, len(candidates))
    score = score_of(view, _in_steps(view, candidates[seen]))
    is_kept = np.zeros(len(candidates), bool)
    best_seen = score.product().max(axis=0).argmax()
    is_kept[seen[best_seen]] = True
    gaps_by_hope = np.argsort(-score.hope_between().max(axis=0), kind="stable")
    for gap in gaps_by_hope[:_CLOSER_LOOKS]:
        is_kept[seen[gap] : seen[gap + 1] + 1] = True
    return candidates[is_kept]


def choose_split(layout: Layout, node: Open) -> tuple[int, int] | None:
    """(stage, mark), to split into quantile <= mark and quantile > mark. None if no split could exclude the mixture."""
    view = view_of(layout, node)
    box = view.box
    shortfall = 1 - tail_means(node.welfare[view.stages], view.mixture, layout.risk) / box.target
    shortfall[box.least == box.most] = 0  # there the cuts are exact
    if shortfall.max() < _MET:
        return None

    marks = _in_steps(view, _promising(view, _candidates(view)))
    score = score_of(view, marks).product()
    if score.max() > _NO_SCORE:
        best, at = np.unravel_index(score.argmax(), score.shape)
        return int(view.stages[best]), int(marks[best, at])

    # No split hurts the mixture on both sides, so halve the range at its worst stage.
    worst = int(shortfall.argmax())
    middle = int(np.sqrt(box.least[worst] * box.most[worst]))
    return int(view.stages[worst]), min(middle, int(box.most[worst]) - 1)
