"""The paper's Theorem 3: a design for any cap on price changes, which meets the α that solves its equation.

For two changes and the reserve (q1, q2, q2), the equation has a closed form. With g = α q2 / 2k,

    θ = α q1 / 2k · ((1 + g)² + g³ / 6 · max(3 − 1/δ, 0)³).

The guarantee is true, and about twice the design's real worst case.
"""

from scipy.optimize import brentq

import tailcert

UNITS = 40
THETA = 100
RISK = 0.4

problem = tailcert.Problem(UNITS, 1, THETA, RISK, changes=2)
design = tailcert.build_design(problem, "capped")
first, second, _ = design.reserve


def theta_covered(alpha):
    growth = alpha * second / (2 * UNITS)
    return alpha * first / (2 * UNITS) * ((1 + growth) ** 2 + growth**3 / 6 * max(3 - 1 / RISK, 0) ** 3)


alpha = brentq(lambda alpha: theta_covered(alpha) - THETA, 1, THETA)
found = tailcert.worst_case(design, claim=alpha)

print(f"the formula               {alpha}")
print(f"the computed claim        {design.claim}")
print(f"the design's worst case   {found.upper}")
print(f"the balanced design meets {tailcert.build_design(problem).claim}")
assert abs(float(design.claim) / alpha - 1) < 1e-5
assert found.verdict == "holds" and found.upper < 0.51 * alpha
