"""The anytime search for the mixture with the best share of a history's optima, under a cap on its worst case."""

import math
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import cycle, islice

import numpy as np

from instances.history import History
from verify.building.mixtures.annealing import sampled
from verify.building.mixtures.drafts import Draft, merged_rungs, miss_of, ratio_of
from verify.building.mixtures.fit_annealing import thin
from verify.building.mixtures.grid import as_draft, grid_of
from verify.building.mixtures.islands import Island, Islands
from verify.building.mixtures.iterated_local_search import by_loss, explore, on_grid
from verify.building.mixtures.objectives import Candidate, Share, Target
from verify.building.price_lists import PriceList
from verify.designs.caps import Criterion
from verify.optimum import optima

_SEARCHED_BUYERS = 100_000  # a longer history is searched on some of its groups, evenly spread
_COMMON_VALUES = 24
_FEWEST_CELLS = 40
_MOST_FIRST_CELLS = 100
_MOST_CELLS = 320
# n cells lose about ln θ / 2n of the guarantee, which should be a third of the room under the cap.
_CELLS_PER_ROOM = 1.5

# Shares of the budget.
_SINGLE_SHARE = 0.04
_ROUNDS = ((1, 0.36), (2, 0.3), (4, 0.3))  # (the grid, as a multiple of the first; share)
_BEFORE_THINNING = 0.4  # with a limit on the ladders, the rounds have only this part of their shares
_THINNING_ROUNDS = (0.38, 0.2)


def _searched(history: History) -> History:
    count = max(1, len(history) * _SEARCHED_BUYERS // len(history.buyers))
    if count >= len(history):
        return history
    return history.take(((np.arange(count) + 0.5) * len(history) / count).astype(np.int64))


def _with_ladders(draft: Draft, count: int) -> Draft:
    """Exactly `count` ladders: a sample of more, or the same mixture with some ladders cut into equal copies."""
    if len(draft.weights) > count:
        return sampled(draft, count, 1)
    originals = np.arange(count) % len(draft.weights)
    weights = draft.weights / np.bincount(originals)
    return Draft(weights[originals], draft.units[originals], draft.prices[originals])


class FitSearch:
    """`drafts` collects mixtures that seem to meet the cap. `share` is the best one's, on the searched groups."""

    def __init__(
        self,
        prices: PriceList,
        criterion: Criterion,
        history: History,
        cap: float,
        target: Target,
        max_ladders: int | None,
    ) -> None:
        self.prices = prices
        self.criterion = criterion
        self.cap = cap
        self.max_ladders = max_ladders
        self.drafts: list[Draft] = []
        self.share = 0.0
        self._history = _searched(history)
        self._optima = optima(prices.problem, self._history)
        if target.pay is not None:
            most_revenue = optima(replace(prices.problem, costs=None, salvage=Decimal(0)), self._history).max()
            self._optima = np.full(len(self._history), most_revenue)
        self._target = target

        values, counts = np.unique(self._history.buyers.values, return_counts=True)
        common = values[np.argsort(-counts, kind="stable")[: min(_COMMON_VALUES, np.count_nonzero(counts > 1))]]
        self._common_prices = prices.at_most(common / float(prices.problem.low))

    def _goal(self, cells: int, keeping: Sequence[Draft]) -> Share:
        """A grid that also has the history's most common values, and the prices of the drafts it is `keeping`."""
        kept = [price for draft in keeping for price in np.unique(draft.prices[draft.units > 0])]
        grid = grid_of(self.prices, min(cells, _MOST_CELLS), spread=False, including=[*self._common_prices, *kept])
        return Share(grid, self.criterion, self.cap, self._history, self._optima, self._target)

    def _is_within_caps(self, draft: Draft) -> bool:
        return ratio_of(self.prices, draft) < self.cap and not miss_of(self.prices, self.criterion, draft)

    def _offer(self, found: Sequence[Candidate]) -> Candidate:
        """Keep those that meet every limit and are the best so far. Returns the one with the least loss."""
        for candidate in found:
            grid = candidate.goal.grid
            draft = as_draft(grid, *candidate.used())
            share = float(candidate.tails.cvar[candidate.goal.rows :].mean())
            ladders = len(set(map(merged_rungs, draft.units, draft.prices)))
            if ladders <= (self.max_ladders or ladders) and self._is_within_caps(draft) and share > self.share:
                self.drafts.append(draft)
                self.share = share
        return min(found, key=by_loss)

    def _thin(self, drafts: Sequence[Draft], count: int, islands: Islands, share: float) -> Candidate:
        """Anneal `count` ladders, from each of `drafts` in turn."""
        drafts = [_with_ladders(draft, count) for draft in drafts]
        goal = self._goal(_MOST_CELLS, drafts)
        starts = [(goal.grid.paths_of(draft.units, self.prices.worth[draft.prices]), draft.weights) for draft in drafts]
        return self._offer(islands.run(partial(thin, goal), list(islice(cycle(starts), islands.count)), share))

    def run(self, safe: Draft, single: Draft, islands: Islands, share: float = 1.0) -> None:
        """Search on `share` of the islands' budget, from a draft that is `safe` and from the best `single` ladder."""
        room = math.log(max(self.cap / ratio_of(self.prices, safe), 1))
        cells = max(
            _FEWEST_CELLS,
            math.ceil(_CELLS_PER_ROOM * math.log(self.prices.first_price_ratio) / max(room, 1 / _MOST_CELLS)),
        )
        cells = min(cells, _MOST_FIRST_CELLS)
        drafts = [safe]
        if self._is_within_caps(single):
            alone = self._thin([single], 1, islands, share * _SINGLE_SHARE)
            drafts.append(as_draft(alone.goal.grid, *alone.used()))
        goal = self._goal(cells, drafts[1:] or [single])
        starts = [on_grid(goal, draft) for draft in drafts]

        def first_search(number: int, island: Island) -> Candidate:
            """A quantile of 1 in every group fits the mean, which has no local optimum there to be caught in."""
            start = starts[number % len(starts)]
            return explore([np.append(start.quantiles[: goal.rows], np.ones(len(self._history)))], start, island)

        rounds_share = share * (1.0 if self.max_ladders is None else _BEFORE_THINNING)
        (_, first_share), *later = _ROUNDS
        leader = self._offer(islands.run(first_search, range(islands.count), rounds_share * first_share))
        for multiple, round_share in later:
            draft = as_draft(leader.goal.grid, *leader.used())
            start = on_grid(self._goal(cells * multiple, [draft]), draft)
            leader = self._offer(islands.run(partial(explore, []), [start] * islands.count, rounds_share * round_share))

        if self.max_ladders is None or np.count_nonzero(leader.weights) <= self.max_ladders:
            return
        drafts = [as_draft(leader.goal.grid, *leader.used()), *(self.drafts[-1:] or [safe])]
        for round_share in _THINNING_ROUNDS:
            leader = self._thin(drafts, self.max_ladders, islands, share * round_share)
            drafts = [as_draft(leader.goal.grid, *leader.used())]
