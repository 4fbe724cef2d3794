"""The lower side: which method applies to a problem, and the best proof that the checker accepts from it."""

import math
import warnings
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from instances.errors import InputError, SolverError
from instances.problem import Problem
from verify.bounds import ceilings, neutral
from verify.clock import CHECKING, Clock, Effort
from verify.designs.design import Level
from verify.proofs import Proof, check_proof

_WORTH_SEARCHING = Decimal("1.001")  # a smaller gap above the risk-neutral bound is left as it is


class Lower(NamedTuple):
    """A proof that the checker has accepted."""

    proof: Proof
    prices: Sequence[Level] = ()  # the price quantiles behind a ceiling
    nodes: int = 0

    @property
    def bound(self) -> Decimal:
        """No algorithm has a ratio below this."""
        assert self.proof.bound is not None
        return self.proof.bound


def neutral_proof(problem: Problem, stages: Sequence[Decimal] | None) -> Proof:
    """The risk-neutral bound, which needs no solver, on the given stages or the problem's own."""
    return neutral.closed_form_proof(problem, stages or problem.classes or neutral.default_stages(problem))


def _first_valid(candidates: Sequence[Proof]) -> Proof | None:
    for proof in reversed(candidates):
        try:
            if check_proof(proof).verdict == "holds":
                return proof
        except InputError:
            pass
        warnings.warn(f"the checker refused the search's proof of {proof.bound}; a weaker one is used", stacklevel=2)
    return None


def _for_one_price(problem: Problem, stages: Sequence[Decimal] | None, clock: Clock) -> Lower:
    if stages:
        return Lower(*ceilings.staged_ceiling(problem, stages))
    from lp_models.one_price import highest_quantiles

    return Lower(*ceilings.solved_ceiling(problem, "algorithms", [problem.units], highest_quantiles, clock.left()))


def _by_search(
    problem: Problem, stages: Sequence[Decimal] | None, floor: Lower, upper: Decimal, effort: Effort, goal: float
) -> Lower:
    if upper <= floor.bound * _WORTH_SEARCHING or (stages is not None and len(stages) == 1):
        return floor
    from verify.bounds.search import Search

    search = Search(problem, stages, float(floor.bound), float(upper), *effort, goal)
    search.run()
    effort.progress(search.best, "checking the proof exactly")
    with effort.clock.timing(CHECKING):
        return Lower(_first_valid(search.candidates) or floor.proof, nodes=search.solves)


def prove_lower(
    problem: Problem,
    stages: Sequence[Decimal] | None,
    known: Proof,
    upper: Decimal,
    effort: Effort,
    goal: float = math.inf,
) -> Lower:
    """The best lower bound found, starting from the risk-neutral proof `known`. Some design is known to meet `upper`.

    A search stops once it has proven `goal`.
    """
    floor = found = Lower(known)
    stages = stages or problem.classes
    try:
        if problem.changes == 0:
            found = _for_one_price(problem, stages, effort.clock)
        elif problem.risk == 1:
            found = Lower(neutral.flow_proof(problem, known.document["values"], effort.clock.left()) or known)
        else:
            found = _by_search(problem, stages, floor, upper, effort, goal)
    except SolverError as error:
        warnings.warn(f"{error}; the risk-neutral bound is used instead", stacklevel=2)
    except KeyboardInterrupt:
        warnings.warn("interrupted before a better proof was checked; the risk-neutral bound is used", stacklevel=2)
    return found if found.bound >= floor.bound else found._replace(proof=known)
