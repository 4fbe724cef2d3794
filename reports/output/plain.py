"""The report as terminal text and as Markdown."""

import re
from collections.abc import Sequence
from typing import Any

from reports.output.tables import Cell, headline, inputs, remarks, tables
from reports.suite.results import Result
from reports.text import aligned, printable


def terminal_lines(document: dict[str, Any], results: Sequence[Result]) -> list[str]:
    """The tables, then what failed, then the verdict, which is where a terminal leaves the eye."""
    lines = [document["title"]]
    for table in tables(results):
        lines += [
            "",
            table.title,
            *("  " + line for line in aligned([table.columns, *([cell.text for cell in row] for row in table.rows)])),
        ]
    lines += [
        "",
        *(f"input: {entry['name']}" for entry in inputs(document)),
        *(f"note: {remark}" for remark in remarks(document)),
    ]
    lines += [
        f"{result.verdict.upper()} {result.name}: {result.message}" for result in results if result.verdict != "holds"
    ]
    return [*lines, headline(document)]


def _escaped(text: str) -> str:
    """Text that Markdown shows as it is: no markup, HTML, links, mentions or mathematics."""
    text = re.sub(r"[\\`*_\[\]|#~!$]", r"\\\g<0>", printable(text))
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"(?i)@|:(?=[/a-z])|(?<=www)\.", lambda match: f"<span>{match[0]}</span>", text)


def markdown(document: dict[str, Any], results: Sequence[Result], links: bool = True) -> str:
    """The verdict and the failures first. Without `links`, numbers do not point at proofs."""

    def cell(item: Cell) -> str:
        return f"[{_escaped(item.text)}]({item.link})" if links and item.link else _escaped(item.text)

    lines = [f"# {_escaped(document['title'])}", "", f"**{headline(document)}**", ""]
    lines += [
        f"- **{result.verdict}** {_escaped(result.name)}: {_escaped(result.message)}"
        for result in results
        if result.verdict != "holds"
    ]
    for table in tables(results):
        lines += ["", f"## {_escaped(table.title)}", "", _escaped(table.note), ""]
        rows = [
            list(map(_escaped, table.columns)),
            ["---"] * len(table.columns),
            *(map(cell, row) for row in table.rows),
        ]
        lines += ["| " + " | ".join(row) + " |" for row in rows]
    lines += [
        "",
        *(f"- Input: {_escaped(entry['name'])}" for entry in inputs(document)),
        *(f"- Note: {_escaped(remark)}" for remark in remarks(document)),
    ]
    return "\n".join(lines) + "\n"
