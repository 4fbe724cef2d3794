"""The check `certify`: a design on given buyers."""

from collections.abc import Sequence

from reports.failures import on_buyers
from reports.kinds.cells import design_row, table_of
from reports.kinds.kind import CheckKind, LowerBounds
from reports.kinds.sentences import draws, false_claim, reached
from reports.output.table import TextTable
from reports.presenters import certify as presenter
from reports.suite.results import Measure, Result, subjects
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


def _wording(result: Result, lower: Measure | None) -> str:
    subject = subjects(result)[0]
    share = reached(result.find(subject, "ratio"))
    tail = draws(result, subject)
    return f"In “{result.name}”, the design reaches {share} on those buyers{tail}.{false_claim(result, subject)}"


KIND = CheckKind(
    "certify",
    required=("design", "instance"),
    optional=("claim",),
    tasks=one_design_tasks,
    run=_run,
    tables=_tables,
    wording=_wording,
)
