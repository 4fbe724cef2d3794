"""The check `certify`: a design on given buyers."""

from collections.abc import Sequence

from reports.failures import on_buyers
from reports.kinds.cells import design_row, findings_table, ratio_cells, table_of
from reports.kinds.kind import CheckKind, LowerBounds
from reports.output.table import TextCell, TextTable
from reports.presenters import certify as presenter
from reports.suite.results import Result, subjects
from reports.suite.task import Task, claim_origin, one_design_tasks
from verify.one_instance.certificate import certify


def _run(task: Task, result: Result) -> None:
    assert task.buyers is not None
    [source] = task.designs
    design = source.design()
    found = certify(design, task.buyers, task.options.get("claim", source.claim))
    presenter.record(result, found, source.name, design, task.options["instance"])
    if found.verdict != "holds":
        why = f"on {task.options['instance']}, {on_buyers(design, task.buyers)}"
        result.explain(why, claim_origin(task, source, design))


def _tables(results: Sequence[Result], lower_bounds: LowerBounds) -> list[TextTable]:
    note = (
        "The ratio is exact for these buyers alone, and lower is better. The R-OPD figures are the ratios that the "
        "paper's method of proof can show here, at its best and by the paper's own rule. They are floating point, and "
        "no verdict rests on them."
    )
    return [table_of("Designs on given buyers", note, [design_row(result, {}) for result in results], results)]


def _findings(results: Sequence[Result], lower_bounds: LowerBounds) -> list[TextTable]:
    rows = [
        (result, {"check": TextCell(result.name), **ratio_cells(result.find(subjects(result)[0], "ratio"))})
        for result in results
    ]
    return [findings_table("Designs on given buyers", rows)]


KIND = CheckKind(
    "certify",
    required=("design", "instance"),
    optional=("claim",),
    tasks=one_design_tasks,
    run=_run,
    tables=_tables,
    findings=_findings,
)
