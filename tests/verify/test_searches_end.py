"""Every search ends, and one that runs out of time says so. A clock that has no time left stands in for a slow run."""

from decimal import Decimal

import pytest

import tailcert
from tailcert import Problem

PROBLEM = Problem(6, 50, 400, 0.3, 2)
NO_TIME = 1e-9


@pytest.mark.ci_only
@pytest.mark.parametrize("family", ["tight", "static"])
@pytest.mark.parametrize("nines", [3, 9, 10])
def test_a_thin_margin_ends(family, nines):
    problem = Problem(2, 1, 10, 0.5, int(family == "tight"), costs=Decimal("0." + "9" * nines))
    design = tailcert.build_design(problem, family)
    assert tailcert.worst_case(design).verdict == "holds"


def test_a_design_and_a_frontier_with_no_time_are_proven_and_warn():
    with pytest.warns(UserWarning, match="the time ran out"):
        design = tailcert.build_design(Problem(6, 50, 400, 0.3, 2, costs=20), "mixed", time_limit=NO_TIME)
    with pytest.warns(UserWarning, match="the time ran out"):
        [point] = tailcert.frontier(PROBLEM, time_limit=NO_TIME)
    assert tailcert.worst_case(design).verdict == tailcert.worst_case(point.design).verdict == "holds"


def test_a_walk_with_no_time_keeps_its_first_design_and_scores_every_step():
    history = tailcert.synthetic_history(50, 400, groups=30, buyers=10)
    with pytest.warns(UserWarning, match="only 1 of 25 steps"):
        found = tailcert.fit(history, PROBLEM, 8, pay="own", window=5, step=1, time_limit=NO_TIME)
    assert found.verdict == "holds" and found.held_out_groups == 25 and len(set(map(id, found.refits))) == 1


@pytest.mark.ci_only
@pytest.mark.parametrize("terms", [{"costs": 0.01}, {"salvage": 1}, {"costs": "5x0,5x0.5"}])
def test_independent_seeds_with_costs_are_known_within_two_percent(terms):
    design = tailcert.build_design(Problem(10, 1, 100, 0.5, 9), "r-dynamic").restated(claim=None, **terms)
    found = tailcert.worst_case(design)
    assert found.upper < Decimal("1.02") * found.lower and found.proof.document["format"] == "tailcert.proof/4"
    assert tailcert.attack(design, found, trials=20).ratio <= found.upper


@pytest.mark.ci_only
def test_the_bound_on_every_draw_bounds_every_risk():
    found = tailcert.worst_case(tailcert.build_design(Problem(600, 1, 2, 0.5, 599), "r-dynamic"), risk=[0, 0.5])
    every_draw, own = found.profile
    assert own.upper <= every_draw.upper


PATIENT = Problem(3, 1, 100, 1, 2)


def test_a_policy_that_changes_its_price_too_often_is_refuted():
    with pytest.warns(UserWarning, match="more price changes"):
        found = tailcert.worst_case(tailcert.Policy(PATIENT, lambda _, answers: 1 + len(answers)), claim=1000)
    assert found.verdict == "refuted" and "more price changes than the 2 allowed" in found.reason


@pytest.mark.parametrize("wait", [50, 300])
def test_the_adversary_waits_for_a_rule_to_lower_its_price(wait):
    """Until then its ratio is at most 30. It then sells out at 1 to buyers who come just before those of 100."""

    def price(_, answers):
        return 10 if any(answers) and answers.count(False) < wait else 1

    found = tailcert.worst_case(tailcert.Policy(PATIENT, price), claim=50)
    assert found.verdict == "refuted" and found.lower > 99 and len(found.buyers) > wait
