"""The report for programs: JUnit XML, and one tidy CSV table."""

import csv
import io
from collections.abc import Sequence
from xml.etree import ElementTree

from reports.suite.definitions import PROBLEM_KEYS
from reports.suite.results import Result
from reports.text import printable


def junit(title: str, results: Sequence[Result]) -> bytes:
    """A refuted check is a failure; an undecided one, or bad input, an error. GitLab shows only the element's text."""
    failures = sum(result.verdict == "refuted" for result in results)
    errors = sum(result.verdict != "holds" for result in results) - failures
    totals = {
        "name": printable(title),
        "tests": str(len(results)),
        "failures": str(failures),
        "errors": str(errors),
        "skipped": "0",
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    for result in results:
        case = ElementTree.SubElement(
            suite, "testcase", classname=f"tailcert.{result.kind}", name=printable(result.name)
        )
        message = printable(result.message)
        if result.verdict != "holds":
            tag = "failure" if result.verdict == "refuted" else "error"
            ElementTree.SubElement(
                case, tag, type=result.verdict, message=message
            ).text = f"{result.verdict}: {message}"
        numbers = [printable(f"{measure.subject}: {measure.name} = {measure.text}") for measure in result.measures]
        ElementTree.SubElement(case, "system-out").text = "\n".join([message, *numbers])
    ElementTree.indent(root)
    return ElementTree.tostring(root, "utf-8", xml_declaration=True) + b"\n"


def _as_text(name: str) -> str:
    """A name that a spreadsheet will not run as a formula."""
    text = printable(name)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def tidy_table(results: Sequence[Result]) -> str:
    """One row for each number, and one for a check that has none."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(
        ["check", "kind", "verdict", *PROBLEM_KEYS, "theta", "subject", "measure", "value", "basis", "proof"]
    )
    for result in results:
        problem = result.problem or {}
        theta = f"{problem['high'] / problem['low']:.15g}" if problem else ""
        head = [
            _as_text(result.name),
            result.kind,
            result.verdict,
            *(problem.get(key, "") for key in PROBLEM_KEYS),
            theta,
        ]
        tails = [
            [
                _as_text(one.subject),
                one.name,
                "inf" if one.infinite else one.value,
                one.basis,
                one.proof and f"proofs/{one.proof}",
            ]
            for one in result.measures
        ]
        writer.writerows([*head, *tail] for tail in tails or [[""] * 5])
    return buffer.getvalue()
