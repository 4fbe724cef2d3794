"""The charts of a sweep of bounds: proven intervals along each parameter, and maps of them at several risks."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from instances.problem import Problem, cost_words, listed
from reports import charts
from reports.kinds.cells import NO_SEARCH
from reports.suite.results import EVERY, SINGLE, Result, best_design, problem_of
from reports.text import counted
from verify.bounds.carrying import implied_intervals
from verify.growth import growth_root


class _Axis(NamedTuple):
    title: str
    label: str
    between: charts.Between


class _Point(NamedTuple):
    """One check of a sweep, with the interval that it and the others imply."""

    result: Result
    problem: Problem
    lower: float
    upper: float


_Line: TypeAlias = dict[float, _Point]  # by their place on an axis

_AXES = _CHANGES, _UNITS, _THETA, _RISK = (
    _Axis("What more price changes bring", "allowed price changes", charts.Between.WHOLE_STEPS),
    _Axis("What more units bring", "units for sale", charts.Between.NOTHING),  # it is not known to be monotone
    _Axis("What a wider range of values costs", "theta, the highest value over the lowest", charts.Between.STEPS),
    _Axis("What a smaller tail costs", "risk: the share of the worst draws that count", charts.Between.STEPS),
)
_UNCAPPED = "any changes"
_CURVE_POINTS = 60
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


def _points(results: Sequence[Result]) -> list[_Point]:
    results = [result for result in results if result.problem and result.find("tight", "upper")]
    if not results:
        return []
    problems = list(map(problem_of, results))
    lower = np.array([_value(result, EVERY, "lower") for result in results])
    upper = np.array([float(getattr(best_design(result), "value", math.inf)) for result in results])
    lower, upper = implied_intervals(problems, lower, upper)
    return [_Point(*point) for point in zip(results, problems, lower.tolist(), upper.tolist(), strict=True)]


def _places(problem: Problem) -> Iterator[tuple[_Axis, str, float]]:
    """Each axis that a problem can lie on, what stays fixed along it beside the risk, and the problem's place."""
    values = f"values [{problem.low}, {problem.high}]"
    if problem.classes is not None:
        values = f"classes {listed(problem.classes)}"
    values = values.replace(" ", "\N{NO-BREAK SPACE}") + cost_words(problem)
    units = counted(problem.units, "unit")
    changes = counted(problem.changes, "change")
    yield _CHANGES, f"{units}, {values}", problem.changes
    if problem.changes == problem.units - 1:
        yield _UNITS, f"{_UNCAPPED}, {values}", problem.units
    yield _RISK, f"{units}, {values}, {changes}", float(problem.risk)
    if problem.classes is None:
        yield _THETA, f"{units}, lowest value {problem.low}{cost_words(problem)}, {changes}", problem.theta
    yield _UNITS, f"{values}, {changes}", problem.units


def _intervals(line: _Line) -> charts.Intervals:
    x = sorted(line)
    return charts.Intervals(x=x, lower=[line[at].lower for at in x], upper=[line[at].upper for at in x])


def _growth(line: _Line, colour: int) -> list[dict[str, Any]]:
    """The growth theorem's lower bound along θ, where it applies."""
    root = growth_root(next(iter(line.values())).problem)
    if root is None:
        return []
    thetas = np.geomspace(min(line), max(line), _CURVE_POINTS)
    name = "theta" if root == 1 else f"theta^(1/{root})"
    return [charts.new_series(name, thetas, thetas ** (1 / root), "slope") | {"colour": colour}]


def _one_line(axis: _Axis, about: str, line: _Line) -> charts.Chart:
    """The intervals, with other designs' ratios at the same points."""
    x = sorted(line)
    series: list[dict[str, Any]] = []
    for label, where in _BESIDE_THE_BAND.items():
        ratios = [_value(line[at].result, *where) for at in x]
        if not all(map(math.isnan, ratios)):
            series.append(charts.new_series(label, x, ratios, "marks") | {"colour": len(series) + 1})
    series += _growth(line, 0) if axis is _THETA else []
    intervals = {"the best ratio": _intervals(line)}
    return charts.intervals_chart(f"{axis.title}: {about}", axis.label, axis.between, intervals, series)


def _map(axis: _Axis, about: str, lines: dict[Decimal | None, _Line]) -> charts.Chart:
    """The intervals at several risks."""
    intervals = {f"risk {risk}": _intervals(line) for risk, line in lines.items()}
    series = []
    if axis is _THETA:
        series = [curve for colour, line in enumerate(lines.values()) for curve in _growth(line, colour)]
    return charts.intervals_chart(f"Map of the best ratio: {about}", axis.label, axis.between, intervals, series)


def _lines(points: Sequence[_Point]) -> Iterator[tuple[_Axis, str, dict[Decimal | None, _Line]]]:
    """For each axis and what stays fixed along it, the lines of several points, by their risk if they have one."""
    found: dict[tuple[_Axis, str], dict[Any, _Line]] = defaultdict(lambda: defaultdict(dict))
    for point in sorted(points, key=lambda point: point.problem.risk):
        for axis, about, place in _places(point.problem):
            found[axis, about][None if axis is _RISK else point.problem.risk][place] = point
    for (axis, about), lines in sorted(found.items(), key=lambda entry: _AXES.index(entry[0][0])):
        yield axis, about, {risk: line for risk, line in lines.items() if len(line) > 1}


def sweep_charts(results: Sequence[Result]) -> list[charts.Chart]:
    """The charts that these bounds allow together. A line is left out if earlier ones have shown all of its points."""
    results = [result for result in results if result.kind == "bound"]
    maps = []
    singles = []
    shown: set[str] = set()
    for axis, about, lines in _lines(_points(results)):
        if len(lines) > 1 and axis in (_CHANGES, _THETA):
            maps.append(_map(axis, about, lines))
        for risk, line in lines.items():
            keys = {point.result.key for point in line.values()}
            if not keys <= shown or about.startswith(_UNCAPPED):
                singles.append(_one_line(axis, about if risk is None else f"{about}, risk {risk}", line))
                shown |= keys
    for chart in [*maps, *singles]:
        chart["caption"] += f" {searched_with(results)}"
    return [*maps, *singles]
