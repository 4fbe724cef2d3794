"""The staged game on a grid of welfare, and the greatest reward that any path through it earns.

All arithmetic is in 64-bit integers. `game.py` keeps every reward and sum of rewards below 2^62.
"""

from typing import Any, NamedTuple

import numpy as np

Rewards = dict[int, Any]
"""For some stages, an array with the reward for each welfare. It must never fall as the welfare rises."""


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
        """The numbers of sales made after which a further sale need not be the last: 1, 2, and so on."""
        return max((self.sales or 0) - 1, 1)

    def top(self, stage: int) -> int:
        """The most welfare after a stage."""
        return self.lots * self.gains[stage] + (self.layers + 1) * self.bonuses[stage]


def greatest_reward(game: Game, rewards: Rewards) -> int:
    """A recursion from the last stage to the first, over (sales made, lots sold, welfare).

    `value[n]` holds the best reward still to come with n lots sold, one line for each layer. `done` holds it once
    the last sale has sold everything, and `untouched` before the first sale. With single units for lots, a sale at a
    stage without reward does no better than at the next stage with one, so only those are visited.
    """
    visited = range(len(game.gains)) if any(game.bonuses) else sorted(rewards)
    layers, shift, untouched = game.layers, None, 0
    for stage in reversed(visited):
        gain, bonus, top = game.gains[stage], game.bonuses[stage], game.top(stage)
        sizes = [sold * gain + layers * bonus + 1 for sold in range(game.lots + 1)]
        if shift is None:
            width = 2 * max(map(game.top, visited)) + 2
            value, done = np.zeros((game.lots + 1, layers, width), np.int64), np.zeros(width, np.int64)
        elif shift != game.shifts[stage]:
            rounded_up = -(-np.arange(top + 1) >> (shift - game.shifts[stage]))
            done[: top + 1] = done[rounded_up]
            for sold, size in enumerate(sizes):
                value[sold, :, :size] = value[sold][:, rounded_up[:size]]
        shift, reward = game.shifts[stage], rewards[stage] if stage in rewards else np.zeros(top + 1, np.int64)
        done[: top + 1] += reward
        selling = None  # the best reward in the middle of a sale, with one more lot sold
        for sold in reversed(range(game.lots + 1)):
            stay = value[sold, :, : sizes[sold]]
            stay += reward[: sizes[sold]]
            selling = stay.copy() if selling is None else np.maximum(stay, selling[:, gain:])
            if game.sales is None:
                stay[:] = selling
                continue
            if layers > 1:
                opening = stay[:-1, : sizes[sold] - bonus]
                np.maximum(opening, selling[1:, bonus:], out=opening)
            np.maximum(stay[-1], done[(game.lots - sold) * gain + bonus : top + 1], out=stay[-1])
        assert selling is not None
        untouched = max(untouched + int(reward[0]), int(selling[0, bonus]))
    return untouched
