"""The figures that show how much of a ratio the paper's method of proof explains. No verdict rests on them."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from instances.errors import SolverError
from instances.instance import Floats
from verify.cvar import TailSet, ratio_to
from verify.designs.design import Design
from verify.designs.tables import FloatTable, float_table
from verify.one_instance import duals
from verify.one_instance.events import Sales, contenders
from verify.one_instance.runners import runner_for
from verify.one_instance.sales import simulate
from verify.optimum import payoff_of, staged_optimum

AGREEMENT = 1e-6  # between a floating-point figure and the exact one

_LEMMA_1_SEEDS = 64
_CAPPED_CHARGE = 0.5  # Theorem 3's rule charges half the price

Figure = TypeVar("Figure")


class RopdFigures(NamedTuple):
    """The members of a `Certificate` that have these names."""

    coverage: Floats
    ropd_lp: float | None = None
    ropd_rule: float | None = None
    tightest_buyer: int | None = None
    lemma_1: bool | None = None
    lemma_2: bool | None = None
    not_applicable: str | None = None


def no_figures(values: Floats, why: str | None) -> RopdFigures:
    """Nothing is known of any buyer."""
    return RopdFigures(coverage=np.full(len(values), np.nan), not_applicable=why)


def unless_it_fails(solve: Callable[[], Figure]) -> Figure | None:
    """A figure; or None and a warning, if its solver fails."""
    try:
        return solve()
    except SolverError as error:
        warnings.warn(f"{error}; that figure is unknown, and the verdict does not rest on it", stacklevel=3)
        return None


def offline_dual(design: Design, values: Floats, optimum: float) -> float:
    """The value of the offline dual LP, which must agree with the exact `optimum`."""
    from lp_models.offline_dual import offline_price

    problem = design.problem
    price = max(offline_price(values, design.reserve or [problem.units], payoff_of(problem).costs), 0)
    utilities = np.maximum(values - price, 0)
    objective = staged_optimum(problem, price) + float(utilities.sum())
    if not math.isclose(objective, optimum, rel_tol=AGREEMENT):
        raise SolverError(f"offline-dual: its value {objective} is not the optimum {optimum}")
    return objective


def _lemma_1(table: FloatTable, values: Floats, sales: Sales) -> bool:
    """Run Algorithm 1 itself at seeds spread over the cells: sales must fall with the seed at every time."""
    edges = sales.distribution.edges
    cells = np.unique(np.linspace(0, len(edges) - 2, _LEMMA_1_SEEDS).astype(int))
    seeds = (edges[cells] + edges[cells + 1]) / 2
    prices = np.column_stack([table.at(level, seeds) for level in range(len(table.units))])
    _, stays_behind = simulate(table.units, prices, values[contenders(table, values)])
    return bool(stays_behind.all())


def _best_certificate(design: Design, values: Floats, sales: Sales, tail: TailSet, ratio: float) -> RopdFigures:
    """The figures of the best R-OPD certificate, which the LP finds."""
    if math.isinf(ratio):
        return RopdFigures(coverage=np.zeros(len(values)), ropd_lp=math.inf)
    payoff = payoff_of(design.problem)
    best = unless_it_fails(lambda: duals.best_split(values, payoff, sales, tail, float(design.risk)))
    if best is None:
        return no_figures(values, None)
    alpha, threshold = best
    # There u = (v − threshold)₊ / α, and Λ = threshold / α.
    coverage = np.maximum(values, threshold) / values / alpha
    return RopdFigures(coverage=coverage, ropd_lp=max(float(alpha), ratio))


def ropd_figures(design: Design, values: Floats, sales: Sales | None, tail: TailSet, ratio: float) -> RopdFigures:
    """All that applies to this design. `ratio` is the exact one, which no certificate can beat."""
    why_no_rule = runner_for(design).why_no_rule()
    if sales is None:
        return no_figures(values, why_no_rule)
    best = _best_certificate(design, values, sales, tail, ratio)
    if why_no_rule is not None:
        return best._replace(not_applicable=why_no_rule)

    table = float_table(design)
    charge = _CAPPED_CHARGE if design.family == "capped" else 1.0
    coverage = duals.rule_coverage(table, values, sales, tail, float(design.risk), charge)
    by_rule = max(ratio_to(1, float(coverage.min())), ratio)
    opened = sales.exhausted[sales.exhausted > 0]
    return RopdFigures(
        coverage=coverage,
        ropd_lp=None if best.ropd_lp is None else min(best.ropd_lp, by_rule),  # the rule's is one of the LP's
        ropd_rule=by_rule,
        tightest_buyer=int(coverage.argmin()) + 1,
        lemma_1=_lemma_1(table, values, sales),
        lemma_2=bool(np.all(opened[:-1] == 1)),
    )
