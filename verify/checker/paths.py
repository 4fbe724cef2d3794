"""The staged game on a grid of welfare, and the greatest reward that any path through it earns.

All arithmetic is in 64-bit integers. `cuts.py` shows why no reward, and no sum of rewards, can overflow them.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

ByWelfare: TypeAlias = NDArray[np.int64]
"""An array whose last index is the welfare, in steps."""

Rewards: TypeAlias = dict[int, ByWelfare]
"""For some stages, the reward for holding each welfare after it. It must never fall as the welfare rises."""

_SMALL_BUFFER = 16  # with its usual one, NumPy copies the lines of a table before it works on them


class Game(NamedTuple):
    """Welfare at stage s is a whole number of steps, and a step is 2^shifts[s] times the smallest one.

    Units sell in lots. A sale of n lots adds n * gains[s] + bonuses[s], which is at least its true welfare.
    """

    lots: int
    sales: int | None  # the most stages with a sale; None for any number
    gains: list[int]
    bonuses: list[int]
    shifts: list[int]

    @property
    def layers(self) -> int:
        """How many counts of sales need a table: 1 sale made, 2 made, and so on, up to one short of the cap."""
        if self.sales is None:
            return 1
        return max(self.sales - 1, 1)

    def top(self, stage: int) -> int:
        """The most welfare after a stage."""
        return self.lots * self.gains[stage] + (self.layers + 1) * self.bonuses[stage]

    def widths(self, stage: int) -> list[int]:
        """For each number of lots sold before the last sale, how many welfares are possible: 0 up to the most."""
        gain = self.gains[stage]
        bonuses = self.layers * self.bonuses[stage]
        return [sold * gain + bonuses + 1 for sold in range(self.lots + 1)]


def coarsened(welfare: ByWelfare, shift: int) -> ByWelfare:
    """⌈welfare / 2^shift⌉. A right shift rounds down, so shifting the negative rounds up."""
    return -(-welfare >> shift)


class _Future:
    """The best reward still to come from each state, as the recursion moves from the last stage to the first.

    A line of `partly_sold` has meaning only within its width. Some steps go beyond it, to take all lines at once. What
    they leave there is still a sum of at most one reward for each stage, and no entry within a width depends on it.
    """

    def __init__(self, game: Game, width: int) -> None:
        self.game = game
        self.untouched = 0  # before the first sale
        self.partly_sold = np.zeros((game.lots + 1, game.layers, width), np.int64)  # by lots sold, layer and welfare
        self.sold_out = np.zeros(2 * width, np.int64)  # after the last sale, which takes all that is left
        self._sold_out_after = sliding_window_view(self.sold_out, width)  # [x, w] is sold_out[x + w]
        self._lots = np.arange(game.lots + 1)

    def change_step(self, stage: int, following: int) -> None:
        """Index the tables by this stage's steps, in place of the larger steps of the following stage."""
        shift = self.game.shifts[following] - self.game.shifts[stage]
        if shift == 0:
            return
        becomes = coarsened(np.arange(self.game.top(stage) + 1), shift)
        self.sold_out[: len(becomes)] = self.sold_out[becomes]
        for sold, width in enumerate(self.game.widths(stage)):
            self.partly_sold[sold, :, :width] = self.partly_sold[sold][:, becomes[:width]]

    def _sell_freely(self, stage: int) -> None:
        """Where sales are not counted, each state may sell one more lot, and then go on selling."""
        gain = self.game.gains[stage]
        for sold, width in reversed(list(enumerate(self.game.widths(stage)[:-1]))):
            best = self.partly_sold[sold, 0, :width]  # a view, updated in place
            np.maximum(best, self.partly_sold[sold + 1, 0, gain : gain + width], out=best)

    def _sell_between(self, stage: int) -> None:
        """A sale that is neither the first nor the last earns the bonus, and moves one layer on."""
        gain = self.game.gains[stage]
        bonus = self.game.bonuses[stage]
        selling = None  # the best reward in the middle of a sale: stop here, or sell one more lot
        for sold, width in reversed(list(enumerate(self.game.widths(stage)))):
            stopping = self.partly_sold[sold, 1:, :width]
            selling = stopping.copy() if selling is None else np.maximum(stopping, selling[:, gain:])
            opening = self.partly_sold[sold, :-1, : width - bonus]
            np.maximum(opening, selling[:, bonus:], out=opening)

    def include(self, stage: int, reward: ByWelfare) -> None:
        """Add the stage's reward, and then its choice of a sale."""
        self.sold_out[: len(reward)] += reward
        best = self.partly_sold[:, :, : len(reward)]
        best += reward

        # Each kind of sale reads its states before the next kind changes them, so a stage has only one counted sale.
        added = self._lots * self.game.gains[stage] + self.game.bonuses[stage]  # by a sale of so many lots
        first_sale = int(best[self._lots, 0, added].max())
        self.untouched = max(self.untouched + int(reward[0]), first_sale)
        if self.game.sales is None:
            self._sell_freely(stage)
            return
        if self.game.layers > 1:
            self._sell_between(stage)
        by_lots_left = self._sold_out_after[added[0] : added[-1] + 1 : self.game.gains[stage], : len(reward)]
        np.maximum(best[:, -1], by_lots_left[::-1], out=best[:, -1])


def greatest_reward(game: Game, rewards: Rewards) -> int:
    """The greatest total reward of any path.

    With single units for lots, a sale at a stage without reward does no better than at the next stage with one, so
    only the stages with a reward are visited.
    """
    visited = list(range(len(game.gains))) if any(game.bonuses) else sorted(rewards)
    if not visited:
        return 0
    # A change of step never rounds welfare up past the next stage's top, as docs/mathematics.md shows.
    future = _Future(game, width=max(map(game.top, visited)) + 1)
    following = visited[-1]
    with np.errstate():  # on leaving, it restores the size of the buffer
        np.setbufsize(_SMALL_BUFFER)
        for stage in reversed(visited):
            future.change_step(stage, following)
            future.include(stage, rewards[stage] if stage in rewards else np.zeros(game.top(stage) + 1, np.int64))
            following = stage
    return future.untouched
