"""The checker's conditions for statements about whole families: the growth theorem, and any number of units."""

from decimal import Decimal

import pytest

from instances.errors import InputError
from verify.checker import FORMAT_3, check_document
from verify.checker.fields import FORMAT_4, Rational, in_words

PROBLEM = {"units": 4, "low": 1, "high": 30, "risk": Decimal("0.5"), "changes": 1}
GROWTH = {"format": FORMAT_4, "kind": "growth", "bound": 2, "problem": PROBLEM, "values": [1, 3, 6, 30]}
# With two lots and a lot for each sale, no draw has more than four lots, and the ratio 1/2 asks for just those.
GAME = {
    "format": FORMAT_4,
    "kind": "game",
    "bound": "49/100",
    "problem": PROBLEM | {"any_units": True},
    "values": [1],
    "tail": 500_000,
    "step": 1,
    "shifts": [0],
    "lot": 2,
    "counted": True,
    "tree": [{"ratio": "49/100", "cuts": []}],
}


def test_the_least_step_between_the_stages_is_the_bound():
    found = check_document(GROWTH)
    assert in_words(found) == (
        "holds: no online algorithm has a ratio below 2 (units 4, values [1, 30], risk 0.5, changes 1)"
    )
    too_good = check_document(GROWTH | {"bound": "2001/1000"})
    assert not too_good.valid and too_good.figures == {"ratio": Rational(2)}
    assert in_words(too_good) == (
        "not proven: the proof is invalid: its stages support at most 2, below its bound 2.001. "
        "That is no counterexample"
    )


@pytest.mark.parametrize(
    ("changed", "flaw"),
    [
        ({"risk": Decimal("0.5000000001")}, "too few stages"),
        ({"changes": 2}, "too few stages"),
        ({"risk": 1}, "too few stages"),
        ({"salvage": 1}, "no costs"),
        ({"high": 29}, "outside"),
        ({"classes": [1, 3, 30]}, "not a class"),
    ],
)
def test_a_growth_proof_for_an_easier_problem_is_invalid(changed, flaw):
    found = check_document(GROWTH | {"problem": PROBLEM | changed})
    assert not found.valid and flaw in found.reason and found.figures == {}


def test_a_game_for_any_units_pays_a_whole_lot_for_each_sale():
    assert "(any number of units, values" in check_document(GAME).reason
    better = {"bound": "1/2", "tree": [{"ratio": "1/2", "cuts": []}]}
    assert not check_document(GAME | better).valid
    assert "(units 4, " in check_document(GAME | better | {"problem": PROBLEM | {"any_units": False}}).reason


@pytest.mark.parametrize("changed", [{"lot": 3}, {"lot": 0}, {"lot": "8/1"}, {"counted": False}])
def test_its_lots_must_cut_the_stock_evenly(changed):
    assert "equal lots" in check_document(GAME | changed).reason


def test_lots_may_be_parts_of_a_unit():
    assert check_document(GAME | {"lot": "1/2", "step": "1/2"}).verdict == "holds"


def test_any_units_needs_equal_costs():
    def with_costs(costs):
        return check_document(GAME | {"problem": GAME["problem"] | {"costs": costs, "salvage": 1}})

    assert with_costs([1, 1, 1, 1]).verdict == "holds"
    assert "cost the same" in with_costs([0, 1, 1, 1]).reason and "cost the same" in with_costs([1, 1, 1, 2]).reason


def test_an_earlier_format_says_nothing_of_other_units():
    assert "(units 4, " in check_document(GAME | {"format": FORMAT_3}).reason
    with pytest.raises(InputError, match="any_units"):
        check_document(GAME | {"problem": PROBLEM | {"any_units": "yes"}})
