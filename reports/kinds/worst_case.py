"""The check `worst-case`: a design on every instance."""

from collections.abc import Sequence

from reports import charts
from reports.kinds.cells import design_row, table_of
from reports.kinds.kind import CheckKind, Floors
from reports.kinds.measures import add_design, add_floor, add_worst_case, unless_flat
from reports.kinds.sentences import false_claim, guarantee, limit
from reports.output.table import NOTHING, Table
from reports.suite.results import Measure, Result, subjects
from reports.suite.task import Task, one_design_tasks
from verify.every_instance.adversary import attack
from verify.every_instance.guarantee import worst_case


def _run(task: Task, result: Result) -> None:
    source = task.designs[0]
    design = source.design()
    found = worst_case(design, task.options.get("claim", source.claim))
    attacked = None
    if "adversary" in task.options:
        attacked = attack(design, found, trials=task.options["adversary"], seed=task.options.get("seed", 0))
        found = attacked.worst_case or found
    result.verdict = found.verdict
    result.message = found.reason
    add_worst_case(result, source.name, found)
    if attacked is not None:
        result.add(source.name, "adversary", attacked.ratio, "numeric")
        result.inputs.append({"name": "the adversary's search", "seed": attacked.buyers.origin.seed})
    add_floor(task, result)
    add_design(result, source.name, design)
    result.charts = [
        charts.prices_chart(design, source.name),
        *unless_flat(charts.stopping_chart({source.name: design})),
    ]


def _tables(results: Sequence[Result], floors: Floors) -> list[Table]:
    note = (
        "The ratio is proven for any buyers, and lower is better. The claim is the ratio that the check asked for. "
        "No algorithm for the same problem beats the lower bound."
    )
    rows = [design_row(result, floors) for result in results]
    if any(row["ratio reached"].text != NOTHING for row in rows):
        note += " Some buyers bring the design to the ratio reached, or as near as you like."
    return [table_of("Designs on any buyers", note, rows, results)]


def _wording(result: Result, lower: Measure | None) -> str:
    subject = subjects(result)[0]
    upper = result.find(subject, "upper")
    assert upper is not None
    beside = "" if lower is None else f" {limit(lower, upper)}"
    return f"The design “{subject}” {guarantee(result, upper)}.{false_claim(result, subject)}{beside}"


KIND = CheckKind(
    "worst-case",
    required=("design",),
    optional=("claim", "adversary", "seed"),
    tasks=one_design_tasks,
    run=_run,
    tables=_tables,
    wording=_wording,
    bar_name=str,
    is_guarantee=True,
)
