"""One node of the search: the best mixture on a grid for fixed quantiles, by column generation."""

import numpy as np

from instances.instance import Floats, Integers
from verify.building.mixtures.islands import Island
from verify.building.mixtures.objectives import Candidate
from verify.building.mixtures.pricing import improve, random_kicks

_ROUNDS = 12
_STARTS = 30  # of local search, in one round
_WORTH_ADDING = 1e-6
_SETTLED = 2e-4  # a round that gains less than this is the last
_SPARE_PATHS = 30  # that are kept beside those in use
_USED = 1e-10


def _distinct(paths: Integers, known: set[bytes]) -> Integers:
    """The paths that are not yet `known`, which they then are."""
    fresh = []
    for at, path in enumerate(paths):
        key = path.tobytes()
        if key not in known:
            known.add(key)
            fresh.append(at)
    return paths[fresh]


def weigh(rival: Candidate, paths: Integers, quantiles: Floats, island: Island) -> Candidate:
    """The best mixture found for these quantiles and `rival`'s goal, starting from `paths`."""
    goal = rival.goal
    scale = goal.scale(rival)
    model = goal.model(quantiles, scale)
    bookings = goal.bookings_under(quantiles)
    known: set[bytes] = set()
    fresh = _distinct(paths, known)
    paths = fresh[:0]
    columns = []
    objective = -np.inf
    for rounds_left in range(_ROUNDS, -1, -1):
        columns.append(goal.columns(fresh, quantiles, scale))
        model.add_ladders(*columns[-1])
        paths = np.vstack([paths, fresh])
        solution = model.solve(island.clock.left())
        if rounds_left == 0 or solution.objective < objective + _SETTLED or island.clock.left() <= 0:
            break
        objective = solution.objective

        starts = paths[island.generator.choice(np.flatnonzero(solution.weights > _USED), _STARTS)]
        rewards = goal.rewards(quantiles, solution.prices, scale)
        most_rungs = goal.grid.prices.problem.changes + 1
        scores = improve(rewards, bookings, most_rungs, starts, random_kicks(_STARTS, island.generator))
        fresh = _distinct(starts[scores > solution.threshold + _WORTH_ADDING], known)
        if not len(fresh):
            break
    model.record()

    weights = np.where(solution.weights > _USED, solution.weights, 0)
    scores = np.concatenate([values - (shortfalls * solution.prices).sum(axis=1) for shortfalls, values in columns])
    kept = np.argsort(-np.where(weights > 0, np.inf, scores), kind="stable")[: np.count_nonzero(weights) + _SPARE_PATHS]
    return goal.assessed(paths[kept], weights[kept] / weights[kept].sum())
