"""Finding the paths that earn most under weighted cuts, heuristically or exactly."""

import math
from typing import NamedTuple

import numpy as np

from instances.errors import SolverError
from instances.instance import Floats, Integers
from verify.bounds.cuts import cut_family
from verify.bounds.cuts.cut_family import family_for
from verify.bounds.game.arrays import NO_SALE, Paths, QuantileBox
from verify.bounds.game.staged_game import StagedGame
from verify.bounds.pricing import three_sales, two_sales
from verify.bounds.pricing.dynamic_program import best_paths
from verify.bounds.pricing.local_search import improve_paths
from verify.bounds.pricing.reward_to_go import RewardToGo, reward_to_go
from verify.bounds.pricing.scratch import scratch

_OPENINGS = 100  # the exact recursion also gives the best endings for at most this many
_LISTED = 60  # of the listed paths with two sales, this many of the best are kept;
_TRACED = 10  # and of those with three, this many
_QUICK_LISTING = 300_000  # with fewer paths than this, listing them all is worth its cost in every round


class Priced(NamedTuple):
    """Good paths under some weights, and the best reward among them."""

    reward: float
    is_exact: bool  # whether no path at all earns more
    paths: Paths


def _openings(paths: Paths, sales: int) -> Paths:
    """Some of the paths' beginnings: each up to one of its sales, but short of the cap on `sales`."""
    selling = paths != NO_SALE
    made = selling.cumsum(axis=1)
    which, last = np.nonzero(selling & (made < (sales or np.inf)))
    stride = max(1, math.ceil(len(which) / _OPENINGS))
    is_kept = np.arange(paths.shape[1]) <= last[::stride, None]
    return np.where(is_kept, paths[which[::stride]], NO_SALE)


class Pricer:
    """The pricing problem of one game, for one thread. The weights are the duals on the cuts, by [stage, kind]."""

    def __init__(self, game: StagedGame) -> None:
        self._game = game
        stages = len(game.values)
        self._steps = np.arange(game.grid.top.max() + 1, dtype=float)
        self._reward = scratch("reward", stages * len(self._steps), float).reshape(stages, -1)
        has_two_sales = game.sales == 2 or game.problem.units == 2
        # For each stage and number of lots, the listing visits the later stages, and the recursion every welfare.
        self._can_list = has_two_sales and stages < game.grid.top.mean()

    def _stages(self, weights: Floats) -> Integers:
        """Single units are best sold at a stage with a reward. Lots earn a bonus, which rounding can favour."""
        if self._game.bonus_units:
            return np.arange(len(weights))
        by_stage = weights @ np.ones(weights.shape[1])  # no weight is negative, and this is quicker than `any`
        stages = np.flatnonzero(by_stage)
        if not len(stages):
            raise SolverError("game-master: the solver returned no dual weights")
        return stages

    def _listed(self, box: QuantileBox, weights: Floats, stages: Integers) -> Priced:
        game = self._game
        rewards, closing = two_sales.rewards_by_first_sale(
            game.grid, game.lots, box, family_for(game), weights, stages, self._steps
        )
        paths = two_sales.paths_from(closing, two_sales.best_first_sales(rewards, _LISTED), stages, len(weights))
        return Priced(float(rewards.max()), True, paths)

    def _with_three_sales(self, to_go: RewardToGo, besides: float, stages: Integers) -> Priced:
        """Every path earns `besides`, and its reward to go."""
        game = self._game
        rewards, second = three_sales.rewards_by_first_sale(game.grid, game.lots, to_go, stages, self._steps.copy())
        firsts = two_sales.best_first_sales(rewards, _TRACED)
        paths = three_sales.paths_from(to_go, second, firsts, stages, len(game.values))
        return Priced(float(rewards.max()) + besides, True, paths)

    def heuristic(self, box: QuantileBox, weights: Floats, starts: Paths) -> Priced:
        """Heuristic pricing: by local search from `starts`, unless the paths are few enough to list."""
        game = self._game
        stages = self._stages(weights)
        if self._can_list and len(stages) ** 2 * game.lots < 2 * _QUICK_LISTING:
            return self._listed(box, weights, stages)
        to_go, besides = reward_to_go(game.grid, box, family_for(game), weights, stages, self._steps, self._reward)
        paths = starts.copy()
        return Priced(float(improve_paths(to_go, game.sales, stages, paths).max()) + besides, False, paths)

    def exact(self, box: QuantileBox, weights: Floats, starts: Paths) -> Priced:
        """Exact pricing: the best path, and the best endings for some beginnings of `starts`."""
        game = self._game
        stages = self._stages(weights)
        if self._can_list:
            return self._listed(box, weights, stages)
        if game.sales == 3:
            to_go, besides = reward_to_go(game.grid, box, family_for(game), weights, stages, self._steps, self._reward)
            return self._with_three_sales(to_go, besides, stages)
        cut_family.write_rewards(box, family_for(game), weights, stages, self._steps, game.grid.top, self._reward)
        has_reward = np.isin(np.arange(len(weights)), stages)
        on_the_stages = starts[(starts[:, ~has_reward] == NO_SALE).all(axis=1)]  # the recursion knows no other sales
        openings = _openings(on_the_stages, game.sales)
        reward, paths = best_paths(game.grid, game.lots, game.sales, self._reward, stages, openings)
        return Priced(reward, True, paths)
