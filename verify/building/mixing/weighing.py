"""One node of the search: the best mixture on a grid for fixed quantiles, by column generation."""

from dataclasses import dataclass

import numpy as np

from instances.instance import Floats, Integers
from lp_models.mixture import MixtureLP
from verify.building.mixing.columns import Rewards, floors_of, improve
from verify.building.mixing.grid import Grid
from verify.clock import Clock

_ROUNDS = 12
_STARTS = 30  # of local search, in one round
_KICKS = 2  # at most, before each start
_WORTH_ADDING = 1e-6
_SETTLED = 2e-4  # a round that gains less than this share is the last
_SPARE_PATHS = 30  # that are kept beside those in use
_LEAST_RISK = 1e-6  # the LP divides by the risk, and would be badly scaled below this
_USED = 1e-10
_EDGE = 1e-7  # HiGHS's tolerance: a probability this close to the risk may be on either side of it


@dataclass(frozen=True, eq=False)
class Candidate:
    """A mixture of paths. Those of weight 0 came near to being used, and are kept for the next node."""

    grid: Grid
    paths: Integers
    weights: Floats
    ratio: float  # on the grid
    lower_quantiles: Floats  # where the tail ends exactly between two floors, these are the one,
    upper_quantiles: Floats  # and these the other

    def used(self) -> tuple[Integers, Floats]:
        """The paths in use, and their weights."""
        return self.paths[self.weights > 0], self.weights[self.weights > 0]


def tail_of(outcomes: Floats, weights: Floats, risk: float) -> tuple[Floats, Floats, Floats]:
    """For each column of `outcomes`, which has a line for each path: its CVaR, and its lower and upper quantile."""
    order = np.argsort(outcomes, axis=0)
    rising = np.take_along_axis(outcomes, order, 0)
    below = np.cumsum(weights[order], axis=0)
    in_tail = np.diff(np.minimum(below, risk), axis=0, prepend=0)
    columns = np.arange(outcomes.shape[1])
    lower = rising[np.minimum(np.sum(below < risk - _EDGE, axis=0), len(weights) - 1), columns]
    upper = rising[np.minimum(np.sum(below < risk + _EDGE, axis=0), len(weights) - 1), columns]
    return (rising * in_tail).sum(axis=0) / risk, lower, upper


def assessed(grid: Grid, paths: Integers, weights: Floats) -> Candidate:
    """A mixture with its ratio and quantiles."""
    problem = grid.prices.problem
    used = weights > 0
    floors = floors_of(grid.worth, problem.units, paths[used])
    cvar, lower, upper = tail_of(floors, weights[used], float(problem.risk))
    ratio = float(np.max(grid.need / cvar)) if cvar.min() > 0 else np.inf
    return Candidate(grid, paths, weights, ratio, lower, upper)


def _distinct(paths: Integers, known: set[bytes]) -> Integers:
    """The paths that are not yet `known`, which they then are."""
    fresh = []
    for at, path in enumerate(paths):
        key = path.tobytes()
        if key not in known:
            known.add(key)
            fresh.append(at)
    return paths[fresh]


def weigh(
    grid: Grid, paths: Integers, quantiles: Floats, scale: float, generator: np.random.Generator, clock: Clock
) -> Candidate:
    """The best mixture found for these quantiles, starting from `paths`. `scale` is about the ratio to expect."""
    problem = grid.prices.problem
    per_shortfall = scale / grid.need / max(float(problem.risk), _LEAST_RISK)
    model = MixtureLP(quantiles * scale / grid.need)
    known: set[bytes] = set()
    fresh = _distinct(paths, known)
    paths = fresh[:0]
    blocks = []
    objective = -np.inf
    for rounds_left in range(_ROUNDS, -1, -1):
        blocks.append(np.maximum(quantiles - floors_of(grid.worth, problem.units, fresh), 0) * per_shortfall)
        model.add_ladders(blocks[-1], np.zeros(len(fresh)))
        paths = np.vstack([paths, fresh])
        solution = model.solve(clock.left())
        if rounds_left == 0 or solution.objective < objective + _SETTLED or clock.left() <= 0:
            break
        objective = solution.objective

        starts = paths[generator.choice(np.flatnonzero(solution.weights > _USED), _STARTS)]
        kicks = generator.random((_STARTS, _KICKS, 4))
        kicks[generator.random((_STARTS, _KICKS)) < 0.5] = -1
        rewards = Rewards(grid.worth, quantiles, solution.prices * per_shortfall, problem.units)
        scores = improve(rewards, problem.changes + 1, starts, kicks)
        fresh = _distinct(starts[scores > solution.threshold + _WORTH_ADDING], known)
        if not len(fresh):
            break
    model.record()

    weights = np.where(solution.weights > _USED, solution.weights, 0)
    losses = np.where(weights > 0, -np.inf, (np.vstack(blocks) * solution.prices).sum(axis=1))
    kept = np.argsort(losses, kind="stable")[: np.count_nonzero(weights) + _SPARE_PATHS]
    return assessed(grid, paths[kept], weights[kept] / weights[kept].sum())
