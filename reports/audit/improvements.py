"""Where tailcert proves more than the paper does, each on a concrete case."""

import math

from instances.problem import Problem
from reports.audit.evidence import Evidence, alpha_of, built
from reports.text import figure
from verify.bounds.interval import reserve_bound
from verify.building.families import paper_family
from verify.every_instance.guarantee import worst_case
from verify.fitting.designing import build_design
from verify.growth import growth_root

_MIXTURE_NODES = 60
_FAR_APART = (10**6, 10**12)  # values of θ
_BASELINE_CHANGES = (1, 2, 4, 39)
_BASELINE_RISKS = (0.2, 0.8)


def _factor_two() -> Evidence:
    found = worst_case(built("capped", 40, 2, 0.2))
    tight = built("tight", 40, 2, 0.2)
    factor = float((found.claim or 0) / found.lower)
    text = (
        f"k = 40, θ = 100, δ = 0.2, Δ = 2: the claim {figure(found.claim, 'upper', 5)} "
        f"is {factor:.3f} times the design's worst case, "
        f"{figure(found.upper, 'upper', 5)}. The balanced design meets {figure(tight.claim, 'upper', 5)}."
    )
    return Evidence(factor > 1.9, text, [found.proof])


def _above_theta() -> Evidence:
    alpha = alpha_of(built("capped", 40, 1, 0.2))
    return Evidence(alpha > 100, f"k = 40, θ = 100, δ = 0.2, Δ = 1: α = {alpha:.2f}, while posting L achieves θ.")


def _one_seed_is_not_optimal() -> Evidence:
    """With two units, a one-seed design has two levels of one unit, or one level of both."""
    problem = Problem(2, 1, 100, 0.5, 1)
    mixture = worst_case(build_design(problem, "mixed", nodes=_MIXTURE_NODES, time_limit=None))
    one_seed = [reserve_bound(problem, [1, 1]), reserve_bound(Problem(2, 1, 100, 0.5, 0), [2])]
    lower = min(found.lower for found in one_seed)
    text = (
        f"k = 2, θ = 100, δ = 0.5, Δ = 1: "
        f"a mixture of price ladders is proven to meet {figure(mixture.upper, 'upper', 5)}. "
        f"No design with one seed, and levels that do not overlap in price, beats {figure(lower, 'lower', 5)}."
    )
    is_better = mixture.upper is not None and mixture.upper < lower
    return Evidence(is_better, text, [mixture.proof, *(found.proof for found in one_seed)])


def _beaten_by_one_ladder() -> Evidence:
    """A design is beaten where some buyers bring it above the ratio that the single ladder is proven to meet."""
    cases: dict[bool, list[str]] = {True: [], False: []}
    proofs = []
    for changes in _BASELINE_CHANGES:
        single = worst_case(built("deterministic", 40, changes, 1))
        proofs.append(single.proof)
        for risk in _BASELINE_RISKS:
            paper = worst_case(built(paper_family(Problem(40, 1, 100, risk, changes)), 40, changes, risk))
            proofs.append(paper.proof)
            is_beaten = single.upper is not None and single.upper < paper.lower
            if is_beaten:
                ratios = f"{figure(paper.lower, 'lower', 4)} against {figure(single.upper, 'upper', 4)}"
            else:
                ratios = f"{figure(paper.upper, 'upper', 4)} against {figure(single.lower, 'lower', 4)}"
            cases[is_beaten].append(f"Δ = {changes}, δ = {risk} ({ratios})")
    beaten, unbeaten = ("; ".join(cases[is_beaten]) or "none of these" for is_beaten in (True, False))
    text = f"k = 40, θ = 100. The paper's design is worse than one ladder at {beaten}. It is not at {unbeaten}."
    return Evidence(bool(cases[True]), text, proofs)


def _loses_a_power() -> Evidence:
    """That the best ratio grows as θ^(1/3) here is a theorem. The paper's exponent is measured between two points."""
    problem = Problem(40, 1, 100, 0.4, 1)
    paper = [worst_case(built("capped", 40, 1, 0.4, theta)) for theta in _FAR_APART]
    rotating = [worst_case(built("rotating", 40, 1, 0.4, theta)) for theta in _FAR_APART]
    root = math.log(_FAR_APART[1] / _FAR_APART[0]) / math.log(paper[1].lower / paper[0].lower)
    reached = " and ".join(figure(found.lower, "lower", 4) for found in paper)
    met = " and ".join(figure(found.upper, "upper", 4) for found in rotating)
    text = (
        f"k = 40, δ = 0.4, Δ = 1. By the growth theorem, the best ratio grows as θ^(1/{growth_root(problem)}). "
        f"At θ = 10⁶ and 10¹², Theorem 3's design is proven to reach {reached}, and the rotating design to meet {met}. "
        f"Measured between those two points, the former grows as θ^(1/{root:.2f})."
    )
    is_beaten = all(
        ours.upper is not None and ours.upper < its.lower for ours, its in zip(rotating, paper, strict=True)
    )
    return Evidence(is_beaten and round(root) != growth_root(problem), text, [one.proof for one in paper + rotating])


ROWS = {
    "Theorem 3's claim is about twice the worst case": _factor_two,
    "Theorem 3's claim can exceed θ": _above_theta,
    "Theorem 3's design can lose a power of θ": _loses_a_power,
    "A single ladder can beat the paper's designs": _beaten_by_one_ladder,
    "One seed is not optimal": _one_seed_is_not_optimal,
}
