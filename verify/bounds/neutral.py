"""The risk-neutral lower bound, which holds at every risk. With equal costs it is the same for any price changes."""

import math
import warnings
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

import numpy as np

from instances import limits
from instances.errors import SolverError
from instances.families import stage_values
from instances.instance import Floats
from instances.numbers import nearest, round_down
from instances.problem import Problem
from verify.bounds.dinkelbach import with_highest_bound
from verify.bounds.game.staged_game import evenly
from verify.bounds.game.stages import one_sale_bound, stages_above
from verify.checker.fields import Rational
from verify.optimum import exact_payoff, optimum_spread, payoff_of
from verify.proof_kinds import NEUTRAL
from verify.proofs import Proof, new_proof

_LOSS = 5e-4  # how far below 1 + ln θ the default stages may leave the bound
_WEIGHT_DIGITS = 15
_LEAST_WEIGHT = 1e-50  # anything less is the solver's noise, and may be past the limit on exponents
_CHECKED_WORK = 400_000  # stages times sales times distinct costs
_FEWEST_STAGES = 50
# The flow LP only proposes weights, so it may be coarser than the game that checks them.
_MOST_BLOCKS = 40  # of units that sell together, unless the stages are so few that more are affordable
_MOST_COUNTED = 6  # sales; more are as good as any number
_MOST_STATES = 6000  # stages times blocks times sales, where there are several blocks
_MOST_STAGES = 5000  # beyond this the LP takes many seconds, to find what the closed form already gives


def default_stages(problem: Problem) -> list[Decimal]:
    """Enough geometric stages to come within `_LOSS` of 1 + ln θ."""
    span = math.log(optimum_spread(problem))
    gaps = math.ceil(span**2 / (1 + span) / 2 / _LOSS)  # n gaps lose about span² / 2n, out of 1 + span
    count = min(gaps + 2, limits.STAGES)
    if not problem.has_costs:
        return stage_values(problem.low, problem.high, count)
    runs = len(exact_payoff(problem).costs)
    work = runs * (problem.changes + 1 if problem.changes + 1 < runs else 1)
    return stages_above(problem, 1, min(count, max(_CHECKED_WORK // work, _FEWEST_STAGES)))


def _proof(problem: Problem, values: Sequence[Decimal], weights: Sequence[Decimal], hope: float) -> Proof | None:
    proof = new_proof(NEUTRAL, None, problem=problem.document(), values=list(values), weights=list(weights))
    return with_highest_bound(proof, hope)


def closed_form_proof(problem: Problem, values: Sequence[Decimal]) -> Proof:
    """Ball and Queyranne's weights, which make every stage as good for one sale as any other. It needs no solver."""
    _, first = one_sale_bound(problem, list(values))
    payoff = exact_payoff(problem)
    gains = [payoff.surplus(Rational(value)) or 1 for value in values[first:]]
    inverses = [Rational(gains[0]) / gain for gain in gains]
    weights = [round_down(this - following, _WEIGHT_DIGITS) for this, following in pairwise([*inverses, 0])]
    proof = _proof(problem, values, [Decimal(0)] * first + weights, hope=len(values))  # n stages prove at most n
    assert proof is not None
    return proof


def _block_gains(problem: Problem, values: Floats, most: int) -> Floats:
    """By [stage, block]: what some neighbouring units gain there, over k. All of one cost are in one block."""
    payoff = payoff_of(problem)
    covered = payoff.covered(values)
    ends = np.append(np.flatnonzero(np.diff(payoff.costs[: covered[-1]])) + 1, covered[-1])
    if len(ends) > most:
        wished = np.linspace(ends[0] ** 0.5, ends[-1] ** 0.5, most) ** 2  # low values sell only the first units
        ends = np.union1d(ends[np.searchsorted(ends, np.round(wished))], ends[-1])
    sold = np.minimum(np.append(0, ends), covered[:, None])
    return np.diff(sold * values[:, None] - payoff.spent[sold], axis=1) / problem.units


def _on_all_stages(values: Floats, solved: Floats, weights: Floats) -> Floats:
    """Weights for all the `values`, from those on the `solved` ones.

    The inverse of the weight from each stage on is joined by straight lines. A sale between two solved stages then
    gains no more than it would at one of them.
    """
    later = np.cumsum(weights[::-1])[::-1]
    inverses = np.interp(values, solved[later > 0], 1 / later[later > 0], right=np.inf)
    return -np.diff(1 / inverses, append=0)


def flow_proof(problem: Problem, values: Sequence[Decimal], seconds: float) -> Proof | None:
    """The weights that HiGHS finds for the flow LP, or None if it fails or the LP is too large."""
    from lp_models.flow import flow_weights

    stages = np.array(values, float)
    most = max(_MOST_BLOCKS, _MOST_STATES // (len(values) * min(problem.changes + 1, _MOST_COUNTED)))
    blocks = _block_gains(problem, stages[-1:], most).shape[1]
    sales = problem.changes + 1 if problem.changes + 1 < min(blocks, _MOST_COUNTED + 1) else None
    if blocks == 1 and len(values) > _MOST_STAGES:
        return None
    solved = stages if blocks == 1 else stages[evenly(_MOST_STATES // (blocks * (sales or 2)), len(stages))]
    payoff = payoff_of(problem)
    try:
        _, weights = flow_weights(
            _block_gains(problem, solved, most), payoff.per_unit(solved), payoff.salvage, sales, seconds
        )
    except SolverError as error:
        warnings.warn(f"{error}; the closed-form weights are used instead", stacklevel=2)
        return None
    if not weights.max() > 0:
        return None
    weights[weights <= _LEAST_WEIGHT * weights.max()] = 0
    if len(solved) < len(stages):
        weights = np.maximum(_on_all_stages(stages, solved, weights), 0)
    stored = [nearest(weight, _WEIGHT_DIGITS) for weight in (weights * payoff.per_unit(stages[0])).tolist()]
    return _proof(problem, values, stored, hope=len(values))
