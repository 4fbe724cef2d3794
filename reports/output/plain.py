"""The report as terminal text and as Markdown."""

import re
from collections.abc import Sequence
from typing import Any

from reports.output.findings import TERMS, findings, key_to
from reports.output.table import TextCell, TextTable, paddings
from reports.output.tables import headline, inputs, remarks, tables
from reports.suite.results import Result
from reports.terminal import tabulated
from reports.text import printable
from verify.exporting.archive import CHECKER_FILE

_INDENT = 2
_CHECK_LINE = f"python {CHECKER_FILE} proofs/*.json"


def _failures(results: Sequence[Result]) -> list[Result]:
    return [result for result in results if result.verdict != "holds"]


def _detail_lines(document: dict[str, Any], results: Sequence[Result]) -> list[str]:
    lines = ["", f"{document['title']}, in detail"]
    for table in tables(results):
        about = "" if table.results[0].has_cap else f" ({table.results[0].about})"
        lines += ["", table.title + about, *tabulated(table.texts, _INDENT)]
    return lines


def terminal_lines(document: dict[str, Any], results: Sequence[Result], verbose: bool) -> list[str]:
    """The verdict and what failed, the findings, and any warnings. With `verbose`, all tables and inputs too."""
    lines = [headline(document)]
    lines += [f"{result.verdict.upper()} {result.name}: {result.statement}" for result in _failures(results)]
    found = findings(results)
    for table in found:
        lines += ["", table.note] if table.note else []
        lines += ["", table.title, *tabulated(table.texts, _INDENT)]
    if verbose:
        lines += _detail_lines(document, results)
    lines += ["", key_to(results)] if found and key_to(results) else []
    altered = [entry for entry in inputs(document) if entry.get("dropped") or entry.get("clipped")]
    lines += [f"input: {entry['name']}" for entry in (inputs(document) if verbose else altered)]
    return lines + [f"note: {remark}" for remark in remarks(document)]


def _escaped(text: str) -> str:
    """Text that Markdown shows as it is: no markup, HTML, links, mentions or mathematics."""
    text = re.sub(r"[\\`*_\[\]|#~!$]", r"\\\g<0>", printable(text))
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"(?i)@|:(?=[/a-z])|(?<=www)\.", lambda match: f"<span>{match[0]}</span>", text)


def markdown(document: dict[str, Any], results: Sequence[Result], links: bool = True) -> str:
    """The verdict and the failures first. Without `links`, numbers do not point at proofs."""

    def cell(item: TextCell) -> str:
        return f"[{_escaped(item.text)}]({item.link})" if links and item.link else _escaped(item.text)

    def laid_out(table: TextTable) -> list[str]:
        rows = [
            list(map(_escaped, table.columns)),
            ["---:" if paddings(column) else "---" for column in zip(*table.texts[1:], strict=True)],
            *(map(cell, row) for row in table.rows),
        ]
        return ["| " + " | ".join(row) + " |" for row in rows]

    lines = [f"# {_escaped(document['title'])}", "", f"**{headline(document)}**", ""]
    lines += [f"- **{one.verdict}** {_escaped(one.name)}: {_escaped(one.statement)}" for one in _failures(results)]
    for table in findings(results):
        lines += ["", _escaped(table.note)] if table.note else []
        lines += ["", f"**{_escaped(table.title)}**", "", *laid_out(table)]
    lines += ["", key_to(results)]
    for table in tables(results):
        lines += ["", f"## {_escaped(table.title)}", "", _escaped(table.note), "", *laid_out(table)]
    lines += ["", "## Terms", "", *(f"- **{term}.** {meaning}" for term, meaning in TERMS.items()), "", "## Record"]
    lines += [
        "",
        *(f"- Input: {_escaped(entry['name'])}" for entry in inputs(document)),
        *(f"- Note: {_escaped(remark)}" for remark in remarks(document)),
        f"- To check the proofs with only Python and NumPy, run in the report's folder: `{_CHECK_LINE}`",
    ]
    return "\n".join(lines) + "\n"
