"""The dual of the offline optimum.

    minimise Σ_t u_t + Σ_j q_j λ_j   subject to   u_t + Σ_j q_j λ_j / k >= v_t,   u >= 0,   λ >= 0

The paper omits the signs; without them the program is unbounded unless there are exactly k buyers.
With costs e_j and Λ = Σ_j q_j λ_j / k, the objective's second term is Σ_j (Λ − e_j)₊, and the salvage is a constant.
"""

from collections.abc import Sequence

import numpy as np

from instances.instance import Floats
from lp_models import highs
from lp_models.programs import ProgramBuilder


def offline_price(values: Floats, reserve: Sequence[int], costs: Floats) -> float:
    """The optimal average price Λ = Σ q_j λ_j / k, which fixes u_t = max(0, v_t − Λ).

    Some optimal Λ is at least the (k + 1)-th highest value, so lower buyers cannot bind and are left out.
    Buyers of equal value share one variable.
    """
    units = sum(reserve)
    top = values if len(values) <= units + 1 else np.partition(values, -units - 1)[-units - 1 :]
    scale = float(top.max())
    distinct, buyers = np.unique(top / scale, return_counts=True)
    distinct_costs, units_at_cost = np.unique(costs / scale, return_counts=True)

    model = ProgramBuilder("offline-dual")
    utility = model.variables(len(distinct), cost=buyers)
    price = model.variables(len(reserve))
    average = model.variables(1, low=distinct[0] if len(values) > units else 0)
    rent = model.variables(len(distinct_costs), cost=units_at_cost)

    averaged = model.rows(1, low=0, high=0)  # k Λ = Σ q_j λ_j
    model.add(averaged, average, -units)
    model.add(averaged, price, reserve)

    covered = model.rows(len(distinct), low=distinct)  # u_t + Λ >= v_t
    model.add(covered, utility)
    model.add(covered, average)

    rented = model.rows(len(distinct_costs), high=distinct_costs)  # rent_j >= Λ − e_j
    model.add(rented, average)
    model.add(rented, rent, -1)

    solution, _, _ = highs.solve(model.program())
    return scale * solution[average].item()
