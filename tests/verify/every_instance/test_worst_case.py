from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import oracle
import pytest
from hypothesis import given, settings

from instances import SoundnessError
from verify import Design, Level, attack, certify, check_proof, witness_buyers, worst_case
from verify.one_instance.events import table_sales
from verify.optimum import optimum


def test_a_limit_below_a_jump_is_exact():
    found = worst_case(oracle.STEPS, 6)
    assert (found.verdict, found.lower, found.upper, found.stop) == ("holds", 6, 6, 3)
    assert worst_case(oracle.STEPS, "5.99999999999999999999").verdict == "refuted"


def test_the_supremum_between_knots():
    """At risk 1 the ratio at seed 0.2 + t is (1 + 10t) / (0.2 + t + 5t²), which peaks at t = 0.1 (√3 − 1)."""
    found, t = worst_case(Design(1, 9, 1, [Level(1, [(0, 1), (0.2, 1), (1, 9)])])), 0.1 * (3**0.5 - 1)
    assert float(found.upper) == pytest.approx((1 + 10 * t) / (0.2 + t + 5 * t * t), rel=1e-10)
    assert found.upper - found.lower < 1e-9


@pytest.mark.ci_only
@settings(max_examples=40)
@given(oracle.regular_designs(most_units=2))
def test_no_short_sequence_beats_the_theorem(design):
    upper = worst_case(design).upper
    worst = max(
        optimum(design.problem, values) / table_sales(design, values).distribution.cvar(float(design.risk))
        for length in range(1, 6)
        for values in map(np.array, product([2.0, 2.999, 4.0, 5.999, 8.0], repeat=length))
    )
    assert worst <= float(upper) * (1 + 1e-12)


@given(oracle.regular_designs(), oracle.BUYERS)
def test_no_instance_beats_the_theorem_exactly(design, values):
    assert oracle.ratio(design, values) <= Fraction(worst_case(design).upper)


@settings(max_examples=120)
@given(oracle.regular_designs() | oracle.designs())
def test_the_witness_reproduces_the_lower_bound(design):
    found = worst_case(design)
    reached = certify(design, witness_buyers(design, found)).ratio
    assert reached >= float(found.lower) * (1 - 1e-3)
    assert found.lower.is_infinite() or reached <= float(found.upper or found.lower * Decimal("1.001")) * (1 + 1e-12)
    assert check_proof(found.proof).verdict == found.verdict
    if found.theorem == "regular":
        assert found.upper <= found.lower * Decimal("1.000000001")


def test_a_witness_refutes_a_false_claim():
    design = Design(1, 9, 1, [Level(3, [(0, 1), (0.2, 1), (1, 9)])], claim=5.773)
    assert certify(design, witness_buyers(design, worst_case(design))).verdict == "refuted"


def test_a_design_that_can_earn_nothing():
    design = Design(1, 4, 0.5, [Level(2, [(0, 1), (0.5, 1), (1, 4)])])
    found = worst_case(design)
    assert (found.verdict, found.upper) == ("refuted", None) and found.lower.is_infinite()
    assert certify(design, witness_buyers(design, found)).cvar == 0


@pytest.mark.parametrize(
    ("levels", "fault"),
    [
        ([Level(1, [(0, 1), (0.9, 1), (1, 3)]), Level(1, [(0, 2), (1, 4)])], "level 1 ends at a price above"),
        (
            [Level(1, [(0, 1), (1, 1)]), Level(2, [(0, 2), (1, 2)]), Level(1, [(0, 3), (1, 4)])],
            "level 2 holds more units",
        ),
    ],
)
def test_an_irregular_design_is_proven_by_its_floor(levels, fault):
    design = Design(1, 4, 0.5, levels)
    found = worst_case(design, 1000)
    assert (found.verdict, found.theorem) == ("holds", "floor") and fault in found.irregularity
    assert attack(design, found, trials=500).ratio <= found.upper
    assert worst_case(design, found.lower * Decimal("0.9999")).verdict == "refuted"


def test_the_adversary_comes_close_and_is_loud_about_a_false_bound():
    proven = worst_case(oracle.STEPS)
    assert 5.99 < attack(oracle.STEPS, proven, trials=600).ratio <= 6
    with pytest.raises(SoundnessError, match="beat a proven upper bound"):
        attack(oracle.STEPS, replace(proven, upper=Decimal(5)), trials=600)


@settings(max_examples=15)
@given(oracle.regular_designs())
def test_the_adversary_never_wins(design):
    proven = worst_case(design)
    assert attack(design, proven, trials=500).ratio <= proven.upper
