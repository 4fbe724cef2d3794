"""The lower side: which method applies to a problem, and the best proof that the checker accepts from it."""

import math
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, closing
from decimal import Decimal
from typing import NamedTuple

from instances.errors import SolverError
from instances.files import PathLike
from instances.problem import Problem
from verify.bounds import ceilings, neutral, prospects
from verify.bounds.workers import Workers
from verify.clock import CHECKING, Clock, Effort
from verify.designs.design import Level
from verify.proofs import Proof


class Lower(NamedTuple):
    """A proof that the checker has accepted, and why the work on it `stopped`."""

    proof: Proof
    prices: Sequence[Level] = ()  # the price quantiles behind a ceiling
    nodes: int = 0
    stopped: str = prospects.NO_SEARCH

    @property
    def bound(self) -> Decimal:
        """No algorithm has a ratio below this."""
        assert self.proof.bound is not None
        return self.proof.bound


class Plan(NamedTuple):
    """A search stops once it has proven `goal`, and saves its tree to `checkpoint` as it goes."""

    goal: float = math.inf
    workers: Workers | None = None  # by default, this machine's cores
    checkpoint: PathLike | None = None


def neutral_proof(problem: Problem, stages: Sequence[Decimal] | None) -> Proof:
    """The risk-neutral bound, which needs no solver, on the given stages or the problem's own."""
    return neutral.closed_form_proof(problem, stages or problem.classes or neutral.default_stages(problem))


def _for_one_price(problem: Problem, stages: Sequence[Decimal] | None, clock: Clock) -> Lower:
    if stages:
        return Lower(*ceilings.staged_ceiling(problem, stages))
    from lp_models.one_price import highest_quantiles

    return Lower(*ceilings.solved_ceiling(problem, "algorithms", [problem.units], highest_quantiles, clock.left()))


def _reason_not_to_search(
    problem: Problem, stages: Sequence[Decimal] | None, floor: Lower, upper: Decimal, goal: float
) -> str | None:
    if floor.bound >= goal:
        return prospects.GAP_REACHED
    if goal == math.inf and upper <= float(floor.bound) * prospects.WORTH_SEARCHING:
        return prospects.CLOSE
    if stages is not None:
        return prospects.NO_SEARCH if len(stages) == 1 else None
    if floor.proof.document["kind"] == "neutral":
        return prospects.hopeless(problem, float(floor.bound), float(upper))
    return None


def _by_search(
    problem: Problem, stages: Sequence[Decimal] | None, floor: Lower, upper: Decimal, effort: Effort, plan: Plan
) -> Lower:
    if reason := _reason_not_to_search(problem, stages, floor, upper, plan.goal):
        return floor._replace(stopped=reason)
    from verify.bounds.keeper import Keeper
    from verify.bounds.search import Search
    from verify.bounds.snapshots import snapshot_of

    with ExitStack() as stack:
        workers = plan.workers or stack.enter_context(closing(Workers()))
        keeper = Keeper(float(floor.bound), effort.clock, workers, plan.checkpoint)
        resumed = snapshot_of(floor.proof, problem, stages is not None)
        search = Search(problem, stages, float(upper), plan.goal, resumed, effort, workers, keeper)
        stopped = search.run()
        try:
            effort.progress(keeper.best, "checking the proof exactly")
            with effort.clock.timing(CHECKING):
                return Lower(keeper.checked_proof() or floor.proof, nodes=search.solves, stopped=stopped)
        except KeyboardInterrupt:
            if keeper.checkpoint.has_saved:  # the caller must not write a weaker proof over it
                warnings.warn(f"{plan.checkpoint} holds the proof so far, which is not yet checked", stacklevel=2)
                raise
            return _interrupted(floor)


def _interrupted(floor: Lower) -> Lower:
    warnings.warn(f"interrupted before a proof of more than {floor.bound} was checked", stacklevel=2)
    return floor._replace(stopped=prospects.INTERRUPTED)


def prove_lower(
    problem: Problem, stages: Sequence[Decimal] | None, known: Proof, upper: Decimal, effort: Effort, plan: Plan
) -> Lower:
    """The best lower bound found, starting from the checked proof `known`. Some design is known to meet `upper`."""
    floor = Lower(known)
    stages = stages or problem.classes
    if problem.changes > 0 and problem.risk < 1:
        return _by_search(problem, stages, floor, upper, effort, plan)
    try:
        if problem.changes == 0:
            found = _for_one_price(problem, stages, effort.clock)
        else:
            found = Lower(
                neutral.flow_proof(problem, stages or neutral.default_stages(problem), effort.clock.left()) or known
            )
    except SolverError as error:
        warnings.warn(f"{error}; the risk-neutral bound is used instead", stacklevel=2)
        return floor._replace(stopped=prospects.SOLVER_FAILED)
    except KeyboardInterrupt:
        return _interrupted(floor)
    return found if found.bound >= floor.bound else found._replace(proof=known)
