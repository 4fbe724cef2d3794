"""The charts of a sweep of bounds: maps over changes and risk, and bands along one parameter."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from instances.problem import Problem, cost_words, listed
from reports import charts
from reports.kinds.cells import NO_SEARCH
from reports.suite.results import EVERY, SINGLE, Result
from reports.text import counted


class _Axis(NamedTuple):
    title: str
    label: str


_AXES = _CHANGES, _UNITS, _RISK, _THETA = (
    _Axis("What more price changes bring", "allowed price changes"),
    _Axis("What more units bring", "units for sale"),
    _Axis("What a smaller tail costs", "risk: the share of the worst draws that count"),
    _Axis("What a wider range of values costs", "highest value over lowest, U / L"),
)
_BESIDE_THE_BAND = {
    "balanced design": ("tight", "upper"),
    SINGLE: (SINGLE, "deterministic"),
    "paper's design": ("paper", "upper"),
    "paper's claim": ("paper", "claim"),
}


def _value(result: Result, subject: str, name: str) -> float:
    measure = next((one for one in result.measures if one.subject.startswith(subject) and one.name == name), None)
    return math.nan if measure is None or measure.value is None else float(measure.value)


def searched_with(results: Sequence[Result]) -> str:
    """A sentence on the budgets behind several bounds."""
    budgets = dict.fromkeys(result.budget for result in results if result.budget not in (None, NO_SEARCH))
    if not budgets:
        return "These problems need no search."
    return f"Each problem had {', or '.join(map(str, budgets))}; more search may narrow a gap."


def _values(problem: dict[str, Any]) -> str:
    classes = problem.get("classes")
    values = f"values [{problem['low']}, {problem['high']}]" if classes is None else f"classes {listed(classes)}"
    return values.replace(" ", "\N{NO-BREAK SPACE}") + cost_words(Problem(**problem))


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


def _band(axis: _Axis, about: str, along: dict[float, Result]) -> charts.Chart:
    x = sorted(along)
    results = [along[at] for at in x]
    lines = {label: [_value(result, *where) for result in results] for label, where in _BESIDE_THE_BAND.items()}
    lines = {label: line for label, line in lines.items() if not all(map(math.isnan, line))}
    lower, upper = zip(*map(_interval, results), strict=True)
    return charts.band_chart(f"{axis.title}: {about}", axis.label, x, lower, upper, lines)


def _places(problem: dict[str, Any]) -> Iterator[tuple[_Axis, str, float]]:
    """Each axis that a problem can lie on, with the words for what stays fixed along it, and the problem's place."""
    units, risk, changes, low = (problem[key] for key in ("units", "risk", "changes", "low"))
    values = _values(problem)
    costs = cost_words(Problem(**problem))
    capped = counted(changes, "change")
    yield _CHANGES, f"{units} units, {values}, risk {risk}", changes
    if changes == units - 1:
        yield _UNITS, f"any changes, {values}, risk {risk}", units
    yield _RISK, f"{units} units, {values}, {capped}", float(risk)
    if problem.get("classes") is None:
        yield _THETA, f"{units} units, lowest value {low}{costs}, risk {risk}, {capped}", float(problem["high"] / low)
    yield _UNITS, f"{values}, risk {risk}, {capped}", units


def _bands(results: Sequence[Result]) -> list[charts.Chart]:
    """The proven band along each parameter that varies alone, unless earlier bands have shown all of its points."""
    lines: dict[tuple[_Axis, str], dict[float, Result]] = defaultdict(dict)
    for result in results:
        if result.problem and result.find("tight", "upper"):
            for axis, about, place in _places(result.problem):
                lines[axis, about][place] = result
    made = []
    shown: set[str] = set()
    for (axis, about), along in sorted(lines.items(), key=lambda line: _AXES.index(line[0][0])):
        keys = {result.key for result in along.values()}
        if len(along) > 1 and (not keys <= shown or about.startswith("any changes")):
            made.append(_band(axis, about, along))
            shown |= keys
    return made


def sweep_charts(results: Sequence[Result]) -> list[charts.Chart]:
    """The charts that these bounds allow together."""
    results = [result for result in results if result.kind == "bound"]
    made = [*_maps(results), *_bands(results)]
    for chart in made:
        chart["caption"] += f" {searched_with(results)}"
    return made
