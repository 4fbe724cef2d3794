import math
from decimal import Decimal
from itertools import combinations, pairwise

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances import InputError, Problem
from reports.audit.evidence import static_alpha
from verify import build_design, read_design, reserve_bound, worst_case, write_design
from verify.building.families import FAMILIES
from verify.building.tables.reserves import regular_recursion

# (family, units, changes, theta, risk, alpha), computed independently from closed forms and integral equations
REFERENCE = [
    ("static", 3, 0, 100, 0.2, 100),
    ("static", 3, 0, 100, 0.5, 100),
    ("static", 3, 0, 100, 0.6, 36.7434205),
    ("static", 3, 0, 100, 0.8, 14.1806033),
    ("static", 3, 0, 100, 0.95, 7.0516432),
    ("static", 1, 0, 10, 0.7, 6.4276651),
    ("static", 1, 0, 10, 0.99, 3.3793482),
    ("dynamic", 2, 1, 100, 0.5, 14.4712568),
    ("dynamic", 4, 3, 100, 0.2, 9.7811044),
    ("dynamic", 10, 9, 10, 0.3, 3.6855556),
    ("dynamic", 40, 39, 100, 0.2, 5.9314758),
    ("dynamic", 40, 39, 100, 0.4, 5.8508083),
    ("dynamic", 40, 39, 100, 0.8, 5.6861149),
    ("dynamic", 400, 399, 100, 0.2, 5.636787),
    ("capped", 40, 1, 100, 0.2, 127.080988),
    ("capped", 40, 2, 100, 0.2, 38.633124),
    ("capped", 40, 2, 100, 0.4, 36.790721),
    ("capped", 40, 4, 100, 0.2, 22.388902),
    ("capped", 40, 4, 100, 0.8, 13.856837),
    ("tight", 40, 1, 100, 0.2, 19.000062),
    ("tight", 40, 2, 100, 0.2, 11.92741),
    ("tight", 40, 3, 100, 0.2, 9.649257),
    ("tight", 40, 4, 100, 0.2, 8.560204),
    ("tight", 40, 1, 100, 0.4, 18.256586),
    ("tight", 40, 2, 100, 0.4, 11.141662),
    ("tight", 40, 4, 100, 0.4, 8.128597),
    ("tight", 40, 1, 100, 0.8, 8.184557),
    ("tight", 40, 4, 100, 0.8, 6.376797),
    ("deterministic", 1, 0, 10, 0.5, 10),
    ("deterministic", 2, 1, 10, 0.5, 5.403124),
    ("deterministic", 10, 9, 10, 0.5, 3.693027),
    ("tight", 5, 0, 100, 0.8, 14.1806033),
    ("tight", 4, 3, 100, 0.2, 9.7811044),
    ("tight", 7, 2, 100, 1, 1 + math.log(100)),
    ("neutral", 5000, 7, 1e6, 1, 1 + math.log(1e6)),
    ("static", 1, 0, 1e6, 0.001, 1e6),
    ("tight", 9, 3, 1, 0.3, 1),
]


@pytest.mark.parametrize(("family", "units", "changes", "theta", "risk", "alpha"), REFERENCE)
def test_reference_alphas(family, units, changes, theta, risk, alpha):
    assert float(build_design(Problem(units, 1, theta, risk, changes), family).claim) == pytest.approx(alpha, rel=1e-5)


@pytest.mark.parametrize(("theta", "risk"), [(1e6, 0.6), (1e6, 0.9), (1.01, 0.7), (30, 0.51)])
def test_static_meets_its_closed_form(theta, risk):
    assert (
        0
        <= float(build_design(Problem(1, 1, theta, risk, 0), "static").claim) / static_alpha(theta, risk) - 1 + 1e-12
        < 1e-5
    )


def test_posting_the_lowest_price_claims_exactly_theta():
    assert build_design(Problem(3, 1, 100, 0.2, 0)).claim == 100


@pytest.mark.parametrize(
    ("changes", "risk", "reserve", "worst"), [(2, 0.2, (2, 19, 19), 19.316), (4, 0.8, (3, 9, 9, 9, 10), 6.901)]
)
def test_theorem_3_gives_away_a_factor_of_two(changes, risk, reserve, worst):
    design = build_design(Problem(40, 1, 100, risk, changes), "capped")
    assert design.reserve == reserve and float(worst_case(design).upper) == pytest.approx(worst, rel=1e-3)


@st.composite
def requests(draw):
    family, units = (
        draw(st.sampled_from([family for family in FAMILIES if family not in ("mixed", "r-dynamic", "rotating")])),
        draw(st.integers(2, 12)),
    )
    changes = {"static": 0, "dynamic": units - 1}.get(family, draw(st.integers(family == "capped", units - 1)))
    risk = (
        1
        if family == "neutral"
        else draw(st.sampled_from([0.001, 0.13, 0.5, 0.77, 0.999, *[1] * (family != "capped")]))
    )
    low = draw(st.sampled_from([Decimal(1), Decimal("0.37"), Decimal(140)]))
    return Problem(
        units, low, low * Decimal(draw(st.sampled_from(["1", "1.05", "3", "100", "1e6"]))), risk, changes
    ), family


@pytest.mark.ci_only
@settings(max_examples=45)
@given(requests(), st.sampled_from([None, None, "0.05"]))
def test_every_stored_table_meets_its_claim(tmp_path_factory, request_, tick):
    problem, family = request_
    path = tmp_path_factory.mktemp("design") / "design.json"
    write_design(built := build_design(problem, family, tick=tick if problem.theta <= 100 else None), path)
    assert read_design(path) == built and len(built.levels) <= problem.changes + 1
    assert worst_case(read_design(path)).verdict == "holds"
    if "tick" not in built.extra:
        assert float(built.claim / built.extra["alpha"]) == pytest.approx(1, rel=1e-3 if family == "lp" else 1e-5)


def _reserves(units, levels):
    for count in range(levels):
        for cuts in combinations(range(1, units), count):
            reserve = [b - a for a, b in pairwise([0, *cuts, units])]
            if reserve[1:] == sorted(reserve[1:]):
                yield reserve


@pytest.mark.parametrize(
    ("units", "changes", "theta", "risk"),
    [(7, 2, 100, 0.2), (9, 3, 10, 0.45), (8, 4, 1e4, 0.3), (10, 2, 3, 0.8), (11, 3, 100, 0.6)],
)
def test_the_reserve_search_matches_full_enumeration(units, changes, theta, risk):
    problem = Problem(units, 1, theta, risk, changes)
    best = min(regular_recursion(problem, reserve).solve().alpha for reserve in _reserves(units, changes + 1))
    assert float(build_design(problem).extra["alpha"]) == pytest.approx(best, rel=2e-6)


@pytest.mark.parametrize(("theta", "risk"), [(100, 0.3), (2, 0.6), (20, 1)])
def test_more_changes_never_hurt(theta, risk):
    claims = [build_design(Problem(15, 1, theta, risk, changes)).claim for changes in range(15)]
    assert claims == sorted(claims, reverse=True)


def test_deterministic_reserve_is_the_best():
    problem = Problem(9, 1, 30, 0.5, 2)
    best = min(build_design(problem, "deterministic", reserve=reserve).claim for reserve in _reserves(9, 3))
    assert build_design(problem, "deterministic").claim == best


@pytest.mark.parametrize(
    ("units", "changes", "theta", "risk"), [(40, 2, 100, 0.4), (1, 0, 100, 0.8), (12, 11, 1e4, 0.3), (6, 1, 10, 1)]
)
def test_lp_and_its_twin_bracket_tight(units, changes, theta, risk):
    problem = Problem(units, 1, theta, risk, changes)
    tight, solved = build_design(problem), build_design(problem, "lp")
    twin = reserve_bound(problem, solved.reserve)
    assert tight.claim * Decimal("0.999") < twin.lower <= solved.claim < tight.claim * Decimal("1.001")
    assert twin.scope.startswith("only one-seed designs")


@pytest.mark.ci_only
def test_a_tick_costs_little_and_every_price_is_on_it():
    problem = Problem(40, 140, 1996, 0.3, 2)
    design = build_design(problem, tick="0.05")
    assert all(price % Decimal("0.05") == 0 for level in design.levels for _, price in level.prices)
    assert all(a[0] == b[0] or a[1] == b[1] for level in design.levels for a, b in pairwise(level.prices))
    assert 1 <= design.claim / build_design(problem).claim < 1.001


def test_a_menu():
    design = build_design(Problem(10, 1, 100, 0.5, 3), menu=[1, 4.99, 19.99, 49.99])
    assert {float(price) for level in design.levels for _, price in level.prices} <= {1, 4.99, 19.99, 49.99}
    assert design.claim / worst_case(design).lower < 1.00001


@pytest.mark.parametrize(
    ("family", "risk", "changes", "options", "message"),
    [
        ("neutral", 0.5, 1, {}, "needs risk 1.*'capped'"),
        ("static", 1, 1, {}, "needs changes 0.*'neutral'"),
        ("capped", 0.5, 0, {}, "'static'"),
        ("dynamic", 0.5, 2, {}, "units - 1 = 5.*'capped'"),
        ("tigth", 0.5, 2, {}, "did you mean 'tight'"),
        ("tight", 0.5, 2, {"reserve": [1, 3, 2]}, "level 2 holds 3 units"),
        ("tight", 0.5, 2, {"reserve": [1, 3]}, "hold 4 units"),
        ("tight", 0.5, 1, {"reserve": [2, 2, 2]}, "number of levels"),
        ("capped", 0.5, 1, {"reserve": [3, 3]}, "Theorem 3 needs"),
        ("tight", 0.5, 2, {"menu": [2, 3]}, "lowest price is 2"),
        ("tight", 0.5, 2, {"tick": 0}, "tick: got 0"),
    ],
)
def test_refusals_say_what_would_work(family, risk, changes, options, message):
    with pytest.raises(InputError, match=message):
        build_design(Problem(6, 1, 100, risk, changes), family, **options)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"claim"', '"cliam"', "unknown key 'cliam'; did you mean 'claim'"),
        ('"risk"', '"Risk"', "did you mean 'risk'"),
        ('"prices"', '"price"', "level 1: unknown key 'price'; did you mean 'prices'"),
        ("[0.5, 3]", "[0.4, 3]", r"level 2: prices, knot 3: got the seed 0.4; allowed: \[0.5, 1\]"),
        ("[1, 3]", "[1, -3]", "level 2: prices, knot 4: .*-3"),
        ("[1, 3]", "[0.9, 3]", "level 2: prices: got seeds from 0 to 0.9"),
        ('"units": 1', '"units": 1.5', "level 1: units: got 1.5"),
        ('"risk": 0.5', '"risk": 0.5, "risk": 1', "'risk' appears twice"),
        ('"risk": 0.5', '"risk": 50', r"risk: got 50; allowed: \(0, 1\]"),
        ('"risk": 0.5', '"risk": 0.5, "changes": 0', "changes"),
        ('"high": 4', '"high": 1e999999', "limit on exponents"),
        ("design/1", "design/99", "format"),
    ],
)
def test_design_file_errors_name_the_place(tmp_path, old, new, message):
    (tmp_path / "d.json").write_text((oracle.SAMPLES / "design-1.json").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=f"d.json: .*{message}"):
        read_design(tmp_path / "d.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_writers_own_keys_survive_any_encoding(tmp_path, encoding):
    text = (oracle.SAMPLES / "design-1.json").read_text().replace("{", '{"author": "é",', 1).replace("\n", "\r\n")
    (tmp_path / "d.json").write_bytes(text.encode(encoding))
    with pytest.warns(UserWarning, match="'author'"):
        write_design(read_design(tmp_path / "d.json"), tmp_path / "again.json")
        assert read_design(tmp_path / "again.json").extra["author"] == "é"
