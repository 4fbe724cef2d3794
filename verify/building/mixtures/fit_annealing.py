"""The best share under a cap with only a few ladders, by simulated annealing on their paths and weights."""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.building.mixtures.drafts import SMALLEST_REWEIGHING, sorted_cvar
from verify.building.mixtures.islands import Island
from verify.building.mixtures.iterated_local_search import by_loss
from verify.building.mixtures.objectives import CAP_MARGIN, Candidate, Requirement, Share
from verify.building.mixtures.pricing import Bookings, floors_of, nudge, shares_of
from verify.building.price_lists import Terms
from verify.compiled import kernel, subroutine

_WORK_PER_NODE = 30_000_000  # steps, times the buyers and the outcomes that one step goes through
_MOST_STEPS = 5000
_HOT = 0.02  # the first temperature, in shares of the optima, times the number of ladders
_COOLING = 1e-3  # the last temperature, as a share of the first
_FIRST_PENALTY = 5.0  # for missing the cap. It starts low, so that the search can move along the cap's edge,
_PENALTY_GROWTH = 12.0  # and grows by this factor as it cools
_PATIENCE = 200  # nodes without a gain, after which an island stops
_DRAWS = 6

# The chances of the kinds of change, added up. The rest copies a ladder.
_NUDGE = 0.7
_REWEIGH = 0.98


class _FitSetting(NamedTuple):
    terms: Terms
    needs: Floats  # by [cap, cell]: the CVaR that it needs
    most_rungs: int
    risks: Floats  # by cap
    share_risk: float
    penalty: float


@subroutine
def _figures(setting: _FitSetting, outcomes: Floats, weights: Floats, orders: Integers) -> tuple[float, float]:
    """The mean share, and the share by which a cap is missed. `outcomes` has a line for each cell and each group."""
    cells = len(setting.terms.covered)
    missed = 0.0
    for cell in range(cells):
        for cap in range(len(setting.risks)):
            cvar = sorted_cvar(outcomes[cell], weights, setting.risks[cap], orders[cell])
            missed = max(missed, 1 - cvar / setting.needs[cap, cell])
    total = 0.0
    for row in range(cells, len(outcomes)):
        total += sorted_cvar(outcomes[row], weights, setting.share_risk, orders[row])
    return total / (len(outcomes) - cells), missed


@subroutine
def _set_path(setting: _FitSetting, bookings: Bookings, paths: Integers, outcomes: Floats, ladder: int) -> None:
    floors = floors_of(setting.terms, paths[ladder : ladder + 1])
    shares = shares_of(bookings, paths[ladder : ladder + 1])
    for row in range(len(outcomes)):
        outcomes[row, ladder] = floors[0, row] if row < floors.size else shares[0, row - floors.size]


@kernel
def _anneal(
    setting: _FitSetting, bookings: Bookings, paths: Integers, weights: Floats, allowances: Floats, draws: Floats
) -> tuple[Integers, Floats, Integers, Floats]:
    """The last paths and weights, and the best ones that met the cap; or the first ones, if none did."""
    count = len(paths)
    outcomes = np.zeros((len(setting.terms.covered) + len(bookings.highest), count))
    orders = np.zeros(outcomes.shape, np.int64) + np.arange(count)
    for ladder in range(count):
        _set_path(setting, bookings, paths, outcomes, ladder)
    merit = best_share = -np.inf
    best_paths = paths
    best_weights = weights
    for step in range(len(allowances)):
        kind, which, size, direction = draws[step, :4]
        ladder = int(which * count)
        trial_paths = paths.copy()
        trial_weights = weights.copy()
        trial_outcomes = outcomes.copy()
        if kind < _NUDGE or count == 1:
            nudge(trial_paths[ladder], setting.most_rungs, draws[step, 2:])
            _set_path(setting, bookings, trial_paths, trial_outcomes, ladder)
        elif kind < _REWEIGH:
            trial_weights[ladder] *= np.exp(SMALLEST_REWEIGHING**size * (2 * direction - 1))
        else:
            model = int(size * count)
            trial_weights[ladder] = trial_weights[model] = weights[model] / 2
            for cell in range(paths.shape[1]):
                trial_paths[ladder, cell] = paths[model, cell]
            _set_path(setting, bookings, trial_paths, trial_outcomes, ladder)
        trial_weights = trial_weights / trial_weights.sum()

        share, missed = _figures(setting, trial_outcomes, trial_weights, orders)
        if missed <= 0 and share > best_share:
            best_share = share
            best_paths = trial_paths
            best_weights = trial_weights
        if share - setting.penalty * missed >= merit - allowances[step]:
            merit = share - setting.penalty * missed
            paths = trial_paths
            weights = trial_weights
            outcomes = trial_outcomes
    return paths, weights, best_paths, best_weights


def thin(goal: Share, start: tuple[Integers, Floats], island: Island) -> Candidate:
    """The best mixture found with as many paths as `start` has."""
    paths, weights = start
    grid = goal.grid
    best = goal.assessed(paths, weights)
    work = len(goal.history.buyers) + (len(grid) + len(goal.history)) * len(paths)
    steps = min(max(_WORK_PER_NODE // work, 2), _MOST_STEPS)
    most_rungs = grid.prices.problem.changes + 1
    caps = [Requirement(goal.risk, grid.need / (goal.cap * CAP_MARGIN)), *goal.capped, *goal.of_each]
    risks, needs = map(np.array, zip(*caps, strict=True))
    idle = 0
    while island.spent() < 1 and idle < _PATIENCE:
        cooled = max(island.spent(), idle / _PATIENCE)
        penalty = _FIRST_PENALTY * _PENALTY_GROWTH**cooled
        setting = _FitSetting(grid.terms, needs, most_rungs, risks, goal.share_risk, penalty)
        allowances = island.generator.exponential(_HOT / len(paths) * _COOLING**cooled, steps)
        draws = island.generator.random((steps, _DRAWS))
        paths, weights, best_paths, best_weights = _anneal(setting, goal.bookings, paths, weights, allowances, draws)
        found = goal.assessed(best_paths, best_weights)
        idle = 0 if found.loss < best.loss else idle + 1
        best = min(best, found, key=by_loss)
        island.solved += 1
    return best
