"""Compiled local search for ladders that would improve the LP. `grid.py` describes paths."""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.compiled import kernel

_NOISE = 1e-12
_NEAR = 4  # cells: how far a part of a rung may move to become a rung of its own
_NEIGHBOURS = 2  # units may move to this many rungs on each side
_LOTS_PER_CELL = 2  # a move of fewer units than k over this times the cells is lost in the grid's own coarseness
_SMALL_KICK = 0.1  # as a share of the cells, or of the units


class Rewards(NamedTuple):
    """A path loses `prices[s]` for each unit by which its floor in cell s falls short of `quantiles[s]`."""

    worth: Floats
    quantiles: Floats
    prices: Floats
    units: int


@kernel
def floors_of(worth: Floats, units: int, paths: Integers) -> Floats:
    """Each path's floor H at each price of the grid."""
    floors = np.zeros(paths.shape)
    for index in range(len(paths)):
        revenue = offset = highest = 0.0
        for cell in range(len(worth)):
            if paths[index, cell]:
                offset = min(offset, revenue - highest)
                revenue += paths[index, cell] * worth[cell] / units
                highest = worth[cell]
            floors[index, cell] = min(revenue, worth[cell] + offset)
    return floors


@kernel
def _reward(rewards: Rewards, path: Integers) -> float:
    worth, quantiles, prices, units = rewards
    total = revenue = offset = highest = 0.0
    for cell in range(len(path)):
        if path[cell]:
            offset = min(offset, revenue - highest)
            revenue += path[cell] * worth[cell] / units
            highest = worth[cell]
        total -= prices[cell] * max(quantiles[cell] - min(revenue, worth[cell] + offset), 0.0)
    return total


@kernel
def _try_move(rewards: Rewards, path: Integers, source: int, target: int, amount: int, best: float) -> float:
    """Move units from one cell to another, if that earns more than `best`. Returns the path's reward."""
    path[source] -= amount
    path[target] += amount
    reward = _reward(rewards, path)
    if reward > best + _NOISE:
        return reward
    path[source] += amount
    path[target] -= amount
    return best


@kernel
def _move_from(rewards: Rewards, most_rungs: int, path: Integers, source: int, direction: int, best: float) -> float:
    """Try moving a rung, or part of it, in one direction. Stops at the first gain, and returns the reward."""
    had = path[source]
    has_room = np.count_nonzero(path) < most_rungs
    distance = 1
    while 0 <= source + direction * distance < len(path):  # the whole rung, ever further
        target = source + direction * distance
        reward = _try_move(rewards, path, source, target, had, best)
        if reward == best and has_room and had > 1 and distance <= _NEAR:
            reward = _try_move(rewards, path, source, target, had // 2, best)
        if reward > best:
            return reward
        distance *= 2

    target = source + direction
    neighbours = 0
    while 0 <= target < len(path) and neighbours < _NEIGHBOURS:  # ever more of its units, to another rung
        amount = max(1, rewards.units // (_LOTS_PER_CELL * len(path)))
        while path[target] and amount < had:
            reward = _try_move(rewards, path, source, target, amount, best)
            if reward > best:
                return reward
            amount *= 3
        neighbours += path[target] > 0
        target += direction
    return best


@kernel
def _kick(path: Integers, most_rungs: int, draws: Floats) -> None:
    """Move a random part of a random rung. `draws` are four uniform numbers."""
    rungs = np.flatnonzero(path)
    source = rungs[int(draws[0] * len(rungs))]
    had = path[source]
    if draws[1] < 1 / 3:  # some units, to another rung
        target = rungs[int(draws[2] * len(rungs))]
        amount = 1 + int(draws[3] ** 2 * had)
    else:
        reach = len(path) * (1.0 if draws[1] < 2 / 3 else _SMALL_KICK)
        target = min(max(source + round((2 * draws[2] - 1) * reach), 0), len(path) - 1)
        amount = had if len(rungs) >= most_rungs else 1 + int(draws[3] * had)
    path[source] -= amount
    path[target] += amount


@kernel
def improve(rewards: Rewards, most_rungs: int, paths: Integers, kicks: Floats) -> Floats:
    """Kick each path once for each line of its `kicks` that is not negative, then climb. Returns the rewards."""
    scores = np.zeros(len(paths))
    for index in range(len(paths)):
        path = paths[index]
        for draws in kicks[index]:
            if draws[0] >= 0:
                _kick(path, most_rungs, draws)
        best = _reward(rewards, path)
        improved = True
        while improved:
            before = best
            for source in range(len(path)):
                for direction in (-1, 1):
                    if path[source]:
                        best = _move_from(rewards, most_rungs, path, source, direction, best)
            improved = best > before
        scores[index] = best
    return scores
