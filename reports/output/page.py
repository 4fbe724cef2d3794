"""The report as one offline HTML page, with no script."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from reports.audit.findings import GROUPS, label_of
from reports.kinds import KINDS
from reports.output.findings import TERMS, findings, key_to
from reports.output.gallery import Gallery
from reports.output.table import TextTable, paddings
from reports.output.tables import headline, inputs, remarks, tables
from reports.suite.results import Result
from reports.text import printable

_TONES = {"holds": "good", "confirmed": "good", "holds here": "good", "corrected": "mended", "improved": "better"}
_TONES |= {"undecided": "open", "does not hold here": "open"}  # any other finding or verdict is a failure


def _finalized(value: object) -> object:
    """The template's own macros give markup. All else is text."""
    return value if hasattr(value, "__html__") else printable(value)


def _blanks(table: TextTable) -> list[list[str] | None]:
    return [paddings(column) for column in zip(*table.texts[1:], strict=True)]


def _sections(results: Sequence[Result], plots: list[tuple[Result | None, dict[str, Any]]]) -> list[dict[str, Any]]:
    """Each plot stands under the first table of its check. One that spans several stands with their kind."""
    sections = []
    made = tables(results)
    for table in made:
        owners = {id(result) for result in table.results}
        if KINDS[table.results[0].kind].charts or table is made[-1]:
            owners.add(id(None))
        own = [plot for owner, plot in plots if id(owner) in owners]
        plots = [(owner, plot) for owner, plot in plots if id(owner) not in owners]
        is_open = any(result.verdict != "holds" for result in table.results)
        sections.append({"table": table, "plots": own, "is_open": is_open})
    return sections


def _audit(results: Sequence[Result]) -> list[dict[str, Any]]:
    """For each group of the audit, the statements that are as expected; and for the remarks, those that are not."""
    cards = []
    rows = [result for result in results if result.kind == "audit"]
    for group in GROUPS:
        own = [result for result in rows if group.has(result)]
        names = [result.name for result in own if label_of(result) == group.word]
        title = f"{len(names)} {group.word}"
        tone = _TONES[group.word]
        if group.sort == "remark":
            names = [result.name.rpartition("Remark: ")[2] for result in own if label_of(result) != group.word]
            title = f"{len(names)} of {len(own)} remarks do not hold on these fares"
            tone = "open"
        if names:
            cards.append({"title": title, "tone": tone, "names": names})
    return cards


def page(
    document: dict[str, Any],
    results: Sequence[Result],
    shown: Gallery,
    pictures: Sequence[bytes],
    narrow_pictures: Sequence[bytes] = (),
) -> str:
    """`pictures` are the gallery's charts as SVG, and `narrow_pictures` the same for a phone.

    They go in as images, where nothing in them can run.
    """
    environment = jinja2.Environment(autoescape=True, finalize=_finalized, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    plots = []
    for (owner, chart), wide, narrow in zip(shown, pictures, narrow_pictures or pictures, strict=True):
        data = {"wide": base64.b64encode(wide).decode(), "narrow": base64.b64encode(narrow).decode()}
        plots.append((owner, {"title": chart["title"], "caption": chart.get("caption", ""), **data}))
    return template.render(
        report=document,
        headline=headline(document),
        failed=[result for result in results if result.verdict != "holds"],
        audit=_audit(results),
        findings=findings(results),
        terms=TERMS,
        tones=_TONES,
        lead=plots[0][1] if plots else None,
        sections=_sections(results, plots[1:]),
        blanks_of=_blanks,
        key=key_to(results),
        inputs=inputs(document),
        remarks=remarks(document),
    )
