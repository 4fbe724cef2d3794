"""Running the checks on a history: `backtest` and `fit`."""

from decimal import Decimal

from instances.documents import typed
from instances.errors import InputError
from instances.history import History
from instances.numbers import decimal, round_down, round_up
from reports.histories import backtest_chart, percent, worst_groups
from reports.suite.results import EVERY, Result
from reports.suite.tasks import Task
from reports.text import figure
from verify.comparing.backtesting import PRACTICES, Performance, backtest
from verify.designs.design import Design
from verify.designs.files import design_text
from verify.every_instance.guarantee import worst_case
from verify.fitting.requests import fit
from verify.one_instance.periods import exact_share

_FIT_OPTIONS = ("holdout", "objective", "tick", "menu", "max_ladders", "time_limit", "nodes")


def _least_share(task: Task) -> Decimal | None:
    if "least_share" not in task.options:
        return None
    share = decimal(task.options["least_share"], "least_share")
    if not 0 <= share <= 1:
        raise InputError(f"least_share: got {share}; allowed: [0, 1]")
    return share


def _require_share(result: Result, what: str, design: Design, history: History, least: Decimal) -> None:
    """Decide the assertion by the checker's exact figures for every group, and not by floating point."""
    low, high = exact_share(design, history)
    if high < least:
        shown = round_up(high, 4)
        result.fail("refuted", f"{what} is at most {shown if shown < least else high}, below least_share = {least}")
    elif low < least:
        result.fail(
            "undecided", f"{what} is {round_down(low, 15)} or a hair more, too near least_share = {least} to tell"
        )


def _add_performance(result: Result, one: Performance) -> None:
    for name in ("share", "mean_share", "welfare", "revenue", "sold"):
        result.add(one.name, name, getattr(one, name), "numeric")
    result.add(one.name, "changes", Decimal(one.changes), "stated")
    result.add(one.name, "upper", one.guarantee, "proven", result.attach(one.worst_case.proof, one.worst_case.verdict))
    result.remarks[one.name] = worst_groups(one)


def run_backtest(task: Task, result: Result) -> None:
    """Its assertions apply to each of the user's designs, and to no baseline."""
    assert task.history is not None
    least = _least_share(task)
    designs = {source.name: source.design() for source in task.designs}
    if not designs and (least is not None or "claim" in task.options):
        raise InputError("least_share and claim: they need designs to apply to")
    baselines = typed(task.options.get("baselines", list(PRACTICES)), list, "baselines")
    found = backtest(task.history, designs, problem=task.problem, baselines=baselines)
    best = max(found.designs, key=lambda one: one.share)
    result.message = f"on {len(task.history)} groups, {best.name} has the highest share, {percent(best.share)}"
    for one in found.designs:
        _add_performance(result, one)

    for source, one in zip(task.designs, found.designs, strict=False):
        claim = one.design.claimed(task.options.get("claim", source.claim))
        if claim is not None and one.guarantee > claim:
            decided = worst_case(one.design, claim)
            result.attach(decided.proof, decided.verdict)
            if decided.verdict != "holds":
                result.fail(decided.verdict, f"{one.name}: {decided.reason}")
        if least is not None:
            _require_share(result, f"the share of {one.name}", one.design, task.history, least)
    result.charts = [backtest_chart(found, task.options["history"])]


def run_fit(task: Task, result: Result) -> None:
    """`least_share` applies to the held-out groups, or to the fitted ones where none are held out."""
    assert task.history is not None and task.problem is not None
    least = _least_share(task)
    options = {key: task.options[key] for key in _FIT_OPTIONS if key in task.options}
    found = fit(task.history, task.problem, task.options["cap"], **options)
    result.verdict = found.verdict
    result.message = found.reason

    subject = "fitted design"
    proven = worst_case(found.design)
    result.add(subject, "cap", found.cap, "stated")
    result.add(subject, "upper", proven.upper, "proven", result.attach(proven.proof, proven.verdict))
    result.add(subject, "changes", Decimal(found.design.changes), "stated")
    result.add(subject, "fitted", found.fitted, "numeric")
    if found.held_out is not None:
        result.add(subject, "held_out", found.held_out, "numeric")
    if found.lower_proof is not None:
        result.add(EVERY, "lower", found.lower, "proven", result.attach(found.lower_proof))
    if found.verdict != "holds":
        return

    result.design = design_text(found.design)
    result.message = f"its worst case is at most {figure(found.claim, 'upper')}, within the cap {found.cap}"
    if least is not None and found.held_out is None:
        _require_share(result, "the fitted share", found.design, task.history, least)
    elif least is not None:
        _, later = task.history.split(options["holdout"])
        _require_share(result, "the held-out share", found.design, later, least)
