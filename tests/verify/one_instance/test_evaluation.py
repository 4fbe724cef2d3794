import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import oracle
import pytest
from hypothesis import given
from scipy.optimize import linprog

from instances import InputError, Problem, random_instance
from verify import (
    Design,
    Level,
    Mechanism,
    build_design,
    certify,
    check_proof,
    compare,
    draw_seed,
    evaluate,
    price_ladder,
)


@given(oracle.designs(), oracle.BUYERS)
def test_distribution_matches_brute_force(design, values):
    cells, found = oracle.cells(design, values), evaluate(design, values)
    assert found.mean == pytest.approx(float(sum(welfare * mass for welfare, mass, _ in cells)))
    for risk in (0.013, 0.37, 1):
        assert found.cvar(risk) == pytest.approx(float(oracle.cvar(cells, risk)), abs=1e-11)
    quantile = min(w for w, _, _ in cells if sum(mass for other, mass, _ in cells if other <= w) >= 0.377)
    assert found.quantile(0.377) == pytest.approx(float(quantile))


@given(oracle.designs(), oracle.BUYERS)
def test_checker_finds_the_exact_ratio_and_refutes_a_hair_less(design, values):
    exact, found = oracle.ratio(design, values), certify(design, values)
    if exact is None:
        assert (found.verdict, found.ratio, found.proof.bound) == ("refuted", math.inf, None)
        return
    assert check_proof(found.proof).figures["ratio"] == exact
    assert found.verdict == "holds" and exact <= found.proof.bound < exact * Fraction("1.00000000002")
    assert certify(design, values, float(exact) * (1 - 1e-10)).verdict == "refuted"
    assert sum(end - start for start, end in found.tail_seeds) == pytest.approx(float(design.risk))


@given(oracle.designs(), oracle.BUYERS)
def test_mechanism_matches_the_distribution(design, values):
    found = evaluate(design, values)
    for start, end, welfare in zip(found.edges, found.edges[1:], found.welfare, strict=False):
        if end - start > 1e-9:
            seller = Mechanism(design, (start + end) / 2)
            assert sum(value for value in values if seller.offer(value)) == pytest.approx(welfare)
            assert float(seller.welfare) == pytest.approx(welfare)


def _full_ropd(design, values):
    """The R-OPD LP with every buyer and every cell. Variables: β, the charges, the cells' weights."""
    cells, units, risk = oracle.cells(design, values), design.problem.units, float(design.risk)
    count, edge = len(values), min(w for w, _, _ in cells if sum(m for o, m, _ in cells if o <= w) >= design.risk)
    earned = np.array([[value * (at in served) / risk for _, _, served in cells] for at, value in enumerate(values)])
    covered = np.hstack([np.array(values)[:, None], np.eye(count) - 1 / units, -earned])
    charged = np.hstack([np.zeros((count, 1)), np.eye(count), -earned])
    bounds = [(0, None)] * (count + 1) + [(float(mass) * (w < edge), float(mass) * (w <= edge)) for w, mass, _ in cells]
    total = [[0] * (count + 1) + [1] * len(cells)]
    return (
        -1
        / linprog(
            -np.eye(len(bounds))[0], np.vstack([covered, charged]), np.zeros(2 * count), total, [risk], bounds
        ).fun
    )


@given(oracle.designs(), oracle.BUYERS)
def test_reduced_models_match_the_full_ones(design, values):
    found = certify(design, values)
    assert found.offline_dual == pytest.approx(found.optimum)
    assert found.lemma_1
    if found.cvar > 0:
        assert found.ropd_lp == pytest.approx(_full_ropd(design, values), rel=1e-6)
        assert 1 / max(found.coverage.min(), 1e-300) >= found.ropd_lp * (1 - 1e-9)


@given(oracle.mixtures(), oracle.BUYERS)
def test_a_mixtures_certificate_matches_the_full_model(design, values):
    found = certify(design, values)
    assert found.offline_dual == pytest.approx(found.optimum)
    assert found.ropd_lp == (pytest.approx(_full_ropd(design, values), rel=1e-6) if found.cvar else math.inf)


@given(oracle.regular_designs(), oracle.BUYERS)
def test_lemma_2_holds_for_regular_designs(design, values):
    assert certify(design, values).lemma_2


def test_lemma_2_can_fail():
    design = Design(1, 4, 1, [Level(3, [(0, 1), (1, 2)]), Level(1, [(0, 2), (1, 2)])])
    assert not certify(design, [1.5, 1.5, 1.5, 2]).lemma_2


def test_the_rule_fails_on_short_demand():
    found = certify(build_design(Problem(4, 1, math.e, 1, 1), "neutral", reserve=[1, 3]), [1, 1])
    assert (found.verdict, found.tightest_buyer) == ("holds", 1)
    assert (found.ratio, found.ropd_lp, found.ropd_rule) == pytest.approx((1.5, 2, 4), rel=1e-5)


def test_theorem_3_charges_half():
    levels = [Level(2, [(0, 1), (1, 1)])]
    whole, half = (certify(Design(1, 4, 1, levels, extra=extra), [1, 1, 4]) for extra in ({}, {"family": "capped"}))
    assert (whole.ropd_rule, half.ropd_rule) == pytest.approx((4, 8))


def test_digits_beyond_a_float_decide_a_sale():
    with pytest.warns(UserWarning, match="beyond floating point"):
        assert certify(oracle.STEPS, ["1", "2.99999999999999999999"]).cvar == 1
    assert certify(oracle.STEPS, ["1", "3"]).cvar == 4


def test_a_claim_equal_to_the_ratio_holds():
    assert certify(oracle.STEPS, [1, 2], 3).verdict == "holds"
    assert certify(oracle.STEPS, [1, 2], "2.999999999999999999999999").verdict == "refuted"


def test_a_tail_inside_one_cell_is_that_cell():
    assert evaluate(oracle.STEPS, [1, 2]).cvar(1e-9) == 1


@pytest.mark.parametrize("scale", ["1e-6", "1e9"])
def test_scaling_changes_no_ratio(scale):
    def figures(unit):
        design = build_design(Problem(6, unit, 50 * unit, 0.4, 2))
        found = certify(design, [unit * value for value in (1, 7, 3, 22, 50, 9, 2, 31)])
        return float(design.claim), found.ratio, found.ropd_lp, found.ropd_rule

    assert figures(Decimal(scale)) == pytest.approx(figures(Decimal(1)), rel=1e-8)


def test_ladder_and_seeds():
    assert [(rung.price, rung.units) for rung in price_ladder(oracle.STEPS, 0.7)] == [(1, 1), (3, 1)]
    assert draw_seed(5) == draw_seed(5) != draw_seed(6)
    with pytest.raises(InputError, match=r"buyer 1: value 9 is outside \[1, 4\]"):
        Mechanism(oracle.STEPS).offer(9)


def test_baselines_follow_their_closed_forms():
    problem, buyers = Problem(2, 1, 10, 0.5, 0), [1, 2.5, 3, 10]
    static, steady, independent = compare(problem, buyers, runs=20_000, seed=3)
    shares = np.diff([0, *((1 + math.log(value)) / (1 + math.log(10)) for value in buyers)])
    assert static.mean == pytest.approx(shares @ [3.5, 5.5, 13, 10], rel=1e-5)
    assert (steady.mean, steady.estimate) == (4, False)  # its prices are 1 and 2.70
    grid, alpha = (np.arange(600) + 0.5) / 600, 1 + math.log(10)
    first, second = (np.exp(np.maximum(alpha * (unit + grid) / 2 - 1, 0)) for unit in (0, 1))
    starts = np.searchsorted(buyers, first)
    mean = np.mean(
        [buyers[at] + next((v for v in buyers[at + 1 :] if v >= price), 0) for at in starts for price in second]
    )
    assert independent.estimate and independent.proof is None
    assert independent.mean_interval[0] - 0.03 < mean < independent.mean_interval[1] + 0.03
    assert compare(problem, buyers, runs=20_000, seed=3)[2].cvar == independent.cvar


def test_many_buyers_agree_with_the_checker():
    design, buyers = build_design(Problem(40, 1, 100, 0.2, 3)), random_instance(1, 100, 20_000, order="ascending")
    assert evaluate(design, buyers).cvar(0.2) == pytest.approx(certify(design, buyers).cvar, rel=1e-11)
