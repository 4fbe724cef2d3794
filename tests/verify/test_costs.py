"""Production costs and salvage, against brute force in rationals, closed forms and reference values."""

import json
import math
import random
import warnings
from decimal import Decimal
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.special import lambertw
from small_designs import VALUES, some_mixture, some_table, some_terms, twin_of

import tailcert
from tailcert import InputError, Ladder, Mixture, Problem

SIXTEEN = [10, 11.7, 13.6, 15.8, 18.5, 21.5, 25.1, 29.3, 34.1, 39.8, 46.4, 54.1, 63.1, 73.6, 85.8, 100]
HOTEL = [89, 129, 189, 279, 419]
STEEP = [6, 12, 18, 24, 30, 36, 42, 48]


@pytest.mark.ci_only
@pytest.mark.parametrize("classes", [None, VALUES])
def test_the_lemma_by_enumeration(classes):
    """A ladder's welfare is at least B + E H(V), and OPT = B + E h(V), on every short sequence."""
    draw = random.Random(1)
    for _ in range(25):
        design = twin_of(some_mixture(draw, classes))
        _, rungs = design.ladders[0]
        design.ladders = [(Fraction(1), rungs)]
        costs = design.costs
        marks = VALUES if classes else sorted({*map(Fraction, range(2, 9)), *(e for e in costs.each if 2 < e < 8)})
        floors = [design.floor_at([(q, p, p) for q, p in rungs], value, True) for value in marks]
        for buyers in (one for length in (1, 2, 3, 4) for one in product(VALUES, repeat=length)):
            # P(V >= b) is the share of h's rise up to b that the buyers of at least b can take.
            reach = []
            for a, b in zip([0, *marks], marks, strict=False):
                count = sum(value >= b for value in buyers)
                rise = costs.h(b) - costs.h(a)
                reach.append((costs.h(b, 0, count) - costs.h(a, 0, count)) / rise if rise else Fraction(1))
            chances = [this - following for this, following in zip(reach, [*reach[1:], 0], strict=True)]
            figures = design.figures(buyers)
            assert min(chances) >= 0
            assert figures["optimum"] == costs.base + sum(p * costs.h(v) for p, v in zip(chances, marks, strict=True))
            assert figures["mean"] >= costs.base + sum(p * floor for p, floor in zip(chances, floors, strict=True))


@pytest.mark.parametrize("seed", range(30))
def test_every_way_to_run_a_design_agrees_with_brute_force(seed):
    draw = random.Random(seed)
    design = some_table(draw) if seed % 2 else some_mixture(draw, draw.choice([None, VALUES]))
    buyers = draw.choices(VALUES, k=draw.randint(1, 9))
    figures = twin_of(design).figures(buyers)
    found = tailcert.certify(design, buyers)
    assert (found.optimum, found.mean, found.cvar) == pytest.approx(
        [figures[key] for key in ("optimum", "mean", "cvar")]
    )
    assert found.offline_dual == pytest.approx(found.optimum) and found.ropd_lp >= found.ratio
    assert found.ropd_rule is None and found.lemma_1 is None and found.not_applicable
    assert tailcert.evaluate(design, buyers).cvar(design.risk) == pytest.approx(found.cvar, abs=1e-9)
    [row] = tailcert.backtest({"a": buyers}, {"d": design}, baselines=[]).designs
    assert (row.welfare, row.share) == pytest.approx((found.mean, found.cvar / found.optimum), abs=1e-9)

    edges = found.distribution.edges
    for at in np.flatnonzero(np.diff(edges) > 1e-6):
        seller = tailcert.Mechanism(design, round((edges[at] + edges[at + 1]) / 2, 9))
        for value in buyers:
            seller.offer(value)
        assert float(seller.welfare) == pytest.approx(found.distribution.welfare[at], abs=1e-9)


@pytest.mark.ci_only
@pytest.mark.parametrize("seed", range(24))
def test_a_worst_case_is_beaten_by_no_buyers_and_reached_by_its_witness(seed):
    draw = random.Random(seed)
    design = some_table(draw) if seed % 2 else some_mixture(draw, draw.choice([None, VALUES]))
    found = tailcert.worst_case(design, risk=[0, design.risk, 1])
    assert tailcert.check_about(found.profile_proof, design).verdict == "holds"
    tailcert.attack(design, found, trials=150)  # it raises an error if it beats the bound
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        reached = tailcert.certify(design, tailcert.witness_buyers(design, found), ropd=False).ratio
    assert reached >= 0.98 * float(found.lower) and (
        found.upper is None or reached <= found.upper * Decimal("1.000001")
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("units", "classes", "terms", "changes", "risk", "single", "mixed", "lower"),
    [
        (8, SIXTEEN, {"costs": STEEP}, 0, 1, 146, 5.2186, 5.2186),
        (8, SIXTEEN, {"costs": STEEP}, 1, 1, 14.3, 3.2375, 3.2375),
        (8, SIXTEEN, {"costs": STEEP}, 3, 1, 5.2973, 2.7936, 2.7936),
        (8, SIXTEEN, {"costs": range(1, 9)}, 1, 1, 6.3036, 3.2219, 3.2207),
        (8, SIXTEEN, {"salvage": 10}, 1, 1, 2.51, 1.9926, 1.9926),
        (24, HOTEL, {"costs": "16x30,8x110"}, 1, 1, 3.5887, 2.2917, 2.2917),
        (24, HOTEL, {"costs": "16x30,8x110"}, 2, 0.4, 2.9025, 2.8265, None),
        (24, HOTEL, {"salvage": 60}, 1, 0.4, 2.0539, 2.0147, None),
    ],
)
def test_reference_values(units, classes, terms, changes, risk, single, mixed, lower):
    """The references come from a list of every rising ladder."""
    problem = Problem(units, None, None, risk, changes, classes, **terms)
    assert float(tailcert.build_design(problem, "deterministic").claim) == pytest.approx(single, rel=1e-4)
    assert tailcert.build_design(problem, "mixed", nodes=300).claim <= mixed * 1.002
    found = tailcert.bound(problem, nodes=10, time_limit=None)
    assert found.lower <= mixed * 1.0001 and float(found.lower) == pytest.approx(
        lower or mixed, rel=1e-4 if lower else 0.1
    )


@pytest.mark.slow
@pytest.mark.parametrize(("risk", "ratio"), [(1, 1 + lambertw(99 / math.e).real), (0.75, 6.4266491), (0.5, 10)])
def test_one_max_search(risk, ratio):
    found = tailcert.bound(Problem(1, 1, 100, risk, 0, salvage=1))
    assert ratio / 1.001 < found.lower <= ratio <= found.upper < ratio * 1.001


@pytest.mark.slow
def test_one_price_is_theorem_2_on_the_optima():
    found = tailcert.bound(Problem(3, 2, 20, 0.7, 0, costs=[1, 4, 10]))
    plain = tailcert.bound(Problem(3, 1, 19 + 16 + 10, 0.7, 0))
    assert plain.lower / Decimal(
        "1.002"
    ) < found.lower <= plain.upper and plain.lower <= found.upper < plain.upper * Decimal("1.002")


@pytest.mark.parametrize("units", [2, 5, 10])
def test_deterministic_k_search(units):
    ratio = brentq(lambda r: 99 / (r - 1) - (1 + r / units) ** units, 1.01, 100)
    design = tailcert.build_design(Problem(units, 1, 100, 0.5, units - 1, salvage=1), "deterministic")
    assert ratio <= design.claim < ratio * 1.0001


@pytest.mark.slow
@settings(max_examples=25)
@given(st.randoms(use_true_random=False))
def test_no_upper_bound_is_below_a_lower_one(draw):
    units = draw.randint(1, 5)
    classes = draw.choice([VALUES, VALUES, [2, 7], [2]])
    problem = Problem(
        units, 2, 8, draw.choice([0.2, 0.6, 1]), draw.randrange(units), classes, **some_terms(draw, units)
    )
    found = tailcert.bound(problem, nodes=12, time_limit=None)
    rivals = [found.upper, tailcert.best_found(problem, classes, seeds=2).ratio]
    assert found.lower <= min(rivals) and tailcert.check_about(found.proof, found.design).verdict == "holds"


@pytest.mark.slow
@pytest.mark.parametrize("terms", [{"salvage": 1}, {"costs": "2x0.5,2x3"}, {"salvage": 20}, {"salvage": 9.99}])
def test_a_search_on_free_values(terms):
    found = tailcert.bound(Problem(4, 1, 10, 0.4, 1, **terms), nodes=30, time_limit=None)
    assert 1 <= found.gap < 1.25 and tailcert.check_proof(found.proof).verdict == "holds"


@pytest.mark.parametrize("posting", [{"tick": 2}, {"menu": [3, 4, 6]}])
def test_menus_and_caps(posting):
    problem = Problem(4, 1, 10, 0.3, 2, costs=[0, 0, 1, 3], salvage=1)
    single = tailcert.build_design(problem, "deterministic", **posting)
    design = tailcert.build_design(problem, "mixed", also={0: single.claim * 2}, nodes=20, **posting)
    assert {price for ladder in design.ladders for _, price in ladder.rungs} <= set(
        posting.get("menu", range(0, 11, 2))
    )
    assert design.claim <= single.claim and tailcert.worst_case(design).verdict == "holds"


def test_a_ladder_closes_by_its_posted_price():
    design = Mixture(None, None, 1, [Ladder(1, [(2, 100), (1, 200)])], classes=[89, 129, 200], costs=[30, 110, 110])
    assert tailcert.price_ladder(design, 0).to_dict() == {"price": [100], "units": [1]}
    assert tailcert.certify(design, [129, 129, 200]).cvar == 99


def test_the_baselines_and_a_fit():
    history = tailcert.synthetic_history(50, 400, groups=12, buyers=8)
    problem = Problem(4, 50, 400, 0.5, 1, costs="2x20,2x120", salvage=10)
    rows = {one.name: one for one in tailcert.backtest(history, problem=problem).designs}
    prices = set(history.buyers.decimals())
    fixed = {
        str(price): Mixture(50, 400, 0.5, [Ladder(1, [(4, price)])], costs=problem.costs, salvage=10)
        for price in prices
    }
    assert rows["fixed-price"].share == pytest.approx(
        max(one.share for one in tailcert.backtest(history, fixed, baselines=[]).designs)
    )
    assert rows["first-come"].design.ladders[0].rungs == ((2, 50), (2, 130))
    found = tailcert.fit(history, problem, cap=8, nodes=20)
    assert found.verdict == "holds" and found.fitted >= rows["first-come"].share
    with pytest.warns(UserWarning, match="r-dynamic is left out"):
        names = tailcert.compare(problem, history.group(0)).to_dict()["name"]
    assert names == ["r-static", "d-dynamic"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("design --costs 2,1,3", "entry 2: got 1 after 2"),
        ("design --costs 1,2", "costs for 2 units"),
        ("design --costs 2x1", "costs for 2 units"),
        ("design --costs=-1", "at least 0"),
        ("design --costs 1x,2", "not a decimal"),
        ("design --costs 2", "optimum is 0"),
        ("design --salvage=-1", "salvage: got -1"),
        ("design --costs 1 --family lp", "no costs and no salvage"),
        ("design --salvage 1 --family capped", "no costs and no salvage"),
        ("design --costs 1.5 --menu 1,4", "at least the first unit's cost"),
        ("bound --costs 1 --reserve 1,2", "no costs and no salvage"),
    ],
)
def test_bad_input(cli, flags, message):
    done = cli(f"{flags} --units 3 --low 2 --high 8 --risk 0.5 --changes 1")
    assert done.code == 2 and message in done.err


def test_no_earlier_version_can_hold_costs(tmp_path):
    design = tailcert.build_design(Problem(2, 2, 8, 0.5, 1, costs=1), "deterministic")
    proof = tailcert.worst_case(design).proof
    assert proof.document["format"] == "tailcert.proof/3"
    with pytest.raises(InputError, match="costs: it needs the format"):
        tailcert.check_proof(proof.restated(format="tailcert.proof/2"))
    assert tailcert.check_about(proof, design.restated(costs=None)).verdict == "refuted"

    path = Path(tmp_path, "d.json")
    tailcert.write_design(design, path)
    assert tailcert.read_design(path) == design and json.loads(path.read_text())["format"] == "tailcert.design/3"
    path.write_text(path.read_text().replace("design/3", "design/2"))
    with pytest.warns(UserWarning, match="costs: it is kept, but has no effect"):
        assert tailcert.read_design(path).problem.costs is None


def test_costs_of_zero_are_none():
    assert Problem(2, 1, 4, 1, 1, costs=0, salvage="0.0") == Problem(2, 1, 4, 1, 1)
