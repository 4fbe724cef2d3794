"""Lower bounds from price ceilings: for every one-price algorithm, and for one-seed designs with a given reserve."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from instances.errors import SolverError
from instances.instance import Floats
from instances.numbers import nearest
from instances.problem import Problem
from verify.bounds.dinkelbach import with_highest_bound
from verify.building.tables.curves import Recursion
from verify.building.tables.grids import PLACES, least_alpha
from verify.building.tables.solved import Solve, solved_curves
from verify.designs.design import Level
from verify.proofs import Proof, new_proof

_HOPE = 1.01  # the checker is first asked for this multiple of the solver's α
_ABSURD_PRICE = 1e6  # in multiples of U
_SHARE_TOLERANCE = 1e-14


def _proof(problem: Problem, scope: str, levels: list[Level], values: Sequence[Decimal] | None, alpha: float) -> Proof:
    table = [level.document() for level in levels]
    stages = None if values is None else list(values)
    proof = new_proof("ceiling", None, problem=problem.document(), scope=scope, values=stages, levels=table)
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


def _least_shares(values: Floats, risk: float, alpha: float) -> Floats:
    """For each stage in turn, the least probability of a price up to its value that ratio α allows.

    With that probability ψ, the tail holds the prices' quantiles from 0 to ψ − (1 − δ), and must earn δ v / α.
    """
    shares = [0.0]
    areas = [0.0]  # the integral of the price's quantiles up to each share
    cell = 0  # the stage whose price the tail ends at
    for stage, value in enumerate(values.tolist()):
        needed = risk * value / alpha
        while cell < stage and areas[cell + 1] < needed:
            cell += 1
        shares.append(1 - risk + shares[cell] + (needed - areas[cell]) / values[cell])
        areas.append(areas[-1] + (shares[-1] - shares[-2]) * value)
    return np.array(shares[1:])


def staged_ceiling(problem: Problem, values: Sequence[Decimal]) -> tuple[Proof, list[Level]]:
    """The best one-price algorithm on exactly these stages, and the proof that none is better."""
    scaled = np.array([float(value / values[0]) for value in values])
    risk = float(problem.risk)

    def room(alpha: float) -> float:
        """It rises with α, and is 1 where the last stage needs exactly all the probability."""
        return risk / (_least_shares(scaled, risk, alpha)[-1] - 1 + risk)

    alpha = least_alpha(room, theta=1, guess=2, tolerance=_SHARE_TOLERANCE)
    shares = [min(nearest(share, PLACES + 2), Decimal(1)) for share in _least_shares(scaled, risk, alpha).tolist()]
    ends = [Decimal(0), *shares[:-1], Decimal(1)]
    steps = [(seed, value) for at, value in enumerate(values) for seed in ends[at : at + 2]]
    level = Level(problem.units, steps)
    return _proof(problem, "algorithms", [level], values, alpha), [level]
