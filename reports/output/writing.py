"""Writing a report's files."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from instances.documents import json_text
from instances.files import accessing, write_atomically
from reports.drawing import draw, rendered
from reports.output.machine import junit, tidy_table
from reports.output.page import gallery, page
from reports.output.plain import markdown
from reports.suite.results import Result
from reports.text import slug

_SUMMARY_BYTES = 2**20  # GitHub's limit for one step
_CUT = b"\n\nThe summary is cut short here; report.md has all of it.\n"


def _append_step_summary(text: str) -> None:
    path = os.environ.get("GITHUB_STEP_SUMMARY")
    if not path:
        return
    try:
        with open(path, "ab") as file:
            room = _SUMMARY_BYTES - file.tell()
            data = (f"\n{text}" if file.tell() else text).encode()
            if len(data) <= room:
                file.write(data)
            elif len(_CUT) <= room:
                whole_lines, _, _ = data[: room - len(_CUT)].rpartition(b"\n")
                file.write(whole_lines + _CUT)
    except OSError as error:
        warnings.warn(f"GITHUB_STEP_SUMMARY: cannot write {path}: {error.strerror}", stacklevel=2)


def write_report(document: dict[str, Any], results: Sequence[Result], folder: Path, formats: Sequence[str]) -> None:
    """Write every form of the report, and the plots in the given formats."""
    write_atomically(folder / "report.json", json_text(document) + "\n")
    write_atomically(folder / "junit.xml", junit(document["title"], results))
    write_atomically(folder / "results.csv", tidy_table(results))
    write_atomically(folder / "report.md", markdown(document, results))
    for result in results:
        if result.design is not None and result.design_path is not None:
            with accessing(folder / "designs", "create the folder"):
                (folder / "designs").mkdir(exist_ok=True)
            write_atomically(folder / result.design_path, result.design)
    _append_step_summary(markdown(document, results, links=False))
    shown = gallery(results)
    pictures = []
    for at, (_, chart) in enumerate(shown, 1):
        figure = draw(chart)
        pictures.append(rendered(figure, "svg"))
        for ending in formats:
            with accessing(folder / "figures", "create the folder"):
                (folder / "figures").mkdir(exist_ok=True)
            write_atomically(folder / "figures" / f"{at:02}-{slug(chart['title'])}.{ending}", rendered(figure, ending))
    write_atomically(folder / "index.html", page(document, results, shown, pictures))
