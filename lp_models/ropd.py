"""The best R-OPD certificate on one instance.

With A_t the welfare that buyer t brings on the tail set, choose charges 0 <= c_t <= A_t to

    maximise β   subject to   u_t + Λ >= β v_t,   u_t = A_t − c_t,   Λ = Σ c_t / k.

Some optimum has Λ >= β v for the (k + 1)-th highest value v. The lower buyers are then charged in full, so only the k
highest need variables. Where cells of seeds tie at the tail's edge, their weights in the tail are variables too.

With costs e_j and salvage, A_t is still the value that the buyer brings. The charges must then fund β k s + Σ_j (Λ − β
e_j)₊ in place of k Λ, and the costs of the sales.
"""

from dataclasses import dataclass

import numpy as np

from instances.instance import Floats, Integers
from lp_models import highs
from lp_models.programs import ProgramBuilder


@dataclass(frozen=True, eq=False)
class TailShares:
    """What the k highest buyers get on the tail set. Probabilities are shares of the tail."""

    values: Floats
    runner_up: float  # the next value, or 0
    served: Floats  # each buyer's probability of service on the cells that are surely in the tail
    tied_widths: Floats
    tied_mass: float  # how much of the tied cells is in the tail
    tied_buyers: Integers  # each is served on a stretch of the tied cells,
    tied_starts: Integers  # from this edge
    tied_ends: Integers  # to this one


def best_certificate(shares: TailShares, costs: Floats, base: float, cvar: float) -> tuple[float, Floats]:
    """The threshold Λ / β of the best certificate, and the tied cells' weights in it.

    `costs` has what each sale costs, and `base` is the welfare of selling nothing.
    """
    scale = float(shares.values.max())
    values = shares.values / scale
    size = cvar / (scale * values.sum())  # β, Λ and u are in units of this, to keep them near 1
    distinct_costs, units_at_cost = np.unique(costs / scale, return_counts=True)
    cells = len(shares.tied_widths)

    model = ProgramBuilder("ropd")
    beta = model.variables(1, cost=-1)
    average = model.variables(1)
    utility = model.variables(len(values))
    rent = model.variables(len(distinct_costs))
    # The tied cells' weights in the tail, summed up to each edge: from 0 to the tied mass.
    reached = model.variables(
        cells + 1,
        low=np.append(np.zeros(cells), shares.tied_mass),
        high=np.append(0, np.full(cells, shares.tied_mass)),
    )

    covered = model.rows(len(values), low=0)  # u_t + Λ >= β v_t
    model.add(covered, utility)
    model.add(covered, average)
    model.add(covered, beta, -values)

    others_covered = model.rows(1, low=0)  # Λ >= β v, for all the lower buyers
    model.add(others_covered, average)
    model.add(others_covered, beta, -shares.runner_up / scale)

    earned = model.rows(len(values), high=values * shares.served)  # u_t <= A_t
    model.add(earned, utility, size)
    model.add(earned[shares.tied_buyers], reached[shares.tied_ends], -values[shares.tied_buyers])
    model.add(earned[shares.tied_buyers], reached[shares.tied_starts], values[shares.tied_buyers])

    rented = model.rows(len(distinct_costs), low=0)  # rent_j >= Λ − β e_j
    model.add(rented, rent)
    model.add(rented, average, -1)
    model.add(rented, beta, distinct_costs)

    funded = model.rows(1, high=values.sum())  # the dual objective is at most the CVaR
    model.add(funded, utility)
    model.add(funded, rent, units_at_cost)
    model.add(funded, beta, base / scale)

    weighed = model.rows(cells, low=0, high=shares.tied_widths)  # a cell's weight is at most its width
    model.add(weighed, reached[1:])
    model.add(weighed, reached[:-1], -1)

    solution, _, _ = highs.solve(model.program())
    weights = np.diff(solution[reached])
    if solution[beta].item() <= 0:
        return scale, weights
    return scale * solution[average].item() / solution[beta].item(), weights
