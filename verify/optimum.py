"""The offline optimum, OPT, wherever the searches and the reports need it. The checker works out its own."""

from fractions import Fraction
from typing import TypeVar

import numpy as np

from instances.history import History
from instances.instance import Floats
from instances.problem import Problem

Value = TypeVar("Value", float, Fraction)


def optimum(problem: Problem, values: Floats) -> float:
    """OPT on some buyers: the sum of the k highest values."""
    units = problem.units
    return float((values if len(values) <= units else np.partition(values, -units)[-units:]).sum())


def optima(problem: Problem, history: History) -> Floats:
    """OPT in each group of a history."""
    return np.array([optimum(problem, values) for values in np.split(history.buyers.values, history.starts[1:-1])])


def staged_optimum(problem: Problem, value: Value) -> Value:
    """OPT on staged buyers whose last k have this value."""
    return problem.units * value
