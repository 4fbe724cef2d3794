"""The paper's Theorem 4, which its appendix restates as Theorem 5: one price for each unit.

The design meets α = k U δ / Σ_i (the integral of φ_i from 0 to δ), and α tends to 1 + ln θ as k grows.
"""

import math

import numpy as np

import tailcert

THETA = 100
RISK = 0.2

seeds = np.linspace(0, RISK, 201)
excesses = []
print("units  the formula  the design meets")
for units in (4, 16, 64):
    design = tailcert.build_design(tailcert.Problem(units, 1, THETA, RISK, changes=units - 1), "dynamic")
    revenue = [float(sum(level.price(seed) for level in design.levels)) for seed in seeds]
    alpha = units * THETA * RISK / np.trapezoid(revenue, seeds)
    upper = tailcert.worst_case(design).upper
    print(f"{units:5}  {alpha:11.6f}  {upper}")
    assert abs(float(upper) / alpha - 1) < 1e-5
    excesses.append(float(upper) - (1 + math.log(THETA)))

print(f"limit  {1 + math.log(THETA):11.6f}")
assert excesses[0] > 3 * excesses[1] > 9 * excesses[2] > 0
