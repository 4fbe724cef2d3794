"""Rewards added up over the stages, so that a path is scored by its sales alone.

A *place* is a position in `stages`, the only stages at which a path may sell. A *run* is a stretch of places with the
same step of welfare. What a sale earns is the reward ahead of the welfare after it, less that of the welfare before it.
"""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.best_path import coarsen
from verify.bounds.cuts import Family, add_rewards
from verify.bounds.records import Box, Grid
from verify.compiled import kernel


class Board(NamedTuple):
    """The reward for holding a welfare from a place to the end, in two parts. Each is counted from its highest.

    The first part is flat above the run's highest quantile, so most of its table is never written.
    """

    gain: Integers  # this and the next four are by place
    bonus: Integers
    shift: Integers
    run: Integers
    cap: Integers  # the welfare from which `in_run` is flat
    in_run: Floats  # [place, welfare]: to the end of the run
    after_run: Floats  # [run, welfare]: over all later runs


@kernel
def ahead(board: Board, place: int, welfare: int) -> float:
    """The reward for holding that welfare from the place to the end."""
    return np.float64(board.in_run[place, min(welfare, board.cap[place])]) + board.after_run[board.run[place], welfare]


@kernel
def fill_ahead(board: Board, place: int, line: Floats) -> None:
    """`ahead`, for every welfare that the line has room for."""
    in_run = board.in_run[place, : board.cap[place] + 1]
    after_run = board.after_run[board.run[place]]
    for welfare in range(len(in_run)):
        line[welfare] = in_run[welfare] + after_run[welfare]
    flat = line[len(in_run) :]
    later = after_run[len(in_run) :]
    for at in range(len(flat)):
        flat[at] = in_run[-1] + later[at]


@kernel
def empty_board(grid: Grid, stages: Integers, most: Floats, table: Floats) -> Board:
    """It borrows the `table`. No stage's reward rises beyond its welfare `most`."""
    shift = grid.shift[stages]
    run = np.zeros(len(stages), np.int64)
    for place in range(1, len(stages)):
        run[place] = run[place - 1] + (shift[place] != shift[place - 1])
    cap = np.zeros(len(stages), np.int64)
    for place in range(len(stages) - 1, -1, -1):
        later = cap[place + 1] if place + 1 < len(stages) and run[place] == run[place + 1] else 0
        cap[place] = min(max(int(most[stages[place]]), later), grid.top[stages[place]])
    after_run = np.zeros((run[-1] + 1, table.shape[1]), table.dtype)
    return Board(grid.gain[stages], grid.bonus[stages], shift, run, cap, table, after_run)


@kernel
def carry_back(board: Board, place: int, top: int) -> Floats:
    """The place's line, with the rewards of all later places. The caller adds its own. Welfare is at most `top`."""
    line = board.in_run[place, : board.cap[place] + 1]
    is_last = place + 1 == len(board.run)
    if not is_last and board.run[place] == board.run[place + 1]:
        for welfare in range(len(line)):  # caps never fall within a run
            line[welfare] = board.in_run[place + 1, welfare]
        return line

    for welfare in range(len(line)):
        line[welfare] = 0.0
    if not is_last:
        shift = board.shift[place + 1] - board.shift[place]
        for welfare in range(top + 1):
            board.after_run[board.run[place], welfare] = ahead(board, place + 1, coarsen(welfare, shift))
    return line


@kernel
def board_of(
    grid: Grid, box: Box, family: Family, weights: Floats, stages: Integers, steps: Floats, table: Floats
) -> tuple[Board, float]:
    """The board for cuts with `weights` by [stage, rung], and the reward that every path earns besides."""
    board = empty_board(grid, stages, box.most, table)
    besides = 0.0
    for place in range(len(stages) - 1, -1, -1):
        line = carry_back(board, place, grid.top[stages[place]])
        besides += add_rewards(box, family, weights, stages[place], steps, line)
    return board, besides


def thinned(board: Board, places: Integers) -> Board:
    """The same rewards, for paths that sell only at these `places`, which rise."""
    cap = board.cap[places]
    in_run = board.in_run[places, : cap.max() + 1]
    by_place = (board.gain[places], board.bonus[places], board.shift[places], board.run[places], cap)
    return Board(*by_place, in_run, board.after_run)
