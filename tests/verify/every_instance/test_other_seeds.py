"""Independent seeds and falling prices, from end to end."""

import math
import random
import re
from decimal import Decimal

import numpy as np
import pytest
import twin

import tailcert
from instances import limits
from tailcert import Design, Level, Problem


def some_table(draw, seeds, has_slopes):
    levels = [Level(1, [(0, 1), (1, 1)])] * (draw.random() < 0.8)
    prices = draw.choices([1, 1, 2, 3, 5, 9], k=4)
    prices = sorted(prices) if draw.random() < 0.5 else prices
    for pair in (prices[:2], prices[2:]):
        first, last = pair[:: draw.choice([1, -1])]
        levels.append(Level(draw.randint(1, 2), [(0, first), (0.4, first), (0.4 + 0.6 * has_slopes, last), (1, last)]))
    return Design(1, 8, draw.choice([0.2, 0.7, 1]), levels, seeds=seeds, **draw.choice([{}, {}, {"salvage": 1.5}]))


@pytest.mark.parametrize("seed", range(20))
def test_one_instance_against_brute_force(seed):
    draw = random.Random(seed)
    design = some_table(draw, ["shared", "independent"][seed % 2], has_slopes=True)
    buyers = draw.choices([1, 2, 2.5, 4, 8], k=8)
    figures = twin.Design(design.table()).figures(buyers)
    found = tailcert.certify(design, buyers)
    assert (found.cvar, found.mean) == pytest.approx((figures["cvar"], figures["mean"]))
    assert tailcert.evaluate(design, buyers).cvar(design.risk) == pytest.approx(found.cvar, abs=1e-9)
    assert tailcert.check_about(found.proof, design, buyers).verdict == found.verdict


@pytest.mark.parametrize("seed", range(12))
def test_steps_have_the_worst_case_of_their_mixture(seed):
    design = some_table(random.Random(seed), ["shared", "independent"][seed % 2], has_slopes=False)
    found, listed = (tailcert.worst_case(one, risk=[0, 0.5]) for one in (design, tailcert.as_mixture(design)))
    for ours, theirs in zip([found, *found.profile], [listed, *listed.profile], strict=True):
        assert ours.lower.is_infinite() == theirs.lower.is_infinite()
        assert ours.upper is None or (ours.lower <= theirs.upper and theirs.lower <= ours.upper)
    assert found.upper is None or found.upper <= listed.upper * Decimal("1.000001")


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_slopes_are_beaten_by_no_buyers(seed):
    design = some_table(random.Random(seed), ["shared", "independent"][seed % 2], has_slopes=True)
    found = tailcert.worst_case(design)
    assert tailcert.attack(design, found, trials=200).ratio <= (found.upper or math.inf)


@pytest.mark.ci_only
@pytest.mark.slow
def test_r_dynamic(cli):
    """Sampling gives 6.27."""
    assert cli("design --family r-dynamic --units 40 --changes 39 --low 1 --high 100 --risk 0.2 -o d.json").code == 0
    found = cli("worst-case d.json -o p.json --json").json
    assert 6.23 < found["lower"] <= found["upper"] < found["lower"] * 1.01 and found["verdict"] == "holds"
    assert cli("check p.json --design d.json").code == 0


def test_the_bound_beside_an_estimate():
    problem = Problem(12, 1, 20, 0.3, 0)
    [found] = tailcert.compare(problem, tailcert.random_instance(1, 20, 60, order="ascending"), baselines=["r-dynamic"])
    assert found.estimate and tailcert.check_proof(found.bound_proof).verdict == "holds"
    assert float(found.bound) == pytest.approx(found.ratio, rel=0.01)


def test_the_printed_figures_of_a_grid_are_rounded_down(cli, monkeypatch):
    monkeypatch.setattr(limits, "EXACT_STATES", 0)
    tailcert.write_design(tailcert.build_design(Problem(3, 1, 20, 0.3, 2), "r-dynamic"), "d.json")
    for seed in range(6):
        tailcert.write_buyers(tailcert.random_instance(1, 20, 9, order="ascending", seed=seed), "b.csv")
        found = tailcert.certify("d.json", tailcert.read_buyers("b.csv"))
        certified = cli("certify d.json b.csv --no-ropd --verbose").out
        compared = cli("compare b.csv d.json --baselines none").out
        assert "bounds from below" in certified and "proven bounds" in compared
        for shown in (
            re.search(r"mean +(\S+)\nCVaR +(\S+)", certified),
            re.search(r"d.json +2 +(\S+) +(\S+)", compared),
        ):
            assert float(shown[1]) <= found.mean and float(shown[2]) <= found.cvar


def test_antithetic_formulas():
    design = tailcert.design_from_functions(1, 9, 0.5, [(1, 1), (1, lambda r: 3**r), (1, lambda r: 9 / 3**r)])
    assert float(design.levels[2].price(0.25)) == pytest.approx(9 / 3**0.25, rel=1e-6)
    found = tailcert.worst_case(design)
    assert found.lower <= found.upper < found.lower * Decimal("1.02") and found.proof.document["format"].endswith("/3")


@pytest.mark.parametrize(
    ("price", "share"),
    [(lambda r: 2 - 2 * r, 0.5), (lambda r: 0.5 + 2 * abs(r - 0.5), 0.5), (lambda r: 1 + (r < 0.3), 0.7)],
)
def test_a_falling_price_posts_the_lowest_value_on_no_more_seeds_than_its_formula(price, share):
    served = tailcert.certify(tailcert.design_from_functions(1, 4, 1, [(1, price)]), [1], ropd=False).proof.bound
    assert 1 / share - 1e-15 <= served < 1 / share + 1e-9


def test_one_seed_gives_each_level_its_own():
    design = Design(1, 4, 1, [Level(1, [(0, 1), (1, 2)]), Level(1, [(0, 2), (1, 3)])], seeds="independent")
    prices = np.array([tailcert.price_ladder(design, seed / 1000).to_dict()["price"] for seed in range(1000)], float)
    assert abs(np.corrcoef(prices.T)[0, 1]) < 0.1 and prices.mean(axis=0) == pytest.approx([1.5, 2.5], abs=0.03)
    assert tailcert.price_ladder(design, "0.50") == tailcert.price_ladder(design, 0.5)
