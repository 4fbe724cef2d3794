"""The report for programs: JUnit XML, and one tidy CSV table."""

import math
from collections.abc import Iterator, Sequence
from xml.etree import ElementTree

from instances.display import Columns
from instances.numbers import nearest
from instances.problem import KEYS
from reports.output.spreadsheet import csv_text
from reports.suite.results import Result
from reports.text import printable

_REQUIRED = [key for key, how in KEYS.items() if not how.is_optional]
_OPTIONAL = [key for key in KEYS if key not in _REQUIRED]  # they come last, so that a new one moves no column
_HEADER = (
    "check",
    "kind",
    "verdict",
    *_REQUIRED,
    "theta",
    "subject",
    "measure",
    "value",
    "basis",
    "proof",
    *_OPTIONAL,
    "buyers",
)
_THETA_DIGITS = 15


def junit(title: str, results: Sequence[Result]) -> bytes:
    """A refuted check is a failure; an undecided one, or bad input, an error. GitLab shows only the element's text."""
    failures = sum(result.verdict == "refuted" for result in results)
    errors = sum(result.verdict != "holds" for result in results) - failures
    totals = {
        "name": printable(title),
        "tests": str(len(results)),
        "failures": str(failures),
        "errors": str(errors),
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals, skipped="0")  # Jenkins's schema allows that only here
    for result in results:
        case = ElementTree.SubElement(
            suite, "testcase", classname=f"tailcert.{result.kind}", name=printable(result.name)
        )
        message = printable(result.statement)
        if result.verdict != "holds":
            tag = "failure" if result.verdict == "refuted" else "error"
            ElementTree.SubElement(
                case, tag, type=result.verdict, message=message
            ).text = f"{result.verdict}: {message}"
        numbers = [printable(f"{measure.subject}: {measure.name} = {measure.exact}") for measure in result.measures]
        ElementTree.SubElement(case, "system-out").text = "\n".join([message, *numbers])
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"


def _tidy_rows(results: Sequence[Result]) -> Iterator[dict[str, object]]:
    """One row for each number, and one for a check that has none."""
    for result in results:
        row: dict[str, object] = dict.fromkeys(_HEADER)
        row.update(check=result.name, kind=result.kind, verdict=result.verdict)
        if result.problem:
            for key, value in result.problem.items():
                row[key] = " ".join(map(str, value)) if KEYS[key].is_list else value
            row["theta"] = nearest(result.problem["high"] / result.problem["low"], _THETA_DIGITS)
        row.update(result.iid_problem or {})
        for measure in result.measures:
            yield row | {
                "subject": measure.subject,
                "measure": measure.name,
                "value": math.inf if measure.infinite else measure.value,
                "basis": measure.basis,
                "proof": measure.proof and f"proofs/{measure.proof}",
            }
        if not result.measures:
            yield row


def tidy_columns(results: Sequence[Result]) -> Columns:
    """The tidy table, as a list for each column."""
    rows = list(_tidy_rows(results))
    return {name: [row[name] for row in rows] for name in _HEADER}


def tidy_table(results: Sequence[Result]) -> str:
    """The tidy table as CSV."""
    return csv_text(tidy_columns(results))
