"""How well any algorithm could do: a proven lower bound, and a certified design's ratio above it."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from instances.arguments import of_type
from instances.display import Displayed
from instances.errors import InputError, SoundnessError
from instances.families import stages_of
from instances.files import PathLike, protect
from instances.numbers import Number, positive, round_up
from instances.problem import Problem, require_no_costs
from verify.bounds import ceilings
from verify.bounds.any_units import for_any_units
from verify.bounds.checkpoints import Checkpoint, write_unless_weaker
from verify.bounds.lower import Lower, SearchPlan, needs_search, proof_without_search
from verify.bounds.resuming import Saved, SavedWork, start_from
from verify.bounds.schedule import termination
from verify.bounds.schedule.budget import Budget
from verify.building.claims import claim_of
from verify.building.families import checked_reserve, family_design
from verify.building.price_lists import price_list
from verify.building.single_ladders.best import single_ladder
from verify.clock import CHECKING, Clock, Progress, clock_for, effort_for
from verify.designs.design import Design, Level
from verify.every_instance.profile import every_draw
from verify.growth import growth_root
from verify.parallel.cluster import Cluster
from verify.parallel.workers import Workers
from verify.proof_kinds import EVERY_ALGORITHM
from verify.proofs import Proof, proof_kind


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
        The balanced design, of the family "tight", for the same problem, for comparison.
    stopped : str
        Why the work on `lower` ended.
    kept : Decimal or None
        The higher lower bound that the `checkpoint` file already proved, if it was left as it is for that reason.
    any_units : bool
        Whether `lower` holds for every number of units, and `upper` for every multiple of the problem's.
    growth : int or None
        N, where the growth theorem says that the best ratio grows as θ^(1/N). It is None with `values`.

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
    stopped: str = termination.NO_SEARCH
    kept: Decimal | None = None
    any_units: bool = False
    growth: int | None = None

    def _figures(self) -> dict[str, Any]:
        interval = {"lower": self.lower, "upper": self.upper, "gap": self.gap}
        problem = self.problem.document() | ({"any_units": True} if self.any_units else {})
        return problem | interval | {"scope": self.scope, "method": self.method, "nodes": self.nodes}

    @cached_property
    def deterministic(self) -> Decimal:
        """What the best single ladder guarantees, at every risk."""
        return claim_of(single_ladder(price_list(self.problem, None, None)))

    @cached_property
    def every_draw(self) -> Decimal:
        """What the worst draw of `design` guarantees. It is infinite if that is nothing."""
        return every_draw(self.design)[0]

    @property
    def gap(self) -> Decimal:
        """upper / lower, rounded up."""
        return round_up(Fraction(self.upper) / Fraction(self.lower))


def _method(proof: Proof) -> str:
    method = proof_kind(proof).describe(proof.document)
    return f"{method}, carried over from another problem" if "carried_from" in proof.document else method


def _result(design: Design, tight: Design, lower: Lower, scope: str, clock: Clock) -> Bound:
    upper = claim_of(design)
    if lower.bound > upper:
        raise SoundnessError(f"the lower bound {lower.bound} is above the certified ratio {upper}")
    return Bound(
        problem=design.problem,
        lower=lower.bound,
        upper=upper,
        scope=scope,
        method=_method(lower.proof),
        design=design,
        proof=lower.proof,
        prices=tuple(lower.prices),
        nodes=lower.nodes,
        seconds={**clock.spent, "total": clock.elapsed()},
        tight=tight,
        stopped=lower.stopped,
    )


def _stages(problem: Problem, values: Sequence[Number] | None) -> list[Decimal] | None:
    """The adversary's stages, where they are not free."""
    if values is None:
        return None if problem.classes is None else list(problem.classes)
    return stages_of(problem, values)


def _wanted_gap(gap: Number | None) -> Decimal | None:
    if gap is None:
        return None
    wanted = positive(gap, "gap")
    if wanted < 1:
        raise InputError(f"gap: got {wanted}; allowed: upper / lower, so at least 1, such as 1.05 for 5%")
    return wanted


def bound(
    problem: Problem,
    *,
    values: Sequence[Number] | None = None,
    time_limit: float | None = 60,
    nodes: int | None = None,
    progress: Progress | None = None,
    gap: Number | None = None,
    resume: Saved | Sequence[Saved | SavedWork] | None = None,
    checkpoint: PathLike | None = None,
    scheduler: str | None = None,
    any_units: bool = False,
) -> Bound:
    """A proven interval for the best ratio of any online algorithm.

    It first spends up to 15% of the time on the best design, for `upper`. Below risk 1 and with price changes,
    both sides are anytime searches. They return their best when a limit is reached, or at Ctrl-C. If a solver fails,
    it warns and returns a weaker bound that is still true.

    Parameters
    ----------
    problem : Problem
        The problem. With classes, both sides are for buyers of those classes.
    values : sequence of numbers, optional
        The adversary uses exactly these stages. `upper` is still for all of [L, U].
    time_limit : float or None, optional
        Seconds. They include the final check, but not compiling.
    nodes : int, optional
        Stop after about this many nodes. With `time_limit=None`, the result is then repeatable. With `resume` it
        may be 0, which only checks the saved work.
    progress : function, optional
        Called now and then with the best ratio so far, which is not yet checked, and a status.
    gap : number, optional
        Stop as soon as upper / lower is at most this.
    resume : Proof, Design or path, or a list of them, optional
        Lower bounds, designs and worst-case proofs, about this problem or about others. Whatever they imply here is
        checked, and the result is never weaker. One that implies nothing is left out with a warning.
    checkpoint : path, optional
        Keep the best proof so far in this file, for `resume` after a kill. If the file already proves more about
        this problem, it is kept, with a warning.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers solve the nodes and check the leaves.
    any_units : bool, optional
        Prove `lower` for every number of units. `upper` holds for every multiple of the problem's. All units must
        cost the same.

    Returns
    -------
    Bound

    Raises
    ------
    InputError
        If the stages do not rise within [L, U], a search has no limit, nothing in `resume` implies anything
        about this problem, or the scheduler cannot be reached.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.bound(tailcert.Problem(units=2, low=1, high=4, risk=1, changes=1), values=[1, 2, 4]).lower
    Decimal('2')
    """
    of_type(problem, Problem, "problem")
    if of_type(any_units, bool, "any_units"):
        problem = for_any_units(problem)
    only_checks = resume is not None and str(nodes) == "0"
    effort = effort_for(time_limit, None if only_checks else nodes, progress, default=None)
    clock = effort.clock
    stages = _stages(problem, values)
    wanted_gap = _wanted_gap(gap)
    searched = needs_search(problem) and not only_checks
    if searched and time_limit is None and nodes is None:
        raise InputError("time limit and nodes: got neither; allowed: at least one, since the search does not end")
    protect([checkpoint])

    with closing(Workers() if scheduler is None else Cluster(scheduler)) as workers:
        if searched and scheduler is None:
            from verify.bounds.tree.subproblem import compile_ahead

            compile_ahead(problem, workers)
        with clock.timing(CHECKING):
            saved = start_from(resume, problem, None if values is None else stages, workers.spread, checkpoint)
        plain = proof_without_search(problem, stages)
        known = max(saved.lower or plain, plain, key=lambda proof: Lower(proof).bound)
        file = Checkpoint(checkpoint, known)
        tight = family_design(problem)
        design = min(tight, saved.design or tight, key=claim_of)
        lower = Lower(known, stopped=termination.NOT_ASKED)
        if not only_checks:
            plan = SearchPlan(workers=workers, checkpoint=file, tight=claim_of(tight))
            design, lower = Budget(problem, stages, effort, wanted_gap, plan).close_in(tight, design, known)
    found = _result(design, tight, lower, EVERY_ALGORITHM, clock)
    found = replace(found, any_units=any_units, growth=growth_root(problem) if values is None else None)
    if checkpoint is None:
        return found
    return replace(found, kept=write_unless_weaker(lower.proof, checkpoint))


def reserve_bound(problem: Problem, reserve: Sequence[int], *, time_limit: float | None = 60) -> Bound:
    """A lower bound for one class only: one-seed designs with a given reserve, whose levels do not overlap in price.

    Other algorithms can beat it. It solves the same LP as the `lp` family, but rounds the other way.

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
    require_no_costs(problem, "a bound for one reserve", "the bound for every algorithm takes those")
    counts = checked_reserve(problem, reserve)
    proof, prices = ceilings.solved_ceiling(problem, "reserve", counts, lowest_ceiling, clock.left())
    scope = f"only one-seed designs with the reserve {','.join(map(str, counts))} and no overlap in price"
    design = family_design(problem, reserve=counts)
    return _result(design, design, Lower(proof, prices), scope, clock)
