"""The checker's recursion, the search's and its local search, against an enumeration of all paths."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from verify.bounds.game.arrays import WelfareGrid
from verify.bounds.pricing.dynamic_program import best_paths
from verify.bounds.pricing.local_search import improve_paths
from verify.bounds.pricing.reward_to_go import _empty_reward_to_go, carry_back
from verify.checker.paths import Game, greatest_reward


def climb(grid, sales, reward, stages, paths):
    """Local search, under a whole table of rewards by [stage, welfare]."""
    to_go = _empty_reward_to_go(grid, stages, grid.top.astype(float), np.empty(reward.shape))
    for place, stage in reversed(list(enumerate(stages))):
        line = carry_back(to_go, place, grid.top[stage])
        line += reward[stage, : len(line)]
    return improve_paths(to_go, sales, stages, paths)


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([None, 2, 3, 4]), st.integers(1, 2))
def test_both_recursions_match_enumeration_of_paths(seed, units, sales, lot):
    random, lot = np.random.default_rng(seed), min(lot, units) if sales else 1
    values, shifts = np.cumsum(random.integers(1, 6, 4)) / 2, np.sort(random.integers(0, 3, 4))
    costs = np.sort(random.integers(0, 4, units // lot)) * (seed % 2)
    gains = np.ceil(lot * np.maximum(values[:, None] - costs, 0) / 2.0 ** shifts[:, None]).astype(int)
    bonuses = np.ceil((lot - 1) * values / 2.0**shifts).astype(int).tolist()
    game = Game(sales, np.pad(gains.cumsum(axis=1), ((0, 0), (1, 0))), bonuses, shifts.tolist())
    rewards = {
        s: np.sort(random.integers(-50, 50, game.top(s) + 1)) for s in range(4) if s == 1 or random.random() < 0.6
    }

    def earned(path):
        welfare = total = 0
        for s, lots in enumerate(path):
            welfare = math.ceil(welfare / 2 ** (shifts[s] - shifts[max(s - 1, 0)])) + (lots >= 0) * (
                gains[s, sum(max(n, 0) for n in path[:s]) :][:lots].sum() + bonuses[s]
            )
            total += rewards[s][welfare] if s in rewards else 0
        return total

    paths = [
        p
        for p in product(range(-1, game.lots + 1), repeat=4)
        if sum(max(n, 0) for n in p) <= game.lots and sum(n >= 0 for n in p) <= (sales or 4)
    ]
    best = max(map(earned, paths))
    assert greatest_reward(game, rewards) == best

    grid = WelfareGrid(game.earned, *np.array([bonuses, shifts, [game.top(s) for s in range(4)]]))
    table = np.array(
        [np.pad(rewards.get(s, [0]), (0, grid[3].max() + 1), "edge")[: grid[3].max() + 1] for s in range(4)], float
    )
    stages = np.array(sorted(rewards) if lot == 1 else range(4))
    opening = [-1] * stages[0] + [1] + [-1] * (3 - stages[0])
    priced, (path, ended) = best_paths(grid, game.lots, sales or 0, table, stages, np.array([opening]))
    assert tuple(ended) in paths and ended[stages[0]] == 1
    climbed = np.array([ended])
    assert climb(grid, sales or 0, table, stages, climbed)[0] == earned(climbed[0]) >= earned(ended)
    assert tuple(climbed[0]) in paths
    assert priced >= best and (
        best < -sum(max(r[-1], 0) for r in rewards.values()) or earned(path) == best == pytest.approx(priced, abs=1e-4)
    )
