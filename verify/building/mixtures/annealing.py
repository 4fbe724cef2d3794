"""The best mixture of only a few ladders, by simulated annealing.

An LP cannot limit how many ladders it uses. So this changes the weights, the units, and the order in which the rungs
open. The prices are not searched: `raise_prices` gives the best ones for those choices.
"""

from typing import NamedTuple

import numpy as np

from instances.instance import Floats, Integers
from verify.building.mixtures.drafts import (
    PRECISION,
    SMALLEST_REWEIGHING,
    Draft,
    KernelProblem,
    in_order,
    kernel_problem,
    raise_prices,
    repriced,
    storable,
)
from verify.building.mixtures.islands import Island
from verify.building.price_lists import PriceList, least_ratio
from verify.compiled import kernel, subroutine
from verify.designs.caps import Criterion

_WORK_PER_NODE = 10_000_000  # steps, times ladders, times their rungs in all
_MOST_STEPS = 20_000  # in one node
_AMBITION = 0.997  # steps are judged at this multiple of the ratio so far, so that no price runs into the highest one
_HOT = 0.06  # the first temperature, times the number of ladders, on the logarithm of the value covered
_COOLING = 1e-3  # the last temperature, as a share of the first
_HEATS_FOR_ONE = 24  # a few ladders settle fast, and often badly, so they are heated this often, over their number
_PATIENCE = 400  # nodes without a gain, after which an island stops
_GAIN = 1 - 1e-6
_DRAWS = 5  # uniform numbers for one change

# The chances of the kinds of change, added up. The rest replaces a ladder.
_MOVE_OPENING = 0.4
_MOVE_UNITS = 0.68
_REWEIGH = 0.98


class Arrangement(NamedTuple):
    """A draft without its prices. In `turns`, a ladder's j-th appearance is the opening of its j-th rung."""

    weights: Floats
    units: Integers
    turns: Integers


@kernel
def _openings(plan: Arrangement) -> Integers:
    opened = np.zeros(len(plan.weights), np.int64)
    openings = np.empty(len(plan.turns), np.int64)
    for at, ladder in enumerate(plan.turns):
        openings[at] = ladder * plan.units.shape[1] + opened[ladder]
        opened[ladder] += 1
    return openings


@subroutine
def _move_opening(turns: Integers, draws: Floats) -> None:
    at = int(draws[1] * len(turns))
    direction = 1 if draws[2] < 0.5 else -1
    for _ in range(int(len(turns) ** draws[3])):  # mostly near, and sometimes far
        if 0 <= at + direction < len(turns):
            turns[at], turns[at + direction] = turns[at + direction], turns[at]
            at += direction


@subroutine
def _replace(plan: Arrangement, ladder: int, model: int) -> None:
    """Make one ladder a copy of another, whose rungs open just after the model's. They share the model's weight."""
    weights, units, turns = plan
    weights[ladder] = weights[model] = weights[model] / 2
    for rung in range(units.shape[1]):
        units[ladder, rung] = units[model, rung]
    at = 0
    for turn in turns.copy():
        if turn != ladder:
            turns[at] = turn
            at += 1
        if turn == model:
            turns[at] = ladder
            at += 1


@subroutine
def _change(plan: Arrangement, draws: Floats) -> None:
    """One random change, in place."""
    weights, units, turns = plan
    ladder = int(draws[1] * len(weights))
    if draws[0] < _MOVE_OPENING:
        _move_opening(turns, draws)
    elif draws[0] < _MOVE_UNITS:
        source = int(draws[2] * units.shape[1])
        target = int(draws[3] * units.shape[1])
        amount = min(int((units[ladder, source] + 1) ** (draws[4] ** 2)), units[ladder, source])
        units[ladder, source] -= amount
        units[ladder, target] += amount
    elif draws[0] < _REWEIGH:
        size = SMALLEST_REWEIGHING ** draws[2]
        weights[ladder] *= np.exp(size * (2 * draws[3] - 1))
    elif int(draws[2] * len(weights)) != ladder:
        _replace(plan, ladder, int(draws[2] * len(weights)))
    total = weights.sum()
    for at in range(len(weights)):
        weights[at] /= total


@kernel
def _anneal(
    problem: KernelProblem, plan: Arrangement, alpha: float, allowances: Floats, draws: Floats
) -> tuple[Arrangement, Arrangement]:
    """Make one or two changes in each step, and keep them unless they lose more than the step's allowance.

    Returns the last plan and the best one, by the value that α covers.
    """
    prices = np.zeros(plan.units.shape, np.int64)
    best = plan
    reach = best_reach = raise_prices(problem, Draft(plan.weights, plan.units, prices), _openings(plan), alpha)
    for step in range(len(allowances)):
        trial = Arrangement(plan.weights.copy(), plan.units.copy(), plan.turns.copy())
        for change in range(1 + step % 2):
            _change(trial, draws[step, change])
        trial_reach = raise_prices(problem, Draft(trial.weights, trial.units, prices), _openings(trial), alpha)
        if trial_reach >= reach * allowances[step]:
            plan = trial
            reach = trial_reach
        if reach > best_reach:
            best = plan
            best_reach = reach
    return plan, best


def sampled(draft: Draft, count: int, rungs: int) -> Draft:
    """`count` equally likely ladders, evenly spread over the draft's, with room for `rungs` rungs."""
    order = np.lexsort(draft.prices.T[::-1])
    places = (np.arange(count) + 0.5) / count
    chosen = order[np.searchsorted(np.cumsum(draft.weights[order]), places)]
    padding = ((0, 0), (0, max(rungs - draft.units.shape[1], 0)))
    units = np.pad(draft.units[chosen], padding)
    return Draft(np.full(count, 1 / count), units, np.pad(draft.prices[chosen], padding, "edge"))


def _ratio(prices: PriceList, criterion: Criterion, plan: Arrangement) -> float:
    problem = kernel_problem(prices, criterion)
    draft = Draft(plan.weights, plan.units, np.zeros_like(plan.units))
    openings = _openings(plan)
    return least_ratio(lambda alpha: raise_prices(problem, draft, openings, alpha), prices, PRECISION)


def anneal(prices: PriceList, criterion: Criterion, warmth: float, start: Draft, island: Island) -> Draft:
    """The best draft found with as many ladders as `start` has. `warmth` scales the temperature."""
    count, rungs = start.units.shape
    plan = best = Arrangement(start.weights, start.units, in_order(start.prices) // rungs)
    ratio = best_ratio = _ratio(prices, criterion, plan)
    steps = min(max(_WORK_PER_NODE // (count * count * rungs), 1), _MOST_STEPS)
    heats = max(1, round(_HEATS_FOR_ONE / count * warmth))
    idle = 0
    while island.spent() < 1 and idle < _PATIENCE:
        temperature = warmth * _HOT / count * _COOLING ** (island.spent() * heats % 1)
        allowances = island.generator.random(steps) ** temperature
        draws = island.generator.random((steps, 2, _DRAWS))
        plan, found = _anneal(kernel_problem(prices, criterion), plan, ratio * _AMBITION, allowances, draws)
        ratio = _ratio(prices, criterion, found)
        idle = 0 if ratio < best_ratio * _GAIN else idle + 1
        if ratio < best_ratio:
            best = found
            best_ratio = ratio
        island.solved += 1

    places = in_order(_openings(best)).reshape(count, rungs)
    draft = storable(Draft(best.weights, best.units, places))  # the places lose the same ladders as the weights
    return repriced(prices, criterion, draft, in_order(draft.prices))
