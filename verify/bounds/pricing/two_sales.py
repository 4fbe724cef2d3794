"""The best paths when there is one price change. They are so few that listing them beats the recursion.

It moves from the last stage to the first with one line, `ahead`: the reward for holding each welfare from the stage to
the end, less a constant. What a sale earns is the difference that it makes in that line. A *place* is a position in
`stages`, and tables are by [lots in the first sale, place of the first sale].
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers
from verify.bounds.cuts.cut_family import CutFamily, add_rewards
from verify.bounds.game.arrays import NO_SALE, Paths, QuantileBox, WelfareGrid
from verify.bounds.pricing.dynamic_program import coarsen, sale_gain
from verify.compiled import kernel, subroutine

Held: TypeAlias = NDArray[np.uint32]
"""Welfare that is used as an index. Without a sign, it needs no test for counting from the end."""


@subroutine
def fill_held(grid: WelfareGrid, stages: Integers, place: int, held: Held) -> None:
    """The welfare after each first sale up to the place, in that place's steps."""
    for sold in range(len(held)):
        for first in range(place + 1):
            stage = stages[first]
            welfare = grid.earned[stage, sold] + grid.bonus[stage]
            held[sold, first] = coarsen(welfare, grid.shift[stages[place]] - grid.shift[stage])


@kernel
def rewards_by_first_sale(
    grid: WelfareGrid, lots: int, box: QuantileBox, family: CutFamily, weights: Floats, stages: Integers, steps: Floats
) -> tuple[Floats, Integers]:
    """For each first sale, the best path's reward, and the place of its second sale; or −1 if it makes none."""
    shape = (lots + 1, len(stages))
    earned = np.zeros(shape)  # by the second sale, until the first is reached; then by both
    closing = np.full(shape, -1)
    held = np.empty(shape, np.uint32)
    ahead = np.zeros(len(steps))
    besides = 0.0
    for place in range(len(stages) - 1, -1, -1):
        stage = stages[place]
        shift = grid.shift[stages[min(place + 1, len(stages) - 1)]] - grid.shift[stage]
        if shift:  # coarsening never raises an index, so going down converts the line in place
            for welfare in range(grid.top[stage], 0, -1):
                ahead[welfare] = ahead[coarsen(welfare, shift)]
        if shift or place + 1 == len(stages):
            fill_held(grid, stages, place, held)
        besides += add_rewards(box, family, weights, stage, steps, ahead)

        for sold in range(lots + 1):
            earned[sold, place] += ahead[held[sold, place]] - ahead[0]
            rest = np.uint32(sale_gain(grid.earned, grid.bonus, stage, sold, lots - sold))
            if not rest or not held[sold, place]:  # one of the sales would add nothing, so a single sale does as well
                continue
            for first in range(place):
                gained = ahead[held[sold, first] + rest] - ahead[held[sold, first]]
                is_better = gained > earned[sold, first]
                earned[sold, first] = gained if is_better else earned[sold, first]
                closing[sold, first] = place if is_better else closing[sold, first]
    return earned + (ahead[0] + besides), closing


@kernel
def best_first_sales(rewards: Floats, count: int) -> Integers:
    """The best `count` first sales (lots, place) of those that no move by one place could improve."""
    last = rewards.shape[1] - 1
    peaks = np.full(rewards.shape, -np.inf)
    found = 0
    for sold in range(len(rewards)):
        for first in range(last + 1):
            is_above_earlier = first == 0 or rewards[sold, first] > rewards[sold, first - 1]
            if is_above_earlier and rewards[sold, first] >= rewards[sold, min(first + 1, last)]:
                peaks[sold, first] = rewards[sold, first]
                found += 1

    firsts = np.empty((min(count, found), 2), np.int64)
    for at in range(len(firsts)):
        sold, first = divmod(peaks.argmax(), last + 1)
        peaks[sold, first] = -np.inf
        firsts[at, 0] = sold
        firsts[at, 1] = first
    return firsts


@kernel
def paths_from(closing: Integers, firsts: Integers, stages: Integers, length: int) -> Paths:
    """The best path for each first sale (lots, place) of `firsts`. The game has `length` stages in all."""
    paths = np.full((len(firsts), length), NO_SALE, np.int16)
    for at in range(len(firsts)):
        sold = firsts[at, 0]
        first = firsts[at, 1]
        paths[at, stages[first]] = sold
        if closing[sold, first] >= 0:
            paths[at, stages[closing[sold, first]]] = len(closing) - 1 - sold
    return paths
