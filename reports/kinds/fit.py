"""The check `fit`: the best design for a history, under a cap on its worst case."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count, takewhile
from typing import Any

from instances.documents import parse_json
from instances.numbers import positive
from instances.problem import GIVEN_KEYS
from reports.histories import SCORES_NOTE, score_rows
from reports.kinds.assertions import Runs, least_revenue, least_share, require_revenue, require_share
from reports.kinds.cells import (
    BASELINE_NOTE,
    CHANGES,
    baseline_cells,
    cell,
    claim_cell,
    findings_table,
    history_cells,
    parameters,
    pay_sentence,
    table_of,
)
from reports.kinds.kind import CheckKind, LowerBounds
from reports.output.table import NOTHING, TextCell, TextTable
from reports.presenters import fit as presenter
from reports.suite.definitions import Definitions
from reports.suite.results import Result, subjects
from reports.suite.task import Found, Task, designs_of, history_task, search_limits
from reports.text import budget_text
from verify.designs.files import design_text, parse_design
from verify.fitting.fits import Fit
from verify.fitting.requests import default_seconds, fit, fitter_for
from verify.one_instance.periods import OWN
from verify.proofs import Proof, proof_text

_REQUEST = ("holdout", "window", "step", "embargo", "objective", "pay", "tick", "menu", "max_ladders", "also")
_BUDGET = ("time_limit", "nodes")


def _tasks(check: dict[str, Any], definitions: Definitions, notes: list[str]) -> list[Task]:
    """A design that the fit is set `against` does not lend it its problem."""
    task = history_task(check, definitions, {})
    if "against" in check:
        task = replace(task, designs=designs_of({"designs": [check["against"]]}, definitions))
    return [task]


def _request(task: Task) -> dict[str, Any]:
    against = {source.name: source.design() for source in task.designs}
    return {key: task.options[key] for key in _REQUEST if key in task.options} | {"against": against or None}


def _search(task: Task) -> Found:
    assert task.history is not None and task.problem is not None
    least_share(task)  # a bad one is refused before the work
    least_revenue(task)
    budget = {key: task.options[key] for key in _BUDGET if key in task.options}
    found = fit(task.history, task.problem, task.options["cap"], **_request(task), **budget)
    lower = {} if found.lower_proof is None else {"lower": proof_text(found.lower_proof)}
    refits = {f"step {at}": design_text(design) for at, design in enumerate(found.refits)}
    return {"design": design_text(found.design), **lower, **refits}


def _judged(task: Task) -> tuple[Fit, Runs]:
    """The fit, and what its assertions apply to: the later groups, or the fitted ones where there are none."""
    assert task.history is not None and task.problem is not None
    fitter = fitter_for(task.history, task.problem, **_request(task))
    lower = Proof(parse_json(task.found["lower"])) if "lower" in task.found else None
    steps = takewhile(task.found.__contains__, (f"step {at}" for at in count()))
    design, *refits = (parse_design(parse_json(task.found[key])) for key in ("design", *steps))
    found = fitter.judged(positive(task.options["cap"], "cap"), design, lower, refits)
    later = [history for _, history in fitter.request.folds] or [task.history]
    return found, list(zip(found.refits or [found.design], later, strict=False))


def _run(task: Task, result: Result) -> None:
    assert task.history is not None and task.problem is not None
    found, runs = _judged(task)
    result.budget = budget_text(*search_limits(task, default_seconds(task.options.get("window"))))
    presenter.record(result, found, task.history, task.options["history"])
    asks_for_revenue = task.options.get("objective") == "revenue" or "least_revenue" in task.options
    result.is_about_revenue = found.pay == OWN or asks_for_revenue
    if found.verdict != "holds":
        return

    which = "the fitted" if found.held_out is None else "the held-out"
    if (least := least_share(task)) is not None:
        require_share(result, f"{which} share", runs, least)
    if (revenue := least_revenue(task)) is not None:
        require_revenue(result, f"{which} revenue", runs, revenue)


def _fit_row(result: Result) -> dict[str, TextCell]:
    subject = subjects(result)[0]
    names = {"worst case": "upper", "fitted share": "fitted", "held-out share": "held_out"}
    names |= {"fitted revenue": "revenue", "held-out revenue": "held_out_revenue"}
    return {
        "check": TextCell(result.name),
        **parameters(result),
        CHANGES: cell(result.find(subject, "changes")),
        "cap": claim_cell(result, result.find(subject, "cap")),
        **{column: cell(result.find(subject, name)) for column, name in names.items()},
        **baseline_cells(result, subject),
        "pay": TextCell(str(result.pay)),
        "search": TextCell(str(result.budget)),
        "design": TextCell("file", result.design_path) if result.design_path else TextCell(NOTHING),
        "verdict": TextCell(result.verdict),
    }


def _score_table(result: Result) -> TextTable:
    header, *body = score_rows(result.out_of_sample)
    rows = [dict(zip(header, map(TextCell, row), strict=True)) for row in body]
    title = f"{result.name}, on {result.remarks[presenter.SUBJECT]}"
    return table_of(title, f"{SCORES_NOTE} {pay_sentence(result)}", rows, [result])


def _tables(results: Sequence[Result], lower_bounds: LowerBounds) -> list[TextTable]:
    note = (
        "The cap is the highest worst-case ratio that the check allows. Only the worst case is proven. A share is the "
        "CVaR of welfare over the best possible, averaged over selling periods. "
        "The fit never saw the last, held-out ones. " + BASELINE_NOTE
    )
    note += " Under the pay own, a served buyer pays their own rate; under posted, the price."
    scores = [_score_table(result) for result in results if result.out_of_sample]
    return [table_of("Designs fitted to past bookings", note, list(map(_fit_row, results)), results), *scores]


def _finding(result: Result) -> TextTable:
    """The fit and its rivals on later periods; or without those, the fit on its own."""
    if not result.out_of_sample:
        figures = (cell(result.find(presenter.SUBJECT, name)) for name in ("revenue", "fitted", "upper"))
        row = {"rule": TextCell(presenter.SUBJECT), **history_cells(result, *figures)}
        return findings_table(f"{result.name}, on the periods that it was fitted to", [(result, row)])
    rows = []
    for name, revenue, share, _, ratio, lead in score_rows(result.out_of_sample)[1:]:
        row = {"rule": TextCell(name), **history_cells(result, TextCell(revenue), TextCell(share), TextCell(ratio))}
        if result.is_about_revenue:
            row["fit's lead (95%)"] = TextCell(lead)
        rows.append((result, row))
    return findings_table(f"{result.name}, on {result.remarks[presenter.SUBJECT]}", rows)


KIND = CheckKind(
    "fit",
    required=("history", "cap"),
    optional=(*GIVEN_KEYS, *_REQUEST, *_BUDGET, "against", "least_share", "least_revenue"),
    tasks=_tasks,
    run=_run,
    search=_search,
    tables=_tables,
    findings=lambda results, lower_bounds: list(map(_finding, results)),
    bar_name=lambda subject: "fitted to bookings",
)
