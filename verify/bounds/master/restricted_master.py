"""The restricted master LP of one box: some of the paths and rows, and the way to take in more of each."""

import numpy as np

from instances.instance import Floats, Integers
from verify import clock as timed
from verify.bounds.cuts import aggregation, cut_family
from verify.bounds.cuts.cut_family import family_for
from verify.bounds.game.arrays import Paths, QuantileBox, Ranges
from verify.bounds.game.staged_game import StagedGame
from verify.bounds.master.dense_lp import DenseLP
from verify.bounds.master.warm_starts import WarmStart
from verify.bounds.pricing.dynamic_program import welfare_of
from verify.compiled import kernel

_DEEP_VIOLATION = 0.025  # a single stage of a aggregated game gets a row only where it is violated by this much more;
_DEEP_VIOLATION_NEAR_CLOSING = 0.012  # or by this much, where the row may spare a split:
_NEAR_CLOSING = 0.003  # below this margin
_COLUMNS = 50  # at most this many paths are added in one round
_LEAST_GAIN = 1e-6  # by a path that is added; the master's tolerance on duals is below it
_KEPT_PER_USED = 2  # a start keeps this many paths for each one in the basis,
_KEPT_BESIDES = 20  # and this many more
_LEAST_KEPT_WEIGHT = 5e-4  # of a row that a start keeps though it is not tight
_INHERITED = 0.5  # the ancestors' share in a start's weights by stage


@kernel
def _best_columns(coefficients: Floats, weights: Floats, least: float) -> Integers:
    """The paths that earn more than `least` under the first rows' `weights`: the best first, and no two equal."""
    rewards = np.zeros(coefficients.shape[1])
    for row in range(len(weights)):
        for path in range(len(rewards)):
            rewards[path] += weights[row] * coefficients[row, path]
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


class RestrictedMaster:
    """One node's LP. It is built anew for each node, so that none depends on which was solved before it."""

    def __init__(
        self, game: StagedGame, ranges: Ranges, box: QuantileBox, start: WarmStart, clock: timed.Clock
    ) -> None:
        self.game = game
        self.box = box
        self.clock = clock
        self.paths = start.paths
        self.welfare = welfare_of(game.grid, self.paths)
        self.rows = start.rows
        self._shares = aggregation.shares_of(self.rows, game.spacing)
        self._hats, self._narrow_hats = aggregation.hats_for(game, ranges)
        self._hat_shares = aggregation.shares_of(self._hats, game.spacing)
        self._inherited_weights = start.weights
        block = self._coefficients(self.welfare)
        with clock.timing(timed.HIGHS):
            self.lp = DenseLP(block, start.used, start.tight)

    def _coefficients(self, welfare: Floats, first_row: int = 0) -> Floats:
        kinds = self.rows[first_row:, aggregation.KIND].copy()
        return cut_family.aggregated_coefficients(
            self.box, family_for(self.game), kinds, self._shares[first_row:], welfare
        )

    def on_cuts(self, weights: Floats) -> Floats:
        """The rows' weights, by [stage, kind]."""
        return aggregation.spread(self.rows, self._shares, weights, family_for(self.game).width)

    def padded(self, weights: Floats) -> Floats:
        """Weights from before the latest rows were added, with 0 for those."""
        return np.concatenate([weights, np.zeros(len(self.rows) - len(weights))])

    def add_cuts(self, welfare: Floats, mixture: Floats, margin: float, slack: float) -> bool:
        """Add the rows on which the mixture misses its `margin` by more than `slack`. False if there are none."""
        limit = margin - slack
        by_stage = cut_family.surpluses(self.box, family_for(self.game), welfare, mixture)
        by_hat = aggregation.aggregated(self._hats, self._hat_shares, by_stage)
        fresh = aggregation.violated_rows(self._hats, by_hat, limit, not self.game.is_aggregated)
        if self.game.is_aggregated and margin > 0:
            # With few units, a mixture can meet every average and still fall far short at single stages.
            depth = _DEEP_VIOLATION_NEAR_CLOSING if margin < _NEAR_CLOSING else _DEEP_VIOLATION
            at_single_stages = aggregation.violated_rows(self._narrow_hats, by_stage, limit - depth, True)
            fresh = np.concatenate([fresh, at_single_stages])
        if not len(fresh):
            return False
        first_row = len(self.rows)
        self.rows = np.concatenate([self.rows, fresh])
        self._shares = np.concatenate([self._shares, aggregation.shares_of(fresh, self.game.spacing)])
        block = self._coefficients(self.welfare, first_row)
        with self.clock.timing(timed.HIGHS):
            self.lp.add_rows(block)
        return True

    def add_paths(self, paths: Paths, weights: Floats, margin: float) -> bool:
        """Add those of `paths` that would improve the master. False if there are none."""
        welfare = welfare_of(self.game.grid, paths)
        block = self._coefficients(welfare)
        fresh = _best_columns(block, weights, margin + _LEAST_GAIN)
        if not len(fresh):
            return False
        with self.clock.timing(timed.HIGHS):
            self.lp.add_paths(block[:, fresh])
        self.paths = np.concatenate([self.paths, paths[fresh]])
        self.welfare = np.concatenate([self.welfare, welfare.take(fresh, axis=1)], axis=1)
        return True

    def start(self, centre: Floats) -> WarmStart:
        """The master's basis, and the paths that earn most under the weights `centre`."""
        used, tight = self.lp.basis()
        centre = self.padded(centre)

        rewards = (centre[:, None] * self.lp.coefficients).sum(0)
        ranked = np.argsort(-np.where(used, np.inf, rewards), kind="stable")
        paths = np.sort(ranked[: _KEPT_PER_USED * used.sum() + _KEPT_BESIDES])
        rows = tight | (centre > _LEAST_KEPT_WEIGHT)

        by_stage: Floats = self.on_cuts(centre).sum(axis=1)
        if self._inherited_weights is not None:
            by_stage = (1 - _INHERITED) * by_stage + _INHERITED * self._inherited_weights
        kept_centre = centre[rows] / centre[rows].sum()
        return WarmStart(
            paths=self.paths[paths],
            rows=self.rows[rows],
            used=used[paths],
            tight=tight[rows],
            weights=by_stage,
            centre=kept_centre,
        )
