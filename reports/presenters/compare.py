"""The outcomes of `compare`: designs and the paper's baselines on given buyers."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from instances.instance import Instance
from instances.problem import Problem
from reports import charts
from reports.presenters.measures import add_shape
from reports.suite.results import Result
from reports.terminal import Labelled
from reports.text import counted, figure, short_figure
from verify.comparing.baselines import Outcome
from verify.cvar import Distribution

_KEYS = ("name", "changes", "mean", "cvar", "ratio", "estimate", "mean_interval", "cvar_interval", "bound")


def keys(outcomes: Sequence[Outcome], problem: Problem, buyers: Instance, seed: int) -> dict[str, Any]:
    """For JSON."""
    return {
        "optimum": outcomes[0].optimum,
        "risk": problem.risk,
        "seed": seed,
        "read": buyers.origin.document(),
        "outcomes": [{key: getattr(outcome, key) for key in _KEYS} for outcome in outcomes],
    }


def rows(outcomes: Sequence[Outcome], problem: Problem, buyers: Instance) -> list[Labelled]:
    """What all the outcomes have in common."""
    return [("read", buyers.summary()), ("optimum", figure(outcomes[0].optimum, digits=10)), ("risk", problem.risk)]


def _is_on_a_grid(outcome: Outcome) -> bool:
    return outcome.proof is not None and "bins" in outcome.proof.document


def _basis(outcome: Outcome, runs: int, seed: int) -> str:
    """How an outcome's figures were found."""
    if not outcome.estimate:
        return "proven bounds, rounded against it" if _is_on_a_grid(outcome) else "exact"
    spread = " to ".join(figure(end, digits=5) for end in outcome.cvar_interval or ())
    basis = f"estimate from {runs} runs, seed {seed}; CVaR {spread} (95%)"
    if outcome.bound is None:
        return basis
    return f"{basis}; the ratio is proven at most {short_figure(outcome.bound, 'upper')}"


def table(outcomes: Sequence[Outcome], runs: int, seed: int) -> list[Sequence[str]]:
    """A header, and a row for each outcome."""
    made: list[Sequence[str]] = [("algorithm", "changes", "mean", "CVaR", "OPT / CVaR", "basis")]
    for outcome in outcomes:
        side = "lower" if _is_on_a_grid(outcome) else ""
        mean = short_figure(outcome.mean, side)
        cvar = short_figure(outcome.cvar, side)
        ratio = short_figure(outcome.ratio, "upper")
        made.append((outcome.name, str(outcome.changes), mean, cvar, ratio, _basis(outcome, runs, seed)))
    return made


def curves(outcomes: Sequence[Outcome]) -> dict[str, Distribution]:
    """Each outcome's welfare, by its name in a plot."""
    return {f"{one.label}, {counted(one.changes or 0, 'change')}": one.distribution for one in outcomes}


def _add_outcome(result: Result, outcome: Outcome) -> None:
    basis = "estimate"
    proof = None
    ratio: Decimal | float = outcome.ratio
    if outcome.proof is not None:
        basis = "proven"
        proof = result.attach(outcome.proof, outcome.name)
        ratio = outcome.proof.bound or outcome.ratio  # an infinite one has no bound
    result.add(outcome.name, "mean", outcome.mean, basis, proof, outcome.mean_interval)
    result.add(outcome.name, "cvar", outcome.cvar, basis, proof, outcome.cvar_interval)
    result.add(outcome.name, "ratio", ratio, basis, proof)
    if outcome.estimate and outcome.bound_proof is not None and outcome.bound is not None:
        result.add(
            outcome.name, "ratio_bound", outcome.bound, "proven", result.attach(outcome.bound_proof, outcome.name)
        )
    add_shape(result, outcome.name, outcome.changes or 0, outcome.estimate or len(outcome.distribution.welfare) > 1)


def record(
    result: Result, outcomes: Sequence[Outcome], problem: Problem, buyers_name: str, runs: int, seed: int
) -> None:
    """For a report."""
    for outcome in outcomes:
        _add_outcome(result, outcome)
        if outcome.estimate:
            result.inputs.append({"name": f"{outcome.name}, {runs} simulated runs", "seed": seed})

    best = max(outcomes, key=lambda outcome: outcome.cvar)
    caveat = ", by an estimate" if best.estimate else ""
    changes = counted(best.changes or 0, "price change")
    result.message = (
        f"{best.name}, with {changes}, has the highest CVaR{caveat}; the offline optimum is {figure(best.optimum)}"
    )
    result.charts = [charts.welfare_chart(curves(outcomes), float(problem.risk), buyers_name)]
