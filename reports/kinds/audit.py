"""The check `audit`: each computable statement of the paper. `reports/audit/` has the statements."""

from collections.abc import Iterator, Sequence
from typing import Any

from reports.audit.catalogue import STATEMENTS
from reports.audit.findings import GROUPS, label_of
from reports.kinds.cells import table_of
from reports.kinds.kind import CheckKind, LowerBounds
from reports.output.table import TextCell, TextTable
from reports.suite.definitions import Definitions
from reports.suite.results import Result
from reports.suite.task import Task


def _tasks(check: dict[str, Any], definitions: Definitions, notes: list[str]) -> Iterator[Task]:
    """One task for each of the paper's statements."""
    buyers = definitions.instance(check["instance"], None)
    for row, statement in STATEMENTS.items():
        name = f"{check['name']}: {row}" if check.get("name") else row
        yield Task(name, "audit", {"row": row}, buyers=buyers if statement.on_instance else None)


def _run(task: Task, result: Result) -> None:
    STATEMENTS[task.options["row"]].examine(result, task.buyers)


def _tables(results: Sequence[Result], lower_bounds: LowerBounds) -> list[TextTable]:
    made = []
    for group in GROUPS:
        own = [result for result in results if group.has(result)]
        rows = [
            {
                "statement": TextCell(result.name),
                "finding": TextCell(label_of(result)),
                "evidence": TextCell(result.message, next((f"proofs/{name}" for name in result.proofs), None)),
            }
            for result in own
        ]
        made.append(table_of(group.title, group.note, rows, own))
    return made


KIND = CheckKind(
    "audit",
    required=("instance",),
    optional=(),
    tasks=_tasks,
    run=_run,
    tables=_tables,
    is_resumable=False,
)
