"""The report as one offline HTML page."""

import base64
import math
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import jinja2

from instances.problem import listed
from reports import charts
from reports.output.tables import headline, inputs, remarks, tables
from reports.suite.results import EVERY, Result
from reports.text import printable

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
            groups["changes", "Ratio against allowed changes", f"{units} units, {rest}"][changes] = result
            if changes == units - 1:
                groups["units", "Ratio against units", f"any changes, {rest}"][units] = result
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
                    f"{title}: {rest}", "allowed price changes" if axis == "changes" else axis, x, lower, upper, others
                )
            )
    return made


def gallery(results: Sequence[Result]) -> Gallery:
    """Every chart of the report."""
    return [
        *((None, chart) for chart in [*_maps(results), *_bands(results)]),
        *((result, chart) for result in results for chart in result.charts),
    ]


def page(document: dict[str, Any], results: Sequence[Result], shown: Gallery, pictures: Sequence[bytes]) -> str:
    """`pictures` are the gallery's charts as SVG. They go in as images, where nothing in them can run."""
    environment = jinja2.Environment(
        autoescape=True, finalize=lambda value: printable(value), trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    sections = []
    for table in tables(results):
        owners = {id(result) for result in table.results} | ({id(None)} if table.results[0].kind == "bound" else set())
        plots = [
            {
                "title": chart["title"],
                "caption": owner.name if owner and len(table.results) > 1 else "",
                "data": base64.b64encode(picture).decode(),
            }
            for (owner, chart), picture in zip(shown, pictures, strict=True)
            if id(owner) in owners
        ]
        sections.append({"table": table, "plots": plots})
    failed = [result for result in results if result.verdict != "holds"]
    return template.render(
        report=document,
        headline=headline(document),
        failed=failed,
        sections=sections,
        inputs=inputs(document),
        remarks=remarks(document),
    )
