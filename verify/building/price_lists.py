"""The prices that a search may post: a menu, the multiples of a tick, fare classes, or else a very fine grid."""

import math
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from instances.errors import InputError
from instances.instance import Floats, Integers
from instances.numbers import EXACT, Number, decimal, nearest, positive, tidy
from instances.problem import Problem
from verify.designs.closing import covered
from verify.optimum import FloatPayoff, optimum_spread, payoff_of

FINE = 2e-5  # prices that are closer than this share are not told apart
_MOST_PRICES = 2**18
_DIGITS = 6  # of a price that is free to be any number,
_MOST_DIGITS = 14  # and at most, where costs leave only a thin margin

# The lines of `Terms.lines`.
WORTH, OPTIMUM, SLOPE, INTERCEPT = range(4)


class Terms(NamedTuple):
    """What sales at each of some prices are worth, as kernels take it. Money is in units of L, and welfare of k L.

    The floor theorem's B + h(v) is the `OPTIMUM` at the price's `WORTH`, and γ is the `SLOPE` of its tangent there.
    """

    lines: Floats
    covered: Integers  # the units whose cost each price covers
    spent: Floats  # the cost of the first n sales, by n
    base: float  # B
    units: int


@dataclass(frozen=True, eq=False)
class PriceList:
    """Rising prices. The first sells to every buyer, and each later one turns some more away.

    Floats are in units of L.
    """

    problem: Problem
    worth: Floats  # the least value that buys at each price
    top: Floats  # the supremum of the values that buy at each price but not at the next
    listed: Sequence[Decimal] | None  # the prices, unless they are free and so too many to spell out
    is_free: bool = False

    def __len__(self) -> int:
        return len(self.worth)

    @cached_property
    def _low(self) -> float:
        return float(self.problem.low)

    @cached_property
    def payoff(self) -> FloatPayoff:
        """The problem's costs, in units of L."""
        return payoff_of(self.problem, self.problem.low)

    @cached_property
    def optimum(self) -> Floats:
        """OPT / k on k buyers of each `worth`."""
        return self.payoff.per_unit(self.worth)

    @cached_property
    def need(self) -> Floats:
        """The same at each `top`: what a design's ratio times its welfare must cover before it posts the next price."""
        return self.payoff.per_unit(self.top)

    @cached_property
    def terms(self) -> Terms:
        """What sales at these prices are worth."""
        payoff = self.payoff
        units = self.problem.units
        slope = np.searchsorted(payoff.costs, self.worth) / units
        if self.problem.classes is not None:
            classes = np.array([0, *(float(value / self.problem.low) for value in self.problem.classes)])
            slope = (np.diff(payoff.per_unit(classes)) / np.diff(classes))[np.searchsorted(classes[1:], self.worth)]
        counts = payoff.covered(self.worth)
        if self.listed is not None:
            counts = np.array([covered(self.problem, price) for price in self.listed], np.int64)
        lines = np.array([self.worth, self.optimum, slope, self.optimum - slope * self.worth])
        return Terms(lines, counts, payoff.spent / units, payoff.salvage, units)

    @cached_property
    def first_price_ratio(self) -> float:
        """The ratio of posting only the first price."""
        terms = self.terms
        sold = terms.covered[0]
        return float(self.need[-1] / (terms.base + sold / terms.units * self.worth[0] - terms.spent[sold]))

    @cached_property
    def _digits(self) -> int:
        return _digits_for(self.problem)

    def posted(self, index: int) -> Decimal:
        """The price to post."""
        if self.listed is not None:
            return self.listed[index]
        return tidy(nearest(self.worth[index] * self._low, self._digits)) if index else self.problem.low

    def round_down(self, price: Decimal) -> Decimal:
        """The highest of the listed prices that is not above `price`, or else the first."""
        assert self.listed is not None
        return self.listed[max(bisect_right(self.listed, price) - 1, 0)]

    def at_most(self, values: Floats) -> Integers:
        """The index of the highest price at which each of `values`, in units of L, would buy."""
        return np.maximum(np.searchsorted(self.worth, values, "right") - 1, 0)


def rounding(problem: Problem, tick: Number | None, menu: Sequence[Number] | None) -> Callable[[Decimal], Decimal]:
    """The map from a price to the highest allowed price that is not above it."""
    if tick is not None and menu is not None:
        raise InputError("tick and menu: got both; allowed: one of them")
    if tick is not None:
        step = positive(tick, "tick")
        return lambda price: EXACT.multiply(step, math.floor(Fraction(price) / Fraction(step)))
    allowed = sorted({decimal(price, f"menu, price {at}") for at, price in enumerate(menu or (), 1)})
    lowest = problem.lowest
    if problem.salvage and allowed and allowed[0] > lowest:
        allowed.insert(0, Decimal(0))  # it covers no unit, and so stands for not selling
    if not allowed or not 0 <= allowed[0] <= lowest:
        raise InputError(
            f"menu: its lowest price is {allowed[0] if allowed else 'missing'}; allowed: [0, {lowest}], "
            "since buyers of the lowest value must be able to buy"
        )
    return lambda price: allowed[bisect_right(allowed, price) - 1]


def warn_if_no_choice(problem: Problem, tick: Number | None, menu: Sequence[Number] | None) -> None:
    """Warn of a menu or a tick with no price that turns any buyer away. It is likely in another unit of money."""
    lowest = problem.lowest
    highest = problem.highest
    if rounding(problem, tick, menu)(highest) <= lowest < highest:
        warnings.warn(
            f"{'menu' if tick is None else 'tick'}: it has no price above {lowest} and at most {highest}, "
            "so every design sells to whoever comes first",
            stacklevel=3,
        )


def _geometric(problem: Problem, spacing: float) -> Floats:
    """Values strictly between L and U, from each of which to the next the optimum rises by the share `spacing`."""
    count = min(math.ceil(math.log(optimum_spread(problem)) / spacing), _MOST_PRICES)
    return payoff_of(problem).spaced(float(problem.low), float(problem.high), count + 1)[1:-1]


def _digits_for(problem: Problem) -> int:
    """Where the optimum is a thin margin, a price needs more digits to set it as finely."""
    payoff = payoff_of(problem)
    values = np.append(payoff.costs, float(problem.low)).clip(float(problem.low), float(problem.high))
    elasticity = np.max(values * payoff.covered(values) / problem.units / payoff.per_unit(values))
    return min(_DIGITS + math.ceil(math.log10(max(elasticity, 1))), _MOST_DIGITS)


def _free(problem: Problem, spacing: float) -> PriceList:
    low = float(problem.low)
    values = _geometric(problem, spacing)
    last_digit = 10.0 ** (np.floor(np.log10(values)) - (_digits_for(problem) - 1))
    rounded = np.unique(np.round(values / last_digit) * last_digit) / low
    worth = np.append(
        1.0, rounded[(rounded > 1 + FINE / 2 / 10 ** (_digits_for(problem) - _DIGITS)) & (rounded < problem.theta)]
    )
    return PriceList(problem, worth, np.append(worth[1:], problem.theta), None, is_free=True)


def _multiples(problem: Problem, tick: Decimal, spacing: float) -> list[Decimal]:
    """The multiples of the tick that matter. Where they lie closer than `spacing`, only some are taken."""
    first = math.floor(Fraction(problem.low) / Fraction(tick))
    last = math.floor(Fraction(problem.high) / Fraction(tick))
    counts = {int(count) for count in np.floor(_geometric(problem, spacing / 2) / float(tick)).tolist()}
    return [EXACT.multiply(tick, count) for count in sorted(counts | {first, last}) if first <= count <= last]


def _for_classes(problem: Problem, classes: Sequence[Decimal], posted: Sequence[Decimal]) -> PriceList:
    """`posted` has, for each class, the highest allowed price at which it buys."""
    prices = sorted(set(posted))
    lowest = [bisect_left(classes, price) for price in prices]
    highest = [following - 1 for following in [*lowest[1:], len(classes)]]
    values = np.array([float(value / problem.low) for value in classes])
    return PriceList(problem, values[lowest], values[highest], prices)


def price_list(
    problem: Problem, tick: Number | None, menu: Sequence[Number] | None, spacing: float = FINE
) -> PriceList:
    """The prices that the problem's classes, and a tick or a menu, allow."""
    if tick is None and menu is None:
        if problem.classes is None:
            return _free(problem, spacing)
        return _for_classes(problem, problem.classes, problem.classes)
    round_down = rounding(problem, tick, menu)
    first = round_down(problem.lowest)
    if not problem.salvage and not covered(problem, first):
        raise InputError(
            f"{'menu' if tick is None else 'tick'}: the highest price at which the lowest value buys is {first}; "
            f"allowed: at least the first unit's cost, {problem.sale_costs[0]}, or nothing could sell to that value"
        )
    if problem.classes is not None:
        return _for_classes(problem, problem.classes, list(map(round_down, problem.classes)))

    if menu is None:
        prices = _multiples(problem, decimal(tick, "tick"), spacing)
    else:
        prices = sorted({first, *(decimal(price, "menu") for price in menu)})
        prices = prices[bisect_right(prices, problem.low) - 1 : bisect_right(prices, problem.high)]
    worth = np.maximum([float(price / problem.low) for price in prices], 1.0)
    return PriceList(problem, worth, np.append(worth[1:], problem.theta), prices)


def least_ratio(reach: Callable[[float], float], prices: PriceList, precision: float = 1e-9) -> float:
    """The least α at which `reach` is at least 1, by bisection, since it can jump. Its last call is at that α."""
    missed = 1.0
    met = 2 * prices.first_price_ratio
    while met > missed * (1 + precision):
        alpha = (met * missed) ** 0.5
        if reach(alpha) >= 1:
            met = alpha
        else:
            missed = alpha
    reach(met)
    return met
