"""The guard against every sequence of buyers and wishes, against its definition, and against the adversary."""

import copy
import json
import math
import random
import re
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
import twin
from hypothesis import given
from hypothesis import strategies as st

import tailcert
from tailcert import Guard, InputError, Policy, Problem
from verify.designs.corridor import least_cap

VALUES = [2, 3, 5, 8]
HOTEL = Problem(25, None, None, 1, 0, classes=[19, 50, 80, 120, 180, 260])


def some_problem(draw, most_units=3):
    units = draw.randint(1, most_units)
    costs = sorted([draw.choice([0, 1, 1.5]), *draw.choices([1.5, 2, 3, 4.5, 9], k=units - 1)])
    terms = draw.choice([{}, {"costs": costs}, {"salvage": draw.choice([1, 2, 3])}, {"costs": costs, "salvage": 1}])
    return Problem(units, 2, 8, 1, 0, classes=draw.choice([None, VALUES]), **terms)


def some_cases(count, most_units=3):
    draw = random.Random(0)
    for _ in range(count):
        problem = some_problem(draw, most_units)
        yield problem, least_cap(problem) * draw.choice([1, 1, Decimal("1.1"), 2])


def costs_of(problem):
    return twin.Costs(problem.document(), problem.units)


def at_own_rates(guard, _):
    for value in VALUES:
        for wish in (True, False):
            after = copy.copy(guard)
            yield after, value, after.offer(value, wish)


def at_posted_prices(guard, problem):
    """The ends of the corridor and its middle, with buyers who just pay or just refuse."""
    lowest, highest = guard.corridor
    for price in {lowest, highest, (lowest + min(highest, 9)) / 2}:
        values = set(VALUES)
        if problem.classes is None and 2 < price <= 8:
            values |= {price, price - Fraction(1, 10**6)}
        for value in values:
            after = copy.copy(guard)
            if value >= price:
                after.sell(price)
            yield after, value, value >= price


@pytest.mark.parametrize("moves", [at_own_rates, at_posted_prices])
def test_no_buyers_and_no_wishes_break_the_cap(moves):
    """A run is described by its sales and its k highest values, so this covers sequences of any length."""
    for problem, cap in some_cases(60 if moves is at_own_rates else 40, 3 if moves is at_own_rates else 2):
        costs = costs_of(problem)
        waiting = [(Guard(problem, cap), (), ())]
        seen = set()
        while waiting:
            guard, best, served = waiting.pop()
            for after, value, is_taken in moves(guard, problem):
                now_served = (*served, value) if is_taken else served
                now_best = tuple(sorted([*best, value])[-problem.units :])
                key = (now_best, now_served, after.welfare)
                if key not in seen:
                    seen.add(key)
                    welfare = costs.base + sum(now_served) - sum(costs.each[: len(now_served)])
                    assert costs.optimum(now_best) <= Fraction(cap) * welfare, (problem, cap, now_best, now_served)
                    assert after.guaranteed and after.sold == len(now_served) <= problem.units
                    waiting.append((after, now_best, now_served))


class Definition:
    """The theorem's own words, in fractions and with no rounding."""

    def __init__(self, problem, cap):
        self.problem, self.cap, self.costs = problem, Fraction(cap), costs_of(problem)

    def credit(self, sales):
        welfare = self.costs.base + sum(sales) - sum(self.costs.each[: len(sales)])

        def slack(r):
            return self.cap * welfare - self.costs.base - self.costs.h(r) - sum(max(sale - r, 0) for sale in sales)

        knots = sorted(knot for knot in {0, 8, *sales, *self.costs.each} if knot <= 8)
        last = max(knot for knot in knots if slack(knot) >= 0)
        if last == 8:
            return 8
        following = knots[knots.index(last) + 1]
        return last + (following - last) * slack(last) / (slack(last) - slack(following))

    def highest(self, sales):
        credit = self.credit(sales)
        if credit == 8:
            return math.inf
        return max(credit, 2) if self.problem.classes is None else min(value for value in VALUES if value > credit)

    def is_safe_to_sell(self, sales, price):
        while price < math.inf:
            if len(sales) == self.problem.units:
                return False
            if self.cap * (price - self.costs.each[len(sales)]) < max(price - self.credit(sales), 0):
                return False
            sales = [*sales, price]
            price = self.highest(sales)
        return True


def test_the_corridor_is_the_theorems_and_only_wishes_outside_it_are_overruled():
    draw = random.Random(1)
    hair = Fraction(1, 10**7)
    inside = 0
    for problem, cap in some_cases(150, most_units=6):
        definition = Definition(problem, cap)
        guard = Guard(problem, cap)
        sales = []
        for _ in range(10):
            lowest, highest = guard.corridor
            assert highest == pytest.approx(definition.highest(sales), rel=1e-9)
            value = draw.choice(VALUES) if problem.classes else Decimal(draw.randint(200, 800)) / 100
            wish = draw.random() < 0.5
            if lowest < math.inf:
                assert definition.is_safe_to_sell(sales, lowest) and lowest <= highest
                lower = [one for one in problem.classes or [lowest - hair] if 2 <= one < lowest]
                assert not any(definition.is_safe_to_sell(sales, Fraction(one)) for one in lower)
            inside += lowest <= value < highest
            is_taken = guard.offer(value, wish)
            assert is_taken == (wish if lowest <= value < highest else value >= highest)
            sales += [Fraction(value)] * is_taken
    assert inside > 300


@pytest.mark.parametrize(
    ("problem", "least"),
    [
        (HOTEL, 3.123499),
        (Problem(40, 1, 100, 1, 0), 5.937021),
        (Problem(7, 1, 25, 1, 0, salvage=1), 2.990165),
        (Problem(24, None, None, 1, 0, classes=[89, 129, 189, 279, 419], costs="16x30,8x110"), 2.411537),
        (Problem(10, 1, 100, 1, 0, costs=[step / 2 for step in range(1, 11)]), 6.790598),
        (Problem(1, 1, 100, 1, 0, salvage=1), 10),
        (Problem(3, 5, 5, 1, 0), 1),
    ],
)
def test_a_cap_that_is_too_low_is_refused_with_the_least_that_would_do(problem, least):
    with pytest.raises(InputError, match="at least") as raised:
        Guard(problem, least * 0.99999)
    named = re.search(r"at least ([0-9.]+)", str(raised.value))[1]
    assert float(named) == pytest.approx(least, rel=1e-6) and Guard(problem, named).sold == 0


@given(st.integers(10, 100))
def test_one_max_search_has_the_known_corridor(cap):
    lowest, highest = Guard(Problem(1, 1, 100, 1, 0, salvage=1), cap).corridor
    assert Fraction(100, cap) <= lowest == pytest.approx(100 / cap, rel=1e-8)
    assert highest == (cap if cap < 100 else math.inf)


def test_a_sale_outside_the_corridor_changes_nothing():
    guard = Guard(Problem(1, 1, 100, 1, 0, salvage=1), 20)
    before = guard.state()
    for price in (4.999, 20.001):
        with pytest.raises(InputError, match=r"the corridor \[5.0, 20.0\]"):
            guard.sell(price)
    assert guard.state() == before
    guard.sell(5)
    with pytest.raises(InputError, match="nothing is left"):
        guard.sell(50)
    with pytest.raises(AttributeError):
        guard.sold = 0


def test_its_numbers_do_not_grow_and_a_float_holds_them():
    guard = Guard(Problem(200, 1, 100, 1, 0), 5.7)
    while guard.corridor[1] < math.inf:
        guard.sell(float(guard.corridor[guard.sold % 2]))
    assert guard.sold > 190 and guard.welfare.denominator <= 10**12


def test_a_cancellation_says_whether_the_guarantee_stands():
    guard = Guard(Problem(4, 1, 8, 1, 0), 6)
    assert guard.offer(8, True) and guard.offer(2, True) and not guard.offer(7, False)
    assert guard.cancel() and guard.guaranteed  # the first sale still covers the refusal
    with pytest.warns(UserWarning, match="not guaranteed"):
        assert not guard.cancel()
    restored = Guard.restore(Problem(4, 1, 8, 0.5, 2), json.loads(json.dumps(guard.state())))
    assert not restored.guaranteed and restored.offer(8, False) and restored.guaranteed


def test_at_posted_prices_a_cancellation_assumes_that_buyers_have_left_unseen():
    guard = Guard(Problem(4, 1, 8, 1, 0), 6)
    guard.sell(1)
    with pytest.warns(UserWarning, match="up to 1.5 "):
        assert not guard.cancel()


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"sales": ["19"] * 25}, "could have made"),
        ({"sales": ["260"] * 26}, "sale 26"),
        ({"sales": ["5"]}, "sale 1"),
        ({"cap": "2"}, "at least"),
        ({"format": "tailcert.state/1"}, "format"),
        ({"problem_sha256": "0"}, "another problem"),
    ],
)
def test_a_state_that_no_guard_could_reach_is_refused(change, says):
    with pytest.raises(InputError, match=says):
        Guard.restore(HOTEL, Guard(HOTEL, 4).state() | change)


def test_the_stored_state_opens():
    state = json.loads((Path(__file__).parents[2] / "samples" / "guard-state-1.json").read_text())
    guard = Guard.restore(HOTEL, state, clip=True)
    assert (guard.sold, guard.welfare) == (3, 158) and guard.offer(450, False) and guard.welfare == 418


RULES = {
    "closes": lambda seed, answers: None,
    "gives it away": lambda seed, answers: 0,
    "swings": lambda seed, answers: [1, 100, 7][(seed + len(answers)) % 3],
}


@pytest.mark.ci_only
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("terms", [{}, {"costs": "4x0.5,4x6", "salvage": 1}, {"classes": [1, 4, 9, 30]}])
def test_the_adversary_comes_close_to_the_cap_and_never_passes_it(rule, terms):
    problem = Problem(8, 1, 30, 0.5, 0, **terms)
    cap = least_cap(problem)
    found = tailcert.attack(Policy(problem, RULES[rule], seeds=2, cap=cap), trials=100)
    assert Decimal("0.85") * cap < found.ratio <= cap


@pytest.mark.filterwarnings("error")
def test_a_guarded_policy_holds_by_the_theorem_and_says_how_often_it_was_overruled():
    problem = Problem(2, 1, 4, 1, 0)
    policy = Policy(problem, RULES["closes"], cap=4)
    found = tailcert.worst_case(policy, 4)
    assert (found.verdict, found.upper, found.theorem) == ("holds", 4, "guard") and "price changes" in found.reason
    assert tailcert.worst_case(policy, 3).verdict == "refuted"
    assert tailcert.worst_case(Policy(problem, lambda *_: 1, cap=50), 5).verdict == "undecided"

    half = Policy(problem, lambda _, answers: 2, cap=4)  # its first price must be 1
    assert tailcert.evaluate(half, [1, 3]).overruled == 0.5
    assert tailcert.compare(problem, [1, 3], {"ours": half}, baselines=[])[0].overruled == 0.5
    [row] = tailcert.backtest({"a": [1, 3], "b": [1, 1, 3]}, {"ours": half}, baselines=[]).designs
    assert (row.overruled, row.guarantee, row.changes) == (0.4, 4, 1)
    with pytest.raises(InputError, match="at least"):
        Policy(problem, RULES["closes"], cap=2)


def test_it_imports_no_solver():
    script = "import sys, tailcert as t; t.Guard(t.Problem(2, 1, 4, 1, 0), 4).offer(2, True); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"highspy", "pyomo", "cvxpy", "scipy", "numba"} & set(loaded)
