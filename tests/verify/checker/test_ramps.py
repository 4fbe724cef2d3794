"""A ramp's reward is exact on both sides of the weight at which its products would overflow."""

import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from verify.checker.cuts import MILLION, ramp_reward

TAIL = 300_001
DELAY = MILLION - TAIL


@pytest.mark.parametrize("beyond", [0, 1, 10**9 + 7])
@pytest.mark.parametrize(
    ("pivot", "least", "most"),
    [(-40, 20, 35), (40, 45, 47)],
    ids=["the highest welfare is furthest from the pivot", "the lowest is"],
)
def test_a_ramp_at_the_edge_of_overflow(pivot, least, most, beyond):
    weight = (2**63 - 1) // (MILLION * max(pivot, most - pivot)) + beyond
    need = TAIL * (least - 1)
    for welfare, reward in enumerate(ramp_reward(weight, pivot, need, DELAY, least, most).tolist()):
        best = max(
            (min(welfare, quantile) - pivot) / (Fraction(need + DELAY * quantile, MILLION) - pivot)
            for quantile in range(least, most + 1)
        )
        assert reward == math.ceil(weight * (best - 1))


@given(st.integers(1, 2**40), st.integers(-40, 8), st.integers(1, MILLION), st.integers(10, 20), st.integers(0, 15))
def test_a_ramp_is_its_formula_rounded_up(weight, pivot, tail, least, width):
    need, most = tail * 19 // 2, least + width
    for w, reward in enumerate(ramp_reward(weight, pivot, need, MILLION - tail, least, most).tolist()):
        exact = max(
            (min(w, t) - pivot) / (Fraction(need + (MILLION - tail) * t, MILLION) - pivot)
            for t in range(least, most + 1)
        )
        assert reward == math.ceil(weight * (exact - 1))
