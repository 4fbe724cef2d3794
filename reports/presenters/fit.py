"""A `Fit`: the best design for a history, under a cap on its worst case."""

from collections.abc import Sequence
from typing import Any

from instances.history import History
from reports.histories import guaranteed, pay_text, pay_words, percent, score_charts
from reports.ladders import design_in_words
from reports.presenters.measures import add_baseline, add_design, add_prices, add_profile
from reports.risks import baseline_rows, guarantee_text
from reports.suite.results import EVERY, Result
from reports.terminal import Labelled
from reports.text import counted, figure, short_figure
from verify.building.single_ladders.best import single_ladder_beside
from verify.designs.files import design_text
from verify.designs.kinds import ladder_count
from verify.every_instance.guarantee import worst_case
from verify.every_instance.results import proof_of
from verify.fitting.fits import Fit

SUBJECT = "fitted design"


def keys(found: Fit) -> dict[str, Any]:
    """For JSON."""
    return found.to_dict() | {
        "held_out_groups": found.held_out_names,
        "held_out_count": found.held_out_groups,
        "out_of_sample": [score.to_dict() for score in found.out_of_sample],
        "ladders": ladder_count(found.design),
        "also": [cap._asdict() for cap in found.design.also],
    }


def _scored(share: float | None, mean: float | None, revenue: float | None, groups: int) -> str | None:
    if share is None or mean is None or revenue is None:
        return None
    return (
        f"revenue {short_figure(revenue)} a group, and {percent(share)} of the optimal welfare, "
        f"on {groups} groups; by the mean, {percent(mean)}"
    )


def later_periods(found: Fit, history: History) -> str | None:
    """Which periods were scored, and what told their order in time."""
    names = found.held_out_names
    if not names:
        return None
    order = f"by {', '.join(map(repr, history.timed_by))}" if history.timed_by else "in the history's own order"
    embargo = f", after an embargo of {found.embargo}" if found.embargo else ""
    return f"{counted(len(names), 'later period')}, from {names[0]} to {names[-1]}, {order}{embargo}"


def answer(found: Fit) -> list[Labelled]:
    """The verdict, and the design."""
    if found.verdict != "holds":
        return [(found.verdict, found.reason)]
    fitted = None
    if not found.out_of_sample:
        revenue = short_figure(found.fitted_revenue or 0)
        fitted = f"{percent(found.fitted)} of the optimum and {revenue} in revenue, in a mean one of its own periods"
    return [
        ("holds", f"the ratio is {guarantee_text(found.claim)}"),
        ("also", ", and ".join(map(str, found.design.also)) or None),
        ("design", design_in_words(found.design)),
        ("fitted", fitted),
        ("pay", pay_text(found.pay, found.design.problem)),
    ]


def rows(found: Fit) -> list[Labelled]:
    """Every figure of the design."""
    walk = f"{len(found.refits)} fits; the design is one more, on the latest window" if found.refits else None
    return [
        ("pay", f"{found.pay}: {pay_words(found.pay)}"),
        ("claim", f"{found.claim}, proven on every instance, for {guaranteed(found.pay, found.design.problem)}"),
        *baseline_rows(found.design, found.deterministic, found.every_draw),
        ("fitted", _scored(found.fitted, found.fitted_mean, found.fitted_revenue, found.fitted_groups)),
        ("held out", _scored(found.held_out, found.held_out_mean, found.held_out_revenue, found.held_out_groups)),
        ("walk", walk),
        ("ladders", ladder_count(found.design)),
    ]


def trade_off_table(fits: Sequence[Fit]) -> list[Sequence[str]]:
    """A header, and a row for each cap."""
    rows: list[Sequence[str]] = [
        (
            "cap",
            "worst case",
            "every draw",
            "fitted share",
            "held-out share",
            "fitted revenue",
            "held-out revenue",
            "changes",
            "ladders",
        )
    ]
    for one in fits:
        held_out = "–" if one.held_out is None else percent(one.held_out)
        revenues = ("–" if mean is None else short_figure(mean) for mean in (one.fitted_revenue, one.held_out_revenue))
        sizes = (str(one.design.changes), str(ladder_count(one.design) or "–"))
        ratios = (short_figure(ratio, "upper") for ratio in (one.claim, one.every_draw))
        rows.append((str(one.cap), *ratios, percent(one.fitted), held_out, *revenues, *sizes))
    return rows


def record(result: Result, found: Fit, history: History, history_name: str) -> None:
    """For a report."""
    result.pay = found.pay
    result.verdict = found.verdict
    result.message = found.reason
    if found.verdict == "holds":
        result.design = design_text(found.design)
        result.message = f"its worst case is at most {figure(found.claim, 'upper')}, within the cap {found.cap}"
        result.message += "".join(f", and {cap}" for cap in found.design.also)

    proven = worst_case(found.design)
    result.add(SUBJECT, "cap", found.cap, "stated")
    result.add(SUBJECT, "upper", proven.upper, "proven", result.attach(proof_of(proven)))
    add_design(result, SUBJECT, found.design)
    result.add(SUBJECT, "fitted", found.fitted, "numeric")
    result.add(SUBJECT, "revenue", found.fitted_revenue, "numeric")
    if found.out_of_sample:
        result.add(SUBJECT, "held_out", found.held_out, "numeric")
        result.add(SUBJECT, "held_out_revenue", found.held_out_revenue, "numeric")
        result.add(SUBJECT, "worst_share", found.out_of_sample[0].worst_share, "numeric")
        result.out_of_sample = [score.to_dict() for score in found.out_of_sample]
        result.remarks[SUBJECT] = str(later_periods(found, history))
        result.charts = score_charts(found, history_name)
    if found.verdict == "holds":
        add_prices(result, found.design, f"the design fitted to {history_name}")
    add_profile(result, proven)
    add_baseline(result, SUBJECT, found.design, single_ladder_beside(found.design))
    if found.lower_proof is not None:
        proof = result.attach(found.lower_proof)
        if found.lower is not None:  # or else it is for another risk
            result.add(EVERY, "lower", found.lower, "proven", proof)
