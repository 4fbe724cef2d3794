"""Running one task."""

import warnings
from collections.abc import Callable
from decimal import Decimal

from instances.documents import choice, typed
from instances.errors import InputError, SolverError, SoundnessError
from instances.numbers import positive
from reports import charts
from reports.audit.catalogue import STATEMENTS
from reports.suite.results import Result
from reports.suite.tasks import Task
from reports.text import figure
from verify.bounds import neutral
from verify.bounds.interval import bound
from verify.building.families import FAMILIES, build_design, paper_family
from verify.comparing.baselines import BASELINES, compare
from verify.designs.design import Design
from verify.every_instance.adversary import attack
from verify.every_instance.guarantee import WorstCase, worst_case
from verify.one_instance.certificate import certify

EVERY = "every algorithm"


def _add_floor(task: Task, result: Result) -> None:
    """The risk-neutral bound, to stand beside a design whose problem has no bound check."""
    assert task.problem is not None
    proof = neutral.closed_form_proof(task.problem, neutral.default_stages(task.problem))
    result.add(EVERY, "lower", proof.bound, "proven", result.attach(proof))


def _add_worst_case(result: Result, subject: str, found: WorstCase) -> None:
    proof = result.attach(found.proof, found.verdict)
    if found.claim is not None:
        result.add(subject, "claim", found.claim, "proven" if found.verdict == "holds" else "stated", proof)
    result.add(subject, "reached", found.lower, "proven", proof)
    result.add(subject, "upper", found.lower if found.lower.is_infinite() else found.upper, "proven", proof)


def _certify(task: Task, result: Result) -> None:
    source, on = task.designs[0], task.options["instance"]
    design = source.design()
    found = certify(design, task.buyers, task.options.get("claim", source.claim))
    result.verdict, result.message = found.verdict, found.reason
    proof = result.attach(found.proof, found.verdict)
    if found.claim is not None:
        result.add(source.name, "claim", found.claim, "proven" if found.verdict == "holds" else "stated", proof)
    result.add(source.name, "ratio", found.ratio if found.proof.bound is None else found.proof.bound, "proven", proof)
    for name in ("optimum", "mean", "cvar", "ropd_lp", "ropd_rule"):
        exact = not name.startswith("ropd")
        result.add(source.name, name, getattr(found, name), "proven" if exact else "numeric", proof if exact else None)
    _add_floor(task, result)
    result.charts = [
        charts.welfare_chart({source.name: found.distribution}, float(design.risk), on),
        charts.slack_chart(found, on),
    ]


def _worst_case(task: Task, result: Result) -> None:
    source = task.designs[0]
    design = source.design()
    found = worst_case(design, task.options.get("claim", source.claim))
    result.verdict, result.message = found.verdict, found.reason
    _add_worst_case(result, source.name, found)
    if "adversary" in task.options:
        attacked = attack(design, found, trials=task.options["adversary"], seed=task.options.get("seed", 0))
        result.add(source.name, "adversary", attacked.ratio, "numeric")
        result.inputs.append({"name": "the adversary's search", "seed": attacked.buyers.origin.seed})
    _add_floor(task, result)
    result.charts = [charts.prices_chart(design, source.name), charts.stopping_chart({source.name: design})]


def _bound(task: Task, result: Result) -> None:
    problem, options = task.problem, task.options
    assert problem is not None
    listed = typed(options.get("families", ["lp", "paper"]), list, "families")
    families = dict.fromkeys(["tight", *(choice(family, (*FAMILIES, "paper"), "families") for family in listed)])
    asserted = {key: positive(options[key], key) for key in ("at_least", "max_gap") if key in options}
    found = bound(
        problem,
        values=typed(options["values"], list, "values") if "values" in options else None,
        time_limit=options.get("time_limit", None if "nodes" in options else 60),
        nodes=options.get("nodes"),
    )
    lower = result.attach(found.proof)
    result.message = (
        f"the best ratio lies in [{figure(found.lower, 'lower')}, {figure(found.upper, 'upper')}], by {found.method}"
    )
    result.add(EVERY, "lower", found.lower, "proven", lower)
    result.add(EVERY, "gap", gap := found.gap, "proven", lower)
    designs: dict[str, Design] = {}
    for family in families:
        subject = f"paper ({paper_family(problem)})" if family == "paper" else family
        try:
            designs[subject] = (
                found.design
                if family == "tight"
                else build_design(problem, paper_family(problem) if family == "paper" else family)
            )
        except (SolverError, InputError) as error:
            result.fail("undecided" if isinstance(error, SolverError) else "bad input", f"{subject}: {error}")
            continue
        _add_worst_case(result, subject, checked := worst_case(designs[subject]))
        if checked.verdict != "holds" or checked.lower * Decimal("1.000000001") < found.lower:
            raise SoundnessError(f"the {subject} design contradicts its claim or the lower bound: {checked.reason}")
    if found.lower < asserted.get("at_least", 0):
        result.fail(
            "refuted" if found.upper < asserted["at_least"] else "undecided",
            f"at_least = {asserted['at_least']} is not proven: {result.message}",
        )
    if gap > asserted.get("max_gap", gap):
        result.fail("refuted", f"the gap is {figure(gap, 'upper')}, above max_gap = {asserted['max_gap']}")
    if options["plots"]:
        result.charts = [
            charts.prices_chart(found.design, "the tight design"),
            charts.stopping_chart(designs, float(found.lower)),
        ]


def _compare(task: Task, result: Result) -> None:
    assert task.problem is not None
    options, risk = task.options, float(task.problem.risk)
    baselines = typed(options.get("baselines", list(BASELINES)), list, "baselines")
    designs = {source.name: source.design() for source in task.designs}
    outcomes = compare(
        task.problem,
        task.buyers,
        designs,
        baselines=baselines,
        runs=options.get("runs", 10_000),
        seed=options.get("seed", 0),
    )
    for outcome in outcomes:
        basis, proof = "estimate", None
        if outcome.proof is not None:
            basis, proof = "proven", result.attach(outcome.proof, "refuted" if outcome.proof.bound is None else "holds")
        else:
            result.inputs.append(
                {
                    "name": f"{outcome.name}, {options.get('runs', 10_000)} simulated runs",
                    "seed": options.get("seed", 0),
                }
            )
        result.add(outcome.name, "mean", outcome.mean, basis, proof, outcome.mean_interval)
        result.add(outcome.name, "cvar", outcome.cvar, basis, proof, outcome.cvar_interval)
        result.add(outcome.name, "ratio", (outcome.proof and outcome.proof.bound) or outcome.ratio, basis, proof)
    best = max(outcomes, key=lambda outcome: outcome.cvar)
    result.message = (
        f"{best.name} has the highest CVaR{', by an estimate' * best.estimate}; "
        f"the offline optimum is {figure(best.optimum)}"
    )
    curves = {outcome.name + " (estimate)" * outcome.estimate: outcome.distribution for outcome in outcomes}
    result.charts = [charts.welfare_chart(curves, risk, options["instance"])]


def _audit(task: Task, result: Result) -> None:
    STATEMENTS[task.options["row"]].examine(result, task.buyers)


_RUNNERS: dict[str, Callable[[Task, Result], None]] = {
    "certify": _certify,
    "worst-case": _worst_case,
    "bound": _bound,
    "compare": _compare,
    "audit": _audit,
}


def blank_result(task: Task) -> Result:
    """A task's result before any work: its name, problem and inputs."""
    result = Result(task.name, task.kind, task.key, problem=None if task.problem is None else task.problem.document())
    result.inputs = [
        {"name": f"design {source.name}", "sha256": source.sha256} for source in task.designs if source.sha256
    ]
    if task.buyers is not None:
        result.inputs.append(task.buyers.origin.document() | {"name": task.buyers.summary()})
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
