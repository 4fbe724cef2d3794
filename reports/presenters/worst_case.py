"""A `WorstCase`: a design on every instance, with what the adversary found if it was run."""

from typing import Any

from reports import charts
from reports.failures import on_worst_buyers
from reports.presenters.measures import (
    add_baseline,
    add_design,
    add_neutral_bound,
    add_prices,
    add_profile,
    add_worst_case,
    unless_flat,
)
from reports.risks import guarantee_text, profile_rows
from reports.suite.results import Result
from reports.terminal import Labelled, tabulated
from reports.text import brief_figure, figure, without_problem
from verify.designs.design import Design
from verify.every_instance.adversary import Attack
from verify.every_instance.results import WorstCase, points_to_show

_KEYS = ("verdict", "claim", "lower", "upper", "stop", "irregularity", "reason", "theorem", "not_applicable")
_ONE_POINT = 1e-6  # sides that agree within this share are shown as one worst case


def keys(found: WorstCase, attacked: Attack | None) -> dict[str, Any]:
    """For JSON."""
    made: dict[str, Any] = {} if attacked is None else {"adversary": attacked.ratio}
    made |= {key: getattr(found, key) for key in _KEYS}
    made["also"] = [point.to_dict() for point in found.also]
    if found.profile_proof is not None:
        made["profile"] = [point.to_dict() for point in found.profile]
    return made


def _worst_buyers(found: WorstCase, design: Design) -> str:
    if found.buyers is not None:
        return f"{len(found.buyers)} buyers"
    if found.stop > float(design.low) and design.problem.classes is None:
        return f"staged buyers who stop just below {found.stop:.9g}"
    return f"staged buyers who stop at {found.stop:.9g}"


def _upper_rows(found: WorstCase) -> list[Labelled]:
    if found.upper is None:
        return [("upper", "infinite")]
    made: list[Labelled] = [
        ("upper", f"{found.upper}, by the floor theorem" if found.theorem == "floor" else found.upper)
    ]
    if float(found.upper / found.lower) > 1 + _ONE_POINT:
        interval = f"[{figure(found.lower, 'lower')}, {figure(found.upper, 'upper')}]"
        made.append(("interval", f"the worst case lies in {interval}; --adversary may raise the lower side"))
    return [*made, ("not regular", found.irregularity)]


def _search(attacked: Attack | None) -> str | None:
    if attacked is None:
        return None
    return f"reached {figure(attacked.ratio, 'lower')} in {attacked.trials} trials, with {len(attacked.buyers)} buyers"


def answer(found: WorstCase, design: Design, attacked: Attack | None) -> list[Labelled]:
    """The verdict, and what it is about."""
    verdict = without_problem(found.reason)
    claim = None
    if found.verdict == "holds":
        is_claim_lower = found.claim is not None and found.upper is not None and found.claim < found.upper
        verdict = f"the ratio is {guarantee_text(found.claim if is_claim_lower else found.upper)}"
        claim = found.claim
    why = on_worst_buyers(design, found)
    reached = f"at least {brief_figure(found.lower, 'lower')}, on {_worst_buyers(found, design)}"
    return [
        (found.verdict, verdict),
        ("why", why),
        ("claim", claim),
        ("reached", None if why else reached),
        ("adversary", _search(attacked)),
        ("problem", design.problem),
    ]


def rows(found: WorstCase, design: Design, attacked: Attack | None) -> list[Labelled]:
    """Every figure at the design's own risk."""
    return [
        ("own risk", None if found.profile_proof is None else design.risk),
        ("lower", f"{figure(found.lower, 'lower', 12)}, on {_worst_buyers(found, design)}"),
        *_upper_rows(found),
        ("claim", found.claim),
        ("adversary", _search(attacked)),
    ]


def profile_lines(found: WorstCase) -> list[str]:
    """The table of other risks after an empty line, if any were asked for."""
    if found.profile_proof is None:
        return []
    return ["", *tabulated(profile_rows(points_to_show(found)))]


def record(result: Result, found: WorstCase, subject: str, design: Design, attacked: Attack | None) -> None:
    """For a report."""
    from verify.building.single_ladders.best import single_ladder_beside  # only a report has to load Numba for this

    result.verdict = found.verdict
    result.message = found.reason
    add_worst_case(result, subject, found)
    if attacked is not None:
        result.add(subject, "adversary", attacked.ratio, "numeric")
        result.inputs.append({"name": "the adversary's search", "seed": attacked.buyers.origin.seed})
    add_neutral_bound(result, design.problem)
    add_profile(result, found)
    add_baseline(result, subject, design, single_ladder_beside(design))
    add_design(result, subject, design)
    add_prices(result, design, subject)
    result.charts += unless_flat(charts.stopping_chart({subject: design}))
