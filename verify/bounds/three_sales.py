"""The best paths when there are two price changes. It needs one table where the general recursion needs two.

After the first sale there are few states, so they are listed as in `two_sales.py`. Only the last sale's worth is kept
for every welfare. `board.py` describes places.
"""

import numpy as np

from instances.instance import Floats, Integers
from verify.bounds.best_path import coarsen
from verify.bounds.board import Board, ahead, fill_ahead
from verify.bounds.records import NO_SALE, Grid, Paths
from verify.bounds.two_sales import fill_held
from verify.compiled import kernel


@kernel
def _sell_line(before: Floats, after: Floats, last_sale: Floats, selling: Floats) -> None:
    """For one number of lots sold: end the second sale here, or let the last sale happen here.

    `before` is the reward ahead of each welfare, and `after` that of the same welfare with all other lots added.
    """
    for welfare in range(len(before)):
        selling[welfare] = max(selling[welfare], before[welfare] + last_sale[welfare])
        last_sale[welfare] = max(last_sale[welfare], after[welfare] - before[welfare])


@kernel
def rewards_by_first_sale(grid: Grid, lots: int, board: Board, stages: Integers) -> tuple[Floats, Integers]:
    """By [lots, place] of the first sale: the best path's reward, and the place of its second sale, or −1."""
    shape = (lots + 1, len(stages))
    earned = np.zeros(shape)  # by the later sales, until the first is reached; then by all
    second = np.full(shape, -1)
    held = np.empty(shape, np.uint32)
    line = np.zeros(grid.top.max() + 2 * grid.bonus.max() + 1)
    last_sale = np.zeros((lots + 1, len(line)))  # by [lots sold, welfare]: the most that it earns at a later place
    selling = np.empty(len(line))  # in the middle of the second sale, by the welfare if it took all that is left

    for place in range(len(stages) - 1, -1, -1):
        gain = board.gain[place]
        bonus = board.bonus[place]
        shift = board.shift[min(place + 1, len(stages) - 1)] - board.shift[place]
        if shift:  # coarsening never raises an index, so going down converts the lines in place
            for sold in range(lots + 1):
                for welfare in range(sold * gain + 2 * bonus, 0, -1):
                    last_sale[sold, welfare] = last_sale[sold, coarsen(welfare, shift)]
        if shift or place + 1 == len(stages):
            fill_held(grid, stages, place, held)
        fill_ahead(board, place, line[: grid.top[stages[place]] + 1])
        for welfare in range(len(selling)):
            selling[welfare] = -np.inf

        for sold in range(lots, -1, -1):
            rest = (lots - sold) * gain
            _sell_line(line[: sold * gain + 2 * bonus + 1], line[rest + bonus :], last_sale[sold], selling[rest:])
            opened = selling[rest + bonus :]
            for first in range(place):
                gained = opened[held[sold, first]] - line[held[sold, first]]
                if gained > earned[sold, first]:
                    earned[sold, first] = gained
                    second[sold, first] = place
            earned[sold, place] += line[held[sold, place]] - line[0]
    return earned + line[0], second


@kernel
def _best_ending(board: Board, left: int, place: int, held: int) -> tuple[int, int]:
    """The lots of a second sale at the place, out of those `left`; and the place of the last sale, or −1."""
    best = -np.inf
    ending = (0, -1)
    for lots in range(left + 1):
        welfare = held + lots * board.gain[place] + board.bonus[place]
        holding = ahead(board, place, welfare)
        if holding > best:
            best = holding
            ending = (lots, -1)
        for last in range(place + 1, len(board.run)):
            before = coarsen(welfare, board.shift[last] - board.shift[place])
            after = before + (left - lots) * board.gain[last] + board.bonus[last]
            reward = holding + ahead(board, last, after) - ahead(board, last, before)
            if reward > best:
                best = reward
                ending = (lots, last)
    return ending


@kernel
def paths_from(board: Board, second: Integers, firsts: Integers, stages: Integers, length: int) -> Paths:
    """The best path for each first sale (lots, place) of `firsts`. The game has `length` stages in all."""
    paths = np.full((len(firsts), length), NO_SALE, np.int16)
    for at in range(len(firsts)):
        sold = firsts[at, 0]
        first = firsts[at, 1]
        paths[at, stages[first]] = sold
        place = second[sold, first]
        if place < 0:
            continue
        left = len(second) - 1 - sold
        held = coarsen(sold * board.gain[first] + board.bonus[first], board.shift[place] - board.shift[first])
        lots, last = _best_ending(board, left, place, held)
        paths[at, stages[place]] = lots
        if last >= 0:
            paths[at, stages[last]] = left - lots
    return paths
