"""What a node starts from: paths, cuts and a basis."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers
from verify.bounds.layout import Layout
from verify.bounds.records import NO_SALE

_FIRST_CUTS = 25  # about this many stages get a path and a cut to begin with


@dataclass(frozen=True, eq=False)
class Start:
    """What a solve hands to the next one on the same or a smaller box."""

    paths: NDArray[np.int16]
    cuts: Integers
    used: NDArray[np.bool_]  # the paths in the basis
    tight: NDArray[np.bool_]  # the cuts that bind in it
    weights: Floats | None = None  # by stage, smoothed over the node's ancestors


def _without_basis(paths: NDArray[np.int16], cuts: Integers) -> Start:
    return Start(paths, cuts, used=np.zeros(len(paths), bool), tight=np.zeros(len(cuts), bool))


def first_start(layout: Layout) -> Start:
    """Paths that sell everything at one stage, and the first rung's cut at each of those stages."""
    active = np.flatnonzero(layout.active)
    stride = max(1, len(active) // _FIRST_CUTS)
    stages = active[::-stride][::-1]  # counted from the end, so that the last stage is among them
    selling_at = np.append(0, stages)
    paths = np.full((len(selling_at), len(layout.values)), NO_SALE, np.int16)
    paths[np.arange(len(paths)), selling_at] = layout.lots
    return _without_basis(paths, np.column_stack([stages, np.zeros_like(stages)]))


def carried_start(start: Start, before: Layout, layout: Layout) -> Start:
    """The paths and cuts of the game `before`, each moved to the first stage whose value is at least as high."""
    fresh = first_start(layout)
    if before.lot != layout.lot or before.sales != layout.sales:
        return fresh
    moved_to = np.searchsorted(np.array(layout.values, float), np.array(before.values, float))
    moved_to = np.minimum(moved_to, len(layout.values) - 1)

    paths = np.full((len(start.paths), len(layout.values)), NO_SALE, np.int16)
    for stage, target in enumerate(moved_to.tolist()):
        selling = start.paths[:, stage] != NO_SALE
        paths[selling, target] = np.maximum(paths[selling, target], 0) + start.paths[selling, stage]
    stages, rungs = start.cuts.T
    cuts = np.column_stack([moved_to[stages], rungs])
    return _without_basis(np.unique(np.vstack([paths, fresh.paths]), axis=0), np.unique(cuts, axis=0))
