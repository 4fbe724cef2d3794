"""The staged game with N equally likely seeds, as a Pyomo MILP. It restricts the algorithm, so it bounds nothing below.

    maximise β   subject to   t_s − Σ_n max(0, t_s − W_ns) / (δ N) >= β   at each stage s,

where W_ns is seed n's welfare as a share of k v_s, and each seed sells in at most changes + 1 stages.
"""

from collections.abc import Sequence

import numpy as np
import pyomo.core as pyo

from instances.instance import Integers
from lp_models import highs

_SMALL = 200  # ordering the seeds helps a small search to finish, but hides good solutions from a large one


def best_sales(
    values: Sequence[float], units: int, changes: int, risk: float, seeds: int, seconds: float
) -> tuple[Integers, bool]:
    """The units that each seed sells at each stage, and whether HiGHS finished its search."""
    model = pyo.ConcreteModel("seeds-milp")
    draws = range(seeds)
    stages = range(len(values))
    model.sold = pyo.Var(draws, stages, within=pyo.NonNegativeIntegers, bounds=(0, units))
    model.welfare = pyo.Var(draws, stages, bounds=(0, 1))
    model.shortfall = pyo.Var(draws, stages, bounds=(0, 1))
    model.quantile = pyo.Var(stages, bounds=(0, 1))
    model.beta = pyo.Var(bounds=(0, 1))
    model.stock = pyo.Constraint(draws, rule=lambda m, n: sum(m.sold[n, s] for s in stages) <= units)
    if changes < units - 1:
        model.open = pyo.Var(draws, stages, within=pyo.Binary)
        model.opened = pyo.Constraint(draws, stages, rule=lambda m, n, s: m.sold[n, s] <= units * m.open[n, s])
        model.cap = pyo.Constraint(draws, rule=lambda m, n: sum(m.open[n, s] for s in stages) <= changes + 1)
    model.earned = pyo.Constraint(
        draws,
        stages,
        rule=lambda m, n, s: (
            m.welfare[n, s] == m.sold[n, s] / units + (values[s - 1] / values[s] * m.welfare[n, s - 1] if s else 0)
        ),
    )
    model.below = pyo.Constraint(
        draws, stages, rule=lambda m, n, s: m.shortfall[n, s] >= m.quantile[s] - m.welfare[n, s]
    )
    tail = max(risk * seeds, 1)  # a tail within one seed is that seed
    model.cvar = pyo.Constraint(
        stages, rule=lambda m, s: m.quantile[s] - sum(m.shortfall[n, s] for n in draws) / tail >= m.beta
    )
    if seeds * len(values) * units <= _SMALL:
        last = stages[-1]
        model.ordered = pyo.Constraint(draws[1:], rule=lambda m, n: m.welfare[n - 1, last] <= m.welfare[n, last])
    model.best = pyo.Objective(expr=model.beta, sense=pyo.maximize)
    _, optimal = highs.solve_pyomo(model, seconds, mip_rel_gap=1e-6, mip_abs_gap=0.0)
    return np.array([[round(model.sold[n, s].value) for s in stages] for n in draws], np.int64), optimal
