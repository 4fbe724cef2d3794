"""Where to split a box of quantiles."""

import numpy as np

from instances.instance import Floats
from verify.bounds import cuts
from verify.bounds.best_path import SHIFT
from verify.bounds.layout import MILLION, Layout
from verify.bounds.node import Open

_MARKS = 64


def _cvar(welfare: Floats, mixture: Floats, risk: float) -> Floats:
    order = np.argsort(welfare, axis=1)
    masses = np.diff(np.minimum(np.cumsum(mixture[order], axis=1), risk), axis=1, prepend=0)
    return (np.take_along_axis(welfare, order, 1) * masses).sum(axis=1) / risk


def choose_split(layout: Layout, node: Open) -> tuple[int, int] | None:
    """(stage, mark), to split into quantile <= mark and quantile > mark. None if the mixture truly meets its targets.

    A split also bounds the earlier or the later stages. Each candidate is scored by the dual-weighted surplus that
    the mixture would lose over all those stages, on both sides. The low side counts for more: it is the harder one.
    """
    box, risk, steps = node.box, layout.tail / MILLION, 2.0 ** layout.grid[SHIFT, :, None]
    least, most = box[cuts.LEAST, :, None], box[cuts.MOST, :, None]
    shortfall = np.where(layout.active, 1 - _cvar(node.welfare, node.mixture, risk) / box[cuts.TARGET], 0)
    shortfall[least[:, 0] == most[:, 0]] = 0  # there the cuts are exact
    if shortfall.max() < 1e-5:
        return None
    held = np.unique(np.clip(node.welfare, least, most) * steps)
    tried = np.geomspace(held[0], held[-1], _MARKS)
    if len(held) <= _MARKS:  # few welfares occur: try at each, just below each, and half-way between them
        tried = np.unique(np.concatenate([tried[::2], held, held - 1, (held[1:] + held[:-1]) / 2]))
    marks = np.floor(tried / steps)
    now = cuts.separate(box, risk, node.welfare, node.mixture)[0][:, None]
    assert node.start.weights is not None
    weights = (node.start.weights + 0.4 / layout.active.sum())[:, None] * layout.active[:, None]
    losses = []
    for row, edges, order in ((cuts.MOST, marks, 1), (cuts.LEAST, marks + 1, -1)):
        after = np.empty(marks.shape)
        cuts.fill_surplus(box, risk, node.welfare, node.mixture, row, np.clip(edges, least, most), after)
        loss = np.cumsum((weights * np.maximum(now - after, 0))[::order], axis=0)[::order]
        losses.append(np.minimum(loss, 2 * (max(node.margin, 0) + 0.005)) + 1e-3 * np.minimum(loss, 1))
    score = losses[0] ** 1.5 * losses[1] * ((least <= marks) & (marks < most) & layout.active[:, None])
    if score.max() > 1e-15:
        stage, at = np.unravel_index(score.argmax(), score.shape)
        return int(stage), int(marks[stage, at])
    worst = int(shortfall.argmax())
    return worst, min(int(np.sqrt(least[worst, 0] * most[worst, 0])), int(most[worst, 0]) - 1)
