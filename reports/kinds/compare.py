"""The check `compare`: designs and the paper's baselines on given buyers."""

from collections.abc import Sequence
from typing import Any

from instances.documents import typed
from instances.problem import GIVEN_KEYS, overridden
from reports.kinds.cells import CHANGES, baselines_in, cell, findings_table, ratio_cells, table_of
from reports.kinds.kind import CheckKind, LowerBounds
from reports.output.table import TextCell, TextTable
from reports.presenters import compare as presenter
from reports.suite.definitions import Definitions, stated_problem
from reports.suite.results import Result, subjects
from reports.suite.task import Task, design_task, designs_of
from verify.comparing.baselines import BASELINES, compare

_DEFAULT_RUNS = 10_000


def _tasks(check: dict[str, Any], definitions: Definitions, notes: list[str]) -> list[Task]:
    designs = designs_of(check, definitions)
    given = designs[0].problem.document() if designs else definitions.defaults
    return [design_task(check, definitions, designs, stated_problem(overridden(given, check) | {"changes": 0}))]


def _run(task: Task, result: Result) -> None:
    assert task.problem is not None and task.buyers is not None
    options = task.options
    baselines = typed(options["baselines"], list, "baselines") if "baselines" in options else BASELINES
    runs = options.get("runs", _DEFAULT_RUNS)
    seed = options.get("seed", 0)
    designs = {source.name: source.design() for source in task.designs}
    outcomes = compare(task.problem, task.buyers, designs, baselines=baselines, runs=runs, seed=seed)
    presenter.record(result, outcomes, task.problem, options["instance"], runs, seed)


def _table(result: Result) -> TextTable:
    names = {CHANGES: "changes", "mean": "mean", "CVaR": "cvar", "ratio": "ratio"}
    rows = [
        {"algorithm": TextCell(subject), **{column: cell(result.find(subject, name)) for column, name in names.items()}}
        for subject in subjects(result)
    ]
    for subject, row in zip(subjects(result), rows, strict=True):
        row["proven at most"] = cell(result.find(subject, "ratio_bound"))
    note = (
        f"For {result.about}. The mean and the CVaR are of welfare, so higher is better; a lower ratio is better. "
        "More price changes make a good result easier."
    )
    return table_of(result.name, " ".join([note, *baselines_in(result)]), rows, [result])


def _findings(results: Sequence[Result], lower_bounds: LowerBounds) -> list[TextTable]:
    def row(result: Result, subject: str) -> dict[str, TextCell]:
        changes = cell(result.find(subject, "changes"))
        return {"algorithm": TextCell(subject), CHANGES: changes, **ratio_cells(result.find(subject, "ratio"))}

    return [findings_table(one.name, [(one, row(one, subject)) for subject in subjects(one)]) for one in results]


KIND = CheckKind(
    "compare",
    required=("instance",),
    optional=(*(key for key in GIVEN_KEYS if key != "changes"), "designs", "baselines", "runs", "seed"),
    tasks=_tasks,
    run=_run,
    tables=lambda results, lower_bounds: list(map(_table, results)),
    findings=_findings,
    has_cap=False,
)
