"""The lower side: which method applies to a problem, and the best proof that the checker accepts from it."""

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from instances.errors import SolverError, SoundnessError
from instances.problem import Problem
from verify.bounds import ceilings, neutral
from verify.bounds.checkpoints import Checkpoint
from verify.bounds.schedule import termination
from verify.clock import CHECKING, Effort
from verify.designs.design import Level
from verify.growth import growth_proof
from verify.parallel.workers import Workers
from verify.proof_kinds import CEILING, GAME, NEUTRAL
from verify.proofs import Proof, check_proof, proof_kind


class Lower(NamedTuple):
    """A proof that the checker has accepted, and why the work on it `stopped`."""

    proof: Proof
    prices: Sequence[Level] = ()  # the price quantiles behind a ceiling
    nodes: int = 0
    stopped: str = termination.NO_SEARCH

    @property
    def bound(self) -> Decimal:
        """No algorithm has a ratio below this."""
        assert self.proof.bound is not None
        return self.proof.bound


class SearchPlan(NamedTuple):
    """A search stops once it has proven `goal`, and saves its tree to `checkpoint` as it goes."""

    goal: float = math.inf
    workers: Workers | None = None  # by default, this machine's cores
    checkpoint: Checkpoint | None = None
    tight: Decimal | None = None  # a design's ratio that does not depend on the budget, to steer by


def needs_search(problem: Problem) -> bool:
    """With one price, or at risk 1, one LP gives the lower bound."""
    return problem.changes > 0 and problem.risk < 1


def proof_without_search(problem: Problem, stages: Sequence[Decimal] | None) -> Proof:
    """The better of the risk-neutral bound and the growth theorem's, checked. Neither needs a solver."""
    known = neutral.closed_form_proof(problem, stages or problem.classes or neutral.default_stages(problem))
    growth = None if stages else growth_proof(problem)
    if growth is None or Lower(growth).bound <= Lower(known).bound:
        return known
    if check_proof(growth).verdict != "holds":
        raise SoundnessError(f"the checker refuses the growth theorem's bound for {problem}")
    return growth


class _Attempt(NamedTuple):
    """What every method is given."""

    problem: Problem
    stages: Sequence[Decimal] | None  # unless the adversary is free to choose them
    known: Lower  # the best so far
    upper: Decimal  # a ratio that some design is known to meet
    effort: Effort
    plan: SearchPlan


def _by_ceiling(attempt: _Attempt) -> Lower:
    problem = attempt.problem
    if attempt.stages or problem.has_costs:
        return Lower(*ceilings.staged_ceiling(problem, attempt.stages or ceilings.stages_for_one_price(problem)))
    from lp_models.one_price import highest_quantiles

    seconds = attempt.effort.clock.left()
    return Lower(*ceilings.solved_ceiling(problem, "algorithms", [problem.units], highest_quantiles, seconds))


def _flow_can_help(attempt: _Attempt) -> bool:
    """At risk 1 the flow LP is exact. Below it, it improves the start of a search where rising costs weaken that."""
    problem = attempt.problem
    if not needs_search(problem):
        return problem.changes > 0
    return problem.sale_costs[0] < problem.sale_costs[-1] and proof_kind(attempt.known.proof) is NEUTRAL


def _by_flow(attempt: _Attempt) -> Lower:
    stages = attempt.stages or neutral.default_stages(attempt.problem)
    proof = neutral.flow_proof(attempt.problem, stages, attempt.effort.clock.left())
    return Lower(proof or attempt.known.proof)


def _goal(tight: Decimal, upper: Decimal, effort: Effort, plan: SearchPlan) -> termination.Goal:
    """Where the search ends: at the ratio that was asked for, or else close to the design's."""
    if plan.goal < math.inf:
        return termination.Goal(plan.goal, termination.GAP_REACHED)
    # A larger budget of nodes can find a better design, and that must not end this search sooner.
    design = upper if effort.nodes is None else tight
    return termination.Goal(float(design) / termination.WORTH_SEARCHING, termination.CLOSE)


def _reason_not_to_search(
    problem: Problem, stages: Sequence[Decimal] | None, known: Lower, upper: Decimal, goal: termination.Goal
) -> str | None:
    if known.bound >= goal.ratio:
        return goal.reason
    if stages is not None:
        is_trivial = len(stages) == 1 or stages[-1] <= problem.sale_costs[0]
        return termination.NO_SEARCH if is_trivial else None
    if proof_kind(known.proof) is not GAME:
        return termination.hopeless(problem, float(known.bound), float(upper))
    return None


def _by_search(attempt: _Attempt) -> Lower:
    problem, stages, known, upper, effort, plan = attempt
    tight = upper if plan.tight is None else plan.tight
    goal = _goal(tight, upper, effort, plan)
    reason = _reason_not_to_search(problem, stages, known, tight, goal)
    if reason is not None:
        return known._replace(stopped=reason)

    from verify.bounds.schedule.incumbent import Incumbent
    from verify.bounds.schedule.search import Search
    from verify.bounds.tree.snapshots import snapshot_of

    with ExitStack() as stack:
        workers = plan.workers or stack.enter_context(closing(Workers()))
        incumbent = Incumbent(float(known.bound), effort.clock, workers, plan.checkpoint or Checkpoint())
        search = Search(problem, stages, float(tight), goal, effort, workers, incumbent)
        stopped = search.run(snapshot_of(known.proof, problem, stages is not None))
        try:
            effort.progress(incumbent.ratio, "checking the proof exactly")
            with effort.clock.timing(CHECKING):
                return Lower(incumbent.checked_proof() or known.proof, nodes=search.nodes, stopped=stopped)
        except KeyboardInterrupt:
            if incumbent.checkpoint.has_saved:  # the caller must not write a weaker proof over it
                warnings.warn(f"{plan.checkpoint} holds the proof so far, which is not yet checked", stacklevel=2)
                raise
            return _interrupted(known)


def _interrupted(known: Lower) -> Lower:
    warnings.warn(f"interrupted before a proof of more than {known.bound} was checked", stacklevel=2)
    return known._replace(stopped=termination.INTERRUPTED)


def _by_one_program(solve: Callable[[_Attempt], Lower], attempt: _Attempt) -> Lower:
    """What one LP proves, unless more is known. If it fails, what is known still stands."""
    known = attempt.known
    try:
        found = solve(attempt)
    except SolverError as error:
        warnings.warn(f"{error}; a weaker bound is used instead", stacklevel=2)
        return known._replace(stopped=termination.SOLVER_FAILED)
    except KeyboardInterrupt:
        return _interrupted(known)
    if found.bound < known.bound:
        return found._replace(proof=known.proof)
    return found


class Method(NamedTuple):
    """When a kind of lower bound is sought, and how."""

    applies: Callable[[_Attempt], bool]
    prove: Callable[[_Attempt], Lower]


METHODS = {
    CEILING: Method(applies=lambda attempt: attempt.problem.changes == 0, prove=partial(_by_one_program, _by_ceiling)),
    NEUTRAL: Method(applies=_flow_can_help, prove=partial(_by_one_program, _by_flow)),
    GAME: Method(applies=lambda attempt: needs_search(attempt.problem), prove=_by_search),
}
"""In the order that they are tried. Each goes on from the best proof so far."""


def prove_lower(
    problem: Problem, stages: Sequence[Decimal] | None, known: Proof, upper: Decimal, effort: Effort, plan: SearchPlan
) -> Lower:
    """The best lower bound found, starting from the checked proof `known`. Some design is known to meet `upper`."""
    attempt = _Attempt(
        problem=problem, stages=stages or problem.classes, known=Lower(known), upper=upper, effort=effort, plan=plan
    )
    for method in METHODS.values():
        if method.applies(attempt):
            attempt = attempt._replace(known=method.prove(attempt))
    return attempt.known
