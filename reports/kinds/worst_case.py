"""The check `worst-case`: a design on every instance."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from instances.numbers import round_up
from instances.problem import Problem, described
from reports import charts
from reports.failures import on_worst_buyers
from reports.kinds.cells import BASELINE_NOTE, cell, design_row, findings_table, ratio_cells, table_of
from reports.kinds.kind import CheckKind, LowerBounds
from reports.output.table import NOTHING, TextCell, TextTable
from reports.presenters import worst_case as presenter
from reports.risks import profile_chart, risk_name
from reports.suite.results import SINGLE, Measure, Result, best_lower_bounds, problem_of, subjects
from reports.suite.task import Task, claim_origin, one_design_tasks
from reports.text import figure, short_figure
from verify.bounds.lower import Lower, proof_without_search
from verify.designs.caps import MEAN
from verify.every_instance.adversary import attack
from verify.every_instance.guarantee import worst_case
from verify.every_instance.results import INFINITE


def _run(task: Task, result: Result) -> None:
    source = task.designs[0]
    design = source.design()
    option = task.options.get
    found = worst_case(design, option("claim", source.claim), risk=option("risk"), also=option("also"))
    attacked = None
    if "adversary" in task.options:
        attacked = attack(design, found, trials=task.options["adversary"], seed=task.options.get("seed", 0))
        found = attacked.worst_case or found
    presenter.record(result, found, source.name, design, attacked)
    result.explain(on_worst_buyers(design, found), claim_origin(task, source, design))


def _with_profiles(results: Sequence[Result]) -> list[Result]:
    return [result for result in results if result.kind == "worst-case" and result.profile]


def _profile_table(result: Result) -> TextTable:
    rows = []
    for point in result.profile:
        sides = {}
        for side in ("lower", "upper"):
            ratio = INFINITE if point["lower"] is None else point[side]
            text = NOTHING if ratio is None else short_figure(ratio, side)
            sides["ratio" if side == "upper" else "ratio reached"] = TextCell(
                text, point["proof"], figure(ratio, side, 12)
            )
        decided = {"cap": TextCell(str(point["claim"] or NOTHING)), "verdict": TextCell(point["verdict"] or NOTHING)}
        rows.append({"risk": TextCell(risk_name(point["risk"])), **sides, **decided})
    note = "The design's worst case at each risk lies between the ratio reached and the ratio. Lower is better."
    return table_of(f"Risk profile: {result.name}", note, rows, [result])


def _profile_charts(results: Sequence[Result]) -> list[charts.Chart]:
    """One chart for all the profiles on one problem, with the lower bounds that any check has proven for it."""
    problems: dict[Problem, list[Result]] = {}
    for result in _with_profiles(results):
        problems.setdefault(replace(problem_of(result), risk=MEAN), []).append(result)
    lower_bounds = best_lower_bounds(results)
    made = []
    for problem, own in problems.items():
        designs: dict[str, dict[Decimal, Decimal | None]] = {}
        for result in own:
            ratios = designs.setdefault(subjects(result)[0], {})
            ratios |= {point["risk"]: point["upper"] for point in result.profile}
        bounds = {
            at.risk: Decimal(lower.value or 0)
            for at, lower in lower_bounds.items()
            if replace(at, risk=MEAN) == problem
        }
        bounds.setdefault(problem.risk, Lower(proof_without_search(problem, None)).bound)
        singles = filter(None, (result.find(SINGLE, "deterministic") for result in own))
        single = min(Decimal(measure.value or INFINITE) for measure in singles)
        made.append(profile_chart(designs, single, bounds, described(problem, with_risk=False)))
    return made


def _tables(results: Sequence[Result], lower_bounds: LowerBounds) -> list[TextTable]:
    note = (
        "The ratio is proven for any buyers, and lower is better. The claim is the ratio that the check asked for. "
        "No algorithm for the same problem beats the lower bound. " + BASELINE_NOTE
    )
    rows = [design_row(result, lower_bounds) for result in results]
    if any(row["ratio reached"].text != NOTHING for row in rows):
        note += " Some buyers bring the design to the ratio reached, or as near as you like."
    return [table_of("Designs on any buyers", note, rows, results), *map(_profile_table, _with_profiles(results))]


def _finding(
    name: str, ratio: Measure | None, worst_draw: Measure | None, lower: Measure | None
) -> dict[str, TextCell]:
    gap = NOTHING
    if ratio is not None and ratio.value is not None and lower is not None and lower.value is not None:
        gap = short_figure(round_up(Fraction(ratio.value) / Fraction(lower.value)), "upper")
    return {"design": TextCell(name), **ratio_cells(ratio), "gap": TextCell(gap), "worst draw": cell(worst_draw)}


def _findings(results: Sequence[Result], lower_bounds: LowerBounds) -> list[TextTable]:
    """The gap is a design's ratio over the lower bound. The best single ladder stands beside randomised designs."""
    designs = []
    baselines = []
    for result in results:
        subject = subjects(result)[0]
        lower = lower_bounds.get(problem_of(result))
        upper = result.find(subject, "upper")
        designs.append((result, _finding(subject, upper, result.find(subject, "every_draw") or upper, lower)))
        if subject not in result.unrandomised:
            single = result.find(SINGLE, "deterministic")
            row = _finding(f"the {SINGLE}", single, single, lower) | {"verdict": TextCell(NOTHING)}
            baselines.append((result, row))
    return [findings_table("Designs on any buyers", designs + baselines)]


KIND = CheckKind(
    "worst-case",
    required=("design",),
    optional=("claim", "risk", "also", "adversary", "seed"),
    tasks=one_design_tasks,
    run=_run,
    tables=_tables,
    findings=_findings,
    charts=_profile_charts,
    bar_name=str,
)
