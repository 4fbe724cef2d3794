"""The relaxation of one box: a master LP over some paths and cuts, and the ways to find more of each."""

from decimal import Decimal
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from instances.errors import SolverError
from instances.instance import Floats, Integers
from instances.numbers import round_down
from lp_models.master import Master
from verify import clock as timed
from verify.bounds import cuts
from verify.bounds.best_path import best_path, welfare_of
from verify.bounds.climbing import climb
from verify.bounds.layout import RATIO_DIGITS, Layout
from verify.bounds.records import Box, Edges
from verify.bounds.starts import Start
from verify.checker.cuts import WEIGHT

MARGIN = 1e-5  # a leaf must close by this much in floating point, so that it closes exactly too

_SLIGHT_BREAK = 0.005  # a cut that is broken by less is not worth a row, unless the master's margin is smaller still
_LEAST_BREAK = 1e-6
_COLUMNS = 50  # at most this many paths are added in one round
_LEAST_GAIN = 1e-7  # by a path that is added: HiGHS's tolerance on duals
_FADING = 0.8  # in each round, of the memory of how far local search fell short of the exact recursion
_KEPT_PER_USED = 2  # a start keeps this many paths for each one in the basis,
_KEPT_BESIDES = 10  # and this many more
_ROOM_WORTH_USING = 1e-3  # a leaf that closes by more than this is tried at a higher ratio,
_SHARES_OF_ROOM = (0.9, 0.4)  # by each of these shares of its room in turn
_TOTAL_WEIGHT = WEIGHT - 2**10  # the checker's limit, less room for rounding

ProofCuts: TypeAlias = list[list[int | None]]
"""Rows [stage, pivot, weight], as a proof holds them."""


class Basis(NamedTuple):
    """Which paths are used, and which cuts bind."""

    used: NDArray[np.bool_]
    tight: NDArray[np.bool_]


class Found(NamedTuple):
    """Good paths under some weights, and the best reward among them."""

    reward: float
    sure: bool  # whether no path at all earns more
    paths: Integers


class Relaxation:
    """Its master is never shared, so that no node depends on which one was solved before it."""

    def __init__(self, layout: Layout, box: Box, start: Start, clock: timed.Clock) -> None:
        self.layout = layout
        self.box = box
        self.clock = clock
        self.paths = start.paths.astype(np.int64)
        self.cuts = start.cuts
        self.welfare = welfare_of(layout.grid, self.paths)
        self._inherited_weights = start.weights
        self._known_paths = {path.tobytes() for path in self.paths}
        self._known_cuts = set(map(tuple, self.cuts.tolist()))
        self._overlooked = 0.0  # by how much the exact recursion last beat the local search
        self._steps = np.arange(layout.grid.top.max() + 1, dtype=float)
        self.master = Master()
        block = self._heights(self.cuts, self.welfare).T
        with clock.timing(timed.HIGHS):
            self.master.load(block, start.used, start.tight)

    def _heights(self, rows: Integers, welfare: Floats) -> Floats:
        return cuts.heights(self.box, self.layout.risk, rows, welfare)

    def padded(self, weights: Floats) -> Floats:
        """Weights from before the latest cuts were added, with 0 for those."""
        return np.concatenate([weights, np.zeros(len(self.cuts) - len(weights))])

    def add_cuts(self, support: Integers, mixture: Floats, margin: float) -> bool:
        """Add the cuts that the mixture breaks by more than at the neighbouring stages. False if there are none."""
        surplus, rungs = cuts.separate(self.box, self.layout.risk, self.welfare.take(support, 1), mixture[support])
        stages = np.flatnonzero(self.layout.active)
        surplus = surplus[stages]
        fenced = np.concatenate([[np.inf], surplus, [np.inf]])
        locally_worst = (surplus <= fenced[:-2]) & (surplus <= fenced[2:])
        slack = min(_SLIGHT_BREAK, margin / 2 + _LEAST_BREAK) if margin >= 0 else _SLIGHT_BREAK - margin
        broken = stages[locally_worst & (surplus < min(margin, 0) - slack)]

        candidates = zip(broken.tolist(), rungs[broken].tolist(), strict=True)
        fresh = [cut for cut in candidates if cut not in self._known_cuts]
        if not fresh:
            return False
        self._known_cuts.update(fresh)
        self.cuts = np.vstack([self.cuts, fresh])
        block = self._heights(np.array(fresh), self.welfare).T
        with self.clock.timing(timed.HIGHS):
            self.master.add_cuts(block)
        return True

    def find_paths(self, box: Box, weights: Floats, starts: Integers, goal: float, useless: float) -> Found:
        """Paths with a high reward under `weights`, by local search from `starts`.

        The exact recursion runs only if it may well end below `goal`, or if local search ends below `useless`.
        """
        layout = self.layout
        grid = layout.grid
        with self.clock.timing(timed.PATHS):
            reward = np.zeros((len(layout.values), len(self._steps)))
            cuts.fill_rewards(box, layout.risk, self.cuts, weights, self._steps, grid.top, reward)
            # Single units are best sold at a stage with a reward. Lots earn a bonus, which rounding can favour.
            stages = np.unique(self.cuts[weights > 0, 0]) if layout.lot == 1 else np.arange(len(layout.values))
            if not len(stages):
                raise SolverError("game-master: HiGHS returned no dual weights")

            best = float(climb(grid, layout.sales, reward, stages, starts).max(initial=-np.inf))
            self._overlooked *= _FADING
            if best + self._overlooked >= goal and best >= useless:
                return Found(best, False, starts)
            exact, path = best_path(grid, layout.lots, layout.sales, reward, stages)
            self._overlooked = exact - best if len(starts) else 0.0
            return Found(exact, True, np.vstack([starts, path]))

    def add_paths(self, paths: Integers, weights: Floats, margin: float) -> bool:
        """Add those of `paths` that would improve the master. False if there are none."""
        welfare = welfare_of(self.layout.grid, paths)
        block = self._heights(self.cuts, welfare).T
        gains = (block * self.padded(weights)).sum(1) - margin
        fresh: list[int] = []
        for at in np.argsort(-gains).tolist():
            if not gains[at] > _LEAST_GAIN or len(fresh) == _COLUMNS:
                break
            key = paths[at].tobytes()
            if key not in self._known_paths:
                self._known_paths.add(key)
                fresh.append(at)
        if not fresh:
            return False
        self.paths = np.vstack([self.paths, paths[fresh]])
        self.welfare = np.hstack([self.welfare, welfare.take(fresh, 1)])
        with self.clock.timing(timed.HIGHS):
            self.master.add_paths(block[fresh])
        return True

    def start(self, weights: Floats, basis: Basis) -> Start:
        """The last basis, and the paths that came nearest to entering it."""
        used = np.pad(basis.used, (0, len(self.paths) - len(basis.used)))
        tight = np.pad(basis.tight, (0, len(self.cuts) - len(basis.tight)))
        weights = self.padded(weights)

        rewards = (weights[:, None] * self._heights(self.cuts, self.welfare)).sum(0)
        ranked = np.argsort(-np.where(used, np.inf, rewards))
        paths = np.sort(ranked[: _KEPT_PER_USED * used.sum() + _KEPT_BESIDES])
        rows = tight | (weights > 0) if tight.any() else np.ones(len(tight), bool)

        by_stage: Floats = np.bincount(self.cuts[:, 0], weights, len(self.layout.values)).astype(float)
        if self._inherited_weights is not None:
            by_stage = (by_stage + self._inherited_weights) / 2
        return Start(self.paths[paths].astype(np.int16), self.cuts[rows], used[paths], tight[rows], by_stage)

    def _raised(self, edges: Edges, ratio: Decimal, weights: Floats, room: float) -> tuple[Decimal, Box]:
        """A higher ratio at which the same weights still close the box, if they close it with `room` to spare."""
        if room > _ROOM_WORTH_USING:
            no_paths = self.paths[:0]
            for share in _SHARES_OF_ROOM:
                higher = round_down(float(ratio) * (1 + min(share * room, 1)), RATIO_DIGITS)
                box = self.layout.box(edges, higher)
                if self.find_paths(box, weights, no_paths, np.inf, np.inf).reward < -MARGIN:
                    return higher, box
        return ratio, self.box

    def certificate(self, edges: Edges, ratio: Decimal, weights: Floats, reward: float) -> tuple[Decimal, ProofCuts]:
        """A leaf's ratio and cuts, from weights under which no path earns more than `reward`."""
        weights = self.padded(weights)
        ratio, box = self._raised(edges, ratio, weights, -reward)
        rows = []
        for (stage, rung), weight in zip(self.cuts.tolist(), weights.tolist(), strict=True):
            if weight > 0:
                pivot, factor = cuts.shape(box, self.layout.risk, stage, rung)
                rows.append((stage, None if rung == cuts.STEP else int(pivot), weight * factor))
        total = sum(weight for _, _, weight in rows)
        return ratio, [[stage, pivot, int(weight / total * _TOTAL_WEIGHT)] for stage, pivot, weight in rows]
