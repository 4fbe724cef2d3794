"""The guard theorem's arithmetic: a seller's credit, and the corridor of prices that keeps OPT <= α W.

After some sales, with the welfare W, the *credit* is the greatest r <= U at which

    α W  >=  G(r)  =  B + h(r) + Σ over the sales of (v − r)₊.

If no refused buyer had a value above r, then G(r) >= OPT. So a price may be as high as the credit allows. It may be as
low as leaves the state *safe*: selling at the highest price again and again must still bring the credit to U.

All amounts are whole numbers of a small step. Values and credits are rounded down, which only loses credit.
"""

import heapq
import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, Self

from instances.numbers import round_up
from instances.problem import Problem

_DIGITS = 15  # of the highest value, so that a float holds any price of the corridor
_LEAST_DIGITS = 10  # of the lowest value
_SPARE_PLACES = 6  # beyond those of the problem's own numbers
_TICK = 1000  # steps. The lowest price is a multiple of it, which hides the error of its first guess
_CAP_DIGITS = 7
_CAP_PRECISION = Fraction(1, 10**9)


class Scale(NamedTuple):
    """A problem and a cap, in steps."""

    steps_in_one: int
    cap: Fraction
    lowest: int
    highest: int
    classes: list[int] | None
    costs: list[int]  # of each sale
    base: int  # B

    def steps(self, value: Fraction) -> int:
        """A value, rounded down."""
        return math.floor(value * self.steps_in_one)

    def value(self, steps: int | None) -> Fraction | float:
        """None is infinite."""
        return math.inf if steps is None else Fraction(steps, self.steps_in_one)


def scale_of(problem: Problem, cap: Fraction) -> Scale:
    """A step in which the problem's own numbers are whole."""
    numbers = {problem.lowest, problem.highest, problem.salvage, *problem.sale_costs, *(problem.classes or ())}
    places = max(
        _DIGITS - 1 - problem.highest.adjusted(),
        _LEAST_DIGITS - 1 - problem.lowest.adjusted(),
        _SPARE_PLACES - min(int(number.as_tuple().exponent) for number in numbers),
        0,
    )
    steps = {number: int(Fraction(number) * 10**places) for number in numbers}
    return Scale(
        steps_in_one=10**places,
        cap=cap,
        lowest=steps[problem.lowest],
        highest=steps[problem.highest],
        classes=None if problem.classes is None else [steps[value] for value in problem.classes],
        costs=[steps[cost] for cost in problem.sale_costs],
        base=problem.units * steps[problem.salvage],
    )


class Account:
    """A seller's credit after some sales.

    From the credit up to the least of `_bends`, G(r) is `_intercept` + `_slope` r. At each cost, and at each sale's
    value, its slope rises by 1.
    """

    def __init__(self, scale: Scale) -> None:
        self.scale = scale
        self.sold = 0
        self.credit = 0
        self._cap_top, self._cap_bottom = scale.cap.as_integer_ratio()
        self._welfare = scale.base
        self._intercept = scale.base
        self._slope = 0
        self._bends = list(scale.costs)  # a heap, since they rise
        self._raise_credit()

    def copy(self) -> Self:
        """The same account, for other sales."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), _bends=list(self._bends))
        return other

    def _raise_credit(self) -> None:
        highest = self.scale.highest
        covered = self._cap_top * self._welfare // self._cap_bottom  # α W
        while self.credit < highest:
            bend = min(self._bends[0], highest) if self._bends else highest
            if self._intercept + self._slope * bend > covered:
                self.credit = (covered - self._intercept) // self._slope
                return
            self.credit = bend
            if bend < highest:
                self._intercept -= heapq.heappop(self._bends)
                self._slope += 1

    def keeps_its_credit(self, value: int) -> bool:
        """Whether there is a unit to sell at this value, and α times its gain makes up for what it adds to G."""
        if self.sold == len(self.scale.costs):
            return False
        gain = value - self.scale.costs[self.sold]
        return self._cap_top * gain >= self._cap_bottom * max(value - self.credit, 0)

    def sell(self, value: int) -> None:
        """Record a sale that keeps the credit."""
        self._welfare += value - self.scale.costs[self.sold]
        self.sold += 1
        if value > self.credit:
            self._intercept += value
            self._slope -= 1
            heapq.heappush(self._bends, value)
        self._raise_credit()

    def highest_price(self) -> int | None:
        """The least value that may not be refused. It is None once all may be."""
        scale = self.scale
        if self.credit == scale.highest:
            return None
        if scale.classes is None:
            return max(self.credit, scale.lowest)
        return scale.classes[bisect_right(scale.classes, self.credit)]

    def is_safe(self, first_sale: int | None = None) -> bool:
        """Whether the worst buyers who cannot be refused bring the credit to U, after any `first_sale`."""
        future = self.copy()
        price = self.highest_price() if first_sale is None else first_sale
        while price is not None:
            if not future.keeps_its_credit(price):
                return False
            future.sell(price)
            price = future.highest_price()
        return True

    def _guess_at_lowest_price(self) -> int:
        """With no classes: work back from the last unit to the welfare that is needed after the next sale."""
        scale = self.scale
        top, bottom = self._cap_top, self._cap_bottom
        bends = sorted(bend for bend in self._bends if bend < scale.highest)
        slope = self._slope + len(bends)
        intercept = self._intercept - sum(bends)
        needed = intercept + slope * scale.highest  # of α W
        for cost in reversed(scale.costs[self.sold + 1 :]):
            while True:  # the credit r before this sale has G(r) + α (r − cost) = needed, and covers the cost
                credit = max((bottom * (needed - intercept) + top * cost) // (bottom * slope + top), cost)
                if not bends or credit >= bends[-1]:
                    break
                intercept += bends.pop()
                slope -= 1
            if credit <= self.credit:
                return 0
            needed = intercept + slope * min(credit, scale.highest)
        return scale.costs[self.sold] + needed * bottom // top - self._welfare

    def lowest_price(self) -> int | None:
        """The least allowed value whose sale leaves a safe state. It is None if nothing can be sold."""
        scale = self.scale
        if self.sold == len(scale.costs) or scale.costs[self.sold] > scale.highest:
            return None
        least = max(scale.costs[self.sold], scale.lowest)
        most = self.highest_price()  # a sale there is safe, since this state is
        prices: Sequence[int]
        if scale.classes is not None:
            prices = scale.classes[bisect_left(scale.classes, least) :]
        elif most in (None, least):
            return least
        else:
            assert most is not None
            guess = max(self._guess_at_lowest_price(), least)
            prices = range(-(-guess // _TICK) * _TICK, most, _TICK)
        # The guess is almost always right to within a tick.
        for price in prices[:2]:
            if self.is_safe(price):
                return price
        at = bisect_left(prices, True, key=self.is_safe)
        return prices[at] if at < len(prices) else most


def is_enough(problem: Problem, cap: Fraction) -> bool:
    """Whether a guard can meet the cap: the start must be safe."""
    return cap >= 1 and Account(scale_of(problem, cap)).is_safe()


def least_cap(problem: Problem) -> Decimal:
    """The least cap that a guard can meet, rounded up. A higher one only adds credit, so bisection finds it."""
    missed = Fraction(1, 2)
    met = Fraction(1)
    while not is_enough(problem, met):
        missed, met = met, 2 * met
    while met > missed * (1 + _CAP_PRECISION):
        middle = (missed + met) / 2
        if is_enough(problem, middle):
            met = middle
        else:
            missed = middle
    rounded = round_up(missed, _CAP_DIGITS)  # a round number, such as 10, lies between the two
    return rounded if is_enough(problem, Fraction(rounded)) else round_up(met, _CAP_DIGITS)
