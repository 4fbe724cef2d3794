"""The risk-neutral lower bound, which holds at every risk and for any number of price changes."""

import math
import warnings
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from instances import limits
from instances.errors import SolverError
from instances.families import stage_values
from instances.numbers import nearest, round_down
from instances.problem import Problem
from verify.bounds.dinkelbach import with_highest_bound
from verify.proofs import Proof, new_proof

_LOSS = 5e-4  # how far below 1 + ln θ the default stages may leave the bound
_WEIGHT_DIGITS = 15
_LEAST_WEIGHT = 1e-50  # anything less is the solver's noise, and may be past the limit on exponents
_MOST_EDGES = 30_000  # in the graph of the flow LP
_MOST_STAGES = 5000  # beyond this the LP takes many seconds, to find what the closed form already gives


def default_stages(problem: Problem) -> list[Decimal]:
    """Enough geometric stages to come within `_LOSS` of 1 + ln θ."""
    span = math.log(problem.theta)
    gaps = math.ceil(span**2 / (1 + span) / 2 / _LOSS)  # n gaps lose about span² / 2n, out of 1 + span
    return stage_values(problem.low, problem.high, min(gaps + 2, limits.STAGES))


def _proof(problem: Problem, values: Sequence[Decimal], weights: Sequence[Decimal], hope: float) -> Proof | None:
    proof = new_proof("neutral", None, problem=problem.document(), values=list(values), weights=list(weights))
    return with_highest_bound(proof, hope)


def closed_form_proof(problem: Problem, values: Sequence[Decimal]) -> Proof:
    """Ball and Queyranne's weights, which make every stage as good to sell at as any other. It needs no solver."""
    inverses = [Fraction(values[0]) / Fraction(value) for value in values]
    weights = [round_down(this - following, _WEIGHT_DIGITS) for this, following in pairwise([*inverses, Fraction(0)])]
    proof = _proof(problem, values, weights, hope=len(values))  # n stages prove at most n
    assert proof is not None
    return proof


def flow_proof(problem: Problem, values: Sequence[Decimal], seconds: float) -> Proof | None:
    """The weights that HiGHS finds for the flow LP, or None if it fails or the LP is too large.

    The game with one unit and one price has the same value and weights, so it stands in for a graph that is too large.
    """
    if len(values) > _MOST_STAGES:
        return None
    from lp_models.flow import flow_weights, game_graph

    ranges = len(values) * (problem.changes + 1) * (problem.units + 1) ** 2 / 2
    units, changes = (problem.units, problem.changes) if ranges <= _MOST_EDGES else (1, 0)
    scaled = [float(value / values[0]) for value in values]
    try:
        _, weights = flow_weights(game_graph(len(values), units, changes), scaled, units, seconds)
    except SolverError as error:
        warnings.warn(f"{error}; the closed-form weights are used instead", stacklevel=2)
        return None
    weights[weights <= _LEAST_WEIGHT] = 0
    stored = [nearest(weight, _WEIGHT_DIGITS) for weight in weights.tolist()]
    return _proof(problem, values, stored, hope=len(values))
