"""The best paths when there is one price change. They are so few that listing them beats the recursion."""

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.best_path import coarsen
from verify.bounds.records import NO_SALE, Grid, Paths
from verify.bounds.scratch import scratch
from verify.compiled import kernel


@kernel
def _fill_sold_out(grid: Grid, reward: Floats, stages: Integers, sold_out: Floats) -> None:
    """By [place in `stages`, welfare]: the reward from there on, with nothing left to sell."""
    last = len(stages) - 1
    for at in range(last, -1, -1):
        stage = stages[at]
        shift = grid.shift[stages[min(at + 1, last)]] - grid.shift[stage]
        for welfare in range(grid.top[stage] + 1):
            later = sold_out[at + 1, coarsen(welfare, shift)] if at < last else 0.0
            sold_out[at, welfare] = reward[stage, welfare] + later


@kernel
def _list_paths(grid: Grid, lots: int, reward: Floats, stages: Integers, sold_out: Floats, paths: Paths) -> Floats:
    """Write the best path for each place of the first sale, and return their rewards."""
    rewards = np.zeros(len(stages))
    waited = 0.0
    for first in range(len(stages)):
        opening = stages[first]
        best = -np.inf
        best_sold = 0
        best_closing = opening  # which stands for no second sale
        for sold in range(lots + 1):
            welfare = sold * grid.gain[opening] + grid.bonus[opening]
            earned = waited + reward[opening, welfare]
            for second in range(first + 1, len(stages)):
                stage = stages[second]
                welfare = coarsen(welfare, grid.shift[stage] - grid.shift[stages[second - 1]])
                total = earned + sold_out[second, welfare + (lots - sold) * grid.gain[stage] + grid.bonus[stage]]
                if total > best:
                    best, best_sold, best_closing = total, sold, stage
                earned += reward[stage, welfare]
            if earned > best:
                best, best_sold, best_closing = earned, sold, opening
        paths[first, best_closing] = lots - best_sold
        paths[first, opening] = best_sold
        rewards[first] = best
        waited += reward[opening, 0]
    return rewards


def is_quicker(grid: Grid, sales: int, stages: Integers) -> bool:
    """For each stage and number of lots, the listing visits the later stages, and the recursion every welfare."""
    return sales == 2 and len(stages) < grid.top.mean()


def best_paths(grid: Grid, lots: int, reward: Floats, stages: Integers) -> tuple[float, Paths]:
    """The greatest reward, and the best path for each of `stages` at which the first sale may be."""
    sold_out = scratch("sums", len(stages) * reward.shape[1], float).reshape(len(stages), -1)
    _fill_sold_out(grid, reward, stages, sold_out)
    paths = np.full((len(stages), len(grid.gain)), NO_SALE, np.int16)
    return float(_list_paths(grid, lots, reward, stages, sold_out, paths).max()), paths
