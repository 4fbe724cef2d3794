"""Compiled local search on paths, in the terms of `pricing.py`.

One pass turns the master's paths into many good columns, at a fraction of the cost of the exact recursion.
"""

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.best_path import BONUS, GAIN, SHIFT, coarsen
from verify.compiled import kernel

_NEAR = 3  # a sale may move this many stages, or to the next sale


@kernel
def _score(
    grid: Integers, reward: Floats, stages: Integers, path: Integers, start: int, before: Floats, keep: bool
) -> float:
    """A path's reward, recomputed from `stages[start]` on. `before` holds the reward and welfare before each stage."""
    total, welfare = before[0, start], int(before[1, start])
    for at in range(start, len(stages)):
        stage = stages[at]
        if keep:
            before[0, at], before[1, at] = total, welfare
        welfare = coarsen(welfare, grid[SHIFT, stage] - grid[SHIFT, stages[max(at - 1, 0)]])
        if path[at] >= 0:
            welfare += path[at] * grid[GAIN, stage] + grid[BONUS, stage]
        total += reward[stage, welfare]
    return total


@kernel
def _improve(grid: Integers, sales: int, reward: Floats, stages: Integers, path: Integers, before: Floats) -> float:
    """Move a sale, or one lot of it, while that helps."""
    best, improved, made = _score(grid, reward, stages, path, 0, before, True), True, 0
    for at in range(len(path)):
        made += path[at] >= 0
    while improved:
        improved = False
        for source in range(len(path)):
            for direction in range(-1, 2, 2):
                target, there = source + direction, -1
                while 0 <= target < len(path) and path[source] > 0 and there < 0:
                    had, there = path[source], path[target]
                    for attempt in range(min(had, 2) if there >= 0 or abs(target - source) <= _NEAR else 0):
                        moved = 1 if attempt else had
                        now_made = made + (there < 0) - (moved == had)
                        if 0 < sales < now_made:
                            continue
                        path[source], path[target] = had - moved if had > moved else -1, max(there, 0) + moved
                        start = min(source, target)
                        if _score(grid, reward, stages, path, start, before, False) > best + 1e-12 * (1 + abs(best)):
                            best, improved, made = (
                                _score(grid, reward, stages, path, start, before, True),
                                True,
                                now_made,
                            )
                            break
                        path[source], path[target] = had, there
                    target += direction
    return best


@kernel
def climb(grid: Integers, sales: int, reward: Floats, stages: Integers, paths: Integers) -> Floats:
    """Move each path onto `stages` and improve it, in place. Returns the rewards."""
    scores, path, before = np.zeros(len(paths)), np.zeros(len(stages), np.int64), np.zeros((2, len(stages)))
    for index in range(len(paths)):
        for at in range(len(stages)):
            path[at] = -1
        at = 0
        for stage in range(paths.shape[1]):
            at += at + 1 < len(stages) and stage > stages[at]
            if paths[index, stage] >= 0:
                path[at] = max(path[at], 0) + paths[index, stage]
            paths[index, stage] = -1
        scores[index] = _improve(grid, sales, reward, stages, path, before)
        for at in range(len(stages)):
            paths[index, stages[at]] = path[at]
    return scores
