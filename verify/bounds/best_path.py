"""Compiled pricing: the path through the staged game with the greatest reward.

A path is an array with the lots sold at each stage, or −1 where it makes no sale. `grid` has one column for each
stage, and the rows GAIN (welfare per lot), BONUS (welfare per sale), SHIFT (log2 of the welfare step) and TOP (the
most welfare). `reward[s, w]` is earned by holding the welfare w after stage s.
"""

import threading

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers
from verify.compiled import kernel

GAIN, BONUS, SHIFT, TOP = range(4)
_SELL, _CONTINUE = 1, 2
_local = threading.local()
Moves = NDArray[np.uint8]
Scores = NDArray[np.int32]


@kernel
def coarsen(welfare: int, shift: int) -> int:
    """Welfare in steps that are 2^shift times as large, rounded up."""
    return (welfare + (1 << shift) - 1) >> shift


@kernel
def welfare_of(grid: Integers, paths: Integers) -> Floats:
    """Each path's welfare, with one line for each stage."""
    table = np.zeros((paths.shape[1], paths.shape[0]))
    for path in range(paths.shape[0]):
        welfare = 0
        for stage in range(paths.shape[1]):
            welfare = coarsen(welfare, grid[SHIFT, stage] - grid[SHIFT, max(stage - 1, 0)])
            if paths[path, stage] >= 0:
                welfare += paths[path, stage] * grid[GAIN, stage] + grid[BONUS, stage]
            table[stage, path] = welfare
    return table


@kernel
def _counted(
    size: int, value: Scores, reward: Scores, selling: Scores, more: Scores, sale: Scores, move: Moves
) -> None:
    """One line of the recursion: stop selling or sell one more lot; and before that, wait or open a sale."""
    for w in range(size):
        stay, go, start = np.int32(value[w] + reward[w]), more[w], sale[w]
        selling[w], value[w] = max(stay, go), max(stay, start)
        move[w] = np.uint8(start > stay) * np.uint8(_SELL) | np.uint8(go > stay) * np.uint8(_CONTINUE)


@kernel
def _uncounted(size: int, value: Scores, reward: Scores, selling: Scores, more: Scores, move: Moves) -> None:
    """The same line where opening a sale is free."""
    for w in range(size):
        stay, go = np.int32(value[w] + reward[w]), more[w]
        selling[w] = value[w] = max(stay, go)
        move[w] = np.uint8(go > stay) * np.uint8(_SELL + _CONTINUE)


@kernel
def _backwards(
    grid: Integers,
    counted: bool,
    reward: Scores,
    stages: Integers,
    starts: Integers,
    value: Scores,
    lines: Scores,
    moves: Moves,
) -> tuple[int, int]:
    """The greatest reward, and the stage of that path's first sale. Fills `moves`.

    The first sale starts from a single state and the last sells all that is left, so only the layers between them
    are full tables, `value[layer, sold, welfare]`. `lines` holds the reward after the last sale, a line that never
    wins, and two alternating sets of the reward in the middle of a sale.
    """
    layers, lots = value.shape[0], value.shape[1] - 1
    done, untouched, first_sale = lines[0], 0, -1
    for at in range(len(stages) - 1, -1, -1):
        stage = stages[at]
        gain, bonus = grid[GAIN, stage], grid[BONUS, stage]
        shift = grid[SHIFT, stages[min(at + 1, len(stages) - 1)]] - grid[SHIFT, stage]
        for w in range(grid[TOP, stage], -1, -1):
            done[w] = done[coarsen(w, shift)] + reward[stage, w]
        for sold in range(lots, -1, -1):
            size = sold * gain + layers * bonus + 1
            this, other = 2 + layers * (sold & 1), 2 + layers * (1 - (sold & 1))
            for layer in range(layers - 1, -1, -1):
                line, move = value[layer, sold], moves[layer, starts[at, sold] :]
                if shift:
                    for w in range(size - 1, 0, -1):
                        line[w] = line[coarsen(w, shift)]
                more = lines[other + layer if sold < lots else 1, gain:]
                if counted:
                    sale = (
                        lines[0, (lots - sold) * gain + bonus :]
                        if layer + 1 == layers
                        else lines[this + layer + 1, bonus:]
                    )
                    _counted(size, line, reward[stage], lines[this + layer], more, sale, move)
                else:
                    _uncounted(size, line, reward[stage], lines[this + layer], more, move)
        untouched += reward[stage, 0]
        if lines[2, bonus] > untouched:
            untouched, first_sale = lines[2, bonus], at
    return untouched, first_sale


@kernel
def _trace(
    grid: Integers, counted: bool, stages: Integers, starts: Integers, moves: Moves, first_sale: int, path: Integers
) -> None:
    layer = sold = welfare = 0
    for at in range(first_sale, len(stages)):
        stage = stages[at]
        if at > first_sale:
            welfare = coarsen(welfare, grid[SHIFT, stage] - grid[SHIFT, stages[at - 1]])
            if not moves[layer, starts[at, sold] + welfare] & _SELL:
                continue
            layer += counted
        if layer == len(moves):
            path[stage] = starts.shape[1] - 1 - sold
            return
        path[stage] = 0
        welfare += grid[BONUS, stage]
        while moves[layer, starts[at, sold] + welfare] & _CONTINUE:
            path[stage] += 1
            sold += 1
            welfare += grid[GAIN, stage]


@kernel
def _scale_up(reward: Floats, top: Integers, stages: Integers, scores: Scores) -> float:
    """Rewards as 32-bit integers, rounded up, which halves the recursion's memory traffic. Returns the scale.

    A loss that no path could make up for is cut short, so that every sum stays within ±2^30.
    """
    gain = 1.0
    for stage in stages:
        gain += max(reward[stage, top[stage]], 0.0)
    loss = 0.0
    for stage in stages:
        loss += min(max(-reward[stage, 0], 0.0), 2 * gain)
    scale = 2.0**30 / max(gain, loss)
    for stage in stages:
        for w in range(top[stage] + 1):
            scores[stage, w] = np.ceil(max(reward[stage, w], -2 * gain) * scale)
    return scale


def best_path(grid: Integers, lots: int, sales: int, reward: Floats, stages: Integers) -> tuple[float, Integers]:
    """At least the greatest reward, and a path that earns about that, selling only at `stages`.

    `sales` caps the number of sales; 0 is no cap.
    """
    layers, width = max(sales - 1, 1), int(grid[TOP].max()) + 1
    sizes = np.outer(grid[GAIN, stages], np.arange(lots + 1)) + layers * grid[BONUS, stages, None] + 1
    starts = sizes.cumsum().reshape(sizes.shape) - sizes
    if len(getattr(_local, "moves", ())) < layers * sizes.sum():  # fresh pages would cost as much as the recursion
        _local.moves = np.empty(layers * sizes.sum(), np.uint8)
    moves = _local.moves[: layers * sizes.sum()].reshape(layers, -1)
    scores, lines = np.empty(reward.shape, np.int32), np.zeros((2 + 2 * layers, 2 * width), np.int32)
    lines[1] = -(2**31)
    scale = _scale_up(reward, grid[TOP], stages, scores)
    value = np.zeros((layers, lots + 1, width), np.int32)
    best, first_sale = _backwards(grid, sales > 0, scores, stages, starts, value, lines, moves)
    path = np.full(grid.shape[1], -1, np.int64)
    if first_sale >= 0:
        _trace(grid, sales > 0, stages, starts, moves, first_sale, path)
    return best / scale, path
