"""Compiled local search on paths.

One pass turns the master's paths into many good columns, at a fraction of the cost of the exact recursion. Inside this
file a path has one entry for each of `stages`, the only stages at which it may sell.
"""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.best_path import coarsen
from verify.bounds.records import NO_SALE, Grid, Paths
from verify.bounds.scratch import scratch
from verify.compiled import kernel

_FAR = 32  # a sale may move by a power of two of stages, up to this; or to the next sale
_PORTIONS = (0, 1, 4, 16)  # how many lots of a sale may move; 0 stands for all of them
_NOISE = 1e-12  # a smaller relative gain is rounding error


class _Board(NamedTuple):
    """The grid and the rewards at `stages`. A *run* is a stretch of them with the same step.

    Between two sales in one run the welfare stands still, so its reward there is a difference of two `sums`.
    """

    gain: Integers
    bonus: Integers
    shift: Integers
    sums: Floats  # [place, welfare]: the reward for holding that welfare from here to the end of the run


@kernel
def _add_up(grid: Grid, reward: Floats, stages: Integers, sums: Floats) -> None:
    for at in range(len(stages) - 1, -1, -1):
        stage = stages[at]
        line = sums[at]
        own = reward[stage]
        if at + 1 < len(stages) and grid.shift[stages[at + 1]] == grid.shift[stage]:
            later = sums[at + 1]
            for welfare in range(grid.top[stage] + 1):
                line[welfare] = own[welfare] + later[welfare]
        else:
            for welfare in range(grid.top[stage] + 1):
                line[welfare] = own[welfare]


@kernel
def _link(shift: Integers, path: Integers, changes: Integers) -> None:
    """Set each place's entry of `changes` to the next place with a sale or a new run."""
    upcoming = len(path)
    for at in range(len(path) - 1, -1, -1):
        changes[at] = upcoming
        if path[at] != NO_SALE or shift[at] != shift[max(at - 1, 0)]:
            upcoming = at


@kernel
def _score(board: _Board, path: Integers, changes: Integers, unlinked: int) -> float:
    """A path's reward. It may have one sale, at the place `unlinked`, that `changes` does not know of."""
    total = 0.0
    welfare = at = 0
    while True:
        if path[at] != NO_SALE:
            welfare += path[at] * board.gain[at] + board.bonus[at]
        total += board.sums[at, welfare]
        until = unlinked if at < unlinked < changes[at] else changes[at]
        if until == len(path):
            return total
        if board.shift[until] == board.shift[at]:
            total -= board.sums[until, welfare]
        else:
            welfare = coarsen(welfare, board.shift[until] - board.shift[at])
        at = until


@kernel
def _improve(board: _Board, sales: int, path: Integers, changes: Integers) -> float:
    """Move a sale, or some lots of it, to an earlier or a later stage, while that helps. Returns the reward."""
    _link(board.shift, path, changes)
    best = _score(board, path, changes, len(path))
    made = 0
    for lots in path:
        made += lots != NO_SALE
    improved = True
    while improved:
        improved = False
        for source in range(len(path)):
            if path[source] <= 0:
                continue
            for direction in (-1, 1):
                target = source + direction
                there = NO_SALE
                while 0 <= target < len(path) and path[source] > 0 and there == NO_SALE:
                    had = path[source]
                    there = path[target]
                    distance = abs(target - source)
                    is_power_of_two = distance & (distance - 1) == 0
                    in_reach = there != NO_SALE or (is_power_of_two and distance <= _FAR)
                    for portion in _PORTIONS:
                        if not in_reach or portion >= had:
                            break
                        moved = portion or had
                        now_made = made + (there == NO_SALE) - (moved == had)
                        if 0 < sales < now_made:
                            continue
                        path[source] = had - moved if had > moved else NO_SALE
                        path[target] = max(there, 0) + moved
                        score = _score(board, path, changes, target)
                        if score > best + _NOISE * (1 + abs(best)):
                            _link(board.shift, path, changes)
                            best = score
                            made = now_made
                            improved = True
                            break
                        path[source] = had
                        path[target] = there
                    target += direction
    return best


@kernel
def _climb(board: _Board, sales: int, stages: Integers, paths: Paths) -> Floats:
    scores = np.zeros(len(paths))
    path = np.zeros(len(stages), np.int64)
    changes = np.zeros(len(stages), np.int64)
    for index in range(len(paths)):
        for at in range(len(stages)):
            path[at] = NO_SALE
        at = 0
        for stage in range(paths.shape[1]):  # each sale goes to the first of `stages` that is not before it
            if at + 1 < len(stages) and stage > stages[at]:
                at += 1
            if paths[index, stage] != NO_SALE:
                path[at] = max(path[at], 0) + paths[index, stage]
            paths[index, stage] = NO_SALE
        scores[index] = _improve(board, sales, path, changes)
        for at in range(len(stages)):
            paths[index, stages[at]] = path[at]
    return scores


def climb(grid: Grid, sales: int, reward: Floats, stages: Integers, paths: Paths) -> Floats:
    """Move each of the full-length `paths` onto `stages` and improve it, in place. Returns the rewards."""
    if not len(paths):
        return np.zeros(0)
    sums = scratch("sums", len(stages) * reward.shape[1], float).reshape(len(stages), -1)
    _add_up(grid, reward, stages, sums)
    return _climb(_Board(grid.gain[stages], grid.bonus[stages], grid.shift[stages], sums), sales, stages, paths)
