"""The tables of a report."""

from collections.abc import Sequence
from typing import Any

from instances.problem import Problem, listed
from reports.audit.findings import GROUPS, audit_summary, label_of
from reports.output.table import NOTHING, Cell, Table
from reports.suite.results import EVERY, Measure, Result
from reports.text import counted

__all__ = ["Cell", "Table", "best_lower_bounds", "headline", "inputs", "problem_of", "remarks", "subjects", "tables"]

_BASELINES = {
    "r-static": "posts one random price",
    "d-dynamic": "raises its price as units sell, with no luck",
    "r-dynamic": "draws each unit's price separately; ~ marks its figures, estimated by sampling",
    "first-come": "sells to anyone at the lowest price",
    "fixed-price": "posts the one price that did best on these bookings",
    "emsr-b": "sets booking limits by the airlines' usual rule",
}
CHANGES = "price changes"
_THEOREMS = {"neutral": "1", "static": "2", "capped": "3", "dynamic": "4"}
_ONE_POINT = 1.001  # a worst case that is known within this factor is shown as one number
_OWN_COLUMNS = ("mixed", "tight", "lp")


def _cell(measure: Measure | None) -> Cell:
    if measure is None:
        return Cell(NOTHING)
    return Cell(measure.short, measure.proof and f"proofs/{measure.proof}", measure.exact)


def _claim(result: Result, measure: Measure | None) -> Cell:
    """A claim that is not met is shown exactly, or it might look like the ratio that refutes it."""
    cell = _cell(measure)
    return cell if measure is None or result.verdict == "holds" else cell._replace(text=measure.exact)


def subjects(result: Result) -> list[str]:
    """The designs and baselines that a check has numbers for."""
    return list(dict.fromkeys(measure.subject for measure in result.measures if measure.subject != EVERY))


def problem_of(result: Result) -> Problem:
    """The problem of a check that has numbers."""
    assert result.problem is not None
    return Problem(**result.problem)


def best_lower_bounds(results: Sequence[Result]) -> dict[Problem, Measure]:
    """The highest lower bound that any check has proven for each problem."""
    found = [(problem_of(result), lower) for result in results if (lower := result.find(EVERY, "lower"))]
    return dict(sorted(found, key=lambda pair: pair[1].value or 0))


def _parameters(result: Result) -> dict[str, Cell]:
    problem = problem_of(result)
    values = f"{problem.low} to {problem.high}" if problem.classes is None else listed(problem.classes)
    texts = {"units": problem.units, "values": values, "risk": problem.risk, CHANGES: problem.changes}
    return {name: Cell(str(text)) for name, text in texts.items()}


def _table(title: str, note: str, rows: list[dict[str, Cell]], results: Sequence[Result]) -> Table:
    columns = list(dict.fromkeys(name for row in rows for name in row))
    columns.sort(key=lambda name: name == "verdict")
    cells = [[row.get(name, Cell(NOTHING)) for name in columns] for row in rows]
    return Table(title, note, columns, cells, results).without_empty_columns()


def _best_ratio_row(result: Result) -> dict[str, Cell]:
    paper = next((subject for subject in subjects(result) if subject.startswith("paper")), "")
    others = [subject for subject in subjects(result) if subject not in (paper, *_OWN_COLUMNS)]
    return {
        **_parameters(result),
        "lower bound": _cell(result.find(EVERY, "lower")),
        "gap": _cell(result.find(EVERY, "gap")),
        **{f"{name} design": _cell(result.find(name, "upper")) for name in (*_OWN_COLUMNS, *others)},
        "paper's design": _cell(result.find(paper, "upper")),
        "paper's claim": _cell(result.find(paper, "claim")),
        "its theorem": Cell(_THEOREMS.get(paper.removeprefix("paper (").removesuffix(")"), NOTHING)),
        "verdict": Cell(result.verdict),
    }


def _best_ratios(results: Sequence[Result]) -> Table:
    note = (
        "All figures but the gap are worst-case ratios, so lower is better. No algorithm beats the lower bound, and "
        "each design is proven to meet its figure with the row's price changes or fewer. The gap is the best design's "
        "ratio over the bound; at 1, nothing is left to gain. The mixed design draws one of many price ladders, the "
        "tight one sets all its prices from one random number, and lp finds the tight one by another method. "
        "A dash means that the search found no mixture better than the tight design."
    )
    return _table("How well any algorithm could do", note, list(map(_best_ratio_row, results)), results)


def _design_row(result: Result, floors: dict[Problem, Measure]) -> dict[str, Cell]:
    subject = subjects(result)[0]
    ratio = result.find(subject, "ratio") or result.find(subject, "upper")
    reached = result.find(subject, "reached")
    row = {
        "check": Cell(result.name),
        **_parameters(result),
        "claim": _claim(result, result.find(subject, "claim")),
        "ratio": _cell(ratio),
        "ratio reached": Cell(NOTHING),
        "lower bound": _cell(floors.get(problem_of(result)) if reached else None),
        "R-OPD LP": _cell(result.find(subject, "ropd_lp")),
        "R-OPD rule": _cell(result.find(subject, "ropd_rule")),
        "verdict": Cell(result.verdict),
    }
    if changes := result.find(subject, "changes"):
        row[CHANGES] = Cell(changes.short)
    if (
        reached
        and ratio
        and (result.verdict != "holds" or float(ratio.value or 0) > _ONE_POINT * float(reached.value or 0))
    ):
        row["ratio reached"] = _cell(reached)
    return row


def _guarantees(results: Sequence[Result], floors: dict[Problem, Measure]) -> Table:
    note = (
        "The ratio is proven for any buyers, and lower is better. The claim is the ratio that the check asked for. "
        "No algorithm for the same problem beats the lower bound."
    )
    rows = [_design_row(result, floors) for result in results]
    if any(row["ratio reached"].text != NOTHING for row in rows):
        note += " Some buyers bring the design to the ratio reached, or as near as you like."
    return _table("Designs on any buyers", note, rows, results)


def _on_given_buyers(results: Sequence[Result]) -> Table:
    note = (
        "The ratio is exact for these buyers alone, and lower is better. The R-OPD figures are the ratios that the "
        "paper's method of proof can show here, at its best and by the paper's own rule. They are floating point, and "
        "no verdict rests on them."
    )
    return _table("Designs on given buyers", note, [_design_row(result, {}) for result in results], results)


def _comparison(result: Result) -> Table:
    names = {CHANGES: "changes", "mean": "mean", "CVaR": "cvar", "ratio": "ratio"}
    rows = [
        {"algorithm": Cell(subject), **{column: _cell(result.find(subject, name)) for column, name in names.items()}}
        for subject in subjects(result)
    ]
    note = (
        f"For {result.about}. The mean and the CVaR are of welfare, so higher is better; a lower ratio is better. "
        "More price changes make a good result easier."
    )
    return _table(result.name, " ".join([note, *_baselines_in(result)]), rows, [result])


def _baselines_in(result: Result) -> list[str]:
    return [f"{subject} {_BASELINES[subject]}." for subject in subjects(result) if subject in _BASELINES]


def _backtest(result: Result) -> Table:
    names = {
        CHANGES: "changes",
        "share": "share",
        "welfare": "welfare",
        "revenue": "revenue",
        "units sold": "sold",
        "worst case": "upper",
    }
    rows = [
        {
            "design": Cell(subject),
            **{column: _cell(result.find(subject, name)) for column, name in names.items()},
            "worst periods": Cell(result.remarks[subject]),
        }
        for subject in subjects(result)
    ]
    note = (
        f"For {result.about}. A share is CVaR over the best possible, averaged over the selling periods, and describes "
        "only these bookings. The worst case is a ratio that is proven for any buyers; it is infinite for a design "
        "that can earn nothing."
    )
    return _table(result.name, " ".join([note, *_baselines_in(result)]), rows, [result])


def _fit_row(result: Result) -> dict[str, Cell]:
    subject = subjects(result)[0]
    names = {"worst case": "upper", "fitted share": "fitted", "held-out share": "held_out"}
    return {
        "check": Cell(result.name),
        **_parameters(result),
        CHANGES: _cell(result.find(subject, "changes")),
        "cap": _claim(result, result.find(subject, "cap")),
        **{column: _cell(result.find(subject, name)) for column, name in names.items()},
        "design": Cell("file", result.design_path) if result.design_path else Cell(NOTHING),
        "verdict": Cell(result.verdict),
    }


def _fits(results: Sequence[Result]) -> Table:
    note = (
        "The cap is the highest worst-case ratio that the check allows. Only the worst case is proven. A share is CVaR "
        "over the best possible, averaged over selling periods. The fit never saw the last, held-out ones."
    )
    return _table("Designs fitted to past bookings", note, list(map(_fit_row, results)), results)


def _audit(results: Sequence[Result]) -> list[Table]:
    made = []
    for group in GROUPS:
        own = [result for result in results if group.has(result)]
        rows = [
            {
                "statement": Cell(result.name),
                "finding": Cell(label_of(result)),
                "evidence": Cell(result.message, next((f"proofs/{name}" for name in result.proofs), None)),
            }
            for result in own
        ]
        made.append(_table(group.title, group.note, rows, own))
    return made


def tables(results: Sequence[Result]) -> list[Table]:
    """Every table that has rows."""

    def of(kind: str) -> list[Result]:
        return [result for result in results if result.kind == kind and (subjects(result) or kind == "audit")]

    made = [
        *_audit(of("audit")),
        _best_ratios(of("bound")),
        _guarantees(of("worst-case"), best_lower_bounds(results)),
        _on_given_buyers(of("certify")),
        *map(_comparison, of("compare")),
        *map(_backtest, of("backtest")),
        _fits(of("fit")),
    ]
    return [table for table in made if table.rows]


def headline(document: dict[str, Any]) -> str:
    """The verdict; and the count of each kind of check, or what an audit found."""
    findings = [check["finding"] for check in document["checks"] if check["kind"] == "audit"]
    if findings and document["verdict"] == "holds":
        return f"The paper, audited: {audit_summary(findings)}"
    counts = ", ".join(
        f"{count} {verdict.replace('holds', 'hold' if count > 1 else 'holds')}"
        for verdict, count in document["counts"].items()
        if count
    )
    return f"{document['verdict']}: of {counted(len(document['checks']), 'check')}, {counts}"


def remarks(document: dict[str, Any]) -> list[str]:
    """Notes and warnings."""
    return [
        *document["notes"],
        *(f"{check['name']}: {warning}" for check in document["checks"] for warning in check["warnings"]),
    ]


def inputs(document: dict[str, Any]) -> list[dict[str, Any]]:
    """Each distinct input, with its hash and seed."""
    entries = (entry for check in document["checks"] for entry in check["inputs"])
    return list({(entry["name"], entry.get("sha256"), entry.get("seed")): entry for entry in entries}.values())
