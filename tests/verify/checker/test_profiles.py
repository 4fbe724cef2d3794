"""Profiles that are written by hand. Each design's worst draw has the ratio 6, and its mean a lower one."""

from fractions import Fraction

import pytest

from instances import InputError, limits
from verify.checker import FORMAT_2, FORMAT_3, check_document

TERMS = {"low": 1, "high": 4, "risk": "1/2"}
FIRST = {"units": 1, "prices": [[0, 1], [1, 1]]}
LADDERS = [{"weight": 3, "rungs": [[1, 1], [1, 2]]}, {"weight": 1, "rungs": [[1, 1], [1, 3]]}]
MIXTURE = TERMS | {"ladders": LADDERS}
STEPS = TERMS | {"levels": [FIRST, {"units": 1, "prices": [[0, 2], ["3/4", 2], ["3/4", 3], [1, 3]]}]}
SLOPE = TERMS | {"levels": [FIRST, {"units": 1, "prices": [[0, 2], [1, 3]]}]}
REFUSING = TERMS | {"ladders": [LADDERS[0], {"weight": 1, "rungs": [[2, 2]]}]}
QUARTERS = {"floor": {"cells": [0, "1/2", "3/4", 1]}}


def decided(design, *points, version=FORMAT_3):
    filled = [{"bound": None, "claim": None, "witness": None} | point for point in points]
    return check_document({"format": version, "kind": "profile", "bound": None, "design": design, "points": filled})


@pytest.mark.parametrize(
    ("design", "theorem"), [(MIXTURE, {"floor": {}}), (MIXTURE, {}), (STEPS, {}), (SLOPE, QUARTERS)]
)
def test_the_worst_draw_needs_a_tail_within_every_draw(design, theorem):
    point = {"risk": 0, "share": "1/4", "bound": 6} | theorem
    assert decided(design, point).reason.startswith(
        "over every instance, the worst OPT / CVaR is at most 6 on the worst"
    )
    assert decided(design, point | {"bound": "599/100"}).verdict == "refuted"
    assert "fit within every draw" in decided(design, point | {"share": "26/100"}).reason


def test_the_regular_theorem_says_nothing_of_a_slopes_worst_draw():
    assert "needs a floor" in decided(SLOPE, {"risk": 0, "share": "1/100", "bound": 9}).reason


@pytest.mark.parametrize("point", [{"risk": -1}, {"risk": "101/100"}, {"risk": 0, "share": 0}, {"risk": 0, "share": 2}])
def test_a_risk_out_of_range_is_invalid(point):
    assert "must lie in" in decided(MIXTURE, point).reason


def test_each_point_is_decided_at_its_own_risk():
    mean = {"risk": 1, "bound": 4, "floor": {}}
    assert decided(MIXTURE, mean, mean | {"risk": "1/2", "bound": 5, "claim": "9/2"}).reason == (
        "over every instance, the worst OPT / CVaR is at most 4 at risk 1, at most 4.5 at risk 0.5 "
        "(units 2, values [1, 4], changes 1)"
    )
    assert "at most 4 at" in decided(MIXTURE, mean | {"claim": 5}).reason
    assert decided(MIXTURE, mean, mean | {"risk": "1/4"}).verdict == "refuted"
    unknown = decided(MIXTURE, mean, {"risk": 0, "share": 1, "witness": {"value": 3}})
    assert unknown.reason == "on the worst draw, no upper bound is stated (units 2, values [1, 4], changes 1)"
    assert unknown.verdict == "undecided"
    assert unknown.figures == {"0 holds": 1, "1 undecided": 0, "1 lower": Fraction(12, 5)}
    assert decided(MIXTURE, {"risk": 1}, mean | {"bound": 2}).verdict == "refuted"


def test_an_infinite_ratio_refutes_only_what_is_stated():
    point = {"risk": 0, "share": "1/4", "witness": {"value": 1}}
    assert "is infinite on the worst draw" in decided(REFUSING, point).reason
    verdicts = [decided(REFUSING, point | stated).verdict for stated in ({}, {"claim": 99}, {"bound": 99})]
    assert verdicts == ["holds", "refuted", "refuted"]


def test_a_profile_needs_its_version_and_some_points():
    assert "only in its points" in check_document({"format": FORMAT_3, "kind": "profile", "bound": 1}).reason
    assert "must be a point" in decided(MIXTURE).reason
    with pytest.raises(InputError, match="needs the format"):
        decided(MIXTURE, {"risk": 1}, version=FORMAT_2)
    with pytest.raises(InputError, match="past the limit"):
        decided(MIXTURE, *[{"risk": 1}] * (limits.RISKS + 1))
