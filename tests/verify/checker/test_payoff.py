"""Edges of the payoff that random proofs seldom meet, worked by hand."""

from gmpy2 import mpq
from samples import VALID, spoiled

from verify.checker import FORMAT_3, check_document, staged
from verify.checker.design import read_design
from verify.checker.fields import Market
from verify.checker.game import earned_by_lots
from verify.checker.instance import figures_on
from verify.checker.payoff import Payoff


def payoff(*costs):
    return Payoff(Market(len(costs), mpq(2), mpq(8), mpq(1), 1, costs=tuple(map(mpq, costs))))


def test_the_slope_at_a_cost_is_the_one_below_it():
    assert [payoff(1, 3, 3, 5).slope(mpq(value)) for value in (2, 3, 4, 5, 6)] == [1, 1, 3, 3, 4]


def test_a_lot_across_two_costs():
    earned = earned_by_lots(payoff(0, 0, 0, 0, 0, 1, 1, 1), mpq(2), [mpq(4)], [mpq(1)])
    assert earned.tolist() == [[0, 8, 16, 23, 29]]


def test_a_price_in_proportion_to_the_seed_counts():
    """It is 2 on a quarter of the seeds, and then rises to 8, so its mean is 4.25."""
    levels = [{"units": 1, "prices": [[0, 0], [1, 8]]}]
    design = read_design({"format": FORMAT_3, "design": {"low": 2, "high": 8, "risk": 1, "levels": levels}})
    assert staged.staged_ratio(design, {"value": 8, "tail": [[0, 1]]}) == 8 / mpq(17, 4)


def test_a_price_that_jumps_exactly_to_a_cost_keeps_the_ladder_open():
    """Half of the seeds close after one sale at 2. The others sell at 3, 3 and 5."""
    levels = [
        {"units": 2, "prices": [[0, 2], ["1/2", 2], ["1/2", 3], [1, 3]]},
        {"units": 1, "prices": [[0, 5], [1, 5]]},
    ]
    table = {"low": 2, "high": 8, "risk": 1, "costs": [1, 3, 3], "levels": levels}
    design = read_design({"format": FORMAT_3, "design": table})
    assert staged.staged_ratio(design, {"value": 8, "tail": [[0, 1]]}) == 17 / mpq(1 + 4, 2)
    apart = read_design({"format": FORMAT_3, "design": table | {"seeds": "independent"}})
    assert figures_on(design, [8] * 3)["mean"] == figures_on(apart, [8] * 3)["mean"] == (7 + 17) / 2


def test_costs_that_do_not_fit_the_problem():
    assert (
        "one cost for each unit" in check_document(spoiled("3-ceiling", ["problem", "costs"], [0] * 5).document).reason
    )
    problem = VALID["3-ceiling"]["problem"] | {"classes": [2, 3, 5, 8], "costs": [2] * 4, "salvage": 0}
    assert "the optimum is 0" in check_document(VALID["3-ceiling"] | {"problem": problem}).reason


def test_a_ceiling_may_not_fall_in_any_version():
    falling = spoiled("3-ceiling", ["levels", 0, "prices"], [[0, 8], ["1/2", 8], ["1/2", 5], [1, 5]])
    assert "must not fall" in check_document(falling.document).reason
