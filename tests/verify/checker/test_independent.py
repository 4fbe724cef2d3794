"""Independent seeds in the checker, against the twin's list of every choice of prices."""

import random
import re
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import accumulate

import pytest
import twin
import twin_convolution
from gmpy2 import mpq
from random_proofs import HAIR, RISKS, VALUES, proof_of, some_costs, some_levels, spelled

from instances import InputError, limits
from verify.checker import FORMAT_2, FORMAT_3, check_document, convolution, floor
from verify.checker.design import read_design
from verify.checker.instance import figures_on


def read(design):
    return read_design({"format": FORMAT_3, "design": design})


def table(levels, risk):
    return {"low": 2, "high": 8, "risk": risk, "seeds": "independent", "levels": levels}


@cache
def instances():
    draw = random.Random(0)
    cases = []
    for _ in range(60):
        design = table(some_levels(draw, in_order=draw.random() < 0.5)[:3], draw.choice(RISKS))
        design |= some_costs(draw, twin.Design(design).units, 2) if draw.random() < 0.4 else {}
        buyers = draw.choices(draw.sample(VALUES, 4), k=draw.choice([1, 4, 9, 14]))
        edges = [draw.choice([[0, 1], [0, Decimal("0.3"), 1]]) for _ in design["levels"]]
        brute = twin.Design(design)
        cases.append((design, buyers, brute.figures(buyers), edges, brute.floor_ratio(edges)))
    return cases


def test_one_instance_exactly():
    for design, buyers, figures, _, _ in instances():
        assert figures_on(read(design), buyers) == figures, (design, buyers)


@pytest.mark.parametrize("bins", [1, 7, 5000])
def test_a_grid_encloses_the_truth_closely(bins):
    for design, buyers, figures, _, _ in instances():
        found = figures_on(read(design), buyers, bins)
        step = (figures["optimum"] - twin.Design(design).costs.base) / bins or 1
        slack = len(design["levels"]) * step + figures["optimum"] / 10**4
        assert figures["cvar"] - slack <= found["cvar"] <= figures["cvar"], (design, buyers)
        assert (
            figures["cvar"] <= found["optimum"] / found["least_ratio"] <= min(figures["cvar"] + slack, found["optimum"])
        )


def test_every_choice_of_cells():
    for design, _, _, edges, ratio in instances():
        exact = read(design)
        assert floor.floor_ratio(exact.market, floor.cells_of(exact, {"cells": edges}), mpq(0)) == ratio, design


@cache
def separate_levels():
    """Each with the twin's floor and staged ratio at some values. Steps often meet, and lie close together."""
    draw = random.Random(1)
    cases = []
    for case in range(170):
        count = draw.randint(1, 4)
        prices = sorted(draw.choices([1, 2, 2, Decimal("2.1"), Decimal("2.2"), 3, Decimal("3.1"), 5, 9], k=2 * count))
        levels = []
        for pair in zip(prices[::2], prices[1::2], strict=True):
            first, last = pair[:: draw.choice([1, -1])]
            knots = [[0, first], [Decimal("0.75"), first], [Decimal("0.75"), last], [1, last]]
            levels.append({"units": draw.randint(1, 3), "prices": knots})
        design = table(levels, draw.choice(RISKS))
        design |= some_costs(draw, twin.Design(design).units, 2) if case >= 70 else {}
        edges = [[0, Decimal("0.75"), 1]] * count
        brute = twin.Design(design)
        values = list(map(Fraction, ("2", "2.1", "2.15", "2.2", "3", "3.05", "3.2", "5", "8")))
        cells = brute.cells(edges)
        floors = [
            twin.cvar([(brute.floor_at(rungs, v, True), mass) for mass, rungs in cells], brute.risk) for v in values
        ]
        cases.append((design, edges, values, floors, [brute.witness_ratio({"value": v}) for v in values]))
    return cases


@pytest.mark.parametrize("bins", [1, 5, 1000])
def test_a_convolution_is_never_above_the_floor_nor_above_staged_buyers(bins):
    for design, edges, values, floors, staged in separate_levels():
        exact = read(design)
        settings = {"cells": edges, "bins": bins}
        tails = list(convolution.floor_tails(exact, settings, list(map(mpq, values))))
        for value, tail, truth, ratio in zip(values, tails, floors, staged, strict=True):
            assert tail <= truth, (design, value)
            found = convolution.staged_ratio(exact, settings | {"value": spelled(value)})
            assert ratio is None or found <= ratio, (design, value)
            if bins == 1000:
                assert found is None if ratio is None else found > 0.9 * ratio, (design, value)
                assert len(edges) > 2 or "costs" in design or tail >= truth - 0.02 * exact.market.units * 9, (
                    design,
                    value,
                )


@cache
def sloped_levels():
    """Prices slope, jump and meet, on cells whose probabilities must be rounded. With the twin's figures."""
    draw = random.Random(2)
    cases = []
    for case in range(400):
        count = draw.randint(1, 5)
        pool = draw.sample([1, 2, 2, Decimal("2.1"), Decimal("2.3"), 3, Decimal("3.1"), Decimal("3.3"), 5, 9], 6)
        prices = sorted(draw.choices(pool, k=3 * count))
        levels = []
        for at in range(count):
            first, middle, last = draw.sample(prices[3 * at : 3 * at + 3], 3)
            knots = [[0, first], [Decimal("0.4"), draw.choice([first, middle])], [Decimal("0.4"), middle], [1, last]]
            levels.append({"units": draw.randint(1, 4), "prices": knots})
        design = table(levels, draw.choice(RISKS))
        design |= some_costs(draw, twin.Design(design).units, 2) if case >= 150 else {}
        edges = [[0, *sorted(draw.sample([Decimal("0.1"), Decimal("0.4"), Decimal("0.7")], 2)), 1] for _ in levels]
        bins = draw.choice([1, 3, 16, 50, 200])
        values = sorted({Fraction(value) for value in (2, 8, Decimal("3.05"), *pool) if 2 <= value <= 8})
        tails = [twin_convolution.tail(design, edges, bins, value) for value in values]
        staged = [twin_convolution.staged_ratio(design, edges, bins, value) for value in values]
        cases.append((design, {"cells": edges, "bins": bins}, values, tails, staged))
    return cases


def test_every_rounding_of_a_convolution_is_as_documented():
    for design, settings, values, tails, staged in sloped_levels():
        exact = read(design)
        assert list(convolution.floor_tails(exact, settings, list(map(mpq, values)))) == tails, (design, settings)
        for value, ratio in zip(values, staged, strict=True):
            assert convolution.staged_ratio(exact, settings | {"value": spelled(value)}) == ratio, (design, value)


def test_a_convolution_stays_within_64_bits():
    assert limits.UNITS * limits.CONVOLUTION_BINS <= convolution._MOST_STEPS
    prices = [Decimal("1e-30"), Decimal("1e30")]
    design = table([{"units": 2, "prices": [[0, price], [1, price]]} for price in prices], 1)
    design |= {"low": prices[0], "high": prices[1]}
    settings = {"cells": [[0, 1]] * 2, "bins": 8}
    least = 2 * mpq(Fraction(prices[0]))
    first, second = convolution.floor_tails(read(design), settings, [mpq(1), mpq(10**30)])
    assert first == least and 10**30 < second <= 2 * 10**30
    cheap = design | {"levels": design["levels"][:1], "high": 1}
    assert convolution.floor_ratio(read(cheap), {"cells": [[0, 1]], "bins": 8, "values": [1]}, mpq(1)) == 2 / least


HALVES = [0, "1/2", 1]
THREE = table(
    [{"units": 2, "prices": [[0, 2], [1, 2]]}, *({"units": 1, "prices": [[0, a], [1, a + 1]]} for a in (2, 3))], 1
)


def with_middle(prices):
    first, _, last = THREE["levels"]
    return THREE | {"levels": [first, {"units": 1, "prices": prices}, last]}


def test_a_convolution_by_hand():
    """At 4, the first two prices earn 4 + 2.25, the last 3.25, and 16 − 3 p is never less than those two."""
    settings = {"cells": [HALVES] * 3, "bins": 2**12, "values": [2, 4]}
    assert list(convolution.floor_tails(read(THREE), settings, [mpq(2), mpq(4)])) == [4, mpq(19, 2)]
    assert convolution.floor_ratio(read(THREE), settings, mpq(1)) == 4
    assert convolution.floor_ratio(read(THREE), settings | {"values": [3]}, mpq(1)) == mpq(32) / mpq(25, 4)
    assert convolution.staged_ratio(read(THREE), settings | {"value": 8}) == mpq(32) / mpq(21, 2)


@pytest.mark.parametrize(
    ("design", "settings", "reason"),
    [
        (THREE | {"levels": THREE["levels"][::-1]}, {}, "do not overlap"),
        (THREE | {"seeds": "shared"}, {}, "must be 'independent'"),
        (THREE | {"seeds": "antithetic"}, {}, "must be 'independent'"),
        (with_middle([[0, 2], [1, Decimal("3.1")]]), {}, "do not overlap"),
        (THREE | {"low": 1}, {"values": [2]}, "proves no ratio"),
        (THREE, {"bins": 0}, "must be a bin"),
        (THREE, {"values": [4, 2]}, "must rise"),
        (THREE, {"cells": [[0, "1/2"]] * 3}, "from seed 0 to seed 1"),
        (THREE, {"values": [2]}, "proves no ratio below"),
    ],
)
def test_a_wrong_convolution(design, settings, reason):
    settings = {"cells": [HALVES] * 3, "bins": 2**12, "values": [2, 4]} | settings
    proof = proof_of("worst-case", Fraction(4), claim=None, witness=None, floor=settings)
    assert (
        check_document(
            proof | {"design": THREE, "floor": settings | {"cells": [HALVES] * 3, "bins": 2**12, "values": [2, 4]}}
        ).verdict
        == "holds"
    )
    finding = check_document(proof | {"design": design})
    assert finding.verdict == "refuted" and reason in finding.reason


def test_what_needs_one_seed_is_refused():
    proof = proof_of("worst-case", Fraction(100), claim=None, witness=None, design=THREE)
    assert "needs a floor" in check_document(proof).reason
    with pytest.raises(InputError, match="seeds: it needs the format"):
        check_document(proof | {"format": FORMAT_2})
    mixture = {"low": 2, "high": 8, "risk": 1, "seeds": "independent", "ladders": [{"weight": 1, "rungs": [[1, 2]]}]}
    assert "only a design with levels" in check_document(proof | {"design": mixture}).reason

    point = {"risk": 0, "share": "1/8", "bound": 100, "claim": None, "witness": None}
    cells = {"cells": [HALVES] * 3}
    for keys, verdict in (
        ({"floor": cells}, "holds"),
        ({"floor": cells, "share": "1/7"}, "refuted"),
        ({"floor": cells | {"bins": 99, "values": [2]}}, "refuted"),
        ({}, "refuted"),
    ):
        assert check_document(proof_of("profile", None, design=THREE, points=[point | keys])).verdict == verdict


def test_the_verdicts_on_a_grid():
    proof = proof_of("instance", None, claim=None, design=THREE, buyers=[2, 2, Decimal("2.5"), 4, 8], bins=20)
    figures = check_document(proof).figures
    least, most = figures["least_ratio"], figures["ratio"]
    for bound, claim, verdict in (
        (most, most, "holds"),
        (most, least, "undecided"),
        (most, least - HAIR, "refuted"),
        (most - HAIR, None, "refuted"),
    ):
        assert check_document(proof | {"bound": spelled(bound), "claim": spelled(claim)}).verdict == verdict
    assert check_document(proof | {"bins": 1}).verdict == "undecided"
    assert check_document(proof | {"bins": 0}).verdict == "refuted"


def test_a_grids_sentences_are_rounded_outwards():
    proof = proof_of("instance", Fraction(9), claim=None, design=THREE, buyers=[2, 2, Decimal("2.5"), 4, 8], bins=23)
    figures = check_document(proof).figures
    least, most = figures["least_ratio"], figures["ratio"]
    told = check_document(proof | {"claim": spelled((least + most) / 2)}).reason
    lower, upper = map(Fraction, re.search(r"\[(.*?), (.*?)\]", told).groups())
    assert lower < least and most < upper
    assert "<= 6.33333333333334 " in check_document(proof | {"bound": "19/3"}).reason
    coarse = check_document(proof | {"bins": 7, "design": THREE | {"risk": "1/10"}, "buyers": [2, 2, 3, 4, 8, 8, 8, 8]})
    assert Fraction(re.search(r"at least (\S*)", coarse.reason)[1]) < coarse.figures["least_ratio"]


def test_only_independent_seeds_read_a_grid_and_they_need_none():
    proof = proof_of("instance", Fraction(9), claim=None, design=THREE, buyers=[2, 2, Decimal("2.5"), 4, 8])
    one_seed = {key: value for key, value in THREE.items() if key != "seeds"}
    for changed in ({}, {"design": one_seed, "bins": 1}):
        assert "least_ratio" not in check_document(proof | changed).figures
    floors = {"cells": HALVES, "values": [2], "bins": 1}
    worst = proof_of("worst-case", Fraction(9), claim=None, witness=None, design=one_seed, floor=floors)
    assert check_document(worst).verdict == "holds"
    witness = {"value": 9, "cells": [HALVES] * 3, "bins": 8}
    assert "outside" in check_document(worst | {"design": THREE, "witness": witness}).reason


def test_a_grid_where_no_buyer_covers_a_cost():
    assert figures_on(read(THREE | {"salvage": 5}), [2, 4], 10)["ratio"] == 1


def test_a_convolution_with_costs_bounds_the_ratio_by_its_best_floor_so_far():
    cases = [case for case in sloped_levels() if case[0].keys() & {"costs", "salvage"}]
    for design, settings, values, tails, _ in cases:
        costs = twin.Design(design).costs
        welfare = [costs.base + tail for tail in accumulate(tails, max)]
        optima = [costs.base + costs.h(value) for value in [*values[1:], 8]]
        ratio = max(best / tail for best, tail in zip(optima, welfare, strict=True)) if welfare[0] > 0 else None
        found = convolution.floor_ratio(read(design), settings | {"values": list(map(spelled, values))}, mpq(0))
        assert found == ratio, design
