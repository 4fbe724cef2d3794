"""The check `backtest`: designs, and what sellers do today, on every period of a history."""

from collections.abc import Sequence

from instances.documents import typed
from instances.errors import InputError
from instances.problem import GIVEN_KEYS
from reports.failures import on_worst_buyers
from reports.kinds.assertions import least_revenue, least_share, require_revenue, require_share
from reports.kinds.cells import CHANGES, baselines_in, cell, findings_table, history_cells, pay_sentence, table_of
from reports.kinds.kind import CheckKind, LowerBounds
from reports.output.table import NOTHING, TextCell, TextTable
from reports.presenters import backtest as presenter
from reports.suite.results import Result, subjects
from reports.suite.task import Task, claim_origin, history_task
from verify.comparing.backtesting import PRACTICES, backtest, require_changes
from verify.designs.design import Design
from verify.every_instance.guarantee import worst_case
from verify.every_instance.results import proof_of
from verify.one_instance.periods import OWN


def _run(task: Task, result: Result) -> None:
    """Run the backtest. Its assertions apply to each of the user's designs, and to no baseline."""
    assert task.history is not None and task.problem is not None
    least = least_share(task)
    revenue = least_revenue(task)
    designs = {source.name: source.design() for source in task.designs}
    if not designs and (least is not None or revenue is not None or "claim" in task.options):
        raise InputError("least_revenue, least_share and claim: they need designs to apply to")
    if "changes" in task.options:
        require_changes(task.problem.changes, designs)
    baselines = typed(task.options.get("baselines", list(PRACTICES)), list, "baselines")
    found = backtest(task.history, designs, problem=task.problem, baselines=baselines, pay=task.options.get("pay"))
    presenter.record(result, found, task.options["history"])
    result.is_about_revenue = found.pay == OWN or revenue is not None

    for source, one in zip(task.designs, found.designs, strict=False):
        assert isinstance(one.design, Design)
        claim = one.design.claimed(task.options.get("claim", source.claim))
        if one.design.also or (claim is not None and one.guarantee > claim):
            decided = worst_case(one.design, claim)
            result.attach(decided.profile_proof or proof_of(decided), one.name)
            if decided.verdict != "holds":
                result.fail(decided.verdict, f"{one.name}: {decided.reason}")
                result.explain(on_worst_buyers(one.design, decided), claim_origin(task, source, one.design))
        message = result.message
        if least is not None:
            require_share(result, f"the share of {one.name}", [(one.design, task.history)], least)
        if revenue is not None:
            require_revenue(result, f"the revenue of {one.name}", [(one.design, task.history)], revenue)
        if result.message != message:
            result.explain(f"its worst periods are {result.remarks[one.name]}")


def _table(result: Result) -> TextTable:
    names = {
        CHANGES: "changes",
        "share": "share",
        "welfare": "welfare",
        "revenue": "revenue",
        "units sold": "sold",
        "worst case": "upper",
    }
    rows = [
        {
            "design": TextCell(subject),
            **{column: cell(result.find(subject, name)) for column, name in names.items()},
            "worst periods": TextCell(result.remarks[subject]),
        }
        for subject in subjects(result)
    ]
    note = (
        f"For {result.about}. A share is the CVaR of welfare over the optimum, averaged over the selling periods. "
        f"It describes only these bookings. {pay_sentence(result)} The worst case is a ratio that is proven for any "
        "buyers; it is infinite for a design that can sell nothing."
    )
    return table_of(result.name, " ".join([note, *baselines_in(result)]), rows, [result])


def _findings(results: Sequence[Result], lower_bounds: LowerBounds) -> list[TextTable]:
    def row(result: Result, subject: str) -> dict[str, TextCell]:
        figures = (cell(result.find(subject, name)) for name in ("revenue", "share", "upper"))
        verdict = {"verdict": TextCell(NOTHING)} if subject in PRACTICES else {}
        return {"rule": TextCell(subject), **history_cells(result, *figures), **verdict}

    return [findings_table(one.name, [(one, row(one, subject)) for subject in subjects(one)]) for one in results]


KIND = CheckKind(
    "backtest",
    required=("history",),
    optional=(*GIVEN_KEYS, "designs", "baselines", "pay", "least_share", "least_revenue", "claim"),
    tasks=lambda check, definitions, notes: [history_task(check, definitions, {"changes": 0})],
    run=_run,
    tables=lambda results, lower_bounds: list(map(_table, results)),
    findings=_findings,
    bar_name=str,
    has_cap=False,
)
