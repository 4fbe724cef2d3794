"""Compiled local search on paths.

One pass turns the master's paths into many good columns, at a fraction of the cost of the exact recursion. Inside this
file a path has one entry for each of `stages`, the only stages at which it may sell.
"""

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.best_path import coarsen
from verify.bounds.records import NO_SALE, Grid
from verify.compiled import kernel

_NEAR = 3  # a sale may move this many stages, or to the next sale
_NOISE = 1e-12  # a smaller relative gain is rounding error

_EARNED, _HELD = range(2)  # the lines of `before`: the reward, and the welfare, on reaching each of `stages`


@kernel
def _score(
    grid: Grid, reward: Floats, stages: Integers, path: Integers, start: int, before: Floats, keep: bool
) -> float:
    """A path's reward, recomputed from `stages[start]` on. With `keep`, `before` is brought up to date."""
    total = before[_EARNED, start]
    welfare = int(before[_HELD, start])
    for at in range(start, len(stages)):
        stage = stages[at]
        if keep:
            before[_EARNED, at] = total
            before[_HELD, at] = welfare
        welfare = coarsen(welfare, grid.shift[stage] - grid.shift[stages[max(at - 1, 0)]])
        if path[at] != NO_SALE:
            welfare += path[at] * grid.gain[stage] + grid.bonus[stage]
        total += reward[stage, welfare]
    return total


@kernel
def _improve(grid: Grid, sales: int, reward: Floats, stages: Integers, path: Integers, before: Floats) -> float:
    """Move a sale, or one lot of it, to an earlier or a later stage, while that helps. Returns the reward."""
    best = _score(grid, reward, stages, path, 0, before, True)
    made = 0
    for lots in path:
        made += lots != NO_SALE
    improved = True
    while improved:
        improved = False
        for source in range(len(path)):
            for direction in (-1, 1):
                target = source + direction
                there = NO_SALE
                while 0 <= target < len(path) and path[source] > 0 and there == NO_SALE:
                    had = path[source]
                    there = path[target]
                    in_reach = there != NO_SALE or abs(target - source) <= _NEAR
                    attempts = min(had, 2) if in_reach else 0
                    for attempt in range(attempts):
                        moved = had if attempt == 0 else 1
                        now_made = made + (there == NO_SALE) - (moved == had)
                        if 0 < sales < now_made:
                            continue
                        path[source] = had - moved if had > moved else NO_SALE
                        path[target] = max(there, 0) + moved
                        start = min(source, target)
                        if _score(grid, reward, stages, path, start, before, False) > best + _NOISE * (1 + abs(best)):
                            best = _score(grid, reward, stages, path, start, before, True)
                            made = now_made
                            improved = True
                            break
                        path[source] = had
                        path[target] = there
                    target += direction
    return best


@kernel
def climb(grid: Grid, sales: int, reward: Floats, stages: Integers, paths: Integers) -> Floats:
    """Move each of the full-length `paths` onto `stages` and improve it, in place. Returns the rewards."""
    scores = np.zeros(len(paths))
    path = np.zeros(len(stages), np.int64)
    before = np.zeros((2, len(stages)))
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
        scores[index] = _improve(grid, sales, reward, stages, path, before)
        for at in range(len(stages)):
            paths[index, stages[at]] = path[at]
    return scores
