"""The paper's Theorem 2: the best single random price.

The price stays at L up to the seed s = 1 − δ + δ/α. From there it is

    L · (1 + Σ_j (α/δ)^j / j! · (r − s − (j − 1)(1 − δ))^j),   over the j >= 1 whose bracket is positive.

The ratio α is the one at which the price reaches U at seed 1, and no single price does better.
"""

import math

from scipy.optimize import brentq

import tailcert

THETA = 100
RISK = 0.8


def price(seed, alpha):
    bracket = seed - (1 - RISK + RISK / alpha)
    total = 1
    power = 1
    while bracket > 0:
        total += (alpha / RISK * bracket) ** power / math.factorial(power)
        bracket -= 1 - RISK
        power += 1
    return total


alpha = brentq(lambda alpha: price(1, alpha) - THETA, 1, THETA)
design = tailcert.design_from_functions(1, THETA, RISK, levels=[(5, lambda seed: price(seed, alpha))])
upper = tailcert.worst_case(design).upper
lower = tailcert.bound(design.problem).lower

print(f"the formula                {alpha}")
print(f"the design meets           {upper}")
print(f"no single price is below   {lower}")
assert 0.999 * alpha < lower <= upper < 1.00001 * alpha
