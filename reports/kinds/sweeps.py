"""The charts of a sweep of bounds: maps over changes and risk, and bands along one parameter."""

import math
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from instances.problem import listed
from reports import charts
from reports.kinds.sentences import searched_with
from reports.suite.results import EVERY, Result


def _value(result: Result, subject: str, name: str) -> float:
    measure = next((one for one in result.measures if one.subject.startswith(subject) and one.name == name), None)
    return math.nan if measure is None or measure.value is None else float(measure.value)


def _values(problem: dict[str, Any]) -> str:
    classes = problem.get("classes")
    values = f"values [{problem['low']}, {problem['high']}]" if classes is None else f"classes {listed(classes)}"
    return values.replace(" ", "\N{NO-BREAK SPACE}")


def _interval(result: Result) -> tuple[float, float]:
    best = next(subject for subject in ("mixed", "saved", "tight") if result.find(subject, "upper"))
    return _value(result, EVERY, "lower"), _value(result, best, "upper")


def _maps(results: Sequence[Result]) -> list[charts.Chart]:
    """The proven intervals over changes and risk, where a market was run with several of both."""
    markets: dict[str, dict[Decimal, dict[int, tuple[float, float]]]] = defaultdict(lambda: defaultdict(dict))
    for result in results:
        if result.problem and result.find("tight", "upper"):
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
        if result.problem and result.find("tight", "upper"):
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


def sweep_charts(results: Sequence[Result]) -> list[charts.Chart]:
    """The charts that these bounds allow together."""
    made = [*_maps(results), *_bands(results)]
    for chart in made:
        chart["caption"] += f" {searched_with(results)}"
    return made
