"""How well any algorithm could do: a proven lower bound, and a certified design's ratio above it."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from instances.errors import InputError, SolverError, SoundnessError
from instances.families import given_stages
from instances.numbers import Number, positive, round_up, whole
from instances.problem import Problem
from verify.bounds import ceilings, neutral
from verify.bounds.clock import Clock, Progress
from verify.building.families import build_design, checked_reserve
from verify.designs.design import Design, Level
from verify.proofs import Proof, check_proof


@dataclass(frozen=True)
class Bound:
    """Nothing in `scope` has a ratio below `lower`, and `design` is certified to meet `upper` on [L, U]."""

    problem: Problem
    lower: Decimal
    upper: Decimal
    scope: str
    method: str
    design: Design = field(repr=False)
    proof: Proof = field(repr=False)
    prices: tuple[Level, ...] = field(default=(), repr=False)  # the price quantiles behind a ceiling, if there is one
    nodes: int = 0
    seconds: Mapping[str, float] = field(default_factory=dict, repr=False)

    @property
    def gap(self) -> Decimal:
        """upper / lower, rounded up."""
        return round_up(Fraction(self.upper) / Fraction(self.lower))


def _method(proof: Proof) -> str:
    document = proof.document
    if document["kind"] == "game":
        leaves = (len(document["tree"]) + 1) // 2
        return f"the staged game, {len(document['values'])} stages, {leaves} {'leaf' if leaves == 1 else 'leaves'}"
    if document["kind"] == "neutral":
        return f"the risk-neutral bound, {len(document['values'])} stages"
    return "a price ceiling" + (f", {len(document['values'])} stages" if document["values"] else "")


def _result(
    design: Design, proof: Proof, scope: str, clock: Clock, prices: Sequence[Level] = (), nodes: int = 0
) -> Bound:
    assert proof.bound is not None and design.claim is not None
    if proof.bound > design.claim:
        raise SoundnessError(f"the lower bound {proof.bound} is above the certified ratio {design.claim}")
    seconds = {**clock.spent, "total": clock.elapsed()}
    return Bound(
        design.problem, proof.bound, design.claim, scope, _method(proof), design, proof, tuple(prices), nodes, seconds
    )


def _first_valid(candidates: Sequence[Proof]) -> Proof | None:
    for proof in reversed(candidates):
        try:
            if check_proof(proof).verdict == "holds":
                return proof
        except InputError:
            pass
        warnings.warn(f"the checker refused the search's proof of {proof.bound}; a weaker one is used", stacklevel=2)
    return None


def bound(
    problem: Problem,
    *,
    values: Sequence[Number] | None = None,
    time_limit: float | None = 60,
    nodes: int | None = None,
    progress: Progress | None = None,
) -> Bound:
    """A proven interval for the best ratio of any online algorithm.

    With `values`, the adversary uses exactly those stages. Below risk 1 and with price changes this is an anytime
    search: it returns its best proof after `time_limit` seconds, about `nodes` nodes, or Ctrl-C. With `nodes` and no
    time limit in play, the result is repeatable.

    >>> result = bound(Problem(units=2, low=1, high=4, risk=1, changes=1), values=[1, 2, 4])
    >>> result.lower
    Decimal('2')
    """
    clock = Clock(math.inf if time_limit is None else float(positive(time_limit, "time limit")))
    budget = None if nodes is None else whole(nodes, "nodes", 1, 10**9)
    stages = None if values is None else given_stages(values, problem.low, problem.high)
    searched = problem.changes > 0 and problem.risk < 1
    if searched and time_limit is None and nodes is None:
        raise InputError("time limit and nodes: got neither; allowed: at least one, since the search does not end")
    design = build_design(problem)
    best = neutral.closed_form_proof(problem, stages or neutral.default_stages(problem))
    assert best.bound is not None and design.claim is not None
    found: Proof | None = None
    prices: list[Level] = []
    solves = 0
    try:
        if problem.changes == 0 and stages:
            found, prices = ceilings.staged_ceiling(problem, stages)
        elif problem.changes == 0:
            from lp_models.one_price import highest_quantiles

            found, prices = ceilings.solved_ceiling(
                problem, "algorithms", [problem.units], highest_quantiles, clock.left()
            )
        elif not searched:
            found = neutral.flow_proof(problem, best.document["values"], clock.left())
        elif design.claim > best.bound * Decimal("1.001") and len(best.document["values"]) > 1:
            from verify.bounds.search import Search

            search = Search(
                problem, stages, float(best.bound), float(design.claim), clock, budget, progress or (lambda *_: None)
            )
            search.run()
            if progress is not None:
                progress(search.best, "checking the proof exactly")
            with clock.timing("checking"):
                found, solves = _first_valid(search.candidates), search.solves
    except SolverError as error:
        warnings.warn(f"{error}; the risk-neutral bound is used instead", stacklevel=2)
    except KeyboardInterrupt:
        warnings.warn("interrupted before a better proof was checked; the risk-neutral bound is used", stacklevel=2)
    if found is not None and found.bound is not None and found.bound >= best.bound:
        best = found
    return _result(design, best, "every online algorithm", clock, prices, solves)


def reserve_bound(problem: Problem, reserve: Sequence[int], *, time_limit: float | None = 60) -> Bound:
    """A lower bound for one class only: one-seed designs with this reserve whose levels do not overlap in price.

    Other algorithms can beat it. It comes from the relaxed twin of the `lp` family's program.
    """
    from lp_models.design_lp import lowest_ceiling

    clock = Clock(math.inf if time_limit is None else float(positive(time_limit, "time limit")))
    counts = checked_reserve(problem, reserve)
    proof, prices = ceilings.solved_ceiling(problem, "reserve", counts, lowest_ceiling, clock.left())
    scope = f"only one-seed designs with the reserve {','.join(map(str, counts))} and no overlap in price"
    return _result(build_design(problem, reserve=counts), proof, scope, clock, prices)
