"""The growth theorem: below risk 1, the best ratio grows as θ^(1/N). Its exponent, its stages and its design."""

import math
from decimal import Context, Decimal
from fractions import Fraction
from itertools import pairwise

from instances import limits
from instances.errors import InputError
from instances.numbers import round_down, tidy
from instances.problem import Problem
from verify.designs.mixture import Ladder, Mixture, mixture_for
from verify.proof_kinds import GROWTH
from verify.proofs import Proof, new_proof

_WORKING = Context(prec=50)
_STORED = Context(prec=16)  # a stage that is a short decimal comes out exactly
_MOST_USEFUL_N = 100  # beyond it, θ^(1/N) is far below the risk-neutral bound at every allowed θ


def growth_root(problem: Problem) -> int | None:
    """N = ⌈(Δ + 1) / (1 − δ)⌉ − 1, or None where the theorem does not apply. It jumps, so it is taken exactly."""
    if problem.risk == 1 or problem.has_costs or problem.classes is not None:
        return None
    return math.ceil((problem.changes + 1) / (1 - Fraction(problem.risk))) - 1


def _stages(problem: Problem, root: int) -> list[Decimal]:
    """L, L ρ, ..., L ρ^N = U, for ρ = θ^(1/N)."""
    step = _WORKING.power(_WORKING.divide(problem.high, problem.low), _WORKING.divide(1, root))
    stages = [problem.low]
    for power in range(1, root):
        stage = tidy(_STORED.multiply(problem.low, _WORKING.power(step, power)))
        stages.append(min(max(stage, problem.low), problem.high))
    return [*stages, problem.high]


def growth_proof(problem: Problem) -> Proof | None:
    """A proof, not yet checked, that nothing beats θ^(1/N). None where that does not apply, or is of no use."""
    root = growth_root(problem)
    if root is None or root > _MOST_USEFUL_N:
        return None
    stages = _stages(problem, root)
    ratio = min(Fraction(higher) / Fraction(lower) for lower, higher in pairwise(stages))
    if ratio == 1:  # the stages do not rise
        return None
    return new_proof(GROWTH, round_down(ratio), problem=problem.document(), values=stages)


def rotating_design(problem: Problem) -> Mixture:
    """N equally likely ladders, with no claim. Each has Δ + 1 neighbours from a circle of the N stages below U."""
    root = growth_root(problem)
    assert root is not None
    rungs = problem.changes + 1
    if root > limits.LADDERS or root * rungs > limits.RUNGS:
        raise InputError(
            f"family: 'rotating' needs {Decimal(root):.7g} ladders of {rungs} rungs here, past the limit of "
            f"{limits.LADDERS} ladders or {limits.RUNGS} rungs. 'tight' applies to all"
        )
    prices = _stages(problem, root)[:-1]
    each, rest = divmod(problem.units, rungs)
    units = [each] * (rungs - 1) + [each + rest]
    ladders = []
    for first in range(root):
        neighbours = sorted(prices[(first + at) % root] for at in range(rungs))
        ladders.append(Ladder(1, zip(units, neighbours, strict=True)))
    return mixture_for(problem, ladders)
