"""The charts of a report that span several checks, and which chart leads the page."""

import math
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from instances.problem import listed
from reports import charts
from reports.output.tables import best_lower_bounds, problem_of
from reports.suite.results import EVERY, Result
from reports.text import counted, share_of_best

_MOST_BARS = 8
_NAMES = {"mixed": "best mixture", "tight": "tight design", "fitted design": "fitted to bookings"}

Gallery = list[tuple[Result | None, charts.Chart]]
"""Charts, each with its check; or with None, if it spans several."""


def _value(result: Result, subject: str, name: str) -> float:
    measure = next((one for one in result.measures if one.subject.startswith(subject) and one.name == name), None)
    return math.nan if measure is None or measure.value is None else float(measure.value)


def _values(problem: dict[str, Any]) -> str:
    classes = problem.get("classes")
    values = f"values [{problem['low']}, {problem['high']}]" if classes is None else f"classes {listed(classes)}"
    return values.replace(" ", "\N{NO-BREAK SPACE}")


def _interval(result: Result) -> tuple[float, float]:
    best = "mixed" if result.find("mixed", "upper") else "tight"
    return _value(result, EVERY, "lower"), _value(result, best, "upper")


def _maps(results: Sequence[Result]) -> list[charts.Chart]:
    """The proven intervals over changes and risk, where a market was run with several of both."""
    markets: dict[str, dict[Decimal, dict[int, tuple[float, float]]]] = defaultdict(lambda: defaultdict(dict))
    for result in results:
        if result.kind == "bound" and result.problem and result.find("tight", "upper"):
            problem = result.problem
            market = markets[f"{problem['units']} units, {_values(problem)}"]
            market[problem["risk"]][problem["changes"]] = _interval(result)
    made = []
    for name, market in markets.items():
        by_risk = {f"risk {risk}": market[risk] for risk in sorted(market) if len(market[risk]) > 1}
        if len(by_risk) > 1:
            made.append(charts.map_chart(f"Map of the best ratio: {name}", by_risk))
    return made


def _bands(results: Sequence[Result]) -> list[charts.Chart]:
    """The proven band along `changes` where only that varies, and along `units` where changes = units − 1."""
    groups: dict[tuple[str, str, str], dict[int, Result]] = defaultdict(dict)
    for result in results:
        if result.kind == "bound" and result.problem and result.find("tight", "upper"):
            units, risk, changes = (result.problem[key] for key in ("units", "risk", "changes"))
            rest = f"{_values(result.problem)}, risk {risk}"
            groups["changes", "What more price changes bring", f"{units} units, {rest}"][changes] = result
            if changes == units - 1:
                groups["units", "What more units bring", f"any changes, {rest}"][units] = result
    made = []
    for (axis, title, rest), group in groups.items():
        if len(group) > 1:
            x = sorted(group)
            along = [group[at] for at in sorted(group)]
            lines = {
                "tight design": ("tight", "upper"),
                "paper's design": ("paper", "upper"),
                "paper's claim": ("paper", "claim"),
            }
            others = {label: [_value(result, *where) for result in along] for label, where in lines.items()}
            lower, upper = zip(*map(_interval, along), strict=True)
            others = {label: line for label, line in others.items() if not all(map(math.isnan, line))}
            made.append(
                charts.band_chart(
                    f"{title}: {rest}",
                    "allowed price changes" if axis == "changes" else "units for sale",
                    x,
                    lower,
                    upper,
                    others,
                )
            )
    return made


def _guarantees(results: Sequence[Result]) -> list[charts.Chart]:
    """Every design's guarantee on the first problem that has one, beside the most that any algorithm could promise."""
    uppers = [
        (result, measure)
        for result in results
        for measure in result.measures
        if measure.name == "upper" and (result.has_cap or result.kind == "backtest")
    ]
    if not uppers:
        return []
    lead, _ = uppers[0]
    named = {upper.value for result, upper in uppers if result.kind == "worst-case" and result.problem == lead.problem}
    bars = {}
    for result, upper in uppers:
        subject = upper.subject
        changes = result.find(subject, "changes")
        repeats = result.kind == "bound" and (subject == "lp" or upper.value in named)
        if result.problem == lead.problem and changes is not None and not repeats:
            name = subject
            if result.kind in ("bound", "fit"):
                name = "the paper's design" if subject.startswith("paper") else _NAMES.get(subject, subject)
            label = f"{name} ({counted(int(changes.value or 0), 'change')})"
            if result.has_cap or not lead.has_cap:
                bars[label] = "0%" if upper.value is None else share_of_best(upper.value, "lower")
    lower = best_lower_bounds(results).get(problem_of(lead)) if lead.has_cap else None
    limit = None if lower is None or lower.value is None else share_of_best(lower.value, "upper")
    if len(bars) + (limit is not None) < 2:
        return []
    return [charts.guarantees_chart(dict(list(bars.items())[:_MOST_BARS]), limit, lead.about)]


def gallery(results: Sequence[Result]) -> Gallery:
    """Every chart of the report. The first is the one that says most."""
    sweeps = [*_maps(results), *_bands(results)]
    starts_with_a_sweep = bool(sweeps) and not next((result.charts for result in results if result.measures), True)
    spanning = sweeps if starts_with_a_sweep else [*_guarantees(results), *sweeps]
    return [*((None, chart) for chart in spanning), *((result, chart) for result in results for chart in result.charts)]
