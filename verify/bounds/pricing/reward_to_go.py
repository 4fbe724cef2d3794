"""The reward to go: rewards added up over the later stages, so that a path is scored by its sales alone.

A *place* is a position in `stages`, the only stages at which a path may sell. A *run* is a stretch of places with the
same step of welfare. What a sale earns is the reward ahead of the welfare after it, less that of the welfare before it.
"""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.cuts.cut_family import CutFamily, add_rewards
from verify.bounds.game.arrays import QuantileBox, WelfareGrid
from verify.bounds.pricing.dynamic_program import coarsen
from verify.compiled import kernel, subroutine


class RewardToGo(NamedTuple):
    """The reward for holding a welfare from a place to the end, in two parts. Each is counted from its highest.

    The first part is flat above the run's highest quantile, so most of its table is never written.
    """

    earned: Integers  # this and the next four are by place
    bonus: Integers
    shift: Integers
    run: Integers
    cap: Integers  # the welfare from which `in_run` is flat
    in_run: Floats  # [place, welfare]: to the end of the run
    after_run: Floats  # [run, welfare]: over all later runs


@kernel
def ahead(to_go: RewardToGo, place: int, welfare: int) -> float:
    """The reward for holding that welfare from the place to the end."""
    return to_go.in_run[place, min(welfare, to_go.cap[place])] + to_go.after_run[to_go.run[place], welfare]


@subroutine
def fill_to_go(to_go: RewardToGo, place: int, line: Floats) -> None:
    """Write `ahead` for every welfare that the line has room for."""
    in_run = to_go.in_run[place, : to_go.cap[place] + 1]
    after_run = to_go.after_run[to_go.run[place]]
    for welfare in range(len(in_run)):
        line[welfare] = in_run[welfare] + after_run[welfare]
    flat = line[len(in_run) :]
    later = after_run[len(in_run) :]
    for at in range(len(flat)):
        flat[at] = in_run[-1] + later[at]


@subroutine
def _empty_reward_to_go(grid: WelfareGrid, stages: Integers, most: Floats, table: Floats) -> RewardToGo:
    """Rewards of 0, which borrow the `table`. No stage's reward rises beyond its welfare `most`."""
    shift = grid.shift[stages]
    run = np.zeros(len(stages), np.int64)
    for place in range(1, len(stages)):
        run[place] = run[place - 1] + (shift[place] != shift[place - 1])
    cap = np.zeros(len(stages), np.int64)
    for place in range(len(stages) - 1, -1, -1):
        later = cap[place + 1] if place + 1 < len(stages) and run[place] == run[place + 1] else 0
        cap[place] = min(max(int(most[stages[place]]), later), grid.top[stages[place]])
    after_run = np.zeros((run[-1] + 1, table.shape[1]))
    return RewardToGo(grid.earned[stages], grid.bonus[stages], shift, run, cap, table, after_run)


@kernel
def carry_back(to_go: RewardToGo, place: int, top: int) -> Floats:
    """The place's line, with the rewards of all later places. The caller adds its own. Welfare is at most `top`."""
    line = to_go.in_run[place, : to_go.cap[place] + 1]
    is_last = place + 1 == len(to_go.run)
    if not is_last and to_go.run[place] == to_go.run[place + 1]:
        for welfare in range(len(line)):  # caps never fall within a run
            line[welfare] = to_go.in_run[place + 1, welfare]
        return line

    for welfare in range(len(line)):
        line[welfare] = 0.0
    if not is_last:
        shift = to_go.shift[place + 1] - to_go.shift[place]
        for welfare in range(top + 1):
            to_go.after_run[to_go.run[place], welfare] = ahead(to_go, place + 1, coarsen(welfare, shift))
    return line


@kernel
def reward_to_go(
    grid: WelfareGrid,
    box: QuantileBox,
    family: CutFamily,
    weights: Floats,
    stages: Integers,
    steps: Floats,
    table: Floats,
) -> tuple[RewardToGo, float]:
    """The reward to go under cuts with `weights` by [stage, kind], and the reward that every path earns besides."""
    to_go = _empty_reward_to_go(grid, stages, box.most, table)
    besides = 0.0
    for place in range(len(stages) - 1, -1, -1):
        line = carry_back(to_go, place, grid.top[stages[place]])
        besides += add_rewards(box, family, weights, stages[place], steps, line)
    return to_go, besides
