"""The design LP and its relaxed twin, in CVXPY. `window.py` explains the matrices."""

from functools import partial

import cvxpy as cp

from instances.instance import Floats
from lp_models import highs
from lp_models.window import Window, by_any_method


def _variables(window: Window) -> tuple[cp.Variable, cp.Expression, list[cp.Constraint]]:
    """The prices φ, the window integral F, and the constraints that tie them together."""
    price, revenue, area = (cp.Variable(len(window.shares)) for _ in range(3))
    definitions = [
        window.revenue @ revenue == cp.multiply(window.shares, price),
        window.area @ area == window.trapezoid @ revenue,
        price[: window.at_low] == 1,
    ]
    return price, window.on_area @ area + window.on_revenue @ revenue, definitions


def highest_prices(window: Window, alpha: float, seconds: float) -> Floats:
    """The design: maximise Σ φ subject to φ <= α F, beyond the prices that must be 1."""
    price, integral, constraints = _variables(window)
    if window.at_low < price.size:
        constraints.append((price - alpha * integral)[window.at_low :] <= 0)
    by_any_method(partial(highs.solve_cvxpy, cp.Problem(cp.Maximize(cp.sum(price)), constraints), "design"), seconds)
    return price.value


def lowest_ceiling(window: Window, alpha: float, seconds: float) -> Floats:
    """The twin: minimise Σ φ subject to φ >= α F and φ >= 1. No design with ratio α can price above the result."""
    price, integral, constraints = _variables(window)
    if window.at_low < price.size:
        constraints += [(price - alpha * integral)[window.at_low :] >= 0, price >= 1]
    by_any_method(
        partial(highs.solve_cvxpy, cp.Problem(cp.Minimize(cp.sum(price)), constraints), "design-twin"), seconds
    )
    return price.value
