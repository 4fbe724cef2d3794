"""The paper's Theorem 1: at risk 1, any number of price changes achieves 1 + ln θ, and no algorithm does better.

With m equal levels and α = 1 + ln θ, level i (from 0) at seed r has the price L · max(1, exp(α (i + r) / m − 1)).
"""

import math

import tailcert

UNITS = 12
THETA = 100
LEVELS = 3
alpha = 1 + math.log(THETA)


def price_function(level):
    return lambda seed: math.exp(alpha * level / LEVELS - 1) * math.exp(alpha * seed / LEVELS)


levels = [(UNITS // LEVELS, price_function(level)) for level in range(LEVELS)]
design = tailcert.design_from_functions(low=1, high=THETA, risk=1, levels=levels)
upper = tailcert.worst_case(design).upper
lower = tailcert.bound(design.problem).lower

print(f"the formula             {alpha}")
print(f"the design meets        {upper}")
print(f"no algorithm is below   {lower}")
assert 0.999 * alpha < lower <= upper < 1.00001 * alpha
