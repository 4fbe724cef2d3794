"""Each bound that is shown lies on the safe side of an exact figure that no decimal spells.

The figures end in 3s or in 6s, whichever makes rounding to nearest go the wrong way too.
"""

import re
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import oracle
import pytest

from instances import Problem, as_history
from reports.presenters.backtest import table as backtest_rows
from verify import Design, Ladder, Level, Mixture, attack, backtest, bound, check_proof, fit, read_proof, worst_case
from verify.building.claims import certified
from verify.checker import check_document
from verify.one_instance.gates import exact_share
from verify.proof_kinds import WORST_CASE
from verify.proofs import new_proof


def one_price(high):
    """It posts L = 3, so its worst case is exactly high / 3."""
    return Mixture(3, high, 0.5, [Ladder(1, [(1, 3)])])


def shown(text, before):
    return Fraction(re.search(rf"{before} +([0-9.]*[0-9])", text)[1])


@pytest.mark.parametrize("high", [10, 11])
def test_a_worst_case_and_its_claim(high):
    exact = Fraction(high, 3)
    design = one_price(high)
    found = worst_case(design)
    assert found.lower < exact < found.upper <= certified(design).claim
    assert attack(design, trials=300).ratio < exact


def test_a_backtests_guarantee():
    _, row = backtest_rows(backtest({"a": [3]}, {"ours": one_price(10)}, baselines=[]))
    assert Fraction(row[-1]) > Fraction(10, 3)


@pytest.mark.parametrize("best", [9, 4.5])
def test_an_exact_share(best):
    least, most = exact_share(one_price(10), as_history({"a": [3, best]}))
    assert least < 3 / Fraction(best) < most


def test_the_gap():
    found = bound(Problem(1, 1, 2, 0.5, 0), values=[1, 2])
    assert replace(found, lower=Decimal(3), upper=Decimal(4)).gap > Fraction(4, 3)


def test_the_printed_interval_and_its_explanation(cli):
    """On these stages the risk-neutral bound is 5/3."""
    problem = "--units 2 --low 1 --high 3 --risk 1 --changes 1 --values 1,3"
    printed = cli(f"bound {problem} -o lower.json --verbose").out
    lower = shown(printed, "lower")
    assert Fraction("1.666") < lower < Fraction(5, 3)
    assert shown(printed, "gap") > shown(printed, "upper") / Fraction(5, 3)
    assert shown(cli("explain lower.json").out, "lower") == lower


def test_the_bound_that_refutes_a_cap():
    found = fit({"a": [1]}, Problem(1, None, None, 1, 0, classes=[1, 3]), cap=1.5, nodes=1)
    assert found.verdict == "refuted" and 1.5 < shown(found.reason, "below") < Fraction(5, 3)


def test_a_leaf_whose_answer_is_lost_does_not_count_as_closed():
    document = read_proof(oracle.SAMPLES / "proof-1-game.json").document
    with pytest.raises(ValueError, match="shorter"):
        check_document(document, lambda closes, leaves: list(map(closes, leaves))[:-1])


def floor_proves(design, floor):
    """With no witness to hold the bound up, the floor alone must refuse the bound 1, and say what it does prove."""
    proof = new_proof(WORST_CASE, Decimal(1), claim=None, witness=None, floor=floor, design=design.table())
    finding = check_proof(proof)
    assert finding.verdict == "refuted"
    return finding.figures["ratio"]


def test_a_rung_is_closed_to_buyers_just_below_its_price():
    """They leave the second unit unsold, so the ratio is (2 + 2) / 1."""
    assert floor_proves(Mixture(1, 4, 0.5, [Ladder(1, [(1, 1), (1, 2)])]), {}) == 4


@pytest.mark.parametrize(("high", "ratio"), [(4, 8), (16, 16)])
def test_a_cell_opens_at_its_highest_price_and_earns_its_lowest(high, ratio):
    """Half of the seeds post 1, and half from 1 to 4. The floor's mean is 1/2 below the value 4, and 1 from there."""
    design = Design(1, high, 1, [Level(1, [(0, 1), (0.5, 1), (1, 4)])])
    assert floor_proves(design, {"cells": ["0/1", "1/2", "1/1"]}) == ratio
