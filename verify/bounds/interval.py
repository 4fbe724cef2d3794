"""How well any algorithm could do: a proven lower bound, and a certified design's ratio above it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any

from instances.arguments import of_type, require_callable
from instances.display import Displayed
from instances.errors import InputError, SoundnessError
from instances.families import stages_of
from instances.numbers import Number, round_up
from instances.problem import Problem
from verify.bounds import ceilings
from verify.bounds.lower import neutral_proof, prove_lower
from verify.building.allowed import price_list
from verify.building.claims import claim_of
from verify.building.families import build_design, checked_reserve
from verify.clock import DESIGN, Clock, Effort, Progress, clock_for, node_budget, silent
from verify.designs.design import Design, Level
from verify.proofs import Proof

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


def _stages(problem: Problem, values: Sequence[Number] | None) -> list[Decimal] | None:
    """The adversary's stages, where they are not free."""
    if values is None:
        return None if problem.classes is None else list(problem.classes)
    return stages_of(problem, values)


def _best_design(problem: Problem, tight: Design, floor: float, effort: Effort) -> Design:
    """The `mixed` family's design, on a part of the budget. `floor` is the lower bound so far, for the progress."""
    from verify.building.mixed import mixed_design

    if effort.nodes is None:
        part = effort.part(min(_DESIGN_SHARE, _LONGEST_DESIGN_SECONDS / effort.clock.seconds))
    else:  # its nodes are far cheaper than a tree's
        part = effort.part(min(1, _MOST_DESIGN_NODES / effort.nodes))
    part = part._replace(progress=lambda ratio, status: effort.progress(floor, f"a design near {ratio:.5g}; {status}"))
    with effort.clock.timing(DESIGN):
        return mixed_design(price_list(problem, None, None), tight, None, part)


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
    effort = Effort(clock, budget, progress or silent)
    searched = problem.changes > 0 and problem.risk < 1
    if searched and time_limit is None and nodes is None:
        raise InputError("time limit and nodes: got neither; allowed: at least one, since the search does not end")

    tight = build_design(problem)
    floor = neutral_proof(problem, stages)
    assert floor.bound is not None
    design = _best_design(problem, tight, float(floor.bound), effort)
    # The tight design's ratio sizes the games, so that a proof does not depend on the search for a design.
    upper = claim_of(tight if problem.classes is None else design)
    found = prove_lower(problem, stages, floor, upper, effort)
    return _result(design, tight, found.proof, "every online algorithm", clock, found.prices, found.nodes)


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
