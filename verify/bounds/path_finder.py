"""Finding the paths that earn most under weighted cuts: quickly, or for sure."""

import math
from typing import NamedTuple

import numpy as np

from instances.errors import SolverError
from instances.instance import Floats, Integers
from verify.bounds import cuts, three_sales, two_sales
from verify.bounds.best_path import best_paths
from verify.bounds.board import Board, board_of, thinned
from verify.bounds.climbing import climb_on
from verify.bounds.layout import Layout
from verify.bounds.records import NO_SALE, Box, Paths
from verify.bounds.scratch import scratch

_OPENINGS = 100  # the exact recursion also gives the best endings for at most this many
_LISTED = 60  # of the listed paths with two sales, this many of the best are kept;
_TRACED = 10  # and of those with three, this many
_SPARSE_STAGES = 54  # a recursion on at most about this many costs no more than a local search
_QUICK_LISTING = 300_000  # with fewer paths than this, listing them all is worth its cost in every round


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


class PathFinder:
    """For one game, on one thread. Weights are by [stage, rung]."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        stages = len(layout.values)
        self._steps = np.arange(layout.grid.top.max() + 1, dtype=float)
        self._reward = scratch("reward", stages * len(self._steps), float).reshape(stages, -1)
        self._rough_steps: Floats = self._steps.astype(layout.rough)
        self._rough_reward: Floats = self._reward.ravel().view(layout.rough)[: self._reward.size].reshape(stages, -1)
        has_two_sales = layout.sales == 2 or layout.problem.units == 2
        # For each stage and number of lots, the listing visits the later stages, and the recursion every welfare.
        self._can_list = has_two_sales and stages < layout.grid.top.mean()
        self._turn = 0

    def _stages(self, weights: Floats) -> Integers:
        """Single units are best sold at a stage with a reward. Lots earn a bonus, which rounding can favour."""
        if self._layout.lot > 1:
            return np.arange(len(weights))
        by_stage = weights @ np.ones(weights.shape[1])  # no weight is negative, and this is quicker than `any`
        stages = np.flatnonzero(by_stage)
        if not len(stages):
            raise SolverError("game-master: the solver returned no dual weights")
        return stages

    def _listed(self, box: Box, weights: Floats, stages: Integers) -> Found:
        layout = self._layout
        rewards, closing = two_sales.rewards_by_first_sale(
            layout.grid, layout.lots, box, layout.family, weights, stages, self._steps
        )
        paths = two_sales.paths_from(closing, two_sales.best_first_sales(rewards, _LISTED), stages, len(weights))
        return Found(float(rewards.max()), True, paths)

    def _with_three_sales(self, board: Board, besides: float, stages: Integers) -> Found:
        """Every path earns `besides`, and what the board says."""
        layout = self._layout
        rewards, second = three_sales.rewards_by_first_sale(
            layout.grid, layout.lots, board, stages, self._rough_steps.copy()
        )
        firsts = two_sales.best_first_sales(rewards, _TRACED)
        paths = three_sales.paths_from(board, second, firsts, stages, len(layout.values))
        return Found(float(rewards.max()) + besides, True, paths)

    def _fresh_starts(self, board: Board, stages: Integers) -> Paths:
        """The best paths with three sales on only some of the stages, and on others next time."""
        self._turn += 1
        stride = math.ceil(len(stages) / _SPARSE_STAGES)
        is_kept = np.arange(len(stages)) % stride == self._turn % stride
        is_kept[[0, -1]] = True
        places = np.flatnonzero(is_kept)
        return self._with_three_sales(thinned(board, places), 0, stages[places]).paths

    def quickly(self, box: Box, weights: Floats, starts: Paths, widely: bool = False) -> Found:
        """By local search from `starts`, unless there are few paths. To search `widely`, it adds starts of its own."""
        layout = self._layout
        stages = self._stages(weights)
        if self._can_list and len(stages) ** 2 * layout.lots < 2 * _QUICK_LISTING:
            return self._listed(box, weights, stages)
        board, besides = board_of(
            layout.grid, box, layout.family, weights, stages, self._rough_steps, self._rough_reward
        )
        paths = starts.copy()
        if widely and layout.sales == 3:
            paths = np.concatenate([self._fresh_starts(board, stages), paths])
        return Found(float(climb_on(board, layout.sales, stages, paths).max()) + besides, False, paths)

    def surely(self, box: Box, weights: Floats, starts: Paths) -> Found:
        """The best path, and the best endings for some beginnings of `starts`."""
        layout = self._layout
        stages = self._stages(weights)
        if self._can_list:
            return self._listed(box, weights, stages)
        if layout.sales == 3:
            board, besides = board_of(layout.grid, box, layout.family, weights, stages, self._steps, self._reward)
            return self._with_three_sales(board, besides, stages)
        cuts.write_rewards(box, layout.family, weights, stages, self._steps, layout.grid.top, self._reward)
        has_reward = np.isin(np.arange(len(weights)), stages)
        on_the_stages = starts[(starts[:, ~has_reward] == NO_SALE).all(axis=1)]  # the recursion knows no other sales
        openings = _openings(on_the_stages, layout.sales)
        reward, paths = best_paths(layout.grid, layout.lots, layout.sales, self._reward, stages, openings)
        return Found(reward, True, paths)
