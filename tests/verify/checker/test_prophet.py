"""The checker for the i.i.d. prophet, against its twin and against the definitions."""

import random
from fractions import Fraction

import pytest
import twin_prophet as twin
from random_proofs import spelled

from instances import limits
from instances.errors import InputError
from verify.checker import check_document
from verify.checker.fields import FORMAT_4
from verify.checker.iid.model import prophet_at

CELLS, PRICES = 2**29, 2**20
HAIR = Fraction(1, 10**20)
GOOD = {
    "format": FORMAT_4,
    "kind": "prophet",
    "bound": "1/2",
    "upper": 2,
    "problem": {"units": 1, "buyers": 3, "changes": 1},
    "distribution": {"counted": True, "cells": [1, CELLS], "steps": [[1, CELLS], [CELLS, 1]]},
    "policies": {"changes": 1, "prices": [PRICES // 4, PRICES], "mixture": [{"weight": 1, "curve": [2**27, 2**28]}]},
}


def some_proof(draw):
    units = draw.randint(1, 3)
    buyers = units + draw.randint(1, 3)
    changes = draw.choice([None, 0, 1, 2])
    cells = sorted({*draw.choices([1, 1000, CELLS // 7, CELLS // 3, CELLS // 2, CELLS - 5], k=3), CELLS})
    prices = sorted({*draw.choices([1, PRICES // 9, PRICES // 3, PRICES // 2, PRICES - 1], k=3), PRICES})
    steps = [[end, draw.choice([1, 3, CELLS // end])] for end in draw.choices(cells, k=3)]

    def curve():
        if draw.random() < 0.3:
            return [draw.choice([0, 1, 2**28]) for _ in prices]
        return [int(2**28 * (price / PRICES) ** draw.choice([0.3, 0.5])) for price in prices]

    mixture = [{"weight": draw.randint(1, 5), "curve": curve()} for _ in range(draw.randint(1, 3))]
    return GOOD | {
        "bound": "1/1000",
        "upper": 10**9,
        "problem": {"units": units, "buyers": buyers, "changes": changes},
        "distribution": {"counted": draw.random() < 0.8, "cells": cells, "steps": steps},
        "policies": {"changes": draw.choice([changes, changes, 0]), "prices": prices, "mixture": mixture},
    }


def figures(proof):
    found = check_document(proof).figures
    return [Fraction(int(found[side].numerator), int(found[side].denominator)) for side in ("lower", "upper")]


@pytest.mark.parametrize("part", range(4))
def test_it_agrees_with_its_twin(part):
    draw = random.Random(part)
    for proof in (some_proof(draw) for _ in range(20)):
        problem = proof["problem"]
        lower, upper = figures(proof)
        # It takes the prophet's welfare a hair too low, which can round a whole number up.
        assert 1 - Fraction(1, 10**8) < lower / twin.lower(problem, proof["distribution"]) <= 1, proof
        assert lower <= twin.lower(problem, proof["distribution"], rounded=False)
        assert 1 <= upper / twin.upper(problem, proof["policies"]) < 1 + HAIR, proof
        welfare = twin.earned(problem, proof["policies"], rounded=False)
        for y in (Fraction(1, 10**9), *(Fraction(at, 17) for at in range(1, 18))):
            assert twin.prophet(problem["units"], problem["buyers"], y) <= upper * welfare(y)


def test_it_rounds_the_hard_distribution_exactly_as_specified():
    proof = GOOD | {"distribution": {"counted": True, "cells": [7, 10**8, CELLS], "steps": [[7, 10**7], [10**8, 3]]}}
    assert figures(proof)[0] == twin.lower(proof["problem"], proof["distribution"])


@pytest.mark.parametrize(("units", "buyers"), [(1, 2), (3, 70), (6, 7)])
@pytest.mark.parametrize("chance", [1, 333, 999, 1000])
def test_the_prophets_welfare_is_bracketed(units, buyers, chance):
    found = [Fraction(int(one.numerator), int(one.denominator)) for one in prophet_at(units, buyers, chance, 1000)]
    y = Fraction(chance, 1000)
    assert found[0] < twin.prophet(units, buyers, y) <= found[1] == found[0] + Fraction(1, 2**96)
    assert found[2] <= twin.slope(units, buyers, y) < found[3] == found[2] + Fraction(1, 2**96)


def test_each_side_holds_exactly_up_to_its_figure():
    lower, upper = figures(GOOD)
    tight = GOOD | {"bound": spelled(lower), "upper": spelled(upper)}
    assert check_document(tight).verdict == "holds"
    assert check_document(GOOD).reason == "the best ratio lies in [0.5, 2] (units 1, i.i.d. buyers 3, changes 1)"
    assert "any changes" in check_document(GOOD | {"problem": GOOD["problem"] | {"changes": None}}).reason
    assert "distribution supports" in check_document(tight | {"bound": spelled(lower + HAIR)}).reason
    assert "policies are proven only" in check_document(tight | {"upper": spelled(upper - HAIR)}).reason


def test_the_interval_is_rounded_outwards():
    assert "[0.333333333333333, 2.33333333333334]" in check_document(GOOD | {"bound": "1/3", "upper": "7/3"}).reason


def changed(part, **keys):
    return GOOD | {part: GOOD[part] | keys}


def with_curve(*curve, weight=1):
    return changed("policies", mixture=[{"weight": weight, "curve": list(curve)}])


@pytest.mark.parametrize(
    ("proof", "flaw"),
    [
        (GOOD | {"bound": 0}, "positive"),
        (changed("problem", units=0), "at least 1 unit"),
        (changed("problem", units=3), "more buyers"),
        (changed("problem", changes=-1), "at least 0"),
        (changed("problem", changes=0), "too many price changes"),
        (changed("policies", changes=None), "too many price changes"),
        (changed("policies", changes=-1), "at least 0"),
        (changed("policies", prices=[0, PRICES]), "rise strictly"),
        (changed("policies", prices=[PRICES, PRICES]), "rise strictly"),
        (changed("policies", prices=[1, PRICES + 1]), "rise strictly"),
        (changed("policies", prices=[]), "rise strictly"),
        (changed("policies", prices=[1, PRICES - 1]), "end at"),
        (changed("policies", mixture=[]), "must be a policy"),
        (with_curve(1, 2, weight=0), "weight"),
        (with_curve(-1, 2), "curve"),
        (with_curve(1, 2**28 + 1), "curve"),
        (changed("distribution", cells=[1, CELLS - 1]), "end at 1"),
        (changed("distribution", steps=[]), "no step"),
        (changed("distribution", steps=[[2, 1]]), "upper end"),
        (changed("distribution", steps=[[0, 1], [1, 1]]), "upper end"),
        (changed("distribution", steps=[[1, 0], [CELLS, 1]]), "positive height"),
    ],
)
def test_a_wrong_proof_is_invalid(proof, flaw):
    found = check_document(proof)
    assert not found.valid and flaw in found.reason


def test_policies_with_no_cap_serve_a_cap_that_cannot_bind():
    assert check_document(changed("policies", changes=None) | {"problem": GOOD["problem"] | {"changes": 2}}).valid


@pytest.mark.parametrize(
    ("limit", "size", "what"),
    [
        ("PROPHET_BUYERS", 3, "buyers"),
        ("STAGES", 2, "cells"),
        ("GAME_CELLS", 12, "states at one buyer"),
        ("PROPHET_STATES", 24, "states times prices"),
        ("PROPHET_WORK", 36, "states times cells"),
    ],
)
def test_work_past_a_limit_is_refused(limit, size, what, monkeypatch):
    proof = changed("problem", units=2)
    monkeypatch.setattr(limits, limit, size)
    check_document(proof)
    monkeypatch.setattr(limits, limit, size - 1)
    with pytest.raises(InputError, match=what):
        check_document(proof)


def test_too_many_policies_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "PROPHET_WORK", 35)
    with pytest.raises(InputError, match="policies: 36 "):
        check_document(changed("policies", mixture=GOOD["policies"]["mixture"] * 3))
