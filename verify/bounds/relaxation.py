"""The relaxation of one box: a master LP over some paths and rows, which takes in more of each."""

import numpy as np

from instances.instance import Floats, Integers
from verify import clock as timed
from verify.bounds import cuts, pools
from verify.bounds.best_path import welfare_of
from verify.bounds.dense_master import DenseMaster
from verify.bounds.layout import Layout
from verify.bounds.records import Box, Edges, Paths
from verify.bounds.starts import Start
from verify.compiled import kernel

_DEEP_BREAK = 0.025  # a single stage of a pooled game gets a row only where it is broken by this much more;
_DEEP_BREAK_NEAR_CLOSING = 0.012  # or by this much, where the row may spare a split:
_NEAR_CLOSING = 0.003  # below this margin
_ROUGH_SLACK = 2e-4  # above this, no error of single precision can make a row that is met seem broken
_COLUMNS = 50  # at most this many paths are added in one round
_LEAST_GAIN = 1e-6  # by a path that is added; the master's tolerance on duals is below it
_IDLE_PER_USED = 1.0  # the master keeps this many unused paths for each one in its basis,
_IDLE_BESIDES = 50  # and this many more. A pivot costs in proportion to all of them
_KEPT_PER_USED = 2  # a start keeps this many paths for each one in the basis,
_KEPT_BESIDES = 20  # and this many more
_LEAST_KEPT_WEIGHT = 5e-4  # of a row that a start keeps though it is not tight
_INHERITED = 0.5  # the ancestors' share in a start's weights by stage


@kernel
def _best_columns(heights: Floats, weights: Floats, least: float) -> Integers:
    """The paths that earn more than `least` under the first rows' `weights`: the best first, and no two equal."""
    rewards = np.zeros(heights.shape[1])
    for row in range(len(weights)):
        for path in range(len(rewards)):
            rewards[path] += weights[row] * heights[row, path]
    chosen = np.empty(_COLUMNS, np.int64)
    for count in range(_COLUMNS):
        chosen[count] = rewards.argmax()
        best = rewards[chosen[count]]
        if not best > least:
            return chosen[:count]
        for path in range(len(rewards)):
            if rewards[path] == best:
                rewards[path] = -np.inf
    return chosen


class Relaxation:
    """Its master is never shared, so that no node depends on which one was solved before it."""

    def __init__(self, layout: Layout, edges: Edges, box: Box, start: Start, clock: timed.Clock) -> None:
        self.layout = layout
        self.box = box
        self.clock = clock
        self.paths = start.paths
        self.welfare = welfare_of(layout.grid, self.paths)
        self.rows = start.rows
        self._shares = pools.shares_of(self.rows, layout.spacing)
        self._hats, self._narrow_hats = pools.hats_for(layout, edges)
        self._hat_shares = pools.shares_of(self._hats, layout.spacing)
        self._inherited_weights = start.weights
        block = self._heights(self.welfare)
        with clock.timing(timed.HIGHS):
            self.master = DenseMaster(block, start.used, start.tight)

    def _heights(self, welfare: Floats, first_row: int = 0) -> Floats:
        rungs = self.rows[first_row:, pools.RUNG].copy()
        return cuts.pooled_heights(self.box, self.layout.family, rungs, self._shares[first_row:], welfare)

    def on_cuts(self, weights: Floats) -> Floats:
        """The rows' weights, by [stage, rung]."""
        return pools.spread(self.rows, self._shares, weights, self.layout.family.width)

    def padded(self, weights: Floats) -> Floats:
        """Weights from before the latest rows were added, with 0 for those."""
        return np.concatenate([weights, np.zeros(len(self.rows) - len(weights))])

    def add_cuts(self, welfare: Floats, mixture: Floats, margin: float, slack: float) -> bool:
        """Add the rows on which the mixture misses its `margin` by more than `slack`. False if there are none."""
        limit = margin - slack
        if slack > _ROUGH_SLACK:
            welfare = welfare.astype(self.layout.rough)
        by_stage = cuts.surpluses(self.box, self.layout.family, welfare, mixture)
        by_hat = pools.pooled(self._hats, self._hat_shares, by_stage)
        fresh = pools.broken_rows(self._hats, by_hat, limit, not self.layout.is_pooled)
        if self.layout.is_pooled and margin > 0:
            # With few units, a mixture can meet every average and still fall far short at single stages.
            depth = _DEEP_BREAK_NEAR_CLOSING if margin < _NEAR_CLOSING else _DEEP_BREAK
            at_single_stages = pools.broken_rows(self._narrow_hats, by_stage, limit - depth, True)
            fresh = np.concatenate([fresh, at_single_stages])
        if not len(fresh):
            return False
        first_row = len(self.rows)
        self.rows = np.concatenate([self.rows, fresh])
        self._shares = np.concatenate([self._shares, pools.shares_of(fresh, self.layout.spacing)])
        block = self._heights(self.welfare, first_row)
        with self.clock.timing(timed.HIGHS):
            self.master.add_rows(block)
        return True

    def add_paths(self, paths: Paths, weights: Floats, margin: float, used: int) -> bool:
        """Add those of `paths` that would improve the master, whose basis has `used` paths. False if there are none."""
        welfare = welfare_of(self.layout.grid, paths)
        block = self._heights(welfare)
        fresh = _best_columns(block, weights, margin + _LEAST_GAIN)
        if not len(fresh):
            return False
        with self.clock.timing(timed.HIGHS):
            if len(self.paths) - used >= _IDLE_PER_USED * used + _IDLE_BESIDES:
                places = self.master.replace_paths(block[:, fresh])
                self.paths[places] = paths[fresh]
                self.welfare[:, places] = welfare[:, fresh]
            else:
                self.master.add_paths(block[:, fresh])
                self.paths = np.concatenate([self.paths, paths[fresh]])
                self.welfare = np.concatenate([self.welfare, welfare.take(fresh, axis=1)], axis=1)
        return True

    def start(self, centre: Floats) -> Start:
        """The master's basis, and the paths that earn most under the weights `centre`."""
        used, tight = self.master.basis()
        centre = self.padded(centre)

        rewards = (centre[:, None] * self.master.heights).sum(0)
        ranked = np.argsort(-np.where(used, np.inf, rewards), kind="stable")
        paths = np.sort(ranked[: _KEPT_PER_USED * used.sum() + _KEPT_BESIDES])
        rows = tight | (centre > _LEAST_KEPT_WEIGHT)

        by_stage: Floats = self.on_cuts(centre).sum(axis=1)
        if self._inherited_weights is not None:
            by_stage = (1 - _INHERITED) * by_stage + _INHERITED * self._inherited_weights
        kept_centre = centre[rows] / centre[rows].sum()
        return Start(self.paths[paths], self.rows[rows], used[paths], tight[rows], by_stage, kept_centre)
