"""The growth theorem, against its formulas and against every mixture of plans."""

from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise

import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tailcert
from tailcert import InputError, Problem
from verify.growth import growth_proof, growth_root

RISKS = st.sampled_from(["0.05", "0.2", "0.25", "0.3", "0.4", "0.5", "0.6", "0.75", "0.8"])


def at_once(problem, **options):
    return tailcert.bound(problem, resume=[], nodes=0, **options)


@pytest.mark.parametrize(
    ("changes", "risk", "root"),
    [
        *[(1, "0.3", 2), (1, "0.4", 3), (2, "0.2", 3), (2, "0.3", 4), (2, "0.5", 5), (0, "0.5", 1)],
        *[(2, "0.7", 9), (0, "0.9", 9), (0, "0.8", 4), (2, "0.25", 3), (2, "0.250000000000000000001", 4)],
    ],
)
def test_the_exponent_is_exact_where_it_jumps(changes, risk, root):
    assert growth_root(Problem(9, 1, 10, risk, changes)) == root


@given(st.integers(0, 3), RISKS, st.sampled_from([1, "1.0000000000000000000001", 7, 10**4, 10**12]), st.integers(1, 9))
def test_both_sides_meet_their_formulas(changes, risk, theta, spare):
    problem = Problem(changes + spare, "0.3", risk=risk, changes=changes, theta=theta)
    root = growth_root(problem)
    step = problem.theta ** (1 / root)
    proof = growth_proof(problem)
    design = tailcert.build_design(problem, "rotating")
    assert len(design.ladders) == root and design.changes <= changes
    if step == 1:
        assert design.claim <= Decimal("1.000001")
        return
    assert tailcert.check_proof(proof).verdict == "holds" and float(proof.bound) == pytest.approx(step, rel=1e-10)
    units = problem.units
    share = ((changes + 1) / root - 1 + float(risk)) / float(risk)
    sold = min(units // (changes + 1), units * (1 - 1 / step)) if changes else units
    assert proof.bound <= design.claim <= 1.00001 * step * units / (share * sold)


@given(st.integers(0, 1), RISKS.filter(lambda risk: float(risk) < 0.61), st.data())
def test_no_mixture_of_plans_beats_it(changes, risk, data):
    proof = growth_proof(Problem(2, 1, 10**6, risk, changes))
    values = list(map(Fraction, proof.document["values"]))
    plans = data.draw(st.lists(st.sampled_from(oracle.plans(len(values), 2, changes)), min_size=1, max_size=6))
    welfare = [list(accumulate(sold * value for sold, value in zip(plan, values, strict=True))) for plan in plans]
    tails = [oracle.cvar([(line[at], Fraction(1, len(plans))) for line in welfare], risk) for at in range(len(values))]
    assert any(2 * value >= Fraction(proof.bound) * tail for value, tail in zip(values, tails, strict=True))
    assert all(higher / lower >= proof.bound for lower, higher in pairwise(values))


def test_bound_states_it_and_is_never_below_it(cli):
    found = cli("bound --units 1000000 --theta 1e12 --risk 0.4 --changes 1 --time-limit 0.01 --json -o p.json").json
    assert found["growth"] == 3 and found["lower"] >= 10**4 and cli("check p.json").code == 0
    assert "grows as theta^(1/4)" in cli("bound --units 2 --theta 9 --risk 0.8 --changes 0").out
    assert tailcert.explain(at_once(Problem(2, 1, 10**9, 0.4, 1))).values == (1, 1000, 10**6, 10**9)


@pytest.mark.parametrize("keys", [{"risk": 1}, {"salvage": 1}, {"costs": 0.5}, {"classes": [1, 4]}])
def test_it_is_not_stated_for_other_problems(keys):
    problem = Problem(**{"units": 2, "low": 1, "high": 4, "risk": 0.5, "changes": 1} | keys)
    assert at_once(problem).growth is None
    with pytest.raises(InputError, match="rotating"):
        tailcert.build_design(problem, "rotating")


def test_nor_for_given_stages_or_one_reserve():
    problem = Problem(2, 1, 10**6, 0.3, 1)
    assert at_once(problem, values=[1, 2]).growth is None and at_once(problem, values=[1, 2]).lower < 2
    assert tailcert.reserve_bound(Problem(2, 1, 9, 0.3, 1), [1, 1]).growth is None


def test_too_many_ladders_are_refused_at_once():
    problem = Problem(2, 1, 9, "0.999999999999", 1)
    assert at_once(problem).growth == 2 * 10**12 - 1
    with pytest.raises(InputError, match="past the limit"):
        tailcert.build_design(problem, "rotating")
