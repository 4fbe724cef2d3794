"""The one-price program over staged instances, in Pyomo.

The variables are the price's quantiles φ_n at the seeds of a grid. On the instance that stops just below φ(x), the
tail earns F(x) = (1/δ) ∫ φ from 0 to x − (1 − δ), so ratio α needs φ(x) <= α F(x). Joining the quantiles by straight
lines overstates the convex solution, which makes the program a relaxation. `window.py` explains the matrices.
"""

from functools import partial

import numpy as np
import pyomo.core as pyo
from scipy.sparse import csr_array

from instances.instance import Floats
from lp_models import highs
from lp_models.window import Window, by_any_method


def _times(matrix: csr_array, row: int, variables: pyo.Var) -> pyo.Expression:
    """One row of `matrix @ variables`."""
    span = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return sum(
        entry * variables[at]
        for at, entry in zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
    )


def highest_quantiles(window: Window, alpha: float, seconds: float) -> Floats:
    """Maximise Σ φ subject to φ <= α F, beyond the quantiles that must be 1."""
    model = pyo.ConcreteModel("one-price")
    knots = range(window.knots)
    model.price = pyo.Var(knots, bounds=lambda _, n: (1, 1) if n < window.at_low else (None, None))
    model.area = pyo.Var(knots)
    model.integral = pyo.Constraint(
        knots, rule=lambda m, n: _times(window.area, n, m.area) == _times(window.trapezoid, n, m.price)
    )
    model.stop = pyo.Constraint(
        knots[window.at_low :],
        rule=lambda m, n: (
            m.price[n] <= alpha * (_times(window.on_area, n, m.area) + _times(window.on_revenue, n, m.price))
        ),
    )
    model.total = pyo.Objective(expr=sum(model.price.values()), sense=pyo.maximize)
    by_any_method(partial(highs.solve_pyomo, model), seconds)
    return np.array([model.price[n].value for n in knots], float)
