"""The best algorithm that a MILP finds on a staged family. It approaches the game's value from above."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from operator import itemgetter
from typing import TypeAlias

from instances.arguments import of_type
from instances.display import Columns, Displayed
from instances.errors import SolverError
from instances.families import stages_of
from instances.numbers import Number, round_up, whole
from instances.problem import Problem
from verify.checker.fields import Rational
from verify.checker.outcomes import cvar
from verify.clock import clock_for
from verify.designs.closing import covered
from verify.designs.mixture import Ladder, Mixture, mixture_for
from verify.optimum import exact_payoff, payoff_of

_MOST_VARIABLES = 200_000  # seeds times stages
_TRUSTED_RATIO = 500  # beyond this, HiGHS's tolerance matters, and the model is solved again at the ratio's scale,
_MOST_SCALED_TERMS = 1_000_000  # if seeds times the square of the stages is at most this

Plans: TypeAlias = tuple[tuple[int, ...], ...]


@dataclass(frozen=True, repr=False)
class BestFound(Displayed):
    """An algorithm for given stages, as `best_found` returns it.

    Its ratio is not a lower bound, and no upper bound on [L, U] either. It shows that no lower bound from these stages
    can be higher.

    Attributes
    ----------
    ratio : Decimal
        Its exact ratio on these stages, rounded up.
    values : tuple of Decimal
        The stages.
    sales : tuple of tuples of int
        Equally likely plans: for each, the units sold at each stage.
    finished : bool
        Whether HiGHS calls it the best for this number of plans. That is not proven.
    design : Mixture
        The plans as price ladders for the problem, with no claim. On these stages it does at least as well.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.best_found(tailcert.Problem(2, 1, 4, risk=0.5, changes=1), [1, 4], seeds=1).sales
    ((1, 1),)
    """

    _headline = ("ratio", "finished")

    ratio: Decimal
    values: tuple[Decimal, ...]
    sales: tuple[tuple[int, ...], ...]
    finished: bool
    design: Mixture | None = field(default=None, repr=False)

    def _columns(self) -> Columns:
        return {
            "plan": [at for at, plan in enumerate(self.sales, 1) for _ in plan],
            "value": list(self.values) * len(self.sales),
            "sold": [sold for plan in self.sales for sold in plan],
        }


def mixture_ratio(
    problem: Problem, values: Sequence[Decimal], sales: Sequence[Sequence[int]], masses: Sequence[Fraction]
) -> Decimal:
    """The exact ratio of a mixture of plans on the stages, rounded up. A plan that breaks a rule is refused."""
    for plan in sales:
        if min(plan) < 0 or sum(plan) > problem.units or sum(map(bool, plan)) > problem.changes + 1:
            raise SolverError("the solver's plan sells too many units, or at too many prices")
    payoff = exact_payoff(problem)
    taken = [payoff.base] * len(sales)
    sold = [0] * len(sales)
    worst = Rational(1)
    for stage, value in enumerate(map(Rational, values)):
        taken = [earned + plan[stage] * value for earned, plan in zip(taken, sales, strict=True)]
        sold = [before + plan[stage] for before, plan in zip(sold, sales, strict=True)]
        welfare = [earned - payoff.spent(count) for earned, count in zip(taken, sold, strict=True)]
        tail = cvar(list(zip(welfare, map(Rational, masses), strict=True)), Rational(problem.risk))
        if not tail:
            return Decimal("Infinity")
        worst = max(worst, (payoff.base + payoff.surplus(value)) / tail)
    return round_up(worst)


def _without_losses(problem: Problem, values: Sequence[Decimal], plan: Sequence[int]) -> tuple[int, ...]:
    """The plan without its sales below cost, which no ladder would make."""
    kept: list[int] = []
    for units, value in zip(plan, values, strict=True):
        kept.append(min(units, covered(problem, value) - sum(kept)))
    return tuple(kept)


def _as_mixture(problem: Problem, values: Sequence[Decimal], sales: Sequence[tuple[int, ...]]) -> Mixture:
    """Each plan posts the values of the stages at which it sells. Units that it keeps go on its last rung."""
    ladders = []
    for plan, count in Counter(sales).items():
        rungs = [(sold, value) for sold, value in zip(plan, values, strict=True) if sold] or [(0, values[-1])]
        sold, price = rungs.pop()
        ladders.append(Ladder(count, [*rungs, (sold + problem.units - sum(plan), price)]))
    return mixture_for(problem, ladders, {"changes": problem.changes})


def best_found(problem: Problem, values: Sequence[Number], seeds: int, *, time_limit: float | None = 60) -> BestFound:
    """Search, by a MILP, the algorithms that choose uniformly among a few plans for given stages.

    Parameters
    ----------
    problem : Problem
        The problem.
    values : sequence of numbers
        The stages' values, rising within [L, U].
    seeds : int
        The number of plans.
    time_limit : float or None, optional
        Seconds. After that, or at Ctrl-C, the best so far is returned.

    Returns
    -------
    BestFound
        Its ratio is recomputed exactly, and is not a lower bound.

    Raises
    ------
    InputError
        If the stages or another parameter cannot be used.
    SolverError
        If HiGHS finds no algorithm in time.

    Examples
    --------
    >>> import tailcert
    >>> tailcert.best_found(tailcert.Problem(2, 1, 4, risk=0.5, changes=1), [1, 2, 4], seeds=12).ratio
    Decimal('2.66666666667')
    """
    from lp_models.seeds_milp import MOST_GAIN, Costs, best_sales

    of_type(problem, Problem, "problem")
    stages = stages_of(problem, values)
    count = whole(seeds, "seeds", 1, max(1, _MOST_VARIABLES // len(stages)))
    clock = clock_for(time_limit)
    scaled = [float(value / stages[0]) for value in stages]

    payoff = payoff_of(problem, stages[0])

    costs = Costs(payoff.costs, payoff.idle[0], payoff.per_unit(scaled) * problem.units) if problem.has_costs else None

    def judged(plans: Plans) -> tuple[Decimal, Plans]:
        sales = tuple(_without_losses(problem, stages, plan) for plan in plans)
        return mixture_ratio(problem, stages, sales, [Fraction(1, count)] * count), sales

    def solved(scale: float | None) -> tuple[tuple[Decimal, Plans], bool]:
        table, finished = best_sales(
            scaled, problem.units, problem.changes, float(problem.risk), count, clock.left(), scale, costs
        )
        return judged(tuple(map(tuple, table.tolist()))), finished

    found, finished = solved(None)
    at_once = judged(((problem.units, *[0] * (len(stages) - 1)),) * count)
    ratio, sales = min(found, at_once, key=itemgetter(0))
    is_settled = found[0] <= _TRUSTED_RATIO
    while finished and not is_settled and costs is None and count * len(stages) ** 2 <= _MOST_SCALED_TERMS:
        scale = float(ratio)
        try:
            found, finished = solved(scale)
        except (SolverError, KeyboardInterrupt):
            break
        ratio, sales = min((ratio, sales), found, key=itemgetter(0))
        is_settled = ratio > 2 * scale / MOST_GAIN
    return BestFound(ratio, tuple(stages), sales, finished and is_settled, _as_mixture(problem, stages, sales))
