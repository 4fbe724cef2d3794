"""A ramp's reward is exact on both sides of the weight at which its products would overflow."""

import math
from fractions import Fraction

import pytest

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
