"""Lower bounds from price ceilings: for every one-price algorithm, and for one-seed designs with a given reserve."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from instances.errors import SolverError
from instances.instance import Floats
from instances.numbers import nearest
from instances.problem import Problem
from verify.bounds.dinkelbach import with_highest_bound
from verify.bounds.game.stages import stages_above
from verify.building.one_price import best_shares
from verify.building.tables.curves import Recursion
from verify.building.tables.grids import PLACES
from verify.building.tables.solved import Solve, solved_curves
from verify.designs.design import Level
from verify.optimum import payoff_of
from verify.proof_kinds import CEILING
from verify.proofs import Proof, new_proof

_HOPE = 1.01  # the checker is first asked for this multiple of the solver's α
_ABSURD_PRICE = 1e6  # in multiples of U
_STAGES_WITH_COSTS = 8000
_PAST_THE_JUMP = 1 + 1e-5


def _proof(problem: Problem, scope: str, levels: list[Level], values: Sequence[Decimal] | None, alpha: float) -> Proof:
    table = [level.document() for level in levels]
    stages = None if values is None else list(values)
    proof = new_proof(CEILING, None, problem=problem.document(), scope=scope, values=stages, levels=table)
    settled = with_highest_bound(proof, alpha * _HOPE)
    if settled is None:
        raise SolverError("the solver's prices prove no bound")
    return settled


def solved_ceiling(
    problem: Problem, scope: str, reserve: Sequence[int], solve: Solve, seconds: float
) -> tuple[Proof, list[Level]]:
    """A proof from the prices that a model finds, and those prices."""
    curves = solved_curves(Recursion(reserve, float(problem.risk), problem.theta), solve, seconds)
    if not np.all(curves.prices < _ABSURD_PRICE * problem.theta):
        raise SolverError("the solver's prices are out of range")
    levels = curves.levels(problem, capped=False)
    return _proof(problem, scope, levels, None, curves.alpha), levels


def staged_ceiling(problem: Problem, values: Sequence[Decimal]) -> tuple[Proof, list[Level]]:
    """The best one-price algorithm on exactly these stages, and the proof that none is better."""
    alpha, shares = _best_on(problem, values)
    ends = [Decimal(0), *(nearest(share, PLACES + 2) for share in shares[:-1].tolist()), Decimal(1)]
    steps = [(seed, value) for at, value in enumerate(values) for seed in ends[at : at + 2]]
    level = Level(problem.units, steps)
    return _proof(problem, "algorithms", [level], values, alpha), [level]


def _best_on(problem: Problem, values: Sequence[Decimal]) -> tuple[float, Floats]:
    payoff = payoff_of(problem, values[0])
    optima = payoff.per_unit([float(value / values[0]) for value in values])
    return best_shares(optima - payoff.salvage, optima, payoff.salvage, float(problem.risk))


def stages_for_one_price(problem: Problem) -> list[Decimal]:
    """Fine stages, which stand in for the continuous program where there are costs."""
    stages = stages_above(problem, 1, _STAGES_WITH_COSTS)
    if problem.salvage:  # the first price that must be posted is a jump, so the first stage should be just there
        stages = stages_above(problem, _best_on(problem, stages)[0] * _PAST_THE_JUMP, _STAGES_WITH_COSTS)
    return stages
