"""The check `worst-case`: a design on every instance."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from instances.problem import Problem, described
from reports import charts
from reports.kinds.cells import BASELINE_NOTE, design_row, table_of
from reports.kinds.kind import CheckKind, Floors
from reports.kinds.measures import add_baseline, add_design, add_floor, add_profile, add_worst_case, unless_flat
from reports.kinds.sentences import baseline, false_claim, guarantee, limit, missed_caps
from reports.output.table import NOTHING, Cell, Table
from reports.risks import profile_chart, risk_name
from reports.suite.results import SINGLE, Measure, Result, best_lower_bounds, problem_of, subjects
from reports.suite.task import Task, one_design_tasks
from reports.text import figure, short_figure
from verify.bounds.lower import Lower, neutral_proof
from verify.building.price_lists import price_list
from verify.building.single_ladders.best import single_ladder
from verify.designs.caps import MEAN
from verify.every_instance.adversary import attack
from verify.every_instance.guarantee import worst_case
from verify.every_instance.profile import INFINITE


def _run(task: Task, result: Result) -> None:
    source = task.designs[0]
    design = source.design()
    option = task.options.get
    found = worst_case(design, option("claim", source.claim), risk=option("risk"), also=option("also"))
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
    add_profile(result, found)
    add_baseline(result, source.name, design, single_ladder(price_list(design.problem, None, None)))
    add_design(result, source.name, design)
    result.charts = [
        charts.prices_chart(design, source.name),
        *unless_flat(charts.stopping_chart({source.name: design})),
    ]


def _with_profiles(results: Sequence[Result]) -> list[Result]:
    return [result for result in results if result.kind == "worst-case" and result.profile]


def _profile_table(result: Result) -> Table:
    rows = []
    for point in result.profile:
        sides = {}
        for side in ("lower", "upper"):
            ratio = INFINITE if point["lower"] is None else point[side]
            text = NOTHING if ratio is None else short_figure(ratio, side)
            sides["ratio" if side == "upper" else "ratio reached"] = Cell(text, point["proof"], figure(ratio, side, 12))
        decided = {"cap": Cell(str(point["claim"] or NOTHING)), "verdict": Cell(point["verdict"] or NOTHING)}
        rows.append({"risk": Cell(risk_name(point["risk"])), **sides, **decided})
    note = "The design's worst case at each risk lies between the ratio reached and the ratio. Lower is better."
    return table_of(f"Risk profile: {result.name}", note, rows, [result])


def _profile_charts(results: Sequence[Result]) -> list[charts.Chart]:
    """One chart for all the profiles on one problem, with the lower bounds that any check has proven for it."""
    problems: dict[Problem, list[Result]] = {}
    for result in _with_profiles(results):
        problems.setdefault(replace(problem_of(result), risk=MEAN), []).append(result)
    floors = best_lower_bounds(results)
    made = []
    for problem, own in problems.items():
        designs: dict[str, dict[Decimal, Decimal | None]] = {}
        for result in own:
            ratios = designs.setdefault(subjects(result)[0], {})
            ratios |= {point["risk"]: point["upper"] for point in result.profile}
        bounds = {
            at.risk: Decimal(floor.value or 0) for at, floor in floors.items() if replace(at, risk=MEAN) == problem
        }
        bounds.setdefault(problem.risk, Lower(neutral_proof(problem, None)).bound)
        single = own[0].find(SINGLE, "deterministic")
        assert single is not None and single.value is not None
        made.append(profile_chart(designs, Decimal(single.value), bounds, described(problem, with_risk=False)))
    return made


def _tables(results: Sequence[Result], floors: Floors) -> list[Table]:
    note = (
        "The ratio is proven for any buyers, and lower is better. The claim is the ratio that the check asked for. "
        "No algorithm for the same problem beats the lower bound. " + BASELINE_NOTE
    )
    rows = [design_row(result, floors) for result in results]
    if any(row["ratio reached"].text != NOTHING for row in rows):
        note += " Some buyers bring the design to the ratio reached, or as near as you like."
    return [table_of("Designs on any buyers", note, rows, results), *map(_profile_table, _with_profiles(results))]


def _wording(result: Result, lower: Measure | None) -> str:
    subject = subjects(result)[0]
    upper = result.find(subject, "upper")
    assert upper is not None
    beside = "" if lower is None else f" {limit(lower, upper)}"
    failures = false_claim(result, subject) + missed_caps(result)
    return f"The design “{subject}” {guarantee(result, upper)}.{failures}{beside}{baseline(result, subject)}"


KIND = CheckKind(
    "worst-case",
    required=("design",),
    optional=("claim", "risk", "also", "adversary", "seed"),
    tasks=one_design_tasks,
    run=_run,
    tables=_tables,
    wording=_wording,
    charts=_profile_charts,
    bar_name=str,
    is_guarantee=True,
)
