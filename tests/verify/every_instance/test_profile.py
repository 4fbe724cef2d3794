"""A design at several risks, against brute force and against its ladders taken one by one."""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import product

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailcert
from tailcert import Design, InputError, Ladder, Level, Mixture, check_about, check_proof, worst_case

CLASSES = [1, 2, 4]
RISKS = [0, Decimal("0.1"), Decimal("0.5"), 1]
LADDERS = st.builds(
    lambda weight, first, second: Ladder(weight, [(1, first), (1, second)]),
    st.integers(1, 9),
    st.sampled_from([1, 1, 1, 2]),
    st.sampled_from(CLASSES),
)
TWO = Mixture(1, 4, 0.5, [Ladder(3, [(1, 1), (1, 2)]), Ladder(1, [(1, 1), (1, 3)])])


def by_brute_force(mixture, risk):
    worst = 1
    for buyers in (one for count in range(1, 7) for one in product(CLASSES, repeat=count)):
        outcomes = []
        for ladder in mixture.ladders:
            prices = [price for _, price in ladder.rungs]
            welfare = sum(value for value in buyers if prices and value >= prices[0] and prices.pop(0))
            outcomes += [welfare] * int(ladder.weight) * 10
        tail = sorted(outcomes)[: max(1, int(risk * len(outcomes)))]
        if not sum(tail):
            return math.inf
        worst = max(worst, Fraction(sum(sorted(buyers)[-2:]) * len(tail), sum(tail)))
    return worst


@settings(max_examples=10)
@given(st.lists(LADDERS, min_size=1, max_size=3))
def test_the_profile_encloses_the_truth(ladders):
    mixture = Mixture(None, None, 0.3, ladders, classes=CLASSES)
    found = worst_case(mixture, risk=RISKS)
    assert [point.risk for point in found.profile] == RISKS and check_proof(found.profile_proof).verdict == "holds"
    for point in found.profile:
        assert point.lower <= by_brute_force(mixture, point.risk) <= (point.upper or math.inf)
        assert (point.upper is None) == point.lower.is_infinite()


def test_the_worst_draw_is_the_worst_ladder_however_rare():
    rare = TWO.restated(ladders=[Ladder("1e30", [(1, 1), (1, 2)]), Ladder("1e-30", [(1, 1), (1, 3)])])
    alone = max(worst_case(TWO.restated(ladders=[ladder])).upper for ladder in rare.ladders)
    assert worst_case(rare, risk=0).profile[0].upper == alone == 6 > worst_case(rare).upper


def test_a_slope_at_risk_0_is_its_worst_seed():
    """The second price runs from 2 to 3. At 3, buyers who stop just below it give 6 against 1."""
    design = Design(1, 4, 0.5, [Level(1, [(0, 1), (1, 1)]), Level(1, [(0, 2), (1, 3)])])
    (point,) = worst_case(design, risk=0).profile
    assert 5.9999 < point.lower <= 6 <= point.upper < 6.01
    leaving = design.restated(levels=[Level(1, [(0, 1), ("0.999999999999", 1), (1, 2)]), design.levels[1]])
    assert worst_case(leaving, risk=0).profile[0].lower == math.inf


def test_a_claim_belongs_to_its_own_risk_and_a_cap_to_its():
    claimed = TWO.restated(claim=4)
    assert worst_case(claimed, risk=[0, 1]).verdict == "holds"
    assert [worst_case(claimed, also={0: cap}).verdict for cap in (6, "5.999")] == ["holds", "refuted"]
    assert worst_case(claimed.with_caps(["0:5"])).verdict == "refuted"
    assert worst_case(TWO.restated(claim=3), also={0: 6}).verdict == "refuted"
    assert tailcert.attack(claimed, worst_case(claimed, also={0: 5}), trials=5).worst_case.verdict == "refuted"
    with pytest.raises(InputError, match="--also 0:7"):
        worst_case(claimed, claim=7, risk=0)


@pytest.mark.parametrize("also", ["0", "0:", "2:5", "-1:5", "0:0", "a:b", [(0, 1, 2)], 5, [{"risk": 0}], "1e-12:5"])
def test_a_bad_cap_is_refused(also):
    with pytest.raises(InputError, match="also"):
        worst_case(TWO, also=also)


def test_caps_survive_the_design_file_and_the_proof(tmp_path):
    design = TWO.restated(claim=4).with_caps({0: 6, 1: 4})
    tailcert.write_design(design, tmp_path / "d.json")
    assert (
        "tailcert.design/3" in (tmp_path / "d.json").read_text() and tailcert.read_design(tmp_path / "d.json") == design
    )
    found = worst_case(design)
    tailcert.write_proof(found.profile_proof, tmp_path / "p.json")
    held = tailcert.read_design(tmp_path / "p.json")
    assert held.table() == design.table() and held.claim == 4 and dict(held.also)[0] == 6
    assert check_about(found.profile_proof, design).verdict == "holds"
    assert check_about(found.proof, design).verdict == "undecided"
    assert check_about(found.profile_proof, design.with_caps({0: 5})).verdict == "refuted"
    assert check_about(found.profile_proof, design.with_caps({0.1: 50})).verdict == "undecided"


def test_the_samples_of_version_3():
    design = tailcert.read_design(oracle.SAMPLES / "design-3.json")
    assert design == TWO.restated(claim=4).with_caps({0: 6, 1: 4})
    assert check_about(oracle.SAMPLES / "proof-3-profile.json", design).verdict == "holds"


def test_an_earlier_version_has_no_caps(tmp_path):
    (tmp_path / "d.json").write_text((oracle.SAMPLES / "design-3.json").read_text().replace("design/3", "design/2"))
    with pytest.warns(UserWarning, match="no effect"):
        assert tailcert.read_design(tmp_path / "d.json").also == ()
