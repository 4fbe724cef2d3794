"""Running one task."""

import hashlib
import warnings
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from instances.documents import choice, typed
from instances.errors import InputError, SolverError, SoundnessError
from instances.instance import Instance
from instances.numbers import positive
from reports import charts
from reports.audit.catalogue import STATEMENTS
from reports.explaining import explanation_charts
from reports.suite.history_checks import run_backtest, run_fit
from reports.suite.results import EVERY, Result
from reports.suite.tasks import Task
from reports.text import counted, figure
from verify.bounds.explanation import explain
from verify.bounds.interval import Bound, bound
from verify.bounds.lower import neutral_proof
from verify.building.families import FAMILIES, build_design, paper_family
from verify.comparing.baselines import BASELINES, Outcome, compare
from verify.designs.design import Design
from verify.every_instance.adversary import attack
from verify.every_instance.guarantee import WorstCase, worst_case
from verify.one_instance.certificate import certify

_DEFAULT_SECONDS = 60
_DEFAULT_RUNS = 10_000
_FLAT = 1.02


def _add_floor(task: Task, result: Result) -> None:
    """The risk-neutral bound, to stand beside a design whose problem has no bound check."""
    assert task.problem is not None
    proof = neutral_proof(task.problem, None)
    result.add(EVERY, "lower", proof.bound, "proven", result.attach(proof))


def _add_changes(result: Result, subject: str, changes: int) -> None:
    result.add(subject, "changes", Decimal(changes), "stated")


def _unless_flat(chart: charts.Chart) -> list[charts.Chart]:
    """A chart of level lines says no more than the table does."""
    is_flat = all(not line["y"] or max(line["y"]) < _FLAT * min(line["y"]) for line in chart["series"])
    return [] if is_flat else [chart]


def _add_worst_case(result: Result, subject: str, found: WorstCase) -> None:
    proof = result.attach(found.proof, found.verdict)
    if found.claim is not None:
        result.add(subject, "claim", found.claim, "proven" if found.verdict == "holds" else "stated", proof)
    result.add(subject, "reached", found.lower, "proven", proof)
    result.add(subject, "upper", found.lower if found.lower.is_infinite() else found.upper, "proven", proof)


def _certify(task: Task, result: Result) -> None:
    source = task.designs[0]
    on = task.options["instance"]
    design = source.design()
    assert task.buyers is not None
    found = certify(design, task.buyers, task.options.get("claim", source.claim))
    result.verdict = found.verdict
    result.message = found.reason
    proof = result.attach(found.proof, found.verdict)
    if found.claim is not None:
        result.add(source.name, "claim", found.claim, "proven" if found.verdict == "holds" else "stated", proof)
    result.add(source.name, "ratio", found.proof.bound or found.ratio, "proven", proof)  # an infinite one has no bound
    for name in ("optimum", "mean", "cvar"):
        result.add(source.name, name, getattr(found, name), "proven", proof)
    for name in ("ropd_lp", "ropd_rule"):
        result.add(source.name, name, getattr(found, name), "numeric")
    result.message += f"; {found.not_applicable}" if found.not_applicable else ""
    _add_floor(task, result)
    _add_changes(result, source.name, design.changes)
    if len(found.distribution.welfare) > 1:  # with no luck there is no spread to show
        result.charts = [charts.welfare_chart({source.name: found.distribution}, float(design.risk), on)]


def _worst_case(task: Task, result: Result) -> None:
    source = task.designs[0]
    design = source.design()
    found = worst_case(design, task.options.get("claim", source.claim))
    attacked = None
    if "adversary" in task.options:
        attacked = attack(design, found, trials=task.options["adversary"], seed=task.options.get("seed", 0))
        found = attacked.worst_case or found
    result.verdict = found.verdict
    result.message = found.reason
    _add_worst_case(result, source.name, found)
    if attacked is not None:
        result.add(source.name, "adversary", attacked.ratio, "numeric")
        result.inputs.append({"name": "the adversary's search", "seed": attacked.buyers.origin.seed})
    _add_floor(task, result)
    _add_changes(result, source.name, design.changes)
    result.charts = [
        charts.prices_chart(design, source.name),
        *_unless_flat(charts.stopping_chart({source.name: design})),
    ]


def _add_designs(result: Result, found: Bound, families: list[str]) -> dict[str, Design]:
    """Set each family's design beside the lower bound. Returns them by subject."""
    problem = found.problem
    designs = {}
    built = {"tight": found.tight, "mixed": found.design}
    best = ["tight"] if found.design is found.tight else ["mixed", "tight"]
    for listed in dict.fromkeys([*best, *families]):
        family = paper_family(problem) if listed == "paper" else listed
        subject = f"paper ({family})" if listed == "paper" else family
        try:
            designs[subject] = built.get(family) or build_design(problem, family)
        except (SolverError, InputError) as error:
            result.fail("undecided" if isinstance(error, SolverError) else "bad input", f"{subject}: {error}")
            continue
        checked = worst_case(designs[subject])
        _add_worst_case(result, subject, checked)
        _add_changes(result, subject, designs[subject].changes)
        if checked.verdict != "holds" or checked.upper is None or checked.upper < found.lower:
            raise SoundnessError(f"the {subject} design contradicts its claim or the lower bound: {checked.reason}")
    return designs


def _bound(task: Task, result: Result) -> None:
    assert task.problem is not None
    options = task.options
    listed = typed(options.get("families", ["lp", "paper"]), list, "families")
    families = [choice(family, (*FAMILIES, "paper"), "families") for family in listed]
    at_least = positive(options["at_least"], "at_least") if "at_least" in options else None
    max_gap = positive(options["max_gap"], "max_gap") if "max_gap" in options else None

    found = bound(
        task.problem,
        values=typed(options["values"], list, "values") if "values" in options else None,
        time_limit=options.get("time_limit", None if "nodes" in options else _DEFAULT_SECONDS),
        nodes=options.get("nodes"),
    )
    interval = f"[{figure(found.lower, 'lower')}, {figure(found.upper, 'upper')}]"
    result.message = f"the best ratio lies in {interval}, by {found.method}"
    proof = result.attach(found.proof)
    result.add(EVERY, "lower", found.lower, "proven", proof)
    result.add(EVERY, "gap", found.gap, "proven", proof)
    designs = _add_designs(result, found, families)

    if at_least is not None and found.lower < at_least:
        a_design_does_better = found.upper < at_least
        result.fail(
            "refuted" if a_design_does_better else "undecided", f"at_least = {at_least} is not proven: {result.message}"
        )
    if max_gap is not None and found.gap > max_gap:
        result.fail("refuted", f"the gap, rounded up, is {found.gap}, above max_gap = {max_gap}")
    if options["plots"]:
        result.charts = [
            charts.prices_chart(found.design, "the best design"),
            *_unless_flat(charts.stopping_chart(designs, float(found.lower))),
        ]
        if found.proof.document["kind"] == "game":
            result.charts += explanation_charts(explain(found))[:1]
        for chart in result.charts:  # all bounds share one table, so each chart names its own problem
            chart["title"] += f", for {task.problem}"


def _add_outcome(result: Result, outcome: Outcome) -> None:
    basis = "estimate"
    proof = None
    ratio: Decimal | float = outcome.ratio
    if outcome.proof is not None:
        basis = "proven"
        proof = result.attach(outcome.proof, "refuted" if outcome.proof.bound is None else "holds")
        ratio = outcome.proof.bound or outcome.ratio  # an infinite one has no bound
    result.add(outcome.name, "mean", outcome.mean, basis, proof, outcome.mean_interval)
    result.add(outcome.name, "cvar", outcome.cvar, basis, proof, outcome.cvar_interval)
    result.add(outcome.name, "ratio", ratio, basis, proof)
    _add_changes(result, outcome.name, outcome.changes or 0)


def _compare(task: Task, result: Result) -> None:
    assert task.problem is not None and task.buyers is not None
    options = task.options
    baselines = typed(options.get("baselines", list(BASELINES)), list, "baselines")
    runs = options.get("runs", _DEFAULT_RUNS)
    seed = options.get("seed", 0)
    designs = {source.name: source.design() for source in task.designs}
    outcomes = compare(task.problem, task.buyers, designs, baselines=baselines, runs=runs, seed=seed)
    for outcome in outcomes:
        _add_outcome(result, outcome)
        if outcome.estimate:
            result.inputs.append({"name": f"{outcome.name}, {runs} simulated runs", "seed": seed})

    best = max(outcomes, key=lambda outcome: outcome.cvar)
    caveat = ", by an estimate" if best.estimate else ""
    changes = counted(best.changes or 0, "price change")
    result.message = (
        f"{best.name}, with {changes}, has the highest CVaR{caveat}; the offline optimum is {figure(best.optimum)}"
    )
    curves = {f"{one.label}, {counted(one.changes or 0, 'change')}": one.distribution for one in outcomes}
    result.charts = [charts.welfare_chart(curves, float(task.problem.risk), options["instance"])]


def _audit(task: Task, result: Result) -> None:
    STATEMENTS[task.options["row"]].examine(result, task.buyers)


_RUNNERS: dict[str, Callable[[Task, Result], None]] = {
    "certify": _certify,
    "worst-case": _worst_case,
    "bound": _bound,
    "compare": _compare,
    "audit": _audit,
    "backtest": run_backtest,
    "fit": run_fit,
}


def _buyers_record(buyers: Instance, summary: str) -> dict[str, Any]:
    """`values_sha256` lets a later report tell whether it has the same buyers, however they were read."""
    digest = hashlib.sha256(buyers.values.astype("<f8").tobytes()).hexdigest()
    return buyers.origin.document() | {"name": summary, "values_sha256": digest}


def blank_result(task: Task) -> Result:
    """A task's result before any work: its name, problem and inputs."""
    result = Result(task.name, task.kind, task.key, problem=None if task.problem is None else task.problem.document())
    result.inputs = [
        {"name": f"design {source.name}", "sha256": source.sha256} for source in task.designs if source.sha256
    ]
    if task.buyers is not None:
        result.inputs.append(_buyers_record(task.buyers, task.buyers.summary()))
    if task.history is not None:
        result.inputs.append(_buyers_record(task.history.buyers, task.history.summary()))
    return result


def run_task(task: Task) -> Result:
    """Run a task. Whatever goes wrong becomes its verdict, so that the other checks still run."""
    result = blank_result(task)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            if task.error is not None:
                raise InputError(task.error)
            _RUNNERS[task.kind](task, result)
        except InputError as error:
            result.fail("bad input", str(error))
        except SolverError as error:
            result.fail("undecided", str(error))
        except Exception as error:
            result = blank_result(task)
            result.fail("undecided", f"INTERNAL ERROR, please report it: {type(error).__name__}: {error}")
    result.warnings = [str(warning.message) for warning in caught]
    return result
