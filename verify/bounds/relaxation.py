"""The relaxation of one box: a master LP over some paths and rows, and the ways to find more of each."""

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from instances.errors import SolverError
from instances.instance import Floats, Integers
from instances.numbers import round_down
from verify import clock as timed
from verify.bounds import cuts, pools, two_sales
from verify.bounds.best_path import best_paths, welfare_of
from verify.bounds.climbing import climb
from verify.bounds.dense_master import DenseMaster
from verify.bounds.layout import RATIO_DIGITS, Layout
from verify.bounds.records import NO_SALE, Box, Edges, Paths, ProofCuts
from verify.bounds.scratch import scratch
from verify.bounds.starts import Start
from verify.checker.cuts import WEIGHT

MARGIN = 1e-5  # a leaf must close by this much in floating point, so that it closes exactly too

_SLIGHT_BREAK = 0.005  # a cut that is broken by less is not worth a row, unless the master's margin is smaller still
_LEAST_BREAK = 1e-6
_NEARLY_CLOSED = 0.02  # below this margin, a pooled game also gets rows for single stages,
_DEEP_BREAK = 0.01  # where they are broken by this much
_COLUMNS = 50  # at most this many paths are added in one round
_LEAST_GAIN = 1e-7  # by a path that is added: the master's tolerance on duals
_OPENINGS = 100  # the exact recursion also gives the best endings for at most this many
_FADING = 0.8  # in each round, of the memory of how far local search fell short of the exact recursion
_KEPT_PER_USED = 2  # a start keeps this many paths for each one in the basis,
_KEPT_BESIDES = 10  # and this many more
_ROOM_WORTH_USING = 1e-3  # a leaf that closes by more than this is tried at a higher ratio,
_SHARES_OF_ROOM = (0.9, 0.4)  # by each of these shares of its room in turn
_TOTAL_WEIGHT = WEIGHT - 2**10  # the checker's limit, less room for rounding

_WEIGHT_UNIT = 1000  # weights are multiples of this, so that a proof compresses better


class Basis(NamedTuple):
    """Which paths are used, and which rows bind."""

    used: NDArray[np.bool_]
    tight: NDArray[np.bool_]


class Found(NamedTuple):
    """Good paths under some weights, and the best reward among them."""

    reward: float
    sure: bool  # whether no path at all earns more
    paths: Paths


def _openings(paths: Paths, sales: int) -> Paths:
    """Some of the paths' beginnings: each up to one of its sales, but short of the cap on `sales`."""
    selling = paths != NO_SALE
    made = selling.cumsum(axis=1)
    which, last = np.nonzero(selling & (made < (sales or np.inf)))
    stride = max(1, math.ceil(len(which) / _OPENINGS))
    is_kept = np.arange(paths.shape[1]) <= last[::stride, None]
    return np.where(is_kept, paths[which[::stride]], NO_SALE)


class Relaxation:
    """Its master is never shared, so that no node depends on which one was solved before it."""

    def __init__(self, layout: Layout, edges: Edges, box: Box, start: Start, clock: timed.Clock) -> None:
        self.layout = layout
        self.box = box
        self.clock = clock
        self.paths = start.paths
        self.rows = start.rows
        self._shares = pools.shares_of(self.rows, layout.spacing)
        self._hats = pools.hats_for(layout, edges)
        self._hat_shares = pools.shares_of(self._hats, layout.spacing)
        self._inherited_weights = start.weights
        self._known_paths = {path.tobytes() for path in self.paths}
        self._known_rows = set(map(tuple, self.rows.tolist()))
        self._overlooked = 0.0  # by how much the exact recursion last beat the local search
        self._steps = np.arange(layout.grid.top.max() + 1, dtype=float)
        self._reward = scratch("reward", len(layout.values) * len(self._steps), float).reshape(len(layout.values), -1)
        block = self._heights(self.welfare())
        with clock.timing(timed.HIGHS):
            self.master = DenseMaster(block, start.used, start.tight)

    def welfare(self, which: Integers | None = None) -> Floats:
        """Of some of the paths, or of all, with one line for each stage."""
        return welfare_of(self.layout.grid, self.paths if which is None else self.paths[which])

    def _heights(self, welfare: Floats, first_row: int = 0) -> Floats:
        rungs = self.rows[first_row:, pools.RUNG].copy()
        return cuts.pooled_heights(self.box, self.layout.risk, rungs, self._shares[first_row:], welfare)

    def _on_cuts(self, weights: Floats) -> Floats:
        return pools.spread(self.rows, self._shares, weights)

    def padded(self, weights: Floats) -> Floats:
        """Weights from before the latest rows were added, with 0 for those."""
        return np.concatenate([weights, np.zeros(len(self.rows) - len(weights))])

    def _broken_rows(self, hats: Integers, surpluses: Floats, limit: float, is_thinned: bool) -> list[tuple[int, ...]]:
        """For each hat, its worst row, if that is new and has a surplus below `limit`."""
        surplus = surpluses.min(axis=1)
        broken = surplus < limit
        if is_thinned:  # neighbouring stages say much the same, so the worst of them will do
            fenced = np.concatenate([[np.inf], surplus, [np.inf]])
            broken &= (surplus <= fenced[:-2]) & (surplus <= fenced[2:])
        candidates = np.column_stack([hats[broken], surpluses[broken].argmin(axis=1)])
        return sorted(set(map(tuple, candidates.tolist())) - self._known_rows)

    def add_cuts(self, support: Integers, mixture: Floats, margin: float) -> bool:
        """Add the rows that the mixture breaks. False if there are none."""
        by_stage = cuts.surpluses(self.box, self.layout.risk, self.welfare(support), mixture[support])
        by_hat = pools.pooled(self._hats, self._hat_shares, by_stage)
        slack = min(_SLIGHT_BREAK, margin / 2 + _LEAST_BREAK) if margin >= 0 else _SLIGHT_BREAK - margin
        limit = min(margin, 0) - slack
        fresh = self._broken_rows(self._hats, by_hat, limit, is_thinned=not self.layout.is_pooled)
        if not fresh and self.layout.is_pooled and -MARGIN <= margin < _NEARLY_CLOSED:
            # With few units, a mixture can meet every average and still fall far short at single stages.
            alone = pools.alone(np.arange(len(by_stage)))
            fresh = self._broken_rows(alone, by_stage, -_DEEP_BREAK, is_thinned=True)
        if not fresh:
            return False
        self._known_rows.update(fresh)
        first_row = len(self.rows)
        self.rows = np.vstack([self.rows, fresh])
        self._shares = pools.shares_of(self.rows, self.layout.spacing)
        block = self._heights(self.welfare(), first_row)
        with self.clock.timing(timed.HIGHS):
            self.master.add_rows(block)
        return True

    def find_paths(self, box: Box, weights: Floats, starts: Paths, goal: float, useless: float) -> Found:
        """Paths with a high reward under `weights`, by local search from `starts`.

        The exact recursion runs only if it may well end below `goal`, or if local search ends below `useless`.
        """
        layout = self.layout
        grid = layout.grid
        with self.clock.timing(timed.PATHS):
            reward = self._reward
            on_cuts = self._on_cuts(weights)
            # Single units are best sold at a stage with a reward. Lots earn a bonus, which rounding can favour.
            stages = np.flatnonzero(on_cuts.any(axis=1)) if layout.lot == 1 else np.arange(len(layout.values))
            if not len(stages):
                raise SolverError("game-master: the solver returned no dual weights")
            cuts.fill_rewards(box, layout.risk, on_cuts, stages, self._steps, grid.top, reward)

            best = float(climb(grid, layout.sales, reward, stages, starts).max(initial=-np.inf))
            self._overlooked *= _FADING
            if best + self._overlooked >= goal and best >= useless:
                return Found(best, False, starts)
            if two_sales.is_quicker(grid, layout.sales, stages):
                exact, ended = two_sales.best_paths(grid, layout.lots, reward, stages)
            else:
                openings = _openings(starts, layout.sales)
                exact, ended = best_paths(grid, layout.lots, layout.sales, reward, stages, openings)
            self._overlooked = exact - best if len(starts) else 0.0
            return Found(exact, True, np.vstack([starts, ended]))

    def add_paths(self, paths: Paths, weights: Floats, margin: float) -> bool:
        """Add those of `paths` that would improve the master. False if there are none."""
        welfare = welfare_of(self.layout.grid, paths)
        block = self._heights(welfare).T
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
        with self.clock.timing(timed.HIGHS):
            self.master.add_paths(block[fresh].T)
        return True

    def start(self, weights: Floats, basis: Basis) -> Start:
        """The last basis, and the paths that came nearest to entering it."""
        used = np.pad(basis.used, (0, len(self.paths) - len(basis.used)))
        tight = np.pad(basis.tight, (0, len(self.rows) - len(basis.tight)))
        weights = self.padded(weights)

        rewards = (weights[:, None] * self.master.heights).sum(0)
        ranked = np.argsort(-np.where(used, np.inf, rewards))
        paths = np.sort(ranked[: _KEPT_PER_USED * used.sum() + _KEPT_BESIDES])
        rows = tight | (weights > 0) if tight.any() else np.ones(len(tight), bool)

        by_stage: Floats = self._on_cuts(weights).sum(axis=1)
        if self._inherited_weights is not None:
            by_stage = (by_stage + self._inherited_weights) / 2
        return Start(self.paths[paths], self.rows[rows], used[paths], tight[rows], by_stage)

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
        on_cuts = self._on_cuts(weights)
        stages, rungs = np.nonzero(on_cuts)
        pivots, factors = cuts.shapes(box, self.layout.risk, stages.copy(), rungs.copy())
        scaled = on_cuts[stages, rungs] * factors
        whole = (scaled / scaled.sum() * _TOTAL_WEIGHT // _WEIGHT_UNIT).astype(np.int64) * _WEIGHT_UNIT
        return ratio, ProofCuts(stages.astype(np.int32), pivots, rungs == cuts.STEP, whole)
