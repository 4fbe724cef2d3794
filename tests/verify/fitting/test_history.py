"""Backtests against brute force, and fits against enumeration."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import tailcert
from tailcert import InputError, Ladder, Mixture, Problem, Reading, backtest, fit, synthetic_history, worst_case
from verify import as_mixture
from verify.one_instance.gates import exact_share

GROUPS = st.lists(oracle.BUYERS, min_size=1, max_size=4).map(lambda groups: dict(enumerate(groups)))
PROBLEM = Problem(4, 50, 400, 0.3, 1)
HISTORY = synthetic_history(50, 400, 16, 10)


def share(design, groups):
    return sum(1 / ratio if (ratio := oracle.ratio(design, values)) else 0 for values in groups) / len(groups)


def revenue(design, values):
    """Within a cell the same buyers are served, and the price is linear, so its middle gives the mean."""
    total = start = 0
    for _, mass, served in oracle.cells(design, values):
        ladder = tailcert.price_ladder(design, float(start + mass / 2))
        total += mass * sum([rung.price for rung in ladder for _ in range(rung.units)][: len(served)])
        start += mass
    return total


@given(oracle.designs() | oracle.mixtures(), GROUPS)
def test_a_backtest_matches_brute_force(design, groups):
    [found] = backtest(groups, {"ours": design}, baselines=[]).designs
    exact = share(design, groups.values())
    cells = [oracle.cells(design, values) for values in groups.values()]
    assert found.share == pytest.approx(float(exact), abs=1e-12)
    assert found.welfare == pytest.approx(np.mean([float(sum(w * mass for w, mass, _ in one)) for one in cells]))
    assert found.sold == pytest.approx(np.mean([float(sum(len(s) * mass for _, mass, s in one)) for one in cells]))
    assert found.revenue == pytest.approx(np.mean([float(revenue(design, values)) for values in groups.values()]))
    assert min(found.shares) == found.worst_groups[0][1] >= (1 - 1e-12) / float(found.guarantee)
    low, high = exact_share(design, tailcert.as_history(groups))
    assert low <= exact <= high < low + Decimal("1e-18")


@given(GROUPS, st.integers(1, 4))
def test_the_fixed_price_is_the_best_of_all_values(groups, units):
    first, fixed, _ = backtest(groups, problem=Problem(units, 2, 8, 0.5, 0)).designs
    prices = {value for values in groups.values() for value in values}
    shares = [share(Mixture(2, 8, 0.5, [Ladder(1, [(units, price)])]), groups.values()) for price in [2, *prices]]
    assert (first.share, fixed.share) == pytest.approx((float(shares[0]), float(max(shares))))
    assert first.guarantee == 4 and fixed.guarantee == (4 if shares[0] == max(shares) else Decimal("Infinity"))


def test_emsr_b_follows_its_formula():
    random = np.random.default_rng(0)
    fares = [100, 200, 450]
    demand = random.poisson([60, 25, 10], (30, 3))
    groups = {at: np.repeat(fares, counts) for at, counts in enumerate(demand)}
    [found] = backtest(groups, problem=Problem(60, None, None, 1, 2, fares), baselines=["emsr-b"]).designs
    means, variances = demand.mean(axis=0), demand.var(axis=0, ddof=1)
    protected = [
        round(
            norm.ppf(
                1 - fares[j] / np.average(fares[j + 1 :], weights=means[j + 1 :]),
                means[j + 1 :].sum(),
                variances[j + 1 :].sum() ** 0.5,
            )
        )
        for j in (0, 1)
    ]
    assert [limit.protected for limit in tailcert.booking_limits(found.design, 0)] == [*protected, 0]
    assert found.revenue == found.welfare and found.changes == 2


def test_a_design_for_another_problem_is_judged_on_this_one():
    with pytest.warns(UserWarning, match="made for high 4, risk 0.5, but is judged with high 8, risk 1"):
        [found] = backtest({"a": [8]}, {"ours": oracle.MIXED}, problem=Problem(2, 1, 8, 1, 1), baselines=[]).designs
    assert found.guarantee == worst_case(oracle.MIXED.restated(high=8, risk=1)).upper
    with pytest.raises(InputError, match="group 'b', buyer 2: value 9 is outside"):
        backtest({"a": [1], "b": [1, 9]}, {"ours": oracle.MIXED})


def test_a_fit_meets_its_cap_and_beats_every_single_ladder_on_a_menu():
    menu = [50, 80, 110, 150, 220]
    groups = [HISTORY.group(at).values.tolist() for at in range(len(HISTORY))]
    ladders = [
        Mixture(50, 400, 0.3, [Ladder(1, [(first, 50), (4 - first, price)])]) for first in (1, 2, 3) for price in menu
    ]
    best = max(share(ladder, groups) for ladder in ladders if worst_case(ladder).upper <= 5)
    found = fit(HISTORY, PROBLEM, 5, menu=menu, nodes=40)
    assert found.verdict == "holds" == worst_case(found.design, 5).verdict and found.design.problem == PROBLEM
    assert found.fitted == pytest.approx(float(share(found.design, groups))) and found.fitted >= best - Fraction(
        1, 10**9
    )
    assert {price for ladder in as_mixture(found.design).ladders for _, price in ladder.rungs} <= set(menu)


def test_held_out_groups_steer_nothing_and_a_drop_is_warned_of():
    values = HISTORY.buyers.values.copy()
    values[HISTORY.starts[12] :] = 50
    other = replace(HISTORY, buyers=replace(HISTORY.buyers, values=values))
    usual = fit(HISTORY, PROBLEM, 8, holdout=0.25, nodes=20)
    with pytest.warns(UserWarning, match="clearly below the fitted"):
        changed = fit(other, PROBLEM, 8, holdout=0.25, nodes=20)
    assert usual.design == changed.design == fit(HISTORY.split(0.25)[0], PROBLEM, 8, nodes=20).design
    assert (usual.fitted_groups, usual.held_out_groups) == (12, 4) and changed.held_out < usual.held_out


@settings(max_examples=10)
@given(
    GROUPS,
    st.integers(1, 4),
    oracle.RISKS,
    st.sampled_from([3.2, 4, 1e9]),
    st.sampled_from([{}, {"max_ladders": 2}, {"tick": 0.5}, {"objective": "mean"}]),
)
def test_any_fit_is_as_its_verdict_says(groups, units, risk, cap, options):
    problem = Problem(units, 2, 8, risk, min(units - 1, 2))
    found = fit(groups, problem, cap, nodes=8, **options)
    assert worst_case(found.design).verdict == "holds" and found.design.changes <= problem.changes
    assert (found.verdict == "holds") == (found.claim <= Decimal(str(cap)))
    assert (found.verdict == "refuted") == (found.lower is not None and found.lower > Decimal(str(cap)))
    assert len(getattr(found.design, "ladders", ())) <= options.get("max_ladders", 1000)


def test_a_cap_that_is_out_of_reach():
    problem = Problem(2, 50, 5000, 0.5, 1)
    verdicts = {cap: fit(HISTORY, problem, cap, nodes=12) for cap in (3, 8, 14.2)}
    assert [found.verdict for found in verdicts.values()] == ["refuted", "refuted", "undecided"]
    assert tailcert.check_proof(verdicts[8].lower_proof).verdict == "holds" and verdicts[8].lower > 8
    assert 14.2 < verdicts[14.2].claim < 14.48


def test_fitting_the_mean_raises_the_mean():
    by_tail, by_mean = (fit(HISTORY, PROBLEM, 4.8, objective=name, nodes=60) for name in ("cvar", "mean"))
    assert by_mean.fitted_mean > by_tail.fitted_mean and by_mean.fitted < by_tail.fitted


def test_the_trade_off_never_falls():
    fits = tailcert.trade_off(HISTORY, PROBLEM, nodes=30)
    assert all(one.claim <= one.cap for one in fits) and len(fits) == 7
    assert all(a.cap < b.cap and a.fitted <= b.fitted for a, b in pairwise(fits))


def test_the_hotel_bookings(data):
    options = Reading(column="avg_price_per_room", order_by="lead_time", order="descending")
    history = tailcert.read_history(data / "hotel_bookings.csv", "arrival_date", options)
    problem = Problem(10, 19, 426.25, 0.3, 2)
    tight = {"tight": tailcert.build_design(problem)}
    shares = [backtest(part, tight, baselines=[]).designs[0].share for part in history.split(0.25)]
    assert len(history) == 426 and shares == pytest.approx([0.4367, 0.497], abs=1e-4)
    found = fit(history, problem, 6.5, holdout=0.25, nodes=8)
    assert found.claim <= 6.5 and found.fitted >= 0.5659
