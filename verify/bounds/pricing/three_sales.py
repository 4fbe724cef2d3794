"""The best paths when there are two price changes. It needs one table where the general recursion needs two.

After the first sale there are few states, so they are listed as in `two_sales.py`. Only the last sale's worth is kept
for every welfare. `reward_to_go.py` describes places.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from instances.instance import Floats, Integers
from verify.bounds.game.arrays import NO_SALE, Paths, WelfareGrid
from verify.bounds.pricing.dynamic_program import coarsen, sale_gain
from verify.bounds.pricing.reward_to_go import RewardToGo, ahead, fill_to_go
from verify.bounds.pricing.two_sales import fill_held
from verify.compiled import kernel, subroutine

Places: TypeAlias = NDArray[np.int32]


@subroutine
def _sell_line(welfares: range, rest: int, bonus: int, line: Floats, last_sale: Floats, selling: Floats) -> None:
    """For one number of lots sold: end the second sale here, or let the last sale happen here.

    `line` is the reward ahead of each welfare, and `rest` is the welfare of all other lots. The indices have no
    sign, since a test for counting from the end would keep the compiler from taking many at once.
    """
    for welfare in welfares:
        in_full = welfare + np.uint64(rest)
        selling[in_full] = max(selling[in_full], line[welfare] + last_sale[welfare])
        last_sale[welfare] = max(last_sale[welfare], line[in_full + np.uint64(bonus)] - line[welfare])


@subroutine
def _open_line(place: int, gained: Floats, earned: Floats, second: Places) -> None:
    """For one number of lots in the first sale, at each earlier place: open the second sale here if that pays."""
    for first in range(place):
        is_better = gained[first] > earned[first]
        earned[first] = gained[first] if is_better else earned[first]
        second[first] = np.int32(place) if is_better else second[first]


@kernel
def rewards_by_first_sale(
    grid: WelfareGrid, lots: int, to_go: RewardToGo, stages: Integers, line: Floats
) -> tuple[Floats, Places]:
    """By [lots, place] of the first sale: the best path's reward; and its second sale's place, or −1.

    It borrows the `line`, which has room for every welfare.
    """
    shape = (lots + 1, len(stages))
    earned = np.zeros(shape)  # by the later sales, until the first is reached; then by all
    second = np.full(shape, -1, np.int32)
    held = np.empty(shape, np.uint32)
    last_sale = np.zeros((lots + 1, len(line)))  # by [lots sold, welfare]: the most that it earns later
    selling = np.empty_like(line)  # in the middle of the second sale, by the welfare if it took all that is left
    gained = np.empty(len(stages))  # by a second sale here, after a first one at each place
    flat_from = 0  # from this welfare on, every reward ahead is at its highest, which is 0

    for place in range(len(stages) - 1, -1, -1):
        gains = to_go.earned[place]
        bonus = to_go.bonus[place]
        bonuses = 2 * bonus  # of the two sales before the last
        shift = to_go.shift[min(place + 1, len(stages) - 1)] - to_go.shift[place]
        if shift:  # coarsening never raises an index, so going down converts the lines in place
            for sold in range(lots + 1):
                for welfare in range(gains[sold] + bonuses, 0, -1):
                    last_sale[sold, welfare] = last_sale[sold, coarsen(welfare, shift)]
        if shift or place + 1 == len(stages):
            fill_held(grid, stages, place, held)
        fill_to_go(to_go, place, line[: grid.top[stages[place]] + 1])
        flat_from = min(max(flat_from << shift, to_go.cap[place]), len(line))
        for welfare in range(len(selling)):
            selling[welfare] = -np.inf if welfare < flat_from else 0

        for sold in range(lots, -1, -1):
            rest = gains[lots] - gains[sold]
            # It is least if all were sold at the first place.
            least = to_go.earned[0, sold] >> (to_go.shift[place] - to_go.shift[0])
            most = gains[sold] + bonuses
            welfares = range(np.uint64(least), np.uint64(min(most + 1, flat_from)))
            _sell_line(welfares, rest, bonus, line, last_sale[sold], selling)
            for first in range(place):
                gained[first] = selling[held[sold, first] + np.uint32(rest + bonus)] - line[held[sold, first]]
            _open_line(place, gained, earned[sold], second[sold])
            earned[sold, place] += line[held[sold, place]] - line[0]

    return earned + line[0], second


@subroutine
def _best_ending(to_go: RewardToGo, left: int, place: int, held: int) -> tuple[int, int]:
    """The lots of a second sale at the place, out of those `left`; and the place of the last sale, or −1."""
    best = -np.inf
    ending = (0, -1)
    sold = to_go.earned.shape[1] - 1 - left
    for lots in range(left + 1):
        welfare = held + sale_gain(to_go.earned, to_go.bonus, place, sold, lots)
        holding = ahead(to_go, place, welfare)
        if holding > best:
            best = holding
            ending = (lots, -1)
        for last in range(place + 1, len(to_go.run)):
            before = coarsen(welfare, to_go.shift[last] - to_go.shift[place])
            after = before + sale_gain(to_go.earned, to_go.bonus, last, sold + lots, left - lots)
            reward = holding + ahead(to_go, last, after) - ahead(to_go, last, before)
            if reward > best:
                best = reward
                ending = (lots, last)
    return ending


@kernel
def paths_from(to_go: RewardToGo, second: Places, firsts: Integers, stages: Integers, length: int) -> Paths:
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
        held = coarsen(to_go.earned[first, sold] + to_go.bonus[first], to_go.shift[place] - to_go.shift[first])
        lots, last = _best_ending(to_go, left, place, held)
        paths[at, stages[place]] = lots
        if last >= 0:
            paths[at, stages[last]] = left - lots
    return paths
