"""Known errata in the paper, each reproduced on a concrete case."""

import math
from itertools import product

import numpy as np

from instances.problem import Problem
from reports.audit.evidence import Evidence, alpha_of, built, neutral_area, static_price
from reports.text import figure
from verify.designs.tables import float_table
from verify.fitting.designing import build_design
from verify.one_instance.certificate import certify


def _dual_signs() -> Evidence:
    values = np.array([1.0, 2.0, 4.0])
    units = 2
    objectives = [float(np.sum(values - price) + units * price) for price in (10, 1000)]
    signed = certify(built("neutral", 2, 1, 1, 4), values)
    text = (
        "Buyers 1, 2, 4 and k = 2: u = v − Λ is feasible as printed, "
        f"with objective {objectives[0]:g} at Λ = 10 and {objectives[1]:g} "
        f"at Λ = 1000. With u, λ ≥ 0 HiGHS gives {figure(signed.offline_dual)}, and OPT is {signed.optimum:g}."
    )
    return Evidence(objectives[1] < objectives[0] < signed.optimum, text, [signed.proof])


def _short_demand() -> Evidence:
    found = certify(build_design(Problem(4, 1, math.e, 1, 1), "neutral", reserve=[1, 3]), [1, 1])
    text = (
        "Theorem 1 with q = (1, 3), θ = e and two buyers of value L: "
        f"the claim is {figure(found.claim, digits=5)} and the ratio "
        f"{found.ratio:.5g}, but the rule proves only {found.ropd_rule:.5g}. "
        f"The best R-OPD certificate gives {figure(found.ropd_lp, digits=5)}."
    )
    return Evidence(
        found.verdict == "holds" and (found.ropd_rule or 0) > 1.01 * float(found.claim or 0), text, [found.proof]
    )


def _dual_feasibility(next_level: bool) -> Evidence:
    """Lemmas 3 and 4: a buyer's surplus covers the prices between the position of r* and their own."""
    slacks = []
    for theta, shares in product((3, 100, 1e4), ((0.25,) * 4, (0.1, 0.2, 0.3, 0.4), (0.02, 0.02, 0.06, 0.9))):
        alpha = 1 + math.log(theta)
        edges = np.append(0, np.cumsum(shares))

        def area(level: int, start: float, end: float, alpha: float = alpha, edges: np.ndarray = edges) -> float:
            low, high = (
                neutral_area(edges[level] + seed * (edges[level + 1] - edges[level]), alpha) for seed in (start, end)
            )
            return high - low

        for level, star, seed in product(range(1, 4 - next_level), np.linspace(0, 1, 21), np.linspace(0, 1, 21)):
            if seed <= star if next_level else seed >= star:
                value = math.exp(max(alpha * (edges[level + next_level] + seed * shares[level + next_level]) - 1, 0))
                paid = area(level - 1, star, 1) / shares[level - 1] + area(level, 0, star) / shares[level]
                covered = area(level, star, 1) + area(level + 1, 0, seed) if next_level else area(level, star, seed)
                slacks.append(
                    (value > 1 and edges[level] + star * shares[level] >= 1 / alpha, (value - paid - covered) / value)
                )
    inside, outside = (min(slack for above, slack in slacks if above == side) for side in (True, False))
    text = (
        f"Least relative slack on a grid of {len(slacks)} points: {inside:.3g} where the price at r* is above L. "
        f"Where it is still L, which the proof's formulas leave out, it falls to {outside:.3g}. "
        "Theorem 1 holds regardless."
    )
    return Evidence(inside > -1e-9 > outside, text)


def _two_roots() -> Evidence:
    roots = [
        build_design(Problem(40, 1, 100, 0.2, 2), "capped", reserve=reserve) for reserve in ([2, 19, 19], [1, 19, 20])
    ]
    listed = " and ".join(f"α = {alpha_of(design):.2f} with q₁ = {design.reserve[0]}" for design in roots)
    found = all(math.ceil(40 / alpha_of(design)) == design.reserve[0] for design in roots)
    return Evidence(found, f"k = 40, θ = 100, δ = 0.2, Δ = 2: both {listed} solve it. tailcert takes the smallest.")


def _below_low() -> Evidence:
    design = built("capped", 40, 2, 0.2)
    start = alpha_of(design) * design.reserve[0] / 80
    return Evidence(
        start < 1, f"k = 40, θ = 100, δ = 0.2, Δ = 2: φ₂(0) = {start:.4f} L, below φ₁ = L. The table stores max(L, φ)."
    )


def _too_few_units() -> Evidence:
    design = built("capped", 16, 15, 0.8, 10)
    text = (
        f"k = 16, θ = 10, δ = 0.8, Δ = 15: q₁ = {design.reserve[0]} leaves {16 - design.reserve[0]} units "
        f"for 15 levels. tailcert uses {len(design.levels)} levels in all."
    )
    return Evidence(16 - design.reserve[0] < 15, text)


def _division_by_zero() -> Evidence:
    limit = (
        f"The limit is well defined: the static design at δ = 1 has α = {alpha_of(built('static', 5, 0, 1)):.6f}, "
        "which is 1 + ln θ."
    )
    try:
        return Evidence(False, f"At δ = 1 the printed formula gives {static_price(1.0, 5.6, 1.0)}.")
    except ZeroDivisionError:
        return Evidence(True, f"Evaluating N(x) at δ = 1 divides by zero. {limit}")


def _static_constraint() -> Evidence:
    units = 5
    value = 3.0
    price = value / units
    optimum = certify(built("static", units, 0, 0.8), [value] * units).optimum
    text = (
        f"Five buyers of value 3 and k = 5: u = 0, λ = {price:g} meets u + kλ ≥ v with objective {units * price:g}, "
        f"below OPT = {optimum:g}. The constraint is u + λ ≥ v."
    )
    return Evidence(units * price >= value and units * price < optimum, text)


def _per_seed_balance() -> Evidence:
    design = built("capped", 40, 2, 0.2)
    risk = 0.2
    value = 100.0
    prices = np.array([float(level.price(0.5)) for level in design.levels])
    dual = float(np.dot(design.reserve, (value - prices / 2) / risk + prices / (2 * risk)))
    text = (
        f"40 buyers of value U at seed 0.5, δ = 0.2: the printed updates sum to {dual:g}, "
        f"which is the welfare {40 * value:g} divided by δ."
    )
    return Evidence(math.isclose(dual * risk, 40 * value), text)


def _minus_signs() -> Evidence:
    table = float_table(built("dynamic", 16, 15, 0.2))
    shares = np.linspace(0, 1, 101)
    cost = table.integral(10, shares)
    printed = shares[np.argmax(shares * cost)]
    meant = shares[np.argmax(shares - cost)]
    text = (
        f"A buyer of value L facing unit 11 of 16, priced above {table.at(10, shares)[0]:.1f} L: "
        f"as printed they get {printed:g} of it, and with the minus signs {meant:g}."
    )
    return Evidence(printed > meant, text)


ROWS = {
    "The dual LP omits u ≥ 0 and λ ≥ 0": _dual_signs,
    "The update rule can fail on short demand": _short_demand,
    "Lemma 3 can fail where the price is still L": lambda: _dual_feasibility(next_level=False),
    "Lemma 4 can fail where the price is still L": lambda: _dual_feasibility(next_level=True),
    "Theorem 3's α is not unique": _two_roots,
    "Theorem 3's second level can start below L": _below_low,
    "Theorem 3 can run out of units": _too_few_units,
    "Theorem 2's N(x) is undefined at δ = 1": _division_by_zero,
    "The static proof writes u + kλ for u + λ": _static_constraint,
    "Theorem 3's per-seed balance lacks 1/δ": _per_seed_balance,
    "The fractional objective lacks its minus signs": _minus_signs,
}
