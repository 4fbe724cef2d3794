"""How well any algorithm could do: a proven lower bound, and a certified design's ratio above it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from instances.arguments import of_type, require_callable
from instances.display import Displayed
from instances.errors import InputError, SolverError, SoundnessError
from instances.families import stages_of
from instances.numbers import Number, round_up
from instances.problem import Problem
from verify.bounds import ceilings, neutral
from verify.building.allowed import price_list
from verify.building.claims import claim_of
from verify.building.families import build_design, checked_reserve
from verify.clock import CHECKING, DESIGN, Clock, Progress, clock_for, node_budget, silent
from verify.designs.design import Design, Level
from verify.proofs import Proof, check_proof

_WORTH_SEARCHING = Decimal("1.001")  # a smaller gap above the risk-neutral bound is left as it is
_DESIGN_SHARE = 0.25  # of the time limit, at most, for the search for a design
_LONGEST_DESIGN_SECONDS = 150  # it gains little after that
_MOST_DESIGN_NODES = 1000


@dataclass(frozen=True, repr=False)
class Bound(Displayed):
    """A proven interval for the best ratio, as `bound` and `reserve_bound` return it.

    Attributes
    ----------
    problem : Problem
        The problem.
    lower : Decimal
        Nothing in `scope` has a ratio below this.
    upper : Decimal
        `design` is certified to meet this on every instance.
    scope : str
        The algorithms that `lower` speaks of.
    method : str
        How `lower` was proven.
    design : Design
        The design behind `upper`: the best one found, which may be a `Mixture`.
    proof : Proof
        The proof of `lower`.
    prices : tuple of Level
        The price quantiles behind a price ceiling, if that is the method.
    nodes : int
        How many nodes the search solved.
    seconds : dict
        Where the time went, added over threads.
    tight : Design
        The tight design for the same problem, for comparison.

    Examples
    --------
    >>> import tailcert
    >>> result = tailcert.bound(tailcert.Problem(units=1, low=1, high=100, risk=0.8, changes=0))
    >>> result.scope, result.gap < 1.001
    ('every online algorithm', True)
    """

    _headline = ("lower", "upper", "gap", "scope")

    problem: Problem
    lower: Decimal
    upper: Decimal
    scope: str
    method: str
    design: Design = field(repr=False)
    proof: Proof = field(repr=False)
    prices: tuple[Level, ...] = field(default=(), repr=False)
    nodes: int = 0
    seconds: Mapping[str, float] = field(default_factory=dict, repr=False)
    tight: Design | None = field(default=None, repr=False)

    def _figures(self) -> dict[str, Any]:
        interval = {"lower": self.lower, "upper": self.upper, "gap": self.gap}
        return self.problem.document() | interval | {"scope": self.scope, "method": self.method, "nodes": self.nodes}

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
    design: Design, tight: Design, proof: Proof, scope: str, clock: Clock, prices: Sequence[Level] = (), nodes: int = 0
) -> Bound:
    assert proof.bound is not None and design.claim is not None
    if proof.bound > design.claim:
        raise SoundnessError(f"the lower bound {proof.bound} is above the certified ratio {design.claim}")
    seconds = {**clock.spent, "total": clock.elapsed()}
    return Bound(
        design.problem,
        proof.bound,
        design.claim,
        scope,
        _method(proof),
        design,
        proof,
        tuple(prices),
        nodes,
        seconds,
        tight,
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


class _Found(NamedTuple):
    """What one method adds to the risk-neutral bound."""

    proof: Proof | None = None
    prices: Sequence[Level] = ()
    nodes: int = 0


def _for_one_price(problem: Problem, stages: list[Decimal] | None, clock: Clock) -> _Found:
    if stages:
        return _Found(*ceilings.staged_ceiling(problem, stages))
    from lp_models.one_price import highest_quantiles

    return _Found(*ceilings.solved_ceiling(problem, "algorithms", [problem.units], highest_quantiles, clock.left()))


def _by_search(
    problem: Problem,
    stages: list[Decimal] | None,
    known: tuple[Decimal, Decimal],
    clock: Clock,
    nodes: int | None,
    progress: Progress,
) -> _Found:
    """`known` is the interval so far."""
    lower, upper = known
    if upper <= lower * _WORTH_SEARCHING or (stages is not None and len(stages) == 1):
        return _Found()
    from verify.bounds.search import Search

    search = Search(problem, stages, float(lower), float(upper), clock, nodes, progress)
    search.run()
    progress(search.best, "checking the proof exactly")
    with clock.timing(CHECKING):
        return _Found(_first_valid(search.candidates), nodes=search.solves)


def _stages(problem: Problem, values: Sequence[Number] | None) -> list[Decimal] | None:
    """The adversary's stages, where they are not free."""
    if values is None:
        return None if problem.classes is None else list(problem.classes)
    return stages_of(problem, values)


def _best_design(
    problem: Problem, tight: Design, floor: float, clock: Clock, nodes: int | None, progress: Progress
) -> Design:
    """The `mixed` family's design, on a part of the budget. Ctrl-C here ends the whole search.

    `floor` is the lower bound so far, for `progress`.
    """
    from verify.building.mixed import Effort, mixed_design

    seconds = min(clock.left() * _DESIGN_SHARE, _LONGEST_DESIGN_SECONDS)
    if nodes is not None:  # a share of the time would make the result depend on the machine
        seconds = clock.left()
        nodes = min(nodes, _MOST_DESIGN_NODES)
    effort = Effort(
        Clock(seconds), nodes, lambda ratio, status: progress(floor, f"a design near {ratio:.5g}; {status}")
    )
    with clock.timing(DESIGN):
        design = mixed_design(price_list(problem, None, None), tight, None, effort)
    clock.interrupted = effort.clock.interrupted
    return design


def bound(
    problem: Problem,
    *,
    values: Sequence[Number] | None = None,
    time_limit: float | None = 60,
    nodes: int | None = None,
    progress: Progress | None = None,
) -> Bound:
    """A proven interval for the best ratio of any online algorithm.

    It first spends up to a quarter of the time on the best design, for `upper`. Below risk 1 and with price changes,
    both sides are anytime searches. They return their best when a limit is reached, or at Ctrl-C. If a solver fails,
    it warns and returns a weaker bound that is still true.

    Parameters
    ----------
    problem : Problem
        The problem. With classes, both sides are for buyers of those classes.
    values : sequence of numbers, optional
        The adversary uses exactly these stages. `upper` is still for all of [L, U].
    time_limit : float or None, optional
        Seconds.
    nodes : int, optional
        Stop after about this many nodes. With `time_limit=None`, the result is then repeatable.
    progress : function, optional
        Called now and then with the best ratio so far, which is not yet checked, and a status.

    Returns
    -------
    Bound

    Raises
    ------
    InputError
        If the stages do not rise within [L, U], or a search has neither limit.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.bound(tailcert.Problem(units=2, low=1, high=4, risk=1, changes=1), values=[1, 2, 4]).lower
    Decimal('2')
    """
    of_type(problem, Problem, "problem")
    require_callable(progress, "progress")
    clock = clock_for(time_limit)
    budget = node_budget(nodes)
    stages = _stages(problem, values)
    tell = progress or silent
    searched = problem.changes > 0 and problem.risk < 1
    if searched and time_limit is None and nodes is None:
        raise InputError("time limit and nodes: got neither; allowed: at least one, since the search does not end")

    tight = build_design(problem)
    best = neutral.closed_form_proof(problem, stages or neutral.default_stages(problem))
    assert best.bound is not None
    design = _best_design(problem, tight, float(best.bound), clock, budget, tell)
    found = _Found()
    try:
        if searched:
            # The tight design's ratio sizes the games, so that a proof does not depend on the search for a design.
            known = (best.bound, claim_of(tight if problem.classes is None else design))
            found = _by_search(problem, stages, known, clock, budget, tell)
        elif problem.changes == 0:
            found = _for_one_price(problem, stages, clock)
        else:
            found = _Found(neutral.flow_proof(problem, best.document["values"], clock.left()))
    except SolverError as error:
        warnings.warn(f"{error}; the risk-neutral bound is used instead", stacklevel=2)
    except KeyboardInterrupt:
        warnings.warn("interrupted before a better proof was checked; the risk-neutral bound is used", stacklevel=2)

    if found.proof is not None and found.proof.bound is not None and found.proof.bound >= best.bound:
        best = found.proof
    return _result(design, tight, best, "every online algorithm", clock, found.prices, found.nodes)


def reserve_bound(problem: Problem, reserve: Sequence[int], *, time_limit: float | None = 60) -> Bound:
    """A lower bound for one class only: one-seed designs with a given reserve, whose levels do not overlap in price.

    Other algorithms can beat it. It comes from the relaxed twin of the `lp` family's program.

    Parameters
    ----------
    problem : Problem
        The problem.
    reserve : sequence of int
        The units in each level. After the first level they must not shrink.
    time_limit : float or None, optional
        Seconds.

    Returns
    -------
    Bound

    Raises
    ------
    InputError
        If the reserve does not fit the problem.
    SolverError
        If HiGHS fails, or runs out of time before it has any answer.

    Examples
    --------
    >>> import tailcert
    >>> result = tailcert.reserve_bound(tailcert.Problem(40, 1, 100, risk=0.4, changes=2), [13, 13, 14])
    >>> round(result.lower, 2), round(result.upper, 2)
    (Decimal('11.14'), Decimal('11.14'))
    """
    from lp_models.design_lp import lowest_ceiling

    of_type(problem, Problem, "problem")
    clock = clock_for(time_limit)
    if problem.classes is not None:
        raise InputError("classes: a bound for one reserve needs buyers of any value in [low, high]")
    counts = checked_reserve(problem, reserve)
    proof, prices = ceilings.solved_ceiling(problem, "reserve", counts, lowest_ceiling, clock.left())
    scope = f"only one-seed designs with the reserve {','.join(map(str, counts))} and no overlap in price"
    design = build_design(problem, reserve=counts)
    return _result(design, design, proof, scope, clock, prices)
