"""Running a suite and writing its report."""

import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from instances.arguments import as_list, by_name, is_path, of_type, require_callable, require_path
from instances.display import Columns, Displayed
from instances.documents import choice
from instances.errors import InputError
from instances.files import PathLike, protect
from instances.numbers import whole
from reports.output.machine import tidy_columns
from reports.output.plain import terminal_lines
from reports.suite.executors import noting_ctrl_c, run_locally, run_on_cluster
from reports.suite.regression import FORMAT, read_earlier, regression_check
from reports.suite.results import Result
from reports.suite.running import Finished
from reports.suite.store import Store
from reports.suite.suite_file import read_suite
from reports.suite.task import Found, Task
from reports.text import printable
from reports.verdicts import EXIT_CODES, Status, overall
from verify.exporting.archive import CHECKER_FILE

BUNDLED = Path(__file__).parent.parent / "suites"
FILES = ("index.html", "report.md", "report.json", "junit.xml", "results.csv")

_PACKAGES = ("tailcert", "highspy", "pyomo", "cvxpy", "numpy", "numba", "gmpy2")
_MOST_JOBS = 1024


@dataclass(frozen=True, repr=False)
class Report(Displayed):
    """A finished suite, as `run_suite` returns it. `to_frame()` is the table of results.csv.

    Attributes
    ----------
    title : str
        The suite's title.
    verdict : {"holds", "refuted", "undecided", "bad input"}
        Of all the checks together.
    folder : pathlib.Path
        Where the report was written.
    resumed : int
        The checks that an earlier run had finished. No search was repeated for them, but their verdicts are new.

    Examples
    --------
    >>> import pathlib, tailcert
    >>> _ = pathlib.Path("suite.toml").write_text('''
    ... designs.ours = { units = 4, low = 1, high = 10, risk = 0.5, changes = 1 }
    ... checks = [{ kind = "worst-case", design = "ours", claim = 6 }]
    ... ''')
    >>> tailcert.run_suite("suite.toml", "report").to_dict()["measure"]
    ['claim', 'reached', 'upper', 'lower', 'deterministic', 'every_draw', 'changes']
    """

    title: str
    verdict: Status
    folder: Path
    resumed: int
    _results: list[Result] = field(repr=False)
    _record: dict[str, Any] = field(repr=False)

    def _columns(self) -> Columns:
        return tidy_columns(self._results)

    @property
    def exit_code(self) -> int:
        """1 if any check is refuted, else 2 if any had bad input, else 3 if any is undecided, else 0."""
        return EXIT_CODES[self.verdict]

    def lines(self, verbose: bool = False) -> list[str]:
        """The findings as text for a terminal; with `verbose`, every table."""
        return [printable(line) for line in terminal_lines(self.document(), self._results, verbose)]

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


def _results(
    tasks: Sequence[Task],
    store: Store,
    fresh: bool,
    run: Callable[[Sequence[Task], Mapping[str, Found]], Iterator[Finished]],
    tell: Callable[[int, int, str], None],
) -> tuple[list[Result], int]:
    """Each task's result, in order; and how many were derived from an earlier run's search."""
    keys = [task.key for task in tasks]
    offers = {} if fresh else store.load_all(keys)
    done: dict[str, Result] = {}
    resumed = 0
    tell(0, len(keys), "")
    with noting_ctrl_c() as interrupted:
        for finished in run(tasks, offers):
            if interrupted.is_set():  # a search takes Ctrl-C as the end of its own time, but the user meant the run
                raise KeyboardInterrupt
            store.save(finished)
            done[finished.result.key] = finished.result
            resumed += finished.took_offer and finished.result.key in offers
            tell(len(done), len(keys), finished.result.name)
    return [done[key] for key in keys], resumed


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
    """Run a suite of checks, and write its report.

    Parameters
    ----------
    suite : path, optional
        A TOML file, as docs/reports.md describes it. By default, the bundled tour.
    folder : path, optional
        Where to write the report.
    jobs : int, optional
        Local processes.
    scheduler : str, optional
        The address of a Dask scheduler to run the searches on.
    fresh : bool, optional
        Ignore earlier results in the folder.
    earlier : path, optional
        A report.json to allow no regression from.
    figures : sequence of str, optional
        Formats to save the plots in as well: "svg", "pdf" or "png".
    instances : dict, optional
        Tables that replace the suite's definitions of instances, by name.
    progress : function, optional
        Called with the checks done, their total, and a status.

    Returns
    -------
    Report
        A check that fails, or has bad input, shows in its verdict and raises no error.

    Raises
    ------
    InputError
        If the suite as a whole cannot be read, or the report cannot be written.

    Examples
    --------
    >>> import pathlib, tailcert
    >>> _ = pathlib.Path("suite.toml").write_text('''
    ... designs.ours = { units = 4, low = 1, high = 10, risk = 0.5, changes = 1 }
    ... checks = [{ kind = "worst-case", design = "ours", claim = 6 }]
    ... ''')
    >>> report = tailcert.run_suite("suite.toml", "report")
    >>> report.verdict, report.exit_code
    ('holds', 0)
    """
    from reports.output.writing import withdraw_report, write_report
    from reports.plots import FORMATS

    require_path(folder, "folder")
    out = Path(folder)
    inputs: list[PathLike | None] = [path for path in (suite, earlier) if is_path(path)]
    try:
        formats = [choice(name, FORMATS, "figures") for name in as_list(figures, "figures")]
        jobs = whole(jobs, "jobs", 1, _MOST_JOBS)
        require_callable(progress, "progress")
        if earlier is not None:
            require_path(earlier, "earlier")
        if scheduler is not None:
            of_type(scheduler, str, "scheduler")
        replacements = {} if instances is None else by_name(instances, "instances")
        read = read_suite(BUNDLED / "default.toml" if suite is None else suite, replacements)
        baseline = read.earlier if earlier is None else Path(earlier)
        inputs += [*read.files, baseline]
        before = None if baseline is None else read_earlier(baseline)
        store = Store(out)
        protect([out / name for name in (*FILES, CHECKER_FILE)], inputs)
    except InputError as error:
        withdraw_report(out, "bad input", str(error), inputs)
        raise
    withdraw_report(out, "undecided", "the latest run has not finished", inputs)

    tell = progress or (lambda *_: None)
    run = run_locally if scheduler is None else partial(run_on_cluster, address=scheduler)
    results, resumed = _results(read.tasks, store, fresh, partial(run, jobs=jobs), tell)
    checks = len(results)
    if before is not None:
        results.append(regression_check(results, before, read.tolerance))

    versions = {"python": platform.python_version(), **{package: version(package) for package in _PACKAGES}}
    report = Report(
        title=read.title,
        verdict=overall(result.verdict for result in results),
        folder=out,
        resumed=resumed,
        _results=results,
        _record={"versions": versions, "suite_sha256": read.sha256, "notes": read.notes},
    )
    tell(checks, checks, "drawing the plots")
    write_report(report.document(), results, out, formats)
    return report
