"""The paper's theorems, lemmas and propositions, on concrete cases."""

import math
from itertools import pairwise

import numpy as np

from instances.families import stage_values, staged_instance
from instances.problem import Problem
from reports.audit.evidence import Evidence, alpha_of, built, sample_instances, static_alpha, static_price
from reports.text import figure
from verify.bounds.interval import bound
from verify.designs.mechanism import Mechanism
from verify.designs.tables import float_table
from verify.every_instance.guarantee import worst_case
from verify.one_instance.events import table_sales
from verify.one_instance.welfare import evaluate


def _theorem_1() -> Evidence:
    found = [worst_case(built("neutral", 12, changes, 1)) for changes in (0, 3, 11)]
    lower = bound(Problem(12, 1, 100, 1, 0))
    alpha = 1 + math.log(100)
    uppers = [one.upper or math.inf for one in found]
    text = (
        f"k = 12, θ = 100, Δ = 0, 3, 11: proven worst cases {', '.join(figure(upper, 'upper') for upper in uppers)}, "
        f"against 1 + ln θ = {alpha:.6f}. No single price beats {figure(lower.lower, 'lower')}."
    )
    close = all(abs(float(upper) / alpha - 1) < 1e-5 for upper in uppers) and float(lower.lower) > 0.999 * alpha
    return Evidence(close, text, [*(one.proof for one in found), lower.proof])


def _sales_by_seed() -> list[np.ndarray]:
    """Units sold by (seed, buyer), from running Algorithm 1 itself."""
    design = built("neutral", 9, 2, 1)
    tables = []
    for instance in sample_instances(design):
        sellers = [Mechanism(design, seed / 20) for seed in range(21)]
        tables.append(
            np.array([np.cumsum([seller.offer(value) for value in instance.decimals()]) for seller in sellers])
        )
    return tables


def _lemma_1() -> Evidence:
    rises = np.concatenate([np.diff(table, axis=0).ravel() for table in _sales_by_seed()])
    text = (
        "k = 9, Δ = 2, 30 synthetic instances: sales rise with the seed in "
        f"{np.sum(rises > 0)} of {len(rises)} comparisons."
    )
    return Evidence(not np.any(rises > 0), text)


def _lemma_2() -> Evidence:
    spreads = [int(np.ptp(table[:, -1] // 3)) for table in _sales_by_seed()]
    text = (
        "k = 9, Δ = 2, 30 synthetic instances, 21 seeds: "
        f"the number of exhausted levels differs by at most {max(spreads)}."
    )
    return Evidence(max(spreads) <= 1, text)


def _theorem_2() -> Evidence:
    alpha = static_alpha(100, 0.8)
    found = worst_case(built("static", 5, 0, 0.8))
    lower = bound(Problem(5, 1, 100, 0.8, 0))
    text = (
        f"θ = 100, δ = 0.8: the closed form gives {alpha:.7g}. "
        f"The design is proven to meet {figure(found.upper, 'upper')}, "
        f"and no single price beats {figure(lower.lower, 'lower')}."
    )
    return Evidence(
        0.999 * alpha < lower.lower <= alpha <= (found.upper or 0) < 1.00001 * alpha, text, [found.proof, lower.proof]
    )


def _proposition_1() -> Evidence:
    design = built("static", 5, 0, 0.8)
    values = stage_values(1, 100, 40, "even")
    risk = 0.8
    seeds, prices = float_table(design).knots(0)
    stages = np.array(values, float)
    shares = np.interp(stages, prices[1:], seeds[1:])
    errors = []
    for at, value in enumerate(values):
        formula = 5 * np.diff(np.minimum(shares, shares[at] - 1 + risk), prepend=0) @ stages / risk
        errors.append(abs(evaluate(design, staged_instance(5, values, value)).cvar(risk) / formula - 1))
    text = (
        "θ = 100, δ = 0.8, 40 stages: its expression and the evaluated CVaR "
        f"differ by a relative {max(errors):.1e} at most."
    )
    return Evidence(max(errors) < 1e-9, text)


def _proposition_2() -> Evidence:
    from scipy.integrate import quad

    alpha = static_alpha(100, 0.8)
    risk = 0.8
    start = 1 - risk + risk / alpha

    def residual(seed: float) -> float:
        area = quad(static_price, 0, seed - 1 + risk, (alpha, risk), points=[start, start + 0.2, start + 0.4])[0]
        return abs(alpha / risk * area / static_price(seed, alpha, risk) - 1)

    worst = max(map(residual, np.linspace(start, 1, 25)))
    return Evidence(
        worst < 1e-7,
        f"θ = 100, δ = 0.8: Theorem 2's closed form solves its integral equation to a relative {worst:.1e}.",
    )


def _theorem_3() -> Evidence:
    found = [worst_case(built("capped", 40, changes, risk)) for changes, risk in ((2, 0.2), (2, 0.4), (4, 0.8))]
    pairs = "; ".join(f"{figure(one.upper, 'upper', 5)} within {figure(one.claim, 'upper', 5)}" for one in found)
    text = f"k = 40, θ = 100, (Δ, δ) = (2, 0.2), (2, 0.4), (4, 0.8): proven worst cases {pairs}."
    return Evidence(all(one.verdict == "holds" for one in found), text, [one.proof for one in found])


def _two_changes() -> Evidence:
    errors = []
    for risk in (0.2, 0.4):
        design = built("capped", 40, 2, risk)
        alpha = alpha_of(design)
        (first, second, _) = design.reserve
        gain = alpha * second / 80
        theta = alpha * first / 80 * ((1 + gain) ** 2 + gain**3 / 6 * max(3 - 1 / risk, 0) ** 3)
        errors.append((alpha, theta))
    text = (
        "k = 40, θ = 100, δ = 0.2 and 0.4: "
        + "; ".join(f"at the solved α = {a:.6f} it gives θ = {t:.5f}" for a, t in errors)
        + "."
    )
    return Evidence(all(abs(theta / 100 - 1) < 1e-6 for _, theta in errors), text)


def _theorem_4() -> Evidence:
    sizes = (4, 16, 64, 256)
    designs = [built("dynamic", units, units - 1, 0.2) for units in sizes]
    excess = [float(design.claim or math.inf) / (1 + math.log(100)) - 1 for design in designs]
    found = worst_case(designs[1])
    text = (
        f"θ = 100, δ = 0.2, k = {', '.join(map(str, sizes))}: "
        f"the certified ratio exceeds 1 + ln θ by {', '.join(f'{one:.2%}' for one in excess)}."
    )
    return Evidence(found.verdict == "holds" and all(0 < b < a / 3 for a, b in pairwise(excess)), text, [found.proof])


def _theorem_5() -> Evidence:
    design = built("dynamic", 16, 15, 0.2)
    risk = 0.2
    table = float_table(design)
    alpha = alpha_of(design)
    seeds = np.linspace(0, 1, 51)
    ahead = np.minimum(seeds + risk, 1)
    behind = np.maximum(seeds - 1 + risk, 0)
    errors = []
    for level in range(16):
        earlier = sum(
            table.integral(j, ahead) - table.integral(j, seeds) + table.integral(j, behind) for j in range(level)
        )
        printed = np.maximum(alpha / (16 * risk) * (earlier + table.integral(level, behind)), 1)
        errors.append(np.abs(table.at(level, seeds) / printed - 1).max())
    text = (
        "k = 16, θ = 100, δ = 0.2: the certified table satisfies the appendix's "
        f"recursion to a relative {max(errors):.1e}."
    )
    return Evidence(max(errors) < 1e-5, text)


def _lemma_5() -> Evidence:
    design = built("dynamic", 16, 15, 0.2)
    worst = 0.0
    table = float_table(design)
    positions = table.seeds + np.repeat(np.arange(16), np.diff(table.starts))
    start = int(np.searchsorted(table.prices, 1, "right")) - 1
    for instance in sample_instances(design):
        sales = table_sales(design, np.ascontiguousarray(instance.values))
        sold = 0.0
        served = np.bincount(sales.buyers, sales.highs - sales.lows, len(instance))
        for reach, probability in zip(
            np.interp(instance.values, table.prices[start:], positions[start:]), served, strict=True
        ):
            fraction = min(max(reach - sold, 0), 1)
            sold = sold + fraction
            worst = max(worst, abs(fraction - probability))
    text = (
        "k = 16, 30 synthetic instances: a buyer's chance of service and fractional "
        f"allocation differ by {worst:.1e} at most."
    )
    return Evidence(worst < 1e-6, text)


ROWS = {
    "Theorem 1: the risk-neutral design is optimal": _theorem_1,
    "Lemma 1: sales fall as the seed rises": _lemma_1,
    "Lemma 2: seeds differ by at most one exhausted level": _lemma_2,
    "Theorem 2: the static design is the best single price": _theorem_2,
    "Proposition 1: CVaR on staged instances": _proposition_1,
    "Proposition 2: the static integral equation": _proposition_2,
    "Theorem 3: the general design meets its claim": _theorem_3,
    "Case study: the closed form for two changes": _two_changes,
    "Theorem 4: the dynamic design approaches 1 + ln θ": _theorem_4,
    "Theorem 5: the dynamic design's recursion": _theorem_5,
    "Lemma 5: one seed rounds without loss": _lemma_5,
}
