"""Running a suite and writing its report."""

import platform
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from instances.documents import choice
from instances.files import PathLike, protect
from instances.numbers import whole
from reports.output.plain import terminal_lines
from reports.suite.executors import run_locally, run_on_cluster
from reports.suite.regression import FORMAT, read_earlier, regression_check
from reports.suite.results import Result
from reports.suite.store import Store
from reports.suite.tasks import read_suite
from reports.text import printable
from reports.verdicts import EXIT_CODES, Status, overall

BUNDLED = Path(__file__).parent.parent / "suites"
FILES = ("index.html", "report.md", "report.json", "junit.xml", "results.csv")

_PACKAGES = ("tailcert", "highspy", "pyomo", "cvxpy", "numpy", "numba", "gmpy2")


@dataclass(frozen=True)
class Report:
    """A finished suite. `document()` is what report.json holds."""

    title: str
    verdict: Status
    folder: Path
    resumed: int  # checks taken from an earlier run, after their proofs passed the checker again
    _results: list[Result] = field(repr=False)
    _record: dict[str, Any] = field(repr=False)

    @property
    def exit_code(self) -> int:
        """1 if any check is refuted, else 2 if any had bad input, else 3 if any is undecided, else 0."""
        return EXIT_CODES[self.verdict]

    def lines(self) -> list[str]:
        """The report as text for a terminal."""
        return [printable(line) for line in terminal_lines(self.document(), self._results)]

    def document(self) -> dict[str, Any]:
        """The report as plain data."""
        counts = {verdict: sum(result.verdict == verdict for result in self._results) for verdict in EXIT_CODES}
        checks = [result.document() for result in self._results]
        return {
            "format": FORMAT,
            "title": self.title,
            "verdict": self.verdict,
            "counts": counts,
            **self._record,
            "checks": checks,
        }


def run_suite(
    suite: PathLike | None = None,
    folder: PathLike = "tailcert-report",
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
    earlier: PathLike | None = None,
    figures: Sequence[str] = (),
    instances: Mapping[str, dict[str, Any]] | None = None,
    progress: Callable[[int, int, str], None] | None = None,
) -> Report:
    """Run a suite file, or the bundled one, and write the report into `folder`.

    `jobs` above 1 starts processes, so a script must guard its top level with `if __name__ == "__main__"`.
    `scheduler` is a Dask scheduler's address. `fresh` ignores earlier results in the folder. `earlier` is a report.json
    to allow no regression from. `figures` lists formats to save the plots in. `instances` replaces definitions.
    """
    from reports.output.writing import write_report
    from reports.plots import FORMATS

    formats, jobs = [choice(name, FORMATS, "figures") for name in figures], whole(jobs, "jobs", 1, 1024)
    read, out = read_suite(BUNDLED / "default.toml" if suite is None else suite, instances), Path(folder)
    baseline = read.earlier if earlier is None else Path(earlier)
    before = None if baseline is None else read_earlier(baseline)
    store = Store(out)
    protect([out / name for name in FILES], [*read.files, baseline])

    tell, tasks = progress or (lambda *_: None), {task.key: task for task in read.tasks}
    done: dict[str, Result] = {}
    for key, task in tasks.items():
        tell(len(done), len(tasks), "")
        if not fresh and task.error is None and (found := store.load(key)) is not None:
            done[key] = found
    resumed, waiting = len(done), [task for key, task in tasks.items() if key not in done]
    for result in run_locally(waiting, jobs) if scheduler is None else run_on_cluster(waiting, scheduler):
        store.save(result)
        done[result.key] = result
        tell(len(done), len(tasks), result.name)

    results = [done[key] for key in tasks]
    results += [] if before is None else [regression_check(results, before, read.tolerance)]
    versions = {"python": platform.python_version(), **{package: version(package) for package in _PACKAGES}}
    record = {"versions": versions, "suite_sha256": read.sha256, "notes": read.notes}
    report = Report(read.title, overall(result.verdict for result in results), out, resumed, results, record)
    tell(len(done), len(tasks), "drawing the plots")
    write_report(report.document(), results, out, formats)
    return report
