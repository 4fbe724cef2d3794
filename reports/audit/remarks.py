"""The paper's remarks on its figures and experiment. They describe one instance, so another may differ."""

from itertools import pairwise

import numpy as np

from instances.instance import Instance
from instances.problem import Problem
from reports.audit.evidence import Evidence, alpha_of, built
from verify.comparing.baselines import Outcome, compare
from verify.cvar import Distribution
from verify.one_instance.welfare import evaluate
from verify.optimum import optimum

_UNITS = 40
_LOW = 140
_HIGH = 1996
_CLOSE = 0.05  # our reading of "closely tracks" and "comparable"


def _listed(numbers: list[float]) -> str:
    return ", ".join(f"{number:.4g}" for number in numbers)


def _more_changes() -> Evidence:
    changes = (1, 2, 3, 4, 6, 9)
    alphas = [alpha_of(built("capped", 40, count, 0.4)) for count in changes]
    return Evidence(
        all(a > b for a, b in pairwise(alphas)),
        f"Theorem 3 at k = 40, θ = 100, δ = 0.4, Δ = {_listed(list(changes))}: α = {_listed(alphas)}.",
    )


def _more_risk() -> Evidence:
    alphas = [alpha_of(built("capped", 40, 4, risk)) for risk in (0.2, 0.4, 0.8)]
    return Evidence(
        all(a > b for a, b in pairwise(alphas)),
        f"Theorem 3 at k = 40, θ = 100, Δ = 4, δ = 0.2, 0.4, 0.8: α = {_listed(alphas)}.",
    )


def _share(buyers: Instance, changes: int, risk: float) -> Distribution:
    """The paper's design's welfare, as a share of the optimum."""
    found = evaluate(
        built("dynamic" if changes == _UNITS - 1 else "capped", _UNITS, changes, risk, _HIGH, _LOW), buyers
    )
    return Distribution(
        found.edges, found.welfare / optimum(Problem(_UNITS, _LOW, _HIGH, risk, changes), buyers.values)
    )


def _baseline(buyers: Instance, name: str) -> Outcome:
    return compare(Problem(_UNITS, _LOW, _HIGH, 0.3, 0), buyers, baselines=[name])[0]


def _stricter_risk(buyers: Instance, tail: bool) -> Evidence:
    pairs = [
        [share.cvar(0.05) if tail else share.mean for risk in (0.05, 0.5) for share in [_share(buyers, changes, risk)]]
        for changes in (2, 3)
    ]
    what = "the worst 5% have a welfare of" if tail else "the mean is"
    text = f"with δ = 0.05 and 0.5, {what} {_listed(pairs[0])} of OPT at Δ = 2, and {_listed(pairs[1])} at Δ = 3."
    return Evidence(all(strict > loose if tail else strict < loose for strict, loose in pairs), text)


def _fewer_changes(buyers: Instance) -> Evidence:
    pairs = [[_share(buyers, changes, risk).cvar(risk) for changes in (2, 3)] for risk in (0.05, 0.5)]
    text = f"with Δ = 2 and 3, CVaR is {_listed(pairs[0])} of OPT at δ = 0.05, and {_listed(pairs[1])} at δ = 0.5."
    return Evidence(all(fewer < more for fewer, more in pairs), text)


def _concentration(buyers: Instance) -> Evidence:
    shares = [_share(buyers, changes, 0.3) for changes in (1, 2, 4, 39)]
    tails = [share.cvar(0.3) for share in shares]
    means = [share.mean for share in shares]
    spreads = [float(np.sqrt(np.diff(share.edges) @ (share.welfare - share.mean) ** 2)) for share in shares]
    text = (
        f"at δ = 0.3 and Δ = 1, 2, 4, 39, as shares of OPT: CVaR {_listed(tails)}; mean {_listed(means)}; "
        f"standard deviation {_listed(spreads)}."
    )
    return Evidence(
        tails == sorted(tails) and means == sorted(means) and spreads == sorted(spreads, reverse=True), text
    )


def _four_changes(buyers: Instance) -> Evidence:
    few = _share(buyers, 4, 0.3)
    many = _share(buyers, 39, 0.3)
    tail = few.cvar(0.3) / many.cvar(0.3)
    mean = few.mean / many.mean
    text = (
        f"at δ = 0.3, Δ = 4 reaches {tail:.1%} of the dynamic design's CVaR and {mean:.1%} of its mean. "
        f"We read “closely” as within {_CLOSE:.0%}."
    )
    return Evidence(max(abs(tail - 1), abs(mean - 1)) <= _CLOSE, text)


def _one_seed(buyers: Instance) -> Evidence:
    rival = _baseline(buyers, "r-dynamic")
    ours = _share(buyers, 39, 0.3)
    assert rival.cvar_interval is not None
    low, high = (end / rival.optimum for end in rival.cvar_interval)
    means = [ours.mean, rival.mean / rival.optimum]
    text = (
        f"at δ = 0.3 the dynamic design's CVaR is {ours.cvar(0.3):.4g} of OPT; "
        f"r-dynamic's is an estimated {low:.4g} to {high:.4g} "
        f"(95%, 10,000 runs, seed 0). The means are {_listed(means)}. We read “comparable” as within {_CLOSE:.0%}."
    )
    return Evidence(ours.cvar(0.3) > high and abs(means[0] / means[1] - 1) <= _CLOSE, text)


def _static_tail(buyers: Instance) -> Evidence:
    static = _baseline(buyers, "r-static").distribution
    steady = _baseline(buyers, "d-dynamic").mean
    below, nothing = (float(np.diff(static.edges) @ worse) for worse in (static.welfare < steady, static.welfare == 0))
    text = (
        f"r-static has less welfare than d-dynamic on {below:.1%} of seeds, and none on {nothing:.1%}. "
        "We read “frequently” as at least 10%."
    )
    return Evidence(below >= 0.1, text)


GENERAL_ROWS = {
    "Remark: more changes tighten the guarantee": _more_changes,
    "Remark: a larger δ tightens the guarantee": _more_risk,
}
INSTANCE_ROWS = {
    "Remark: r-static frequently falls below d-dynamic": _static_tail,
    "Remark: a stricter δ strengthens the tail": lambda buyers: _stricter_risk(buyers, True),
    "Remark: a stricter δ lowers the mean": lambda buyers: _stricter_risk(buyers, False),
    "Remark: fewer changes weaken the tail": _fewer_changes,
    "Remark: more changes concentrate welfare and raise it": _concentration,
    "Remark: four changes closely track the dynamic design": _four_changes,
    "Remark: one seed beats independent seeds in the tail": _one_seed,
}
