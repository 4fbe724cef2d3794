"""The charts of a report that span several checks, and which chart leads the page."""

from collections.abc import Sequence

from reports import charts
from reports.histories import revenue_chart
from reports.kinds import KINDS
from reports.suite.results import SINGLE, Result, best_lower_bounds, problem_of
from reports.text import counted, share_of_best

_MOST_BARS = 8

Gallery = list[tuple[Result | None, charts.Chart]]
"""Charts, each with its check; or with None, if it spans several."""


def _guarantees(results: Sequence[Result]) -> list[charts.Chart]:
    """Every design's guarantee on the first problem that has one, beside the most that any algorithm could promise."""
    uppers = []
    for result in results:
        bar_name = KINDS[result.kind].bar_name if result.kind in KINDS else None
        if bar_name is not None:
            uppers += [(result, one, bar_name(one.subject)) for one in result.measures if one.name == "upper"]
    if not uppers:
        return []
    lead, _, _ = uppers[0]
    beside = [entry for entry in uppers if entry[0].problem == lead.problem and (entry[0].has_cap or not lead.has_cap)]
    # A design that a check names is not shown again as one that a bound has built.
    named = {upper.value for result, upper, _ in beside if result.kind == "worst-case"}
    bars = {}
    for result, upper, name in beside:
        changes = result.find(upper.subject, "changes")
        if name is not None and changes is not None and not (result.kind == "bound" and upper.value in named):
            label = name if lead.has_cap else f"{name} ({counted(int(changes.value or 0), 'change')})"
            bars[label] = "0%" if upper.value is None else share_of_best(upper.value, "lower")
    if (single := lead.find(SINGLE, "deterministic")) and single.value is not None and bars:
        bars = {f"the {SINGLE}": share_of_best(single.value, "lower")} | bars
    lower = best_lower_bounds(results).get(problem_of(lead)) if lead.has_cap else None
    limit = None if lower is None or lower.value is None else share_of_best(lower.value, "upper")
    if len(bars) + (limit is not None) < 2:
        return []
    return [charts.guarantees_chart(dict(list(bars.items())[:_MOST_BARS]), limit, lead.about)]


def _revenues(results: Sequence[Result]) -> list[charts.Chart]:
    """Each rule's revenue in the first check that is about that, and that has several rules."""
    for result in results:
        revenues = {score["name"]: score["revenue"] for score in result.out_of_sample}
        revenues = revenues or {one.subject: one.value for one in result.measures if one.name == "revenue"}
        if result.is_about_revenue and len(revenues) > 1:
            return [revenue_chart(revenues, result.name, is_unseen=bool(result.out_of_sample))]
    return []


def gallery(results: Sequence[Result]) -> Gallery:
    """Every chart of the report. The first is the one that says most."""
    sweeps = []
    for kind in KINDS.values():
        if kind.charts is not None:
            sweeps += kind.charts(results)
    starts_with_a_sweep = bool(sweeps) and not next((result.charts for result in results if result.measures), True)
    spanning = sweeps if starts_with_a_sweep else [*_guarantees(results), *sweeps]
    spanning = [*_revenues(results), *spanning]
    return [*((None, chart) for chart in spanning), *((result, chart) for result in results for chart in result.charts)]
