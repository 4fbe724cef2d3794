"""What a node starts from: paths, rows and a basis."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers
from verify.bounds.cuts.aggregation import KIND, PEAK, root_hats
from verify.bounds.game.arrays import NO_SALE, Paths
from verify.bounds.game.staged_game import StagedGame

_FIRST_ROWS = 25  # about this many knots get a path and a row to begin with


class _Packed(NamedTuple):
    """Paths, as their sales alone. A tree keeps some paths at every leaf, and most entries of a path are no sale."""

    shape: tuple[int, ...]
    places: NDArray[np.int32]  # in the flattened table
    lots: Paths


class WarmStart:
    """What a solve hands to the next one on the same or a smaller box."""

    def __init__(
        self,
        paths: Paths,
        rows: Integers,
        used: NDArray[np.bool_],
        tight: NDArray[np.bool_],
        weights: Floats | None = None,
        centre: Floats | None = None,
    ) -> None:
        places = np.flatnonzero(paths != NO_SALE).astype(np.int32)
        self._packed = _Packed(paths.shape, places, paths.ravel()[places])
        self.rows = rows
        self.used = used  # the paths in the basis
        self.tight = tight  # the rows that bind in it
        self.weights = weights  # by stage, smoothed over the node's ancestors
        self.centre = centre  # by row: the best weights that the solve found

    @property
    def paths(self) -> Paths:
        """A new table, with one line for each path."""
        paths = np.full(self._packed.shape, NO_SALE, np.int16)
        paths.ravel()[self._packed.places] = self._packed.lots
        return paths


def _without_basis(paths: Paths, rows: Integers) -> WarmStart:
    return WarmStart(paths, rows, used=np.zeros(len(paths), bool), tight=np.zeros(len(rows), bool))


def first_start(game: StagedGame) -> WarmStart:
    """Paths that sell everything at one stage, and the first kind's row at each of those stages."""
    hats = root_hats(game)
    stride = max(1, len(hats) // _FIRST_ROWS)
    hats = hats[::-stride][::-1]  # counted from the end, so that the last stage is among them
    selling_at = np.append(0, hats[:, PEAK])
    paths = np.full((len(selling_at), len(game.values)), NO_SALE, np.int16)
    paths[np.arange(len(paths)), selling_at] = game.lots
    return _without_basis(paths, np.column_stack([hats, np.zeros(len(hats), np.int64)]))


def carried_start(start: WarmStart, before: StagedGame, game: StagedGame) -> WarmStart:
    """The paths and rows of the game `before`, each moved to the first stage whose value is at least as high."""
    fresh = first_start(game)
    if before.lot != game.lot or before.sales != game.sales:
        return fresh
    moved_to = np.searchsorted(np.array(game.values, float), np.array(before.values, float))
    moved_to = np.minimum(moved_to, len(game.values) - 1)

    earlier = start.paths
    paths = np.full((len(earlier), len(game.values)), NO_SALE, np.int16)
    for stage, target in enumerate(moved_to.tolist()):
        selling = earlier[:, stage] != NO_SALE
        paths[selling, target] = np.maximum(paths[selling, target], 0) + earlier[selling, stage]
    hats = root_hats(game)
    next_hat = np.searchsorted(hats[:, PEAK], moved_to[start.rows[:, PEAK]]).clip(0, len(hats) - 1)
    rows = np.column_stack([hats[next_hat], start.rows[:, KIND]])
    return _without_basis(np.unique(np.vstack([paths, fresh.paths]), axis=0), np.unique(rows, axis=0))
