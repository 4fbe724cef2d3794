"""The anytime search for the mixture with the best guarantee.

With its quantiles fixed, the problem is an LP. So the search moves the quantiles: to those of the LP's mixture while
that helps, and then by a random kick. It goes from a coarse grid of prices to a fine one.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from instances.errors import SolverError
from instances.instance import Floats, Integers
from verify.building.allowed import PriceList
from verify.building.mixing.drafts import Draft, ratio_of
from verify.building.mixing.grid import Grid, as_draft, grid_of, spread_draft
from verify.building.mixing.islands import Island, Islands
from verify.building.mixing.kicks import kicked
from verify.building.mixing.weighing import Candidate, assessed, weigh

_ROUNDS = ((48, 0.2), (64, 0.2), (96, 0.15), (160, 0.15), (240, 0.1), (360, 0.2))
"""The cells of the grid, and the share of the budget. After each round, every island goes on from the best mixture."""

# The first quantiles are max(slope * need, plateau) / α, for each pair of these.
_SLOPES = (1.2, 2.0, 1.05, 1.5, 3.0)
_PLATEAUS = (1.5, 3.0)

_DESCENT = 8  # nodes, at most, from one kick
_PROGRESS = 1 - 3e-4  # a descent goes on while each node lowers the ratio by this factor
_HOPELESS = 1.03  # and gives up at once if it is this far above the best
_OVERSHOOT = 1.3  # quantiles move this much further than the mixture's own, which saves nodes
_PATIENCE = 120  # kicks without a gain, after which an island stops
_GAIN = 1 - 1e-7
_LEAST_QUANTILE = 1e-3  # as a share of the last one, where a poor mixture has a quantile of 0
_CARRIED_FLOORS = 200_000  # the size of a mixture on its way to a finer grid
_FEWEST_NODES = 4  # a later round with fewer is not worth setting up


def _descend(grid: Grid, paths: Integers, quantiles: Floats, rival: Candidate, island: Island) -> Candidate:
    """Solve for the quantiles, move them to the solution's own, and repeat. Returns the best of that and `rival`."""
    best = rival
    last_ratio = np.inf
    with suppress(SolverError):  # a node that fails is only a lost attempt
        for _ in range(_DESCENT):
            found = weigh(grid, paths, quantiles, rival.ratio, island.generator, island.clock)
            best = min(best, found, key=lambda candidate: candidate.ratio)
            own = np.clip(quantiles, found.lower_quantiles, found.upper_quantiles)
            hopeful = found.ratio < min(last_ratio * _PROGRESS, rival.ratio * _HOPELESS)
            if not hopeful or np.allclose(own, quantiles) or island.spent() >= 1:
                break
            island.solved += 1
            quantiles = quantiles * np.maximum(own / quantiles, _LEAST_QUANTILE) ** _OVERSHOOT
            paths = found.paths
            last_ratio = found.ratio
    island.solved += 1
    return best


def _middle_quantiles(candidate: Candidate) -> Floats:
    return (candidate.lower_quantiles + candidate.upper_quantiles) / 2


def _improve(first_quantiles: Sequence[Floats], best: Candidate, island: Island) -> Candidate:
    """Descend from each of `first_quantiles`, and then from kicks."""
    grid = best.grid
    for quantiles in first_quantiles:
        if island.spent() < 1:
            best = _descend(grid, best.paths, quantiles, best, island)
    failures = 0
    while island.spent() < 1 and failures < _PATIENCE:
        quantiles = kicked(_middle_quantiles(best), grid.need / best.ratio, island.generator)
        found = _descend(grid, best.paths, quantiles, best, island)
        failures = 0 if found.ratio < best.ratio * _GAIN else failures + 1
        best = found
    return best


def on_grid(grid: Grid, draft: Draft) -> Candidate:
    """A draft with each price moved into its cell."""
    paths, which = np.unique(grid.paths_of(draft.units, grid.prices.worth[draft.prices]), axis=0, return_inverse=True)
    return assessed(grid, paths, np.bincount(which.ravel(), draft.weights).astype(float))


def _finished(candidate: Candidate, floors: int) -> Draft:
    """The candidate on the allowed prices."""
    if candidate.grid.is_exact:
        return as_draft(candidate.grid, *candidate.used())
    return spread_draft(candidate.grid, *candidate.used(), floors)


class MixtureSearch:
    """`best` is the best draft so far, and `ratio` its ratio in floating point. `floors` limits its size."""

    def __init__(self, prices: PriceList, starts: Sequence[Draft], floors: int) -> None:
        self.prices = prices
        self.floors = floors
        self.best = min(starts, key=partial(ratio_of, prices))
        self.ratio = ratio_of(prices, self.best)
        self.status = "loading the compiled kernels; the first run compiles them"
        self._starts = starts

    def offer(self, draft: Draft) -> None:
        """Keep a draft if it is the best so far."""
        ratio = ratio_of(self.prices, draft)
        if ratio < self.ratio:
            self.best = draft
            self.ratio = ratio

    def restart(self, draft: Draft) -> None:
        """Make a draft the best so far, whatever its ratio."""
        self.ratio = np.inf
        self.offer(draft)

    def _first_round(self, grid: Grid, islands: Islands, share: float) -> list[Candidate]:
        """The islands begin apart: each from one of the starts, and with its own part of the first quantiles."""
        shapes = [np.maximum(slope * grid.need, plateau) / self.ratio for slope in _SLOPES for plateau in _PLATEAUS]
        starts = [on_grid(grid, draft) for draft in self._starts]

        def search(number: int, island: Island) -> Candidate:
            start = starts[number % len(starts)]
            return _improve([_middle_quantiles(start), *shapes[number :: islands.count]], start, island)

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
                if len(grid) != len(leader.grid):
                    leader = on_grid(grid, spread_draft(leader.grid, *leader.used(), min(_CARRIED_FLOORS, self.floors)))
                search = partial(_improve, [_middle_quantiles(leader)])
                found = islands.run(search, [leader] * islands.count, share * round_share)
            before = self.ratio
            leader = min(found, key=lambda candidate: candidate.ratio)
            self.offer(_finished(leader, self.floors))
            if grid.is_exact and self.ratio > before * _GAIN and size > _ROUNDS[0][0]:
                return  # there is no finer grid to come, and a whole round has found nothing
