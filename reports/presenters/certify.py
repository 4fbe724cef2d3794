"""A `Certificate`: a design on given buyers."""

from typing import Any

from instances.instance import Instance
from reports import charts
from reports.failures import on_buyers
from reports.presenters.measures import add_design, add_neutral_bound
from reports.risks import guarantee_text
from reports.suite.results import Result
from reports.terminal import Labelled
from reports.text import figure, without_problem
from verify.designs.design import Design
from verify.one_instance.certificate import Certificate

_KEYS = (
    "verdict",
    "claim",
    "buyers",
    "optimum",
    "mean",
    "cvar",
    "ratio",
    "ropd_lp",
    "ropd_rule",
    "offline_dual",
    "tightest_buyer",
    "lemma_1",
    "lemma_2",
    "tail_seeds",
    "reason",
    "not_applicable",
    "least_ratio",
)
_SHOWN_STRETCHES = 6
_DIGITS = 10


def keys(found: Certificate, buyers: Instance) -> dict[str, Any]:
    """For JSON."""
    least, most = buyers.extremes()
    read = buyers.origin.document() | {"least": least, "most": most}
    return {key: getattr(found, key) for key in _KEYS} | {"bound": found.proof.bound, "read": read}


def answer(found: Certificate, design: Design, buyers: Instance) -> list[Labelled]:
    """The verdict, and what it is about."""
    verdict = without_problem(found.reason)
    if found.verdict == "holds":
        verdict = f"the ratio is {guarantee_text(found.proof.bound, 'these buyers')}"
    is_on_a_grid = "bins" in found.proof.document
    cvar = f"at least {figure(found.cvar, 'lower')}" if is_on_a_grid else figure(found.cvar)
    return [
        (found.verdict, verdict),
        ("why", on_buyers(design, buyers) if found.verdict == "refuted" else None),
        ("claim", found.claim if found.verdict == "holds" else None),
        ("welfare", f"the CVaR is {cvar}, and the optimum {figure(found.optimum)}"),
        ("problem", design.problem),
        ("read", buyers.summary()),
    ]


def _ropd_rows(found: Certificate, buyers: Instance) -> list[Labelled]:
    if not found.tail_seeds:
        return [("R-OPD", f"does not apply: {found.not_applicable}")]
    best = ("R-OPD LP", f"{figure(found.ropd_lp)} (the best certificate; floating point)")
    if found.tightest_buyer is None:
        return [best, ("R-OPD rule", f"does not apply: {found.not_applicable}")]
    return [
        best,
        ("R-OPD rule", f"{figure(found.ropd_rule)} (the paper's updates; floating point)"),
        ("tightest", f"buyer {found.tightest_buyer}, of value {buyers.exact(found.tightest_buyer - 1)}"),
        ("Lemma 1", "holds at the simulated seeds" if found.lemma_1 else "fails"),
        ("Lemma 2", "holds" if found.lemma_2 else "fails: seeds differ by more than one exhausted level"),
    ]


def _tail_seeds(found: Certificate) -> str | None:
    shown = ", ".join(f"[{start:.9g}, {end:.9g}]" for start, end in found.tail_seeds[:_SHOWN_STRETCHES])
    more = len(found.tail_seeds) - _SHOWN_STRETCHES
    if more > 0:
        return f"{shown} and {more} more stretches"
    return shown or None


def rows(found: Certificate, design: Design, buyers: Instance, has_ropd: bool) -> list[Labelled]:
    """Every figure."""
    optimum = figure(found.optimum, digits=_DIGITS)
    if has_ropd:
        optimum += f" (offline dual LP: {figure(found.offline_dual, digits=_DIGITS)})"
    side = ""
    ratio = figure(found.ratio, digits=_DIGITS)
    if "bins" in found.proof.document:
        side = "lower"
        ratio = (
            f"from {figure(found.least_ratio, 'lower')} to {figure(found.ratio, 'upper')}; "
            "the outcomes are too many to list, so the mean and the CVaR are bounds from below"
        )
    return [
        ("read", buyers.summary()),
        ("optimum", optimum),
        ("mean", figure(found.mean, side, _DIGITS)),
        ("CVaR", f"{figure(found.cvar, side, _DIGITS)} at risk {design.risk}"),
        ("tail seeds", _tail_seeds(found)),
        ("ratio", ratio),
        *(_ropd_rows(found, buyers) if has_ropd else []),
        ("claim", found.claim),
    ]


def record(result: Result, found: Certificate, subject: str, design: Design, buyers_name: str) -> None:
    """For a report."""
    result.verdict = found.verdict
    result.message = found.reason
    if found.not_applicable:
        result.message += f"; {found.not_applicable}"

    proof = result.attach(found.proof)
    if found.claim is not None:
        result.add(subject, "claim", found.claim, "proven" if found.verdict == "holds" else "stated", proof)
    result.add(subject, "ratio", found.proof.bound or found.ratio, "proven", proof)  # an infinite one has no bound
    for name in ("optimum", "mean", "cvar"):
        result.add(subject, name, getattr(found, name), "proven", proof)
    for name in ("ropd_lp", "ropd_rule"):
        result.add(subject, name, getattr(found, name), "numeric")
    add_neutral_bound(result, design.problem)
    add_design(result, subject, design)
    if len(found.distribution.welfare) > 1:  # with no luck there is no spread to show
        result.charts = [charts.welfare_chart({subject: found.distribution}, float(design.risk), buyers_name)]
