"""Writing a report's files."""

import os
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from instances.documents import json_text
from instances.errors import InputError
from instances.files import PathLike, accessing, make_folder, write_atomically
from reports.drawing import draw, rendered
from reports.output.gallery import Gallery, gallery
from reports.output.latex import figure_text, table_text
from reports.output.machine import junit, tidy_table
from reports.output.page import page
from reports.output.plain import markdown
from reports.output.tables import tables
from reports.suite.results import Result
from reports.text import slug
from reports.verdicts import Status
from verify.exporting.archive import CHECKER_FILE, write_checker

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


def _write_spreadsheet(path: Path, text: str) -> None:
    """Excel locks a file that it has open. That must not cost the rest of the report."""
    try:
        write_atomically(path, text)
    except InputError as error:
        spare = path.with_name(f"{path.stem}-new{path.suffix}")
        write_atomically(spare, text)
        warnings.warn(f"{error}; is it open in a spreadsheet? This run's table is in {spare}", stacklevel=2)


def _write_into(folder: Path, name: str, content: str | bytes) -> None:
    make_folder(folder)
    write_atomically(folder / name, content)


def _write_figures(shown: Gallery, folder: Path, formats: Sequence[str]) -> tuple[list[bytes], list[bytes]]:
    """Returns the page's pictures, wide and narrow. None has a title, since a page or a paper gives its own."""
    wide = []
    narrow = []
    for at, (_, chart) in enumerate(shown, 1):
        figure = draw(chart, titles=False)
        wide.append(rendered(figure, "svg"))
        narrow.append(rendered(draw(chart, titles=False, narrow=True), "svg"))
        name = f"{at:02}-{slug(chart['title'])}"
        for ending in formats:
            _write_into(folder, f"{name}.{ending}", rendered(figure, ending))
        if formats:
            _write_into(folder, f"{name}.tex", figure_text(name, chart["title"], chart.get("caption", "")))
    return wide, narrow


def write_report(document: dict[str, Any], results: Sequence[Result], folder: Path, formats: Sequence[str]) -> None:
    """Write every form of the report, and the plots in the given formats."""
    write_atomically(folder / "report.json", json_text(document) + "\n")
    write_atomically(folder / "junit.xml", junit(document["title"], results))
    _write_spreadsheet(folder / "results.csv", tidy_table(results))
    write_atomically(folder / "report.md", markdown(document, results))
    for at, table in enumerate(tables(results), 1):
        _write_into(folder / "tables", f"{at:02}-{slug(table.title)}.tex", table_text(table))
    for result in results:
        if result.design is not None and result.design_path is not None:
            _write_into(folder / "designs", Path(result.design_path).name, result.design)
    write_checker(folder / CHECKER_FILE)
    _append_step_summary(markdown(document, results, links=False))
    shown = gallery(results)
    wide, narrow = _write_figures(shown, folder / "figures", formats)
    write_atomically(folder / "index.html", page(document, results, shown, wide, narrow))


def withdraw_report(folder: Path, verdict: Status, reason: str, inputs: Iterable[PathLike | None]) -> None:
    """Keep an earlier run's report from passing for this run's. No file among the `inputs` is touched."""
    given = {os.path.realpath(path) for path in inputs if path is not None and "\0" not in str(path)}
    for name in ("index.html", "report.md", "report.json", "junit.xml"):
        path = folder / name
        if not os.path.isfile(path) or os.path.realpath(path) in given:
            continue
        if name == "junit.xml":  # to some CI systems a missing file is no failure
            write_atomically(path, junit("tailcert", [Result("the suite", "input", verdict=verdict, message=reason)]))
        else:
            with accessing(path, "remove"):
                path.unlink()
