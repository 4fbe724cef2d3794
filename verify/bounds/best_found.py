"""The best algorithm that a MILP finds on a staged family. It approaches the game's value from above."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from instances.errors import SolverError
from instances.families import given_stages
from instances.numbers import Number, positive, round_up, whole
from instances.problem import Problem


@dataclass(frozen=True)
class BestFound:
    """`ratio` is met on these stages by a uniform choice among the plans `sales`. It is not a lower bound.

    It is no upper bound on [L, U] either. It shows that no lower bound from these stages can exceed it.
    """

    ratio: Decimal
    values: tuple[Decimal, ...]
    sales: tuple[tuple[int, ...], ...]  # for each seed, the units sold at each stage
    finished: bool  # whether HiGHS proved it the best for this number of seeds


def mixture_ratio(
    problem: Problem, values: Sequence[Decimal], sales: Sequence[Sequence[int]], masses: Sequence[Fraction]
) -> Decimal:
    """The exact ratio of a mixture of plans on the stages, rounded up. A plan that breaks a rule is refused."""
    for plan in sales:
        if min(plan) < 0 or sum(plan) > problem.units or sum(map(bool, plan)) > problem.changes + 1:
            raise SolverError("the solver's plan sells too many units, or at too many prices")
    welfare, worst, risk = [Fraction(0)] * len(sales), Fraction(1), Fraction(problem.risk)
    for stage, value in enumerate(map(Fraction, values)):
        welfare = [earned + plan[stage] * value for earned, plan in zip(welfare, sales, strict=True)]
        tail, left = Fraction(0), risk
        for earned, mass in sorted(zip(welfare, masses, strict=True)):
            tail, left = tail + earned * min(mass, left), max(left - mass, Fraction(0))
        if not tail:
            return Decimal("Infinity")
        worst = max(worst, problem.units * value * risk / tail)
    return round_up(worst)


def best_found(problem: Problem, values: Sequence[Number], seeds: int, *, time_limit: float | None = 60) -> BestFound:
    """Search the algorithms that choose uniformly among `seeds` plans. The ratio is recomputed exactly."""
    from lp_models.seeds_milp import best_sales

    stages = given_stages(values, problem.low, problem.high)
    count = whole(seeds, "seeds", 1, max(1, 200_000 // len(stages)))
    seconds = math.inf if time_limit is None else float(positive(time_limit, "time limit"))
    scaled = [float(value / stages[0]) for value in stages]
    table, finished = best_sales(scaled, problem.units, problem.changes, float(problem.risk), count, seconds)
    sales = tuple(map(tuple, table.tolist()))
    return BestFound(
        mixture_ratio(problem, stages, sales, [Fraction(1, count)] * count), tuple(stages), sales, finished
    )
