"""The anytime search for the mixture with the best guarantee.

With its quantiles fixed, the problem is an LP, so the search moves the quantiles. It goes from a coarse grid of prices
to a fine one.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from verify.building.mixtures.drafts import Draft, rank_of
from verify.building.mixtures.grid import PriceGrid, as_draft, grid_of, spread_draft
from verify.building.mixtures.islands import Island, Islands
from verify.building.mixtures.iterated_local_search import GAIN, by_loss, explore, on_grid
from verify.building.mixtures.objectives import Candidate, Guarantee
from verify.building.price_lists import PriceList
from verify.designs.caps import Criterion

_ROUNDS = ((48, 0.2), (64, 0.2), (96, 0.15), (160, 0.15), (240, 0.1), (360, 0.2))
"""The cells of the grid, and the share of the budget. After each round, every island goes on from the best mixture."""

# The first quantiles are max(slope * need, plateau) / α, for each pair of these.
_SLOPES = (1.2, 2.0, 1.05, 1.5, 3.0)
_PLATEAUS = (1.5, 3.0)

_CARRIED_FLOORS = 200_000  # the size of a mixture on its way to a finer grid
_FEWEST_NODES = 4  # a later round with fewer is not worth setting up


def _spread(candidate: Candidate, floors: int) -> Draft:
    return spread_draft(candidate.goal.grid, candidate.goal.criterion, *candidate.used(), floors)


def _finished(candidate: Candidate, floors: int) -> Draft:
    """The candidate on the allowed prices."""
    if candidate.goal.grid.is_exact:
        return as_draft(candidate.goal.grid, *candidate.used())
    return _spread(candidate, floors)


class MixtureSearch:
    """`best` is the best draft so far, with its `miss` of the caps and its `ratio`. `floors` limits its size."""

    def __init__(self, prices: PriceList, criterion: Criterion, starts: Sequence[Draft], floors: int) -> None:
        self.prices = prices
        self.criterion = criterion
        self.floors = floors
        self.best = min(starts, key=partial(rank_of, prices, criterion))
        self.miss, self.ratio = rank_of(prices, criterion, self.best)
        self.status = "loading the compiled kernels; the first run compiles them"
        self._starts = starts

    def offer(self, draft: Draft) -> None:
        """Keep a draft if it is the best so far."""
        rank = rank_of(self.prices, self.criterion, draft)
        if rank < (self.miss, self.ratio):
            self.best = draft
            self.miss, self.ratio = rank

    def restart(self, draft: Draft) -> None:
        """Make a draft the best so far, whatever its ratio."""
        self.miss = np.inf
        self.offer(draft)

    def _first_round(self, grid: PriceGrid, islands: Islands, share: float) -> list[Candidate]:
        """The islands begin apart: each from one of the starts, and with its own part of the first quantiles."""
        shapes = [np.maximum(slope * grid.need, plateau) / self.ratio for slope in _SLOPES for plateau in _PLATEAUS]
        goal = Guarantee(grid, self.criterion)
        shapes = [goal.for_every_risk(shape, self.ratio) for shape in shapes]
        starts = [on_grid(goal, draft) for draft in self._starts]

        def search(number: int, island: Island) -> Candidate:
            start = starts[number % len(starts)]
            return explore(shapes[number :: islands.count], start, island)

        return islands.run(search, range(islands.count), share)

    def run(self, islands: Islands, share: float = 1.0) -> None:
        """Search on `share` of the islands' budget."""
        leader: Candidate | None = None
        for size, round_share in _ROUNDS:
            if islands.clock.left() <= 0:
                return
            if leader is not None and islands.nodes is not None and islands.nodes * share * round_share < _FEWEST_NODES:
                continue
            grid = grid_of(self.prices, size, spread=True)
            self.status = f"{len(grid)} prices"
            if leader is None:
                found = self._first_round(grid, islands, share * round_share)
            else:
                if len(grid) != len(leader.goal.grid):
                    carried = _spread(leader, min(_CARRIED_FLOORS, self.floors))
                    leader = on_grid(Guarantee(grid, self.criterion), carried)
                search = partial(explore, [])
                found = islands.run(search, [leader] * islands.count, share * round_share)
            before = self.ratio
            leader = min(found, key=by_loss)
            self.offer(_finished(leader, self.floors))
            if grid.is_exact and not self.miss and self.ratio > before * GAIN and size > _ROUNDS[0][0]:
                return  # there is no finer grid to come, and a whole round has found nothing
