"""The tables of a report, in one form that the terminal, Markdown and HTML each lay out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from instances.problem import Problem
from reports.suite.results import EVERY, Measure, Result


class Cell(NamedTuple):
    """Text, and the proof behind it."""

    text: str
    link: str | None = None


@dataclass(frozen=True)
class Table:
    """`results` are the checks that the rows come from."""

    title: str
    note: str
    columns: list[str]
    rows: list[list[Cell]]
    results: Sequence[Result]


def _cell(measure: Measure | None) -> Cell:
    return Cell("–") if measure is None else Cell(measure.text, measure.proof and f"proofs/{measure.proof}")


def _subjects(result: Result) -> list[str]:
    return list(dict.fromkeys(measure.subject for measure in result.measures if measure.name not in ("lower", "gap")))


def _problem(result: Result) -> Problem:
    assert result.problem is not None
    return Problem(**result.problem)


def _problems(results: Sequence[Result]) -> Table:
    known = {subject for result in results for subject in _subjects(result) if not subject.startswith("paper")}
    others = sorted(known - {"lp", "tight", "mixed"})
    rows = []
    for result in results:
        paper = next((subject for subject in _subjects(result) if subject.startswith("paper")), "")
        claim = _cell(result.find(paper, "claim"))
        family = paper.removeprefix("paper")
        numbers = [
            result.find(EVERY, "lower"),
            result.find("mixed", "upper"),
            result.find("lp", "upper"),
            result.find("tight", "upper"),
            result.find(paper, "upper"),
        ]
        rows.append(
            [
                Cell(str(_problem(result))),
                *map(_cell, numbers),
                claim._replace(text=claim.text + family),
                *(_cell(result.find(other, "upper")) for other in others),
                _cell(result.find(EVERY, "gap")),
                Cell(result.verdict),
            ]
        )
    columns = [
        "problem",
        "lower bound",
        "mixed design",
        "lp design",
        "tight design",
        "paper's design",
        "paper's claim",
        *others,
        "gap",
        "verdict",
    ]
    note = (
        "No algorithm beats the lower bound. A design's figure is its proven worst case. "
        "The gap is the best design's claim over the bound."
    )
    return Table("Problems", note, columns, rows, results)


def _designs(results: Sequence[Result], everything: Sequence[Result]) -> Table:
    floors: dict[Problem, Any] = {}
    for result in everything:
        lower = result.find(EVERY, "lower")
        if lower is not None and (_problem(result) not in floors or lower.value > floors[_problem(result)].value):
            floors[_problem(result)] = lower
    rows = []
    for result in results:
        subject = _subjects(result)[0]
        ratio = result.find(subject, "ratio") or result.find(subject, "upper")
        reached = result.find(subject, "reached")
        unproven = reached is not None and ratio is not None and ratio.value is None and not ratio.infinite
        measured = _cell(reached)._replace(text=f"at least {_cell(reached).text}") if unproven else _cell(ratio)
        more = (_cell(result.find(subject, name)) for name in ("ropd_lp", "ropd_rule"))
        rows.append(
            [
                Cell(result.name),
                _cell(floors.get(_problem(result))),
                _cell(result.find(subject, "claim")),
                measured,
                *more,
                Cell(result.verdict),
            ]
        )
    note = (
        "The lower bound is on the worst case, so one instance's ratio may lie below it. "
        "R-OPD figures are floating point."
    )
    return Table(
        "Designs", note, ["check", "lower bound", "claim", "ratio", "R-OPD LP", "R-OPD rule", "verdict"], rows, results
    )


def _comparison(result: Result) -> Table:
    rows = []
    for subject in _subjects(result):
        measures = [result.find(subject, name) for name in ("mean", "cvar", "ratio")]
        estimate = measures[0] is not None and measures[0].basis == "estimate"
        rows.append([Cell(subject), *map(_cell, measures), Cell("estimate" if estimate else "exact")])
    problem = _problem(result)
    note = f"{problem.units} units, judged at risk {problem.risk}: {result.message}."
    return Table(result.name, note, ["algorithm", "mean", "CVaR", "OPT / CVaR", "basis"], rows, [result])


def _backtest(result: Result) -> Table:
    names = ("share", "welfare", "revenue", "sold", "changes", "upper")
    rows = [
        [Cell(subject), *(_cell(result.find(subject, name)) for name in names), Cell(result.remarks[subject])]
        for subject in _subjects(result)
    ]
    columns = ["design", "share", "welfare", "revenue", "units sold", "changes", "worst case", "worst groups"]
    note = (
        f"For {_problem(result)}. A share is the mean over the groups of CVaR / OPT, and describes only these "
        "bookings. The worst case is proven for any buyers."
    )
    return Table(result.name, note, columns, rows, [result])


def _fits(results: Sequence[Result]) -> Table:
    rows = []
    for result in results:
        subject = _subjects(result)[0]
        numbers = [_cell(result.find(subject, name)) for name in ("cap", "upper", "changes", "fitted", "held_out")]
        design = Cell("file", result.design_path) if result.design_path else Cell("–")
        rows.append([Cell(result.name), Cell(str(_problem(result))), *numbers, design, Cell(result.verdict)])
    columns = [
        "check",
        "problem",
        "cap",
        "worst case",
        "changes",
        "fitted share",
        "held-out share",
        "design",
        "verdict",
    ]
    note = "Only the worst case is proven. The held-out groups are the last ones, which the fit never saw."
    return Table("Fitted designs", note, columns, rows, results)


def _audit(results: Sequence[Result]) -> Table:
    rows = [
        [
            Cell(result.name),
            Cell(result.finding or result.verdict),
            Cell(result.message, next((f"proofs/{name}" for name in result.proofs), None)),
        ]
        for result in results
    ]
    note = (
        "Evidence is computed in this run, on the cases named. A known erratum is an expected finding, "
        "and a remark never fails the build."
    )
    return Table("The paper, audited", note, ["statement", "finding", "evidence"], rows, results)


def tables(results: Sequence[Result]) -> list[Table]:
    """Every table that has rows."""

    def of(*kinds: str) -> list[Result]:
        return [result for result in results if result.kind in kinds and (result.measures or result.kind == "audit")]

    made = [
        _problems(of("bound")),
        _designs(of("certify", "worst-case"), results),
        *map(_comparison, of("compare")),
        *map(_backtest, of("backtest")),
        _fits(of("fit")),
        _audit(of("audit")),
    ]
    return [table for table in made if table.rows]


def headline(document: dict[str, Any]) -> str:
    """The verdict, and the count of each kind of check."""
    counts = ", ".join(
        f"{count} {verdict.replace('holds', 'hold' if count > 1 else 'holds')}"
        for verdict, count in document["counts"].items()
        if count
    )
    return f"{document['verdict']}: of {len(document['checks'])} checks, {counts}"


def remarks(document: dict[str, Any]) -> list[str]:
    """Notes and warnings."""
    return [
        *document["notes"],
        *(f"{check['name']}: {warning}" for check in document["checks"] for warning in check["warnings"]),
    ]


def inputs(document: dict[str, Any]) -> list[dict[str, Any]]:
    """Each distinct input, with its hash and seed."""
    return list(
        {
            (entry["name"], entry.get("sha256"), entry.get("seed")): entry
            for check in document["checks"]
            for entry in check["inputs"]
        }.values()
    )
