"""Each sentence of the checker is true as it is printed."""

from decimal import Decimal
from fractions import Fraction

import pytest
from gmpy2 import mpq
from samples import VALID, spoiled

from verify.checker import check_document
from verify.checker.wording import exact, toward

TWO_PRICES = "(units 2, values [1, 4], risk 0.5, changes 1)"
FLAT_FIRST = [{"weight": 1, "rungs": [[1, 1], [1, 1], [1, 1]]}, {"weight": 1, "rungs": [[1, 1], [1, 2], [1, 3]]}]


def reason(kind, **keys):
    return check_document(VALID[kind] | keys).reason


def test_a_sentence_names_its_problem():
    assert reason("instance").endswith(TWO_PRICES)
    assert reason("2-instance").endswith("(units 2, only the values {1, 2, 4}, risk 0.5, changes 1)")
    assert "changes 2)" in check_document(spoiled("2-instance", ["design", "ladders"], FLAT_FIRST).document).reason


def test_a_bound_is_rounded_to_its_safe_side():
    assert "below 1.66666666666666 " in reason("neutral", bound="5/3")
    assert "<= 6.33333333333334 " in reason("worst-case", bound="19/3", claim=None)
    assert "<= 6.33333333333334 " in reason("worst-case", bound="19/3", claim=7)
    assert "<= 19/3 " in reason("worst-case", bound=7, claim="19/3")


def test_an_open_claim_is_told_with_an_interval_that_is_proven():
    """The buyers give 5 / 3, and the floor 300 / 7."""
    told = reason("2-cells", witness={"buyers": [1, 1, 3]}, bound="130/3", claim=6)
    assert told.startswith("the claim 6 lies within [5, 43.3333333333334]")
    told = reason("2-cells", witness={"buyers": [3, 1, 1]}, bound="130/3", claim=6)
    assert "[1.66666666666666, " in told


def test_a_refutation_names_the_worst_stop():
    """Buyers who stop below 2, 3 and 4 give the ratios 4, 6 and 2.67."""
    told = reason("worst-case", witness=None, claim=None, bound=2)
    assert told == f"the proof is invalid: the bound 2 is false for buyers that stop just below 3 {TWO_PRICES}"
    assert reason("worst-case", witness=None, claim=5, bound=5).startswith("the bound 5 is false")
    assert reason("worst-case", claim=5).startswith("the claim 5 is false: the worst case is at least 6 ")


@pytest.mark.parametrize("kind", ["instance", "worst-case"])
def test_a_false_claim_is_told_from_a_false_bound(kind):
    """A counterexample to the claim is a valid proof. A bound that is too good shows nothing about the claim."""
    low = "101/100"
    for claim, bound, valid in ((low, 99, True), (99, low, False), (None, low, False)):
        found = check_document(VALID[kind] | {"claim": claim, "bound": bound, "witness": None})
        assert (found.verdict, found.valid) == ("refuted", valid)
        assert ("the proof is invalid" in found.reason) != valid
        assert found.reason.endswith(TWO_PRICES)


def test_exact_numbers():
    assert [exact(mpq(5, 4)), exact(mpq(2, 3)), exact(mpq(1, 2**60))] == ["1.25", "2/3", str(Decimal(2.0**-60))]


@pytest.mark.parametrize("limit", [Fraction(6), Fraction(1, 100), Fraction(20, 3)])
@pytest.mark.parametrize("apart", [Fraction(1, 700), Fraction(1, 7 * 10**20), Fraction(1, 7 * 10**200)])
@pytest.mark.parametrize("side", [1, -1])
def test_a_figure_stays_between_itself_and_the_limit(limit, apart, side):
    shown = toward(mpq(limit + side * apart), mpq(limit))
    assert 0 < side * (Fraction(shown) - limit) <= apart
    assert ("/" in shown) == (apart < Fraction(1, 10**100))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"costs": [1, 1, 1, 1], "salvage": 0}, "costs 1, risk"),
        ({"costs": [0, 1, 1, 2], "salvage": "1/2"}, "costs 0,2x1,2, salvage 0.5, risk"),
        ({"costs": [0, 0, 0, 1], "salvage": 0}, "costs 3x0,1, risk"),
        ({"costs": [0, 0, 0, 0], "salvage": 1}, "values [2, 8], salvage 1, risk"),
    ],
)
def test_a_sentence_names_its_costs(terms, words):
    assert words in reason("3-ceiling", bound="1/100", problem=VALID["3-ceiling"]["problem"] | terms)
