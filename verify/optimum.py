"""What sales are worth, and the offline optimum OPT, for the searches and the reports.

The j-th sale costs e_j: its unit's production cost, and the salvage s that it forgoes. On k buyers of the value v the
optimum is k s + Σ_j (v − e_j)₊. The checker works out its own, in `checker/payoff.py`.
"""

from bisect import bisect_right
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from instances.history import History
from instances.instance import Floats, Integers
from instances.problem import Problem
from verify.caching import once_per_object
from verify.checker import fields
from verify.checker.payoff import Payoff


class FloatPayoff(NamedTuple):
    """A problem's costs in floating point, in some unit of money."""

    costs: Floats  # e_j
    spent: Floats  # the cost of the first n sales, by n
    salvage: float

    @property
    def idle(self) -> Floats:
        """Welfare less the served buyers' values, by the units sold."""
        return len(self.costs) * self.salvage - self.spent

    def covered(self, prices: ArrayLike) -> Integers:
        """The units whose cost is at most each price."""
        return np.asarray(np.searchsorted(self.costs, prices, "right"))

    def per_unit(self, values: ArrayLike) -> Floats:
        """OPT / k on k buyers of each value. With no costs it is the value itself, with no rounding."""
        units = len(self.costs)
        count = self.covered(values)
        return np.asarray(self.salvage + count / units * np.asarray(values) - self.spent[count] / units, float)

    def value_at(self, per_unit: ArrayLike) -> Floats:
        """The inverse of `per_unit`. Where that is flat, it is the highest such value."""
        units = len(self.costs)
        count = np.maximum(np.searchsorted(self.per_unit(self.costs), per_unit, "right"), 1)
        return np.asarray((np.asarray(per_unit) - self.salvage + self.spent[count] / units) / (count / units), float)

    def spaced(self, low: float, high: float, count: int) -> Floats:
        """Values from `low` to `high`, between which the optimum rises by equal factors."""
        return self.value_at(np.geomspace(self.per_unit(low), self.per_unit(high), count))


@once_per_object
def _payoffs_by_unit(problem: Problem) -> dict[Decimal, FloatPayoff]:
    return {}


def payoff_of(problem: Problem, unit: Decimal = Decimal(1)) -> FloatPayoff:
    """The problem's costs, in this `unit` of money."""
    known = _payoffs_by_unit(problem)
    if unit not in known:
        runs = [(float(cost / unit), len(list(run))) for cost, run in groupby(problem.sale_costs)]
        distinct, counts = zip(*runs, strict=True)
        costs = np.repeat(distinct, counts)
        spent = np.append(0, np.cumsum(costs))
        known[unit] = FloatPayoff(costs=costs, spent=spent, salvage=float(problem.salvage / unit))
    return known[unit]


def market_of(problem: Problem) -> fields.Market:
    """The problem as the checker reads it."""
    return fields.problem({"format": fields.FORMAT_4, "problem": problem.document()})


@once_per_object
def exact_payoff(problem: Problem) -> Payoff:
    """The problem's costs in rationals."""
    return Payoff(market_of(problem))


def idle_welfare(problem: Problem, sold: int) -> Fraction:
    """Welfare less the served buyers' values, exactly: the salvage of the unsold units, less the others' costs."""
    payoff = exact_payoff(problem)
    idle = payoff.base - payoff.spent(sold)
    return Fraction(int(idle.numerator), int(idle.denominator))


def value_with_surplus(payoff: Payoff, surplus: fields.Rational | Fraction) -> fields.Rational:
    """The highest v with Σ_j (v − e_j)₊ = `surplus`."""
    wanted = fields.Rational(surplus)
    count = payoff.counts[bisect_right(payoff.costs, wanted, key=payoff.surplus)]
    return (wanted + payoff.spent(count)) / count


def optimum_spread(problem: Problem) -> float:
    """The optimum on k buyers of the value U, over that at L. With no costs it is θ."""
    least, most = payoff_of(problem, problem.low).per_unit([1, problem.theta]).tolist()
    return float(most / least)


def optimum(problem: Problem, values: Floats) -> float:
    """OPT on some buyers: the highest values take the cheapest units, as long as they cover them."""
    units = problem.units
    payoff = payoff_of(problem)
    highest = values if len(values) <= units else np.partition(values, -units)[-units:]
    margins = np.sort(highest)[::-1] - payoff.costs[: len(highest)]
    return float(units * payoff.salvage + np.maximum(margins, 0).sum())


def optima(problem: Problem, history: History) -> Floats:
    """OPT in each group of a history."""
    return np.array([optimum(problem, values) for values in np.split(history.buyers.values, history.starts[1:-1])])


def staged_optimum(problem: Problem, value: float) -> float:
    """OPT on staged buyers whose last k have this value."""
    return problem.units * float(payoff_of(problem).per_unit(value))
