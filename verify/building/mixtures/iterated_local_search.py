"""Moving the quantiles: to those of the LP's own mixture while that helps, and then by a random kick."""

from collections.abc import Sequence
from contextlib import suppress
from operator import attrgetter

import numpy as np

from instances.errors import SolverError
from instances.instance import Floats
from verify.building.mixtures.column_generation import weigh
from verify.building.mixtures.drafts import Draft
from verify.building.mixtures.islands import Island
from verify.building.mixtures.objectives import Candidate, Guarantee

GAIN = 1 - 1e-7  # a loss must fall by this factor to count as lower

_DESCENT = 8  # nodes, at most, from one kick
_PROGRESS = 1 - 3e-4  # a descent goes on while each node lowers the loss by this factor,
_HOPELESS = 1.03  # and gives up at once if it is this far above the best
_OVERSHOOT = 0.3  # quantiles move this much further than the mixture's own, which saves nodes
_LEAST_KEPT = 0.5  # of the mixture's own quantile, where the overshoot is downward
_PATIENCE = 120  # kicks without a gain, after which an island stops

by_loss = attrgetter("loss")


def on_grid(goal: Guarantee, draft: Draft) -> Candidate:
    """A draft with each price moved into its cell."""
    grid = goal.grid
    paths, which = np.unique(grid.paths_of(draft.units, grid.prices.worth[draft.prices]), axis=0, return_inverse=True)
    return goal.assessed(paths, np.bincount(which.ravel(), draft.weights).astype(float))


def _descend(rival: Candidate, quantiles: Floats, island: Island) -> Candidate:
    """Solve for the quantiles, move them to the solution's own, and repeat. Returns the best of that and `rival`."""
    best = rival
    paths = rival.paths
    last_loss = np.inf
    with suppress(SolverError):  # a node that fails is only a lost attempt
        for _ in range(_DESCENT):
            island.solved += 1
            quantiles = rival.goal.usable(quantiles)
            found = weigh(rival, paths, quantiles, island)
            best = min(best, found, key=by_loss)
            own = np.clip(quantiles, found.tails.lower, found.tails.upper)
            hopeful = found.loss < min(last_loss * _PROGRESS, rival.loss * _HOPELESS)
            if not hopeful or np.allclose(own, quantiles) or island.spent() >= 1:
                break
            quantiles = np.maximum(own + _OVERSHOOT * (own - quantiles), _LEAST_KEPT * own)
            paths = found.paths
            last_loss = found.loss
    return best


def explore(first_quantiles: Sequence[Floats], best: Candidate, island: Island) -> Candidate:
    """Descend from `best`'s own quantiles, from each of `first_quantiles`, and then from kicks."""
    for quantiles in (best.quantiles, *first_quantiles):
        if island.spent() < 1:
            best = _descend(best, quantiles, island)
    failures = 0
    while island.spent() < 1 and failures < _PATIENCE:
        found = _descend(best, best.goal.kicked(best, island.generator), island)
        failures = 0 if found.loss < best.loss * GAIN else failures + 1
        best = found
    return best
