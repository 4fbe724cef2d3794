"""The path through the staged game with the greatest reward, by dynamic programming from the last stage back.

`reward[s, w]` is earned by holding the welfare w after stage s. `game/arrays.py` describes paths and the grid.

A state is (sales made, lots sold, welfare). The first sale starts from a single state, and the last one sells all that
is left, so only the counts of sales in between need full tables. Those are the *layers*.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers
from verify.bounds.game.arrays import NO_SALE, Paths, WelfareGrid
from verify.bounds.pricing.scratch import scratch
from verify.compiled import kernel, subroutine

Moves: TypeAlias = NDArray[np.uint8]
Scores: TypeAlias = NDArray[np.int32]

# The bits of a state's best move.
_OPEN = 1  # open a sale at this stage
_CONTINUE = 2  # in the middle of a sale, sell one more lot

_SCORE_RANGE = 2.0**30  # every sum of scores stays within plus or minus this
_IMPOSSIBLE = -(2**31)


class _Tables(NamedTuple):
    """The best score still to come from each state. The last index is always the welfare."""

    waiting: Scores  # [layer, lots sold]: between sales
    selling: Scores  # [lots sold % 2, layer]: in the middle of a sale, which needs only the next number of lots
    sold_out: Scores  # after the last sale
    impossible: Scores  # stands for selling a lot that is not there


@subroutine
def coarsen(welfare: int, shift: int) -> int:
    """Welfare in steps that are 2^shift times as large, rounded up."""
    return (welfare + (1 << shift) - 1) >> shift


@subroutine
def sale_gain(earned: Integers, bonus: Integers, stage: int, sold: int, lots: int) -> int:
    """The welfare of a sale of these `lots`, after `sold` others."""
    gain: int = earned[stage, sold + lots] - earned[stage, sold] + bonus[stage]
    return gain


@kernel
def welfare_of(grid: WelfareGrid, paths: Paths) -> Floats:
    """Each path's welfare, with one line for each stage."""
    table = np.zeros((paths.shape[1], paths.shape[0]))
    for path in range(len(paths)):
        sold = 0
        for stage in range(len(table)):
            if paths[path, stage] != NO_SALE:
                table[stage, path] = sale_gain(grid.earned, grid.bonus, stage, sold, paths[path, stage])
                sold += paths[path, stage]
    for stage in range(1, len(table)):
        step = 1 / (1 << (grid.shift[stage] - grid.shift[stage - 1]))  # the earlier one, in this stage's
        earlier = table[stage - 1]
        line = table[stage]
        for path in range(len(line)):
            line[path] += np.ceil(earlier[path] * step)
    return table


@subroutine
def _counted_line(
    size: int, waiting: Scores, reward: Scores, selling: Scores, one_more: Scores, opened: Scores, moves: Moves
) -> None:
    """One line of the recursion: stop selling or sell one more lot; and before that, wait or open a sale.

    It has no branch, so that the compiler can take many welfares in one instruction.
    """
    for welfare in range(size):
        stay = np.int32(waiting[welfare] + reward[welfare])
        go_on = one_more[welfare]
        start = opened[welfare]
        selling[welfare] = max(stay, go_on)
        waiting[welfare] = max(stay, start)
        moves[welfare] = np.uint8(start > stay) * np.uint8(_OPEN) | np.uint8(go_on > stay) * np.uint8(_CONTINUE)


@subroutine
def _uncounted_line(
    size: int, waiting: Scores, reward: Scores, selling: Scores, one_more: Scores, moves: Moves
) -> None:
    """The same line where opening a sale is free."""
    for welfare in range(size):
        stay = np.int32(waiting[welfare] + reward[welfare])
        go_on = one_more[welfare]
        selling[welfare] = waiting[welfare] = max(stay, go_on)
        moves[welfare] = np.uint8(go_on > stay) * np.uint8(_OPEN | _CONTINUE)


@kernel
def _backwards(
    grid: WelfareGrid, counted: bool, reward: Scores, stages: Integers, starts: Integers, tables: _Tables, moves: Moves
) -> tuple[int, int]:
    """The greatest score, and the place in `stages` of that path's first sale, or −1 if it makes none.

    Fills `moves[layer]`, in which the line for a place in `stages` and a number of lots begins at `starts` of those.
    """
    waiting, selling, sold_out, impossible = tables
    layers = waiting.shape[0]
    lots = waiting.shape[1] - 1
    untouched = 0  # the best score before any sale
    first_sale = -1
    for at in range(len(stages) - 1, -1, -1):
        stage = stages[at]
        earned = grid.earned[stage]
        bonus = grid.bonus[stage]

        # The tables are still in the following stage's steps. Coarsening never raises an index, so going down
        # converts them in place.
        following = stages[min(at + 1, len(stages) - 1)]
        shift = grid.shift[following] - grid.shift[stage]
        for welfare in range(grid.top[stage], -1, -1):
            sold_out[welfare] = sold_out[coarsen(welfare, shift)] + reward[stage, welfare]

        for sold in range(lots, -1, -1):
            gain = earned[min(sold + 1, lots)] - earned[sold]
            size = earned[sold] + layers * bonus + 1
            now = sold % 2
            for layer in range(layers - 1, -1, -1):
                line = waiting[layer, sold]
                if shift:
                    for welfare in range(size - 1, 0, -1):
                        line[welfare] = line[coarsen(welfare, shift)]
                line_moves = moves[layer, starts[at, sold] :]

                # A slice that starts at x is indexed by the welfare before x is added to it.
                one_more = selling[1 - now, layer, gain:] if sold < lots else impossible[gain:]
                if not counted:
                    _uncounted_line(size, line, reward[stage], selling[now, layer], one_more, line_moves)
                    continue
                if layer + 1 < layers:
                    opened = selling[now, layer + 1, bonus:]
                else:
                    all_that_is_left = earned[lots] - earned[sold] + bonus
                    opened = sold_out[all_that_is_left:]
                _counted_line(size, line, reward[stage], selling[now, layer], one_more, opened, line_moves)

        untouched += reward[stage, 0]
        selling_first = selling[0, 0, bonus]
        if selling_first > untouched:
            untouched = selling_first
            first_sale = at
    return untouched, first_sale


@kernel
def _trace(
    grid: WelfareGrid, counted: bool, stages: Integers, starts: Integers, moves: Moves, first_sale: int, path: Paths
) -> None:
    """Keep the sales that `path` has, and write the best moves after them into it.

    If it has none, it begins at the place `first_sale`.
    """
    lots = starts.shape[1] - 1
    given = -1  # the place of its last sale
    for at in range(len(stages)):
        if path[stages[at]] != NO_SALE:
            given = at
    made = sold = welfare = 0
    for at in range(len(stages)):
        stage = stages[at]
        welfare = coarsen(welfare, grid.shift[stage] - grid.shift[stages[max(at - 1, 0)]])
        if at <= given:
            if path[stage] != NO_SALE:
                made += 1
                welfare += sale_gain(grid.earned, grid.bonus, stage, sold, path[stage])
                sold += path[stage]
            continue
        if made == 0 and at != first_sale:
            continue
        if made > 0 and not moves[made - 1 if counted else 0, starts[at, sold] + welfare] & _OPEN:
            continue

        layer = made if counted else 0
        if layer == len(moves):  # the last sale
            path[stage] = lots - sold
            return
        made += 1
        path[stage] = 0
        welfare += grid.bonus[stage]
        while moves[layer, starts[at, sold] + welfare] & _CONTINUE:
            path[stage] += 1
            sold += 1
            welfare += grid.earned[stage, sold] - grid.earned[stage, sold - 1]


@kernel
def _scale_up(reward: Floats, top: Integers, stages: Integers, scores: Scores) -> float:
    """Rewards as 32-bit scores, rounded up, which halves the recursion's memory traffic. Returns the scale."""
    most_gain = 1.0
    for stage in stages:
        most_gain += max(reward[stage, top[stage]], 0.0)
    hopeless = 2 * most_gain  # no path can make up for such a loss, so a greater one is cut short
    most_loss = 0.0
    for stage in stages:
        most_loss += min(max(-reward[stage, 0], 0.0), hopeless)
    scale = _SCORE_RANGE / max(most_gain, most_loss)
    for stage in stages:
        for welfare in range(top[stage] + 1):
            scores[stage, welfare] = np.ceil(max(reward[stage, welfare], -hopeless) * scale)
    return scale


def best_paths(
    grid: WelfareGrid, lots: int, sales: int, reward: Floats, stages: Integers, openings: Paths
) -> tuple[float, Paths]:
    """At least the greatest reward; and paths that sell only at `stages`, of which the first earns about that.

    `sales` caps the number of sales; 0 is no cap. The other paths are the `openings`, each with its best ending. An
    opening must leave room for one more sale.
    """
    counted = sales > 0
    layers = max(sales - 1, 1)
    sizes = grid.earned[stages] + layers * grid.bonus[stages, None] + 1
    starts = sizes.cumsum().reshape(sizes.shape) - sizes
    moves = scratch("moves", layers * sizes.sum(), np.uint8).reshape(layers, -1)

    width = int(grid.top.max()) + 1
    tables = _Tables(  # the doubled widths leave room for slices that start part of the way in
        waiting=np.zeros((layers, lots + 1, width), np.int32),
        selling=np.zeros((2, layers, 2 * width), np.int32),
        sold_out=np.zeros(2 * width, np.int32),
        impossible=np.full(2 * width, _IMPOSSIBLE, np.int32),
    )
    scores = scratch("scores", reward.size, np.int32).reshape(reward.shape)
    scale = _scale_up(reward, grid.top, stages, scores)
    best, first_sale = _backwards(grid, counted, scores, stages, starts, tables, moves)

    paths = np.vstack([np.full(len(grid.top), NO_SALE), openings]).astype(np.int16)
    for path in paths:
        _trace(grid, counted, stages, starts, moves, first_sale, path)
    return best / scale, paths
