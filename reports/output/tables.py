"""The tables of a report."""

from collections.abc import Sequence
from typing import Any

from reports.audit.findings import audit_summary
from reports.kinds import KINDS
from reports.output.table import TextCell, TextTable
from reports.suite.results import Result, best_lower_bounds, subjects
from reports.text import counted


def _ladder_table(result: Result, name: str) -> TextTable:
    note = "It posts each price until that many more units are sold."
    rows = [[TextCell(price), TextCell(str(units))] for price, units in result.ladders[name]]
    return TextTable(f"Prices of {name}", note, ["price", "units"], rows, [result])


def tables(results: Sequence[Result]) -> list[TextTable]:
    """Every table that has rows."""
    lower_bounds = best_lower_bounds(results)
    made = []
    for name, kind in KINDS.items():
        # A row needs figures, which a check with bad input lacks. The audit's rows are words.
        own = [result for result in results if result.kind == name and (subjects(result) or kind.findings is None)]
        made += kind.tables(own, lower_bounds)
        made += [_ladder_table(result, name) for result in own for name in result.ladders]
    return [table for table in made if table.rows]


def headline(document: dict[str, Any]) -> str:
    """The verdict; and the count of each kind of check, or what an audit found."""
    findings = [check["finding"] for check in document["checks"] if check["kind"] == "audit"]
    if findings and document["verdict"] == "holds":
        return f"The paper, audited: {audit_summary(findings)}"
    total = len(document["checks"])
    if document["verdict"] == "holds":
        return f"holds: {total} of {counted(total, 'check')}"
    counts = ", ".join(
        f"{count} {verdict.replace('holds', 'hold' if count > 1 else 'holds')}"
        for verdict, count in document["counts"].items()
        if count
    )
    return f"{document['verdict']}: of {counted(total, 'check')}, {counts}"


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
