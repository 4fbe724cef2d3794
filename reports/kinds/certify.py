"""The check `certify`: a design on given buyers."""

from collections.abc import Sequence

from reports import charts
from reports.kinds.cells import design_row, table_of
from reports.kinds.kind import CheckKind, Floors
from reports.kinds.measures import add_design, add_floor
from reports.kinds.sentences import draws, false_claim, reached
from reports.output.table import Table
from reports.suite.results import Measure, Result, subjects
from reports.suite.task import Task, one_design_tasks
from verify.one_instance.certificate import certify


def _run(task: Task, result: Result) -> None:
    source = task.designs[0]
    on = task.options["instance"]
    design = source.design()
    assert task.buyers is not None
    found = certify(design, task.buyers, task.options.get("claim", source.claim))
    result.verdict = found.verdict
    result.message = found.reason
    proof = result.attach(found.proof)
    if found.claim is not None:
        result.add(source.name, "claim", found.claim, "proven" if found.verdict == "holds" else "stated", proof)
    result.add(source.name, "ratio", found.proof.bound or found.ratio, "proven", proof)  # an infinite one has no bound
    for name in ("optimum", "mean", "cvar"):
        result.add(source.name, name, getattr(found, name), "proven", proof)
    for name in ("ropd_lp", "ropd_rule"):
        result.add(source.name, name, getattr(found, name), "numeric")
    result.message += f"; {found.not_applicable}" if found.not_applicable else ""
    add_floor(task, result)
    add_design(result, source.name, design)
    if len(found.distribution.welfare) > 1:  # with no luck there is no spread to show
        result.charts = [charts.welfare_chart({source.name: found.distribution}, float(design.risk), on)]


def _tables(results: Sequence[Result], floors: Floors) -> list[Table]:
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
