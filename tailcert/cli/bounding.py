"""`bound`, `explain` and `milp`."""

from argparse import Namespace
from typing import Any

from instances.errors import InputError
from instances.families import stage_values
from instances.files import protect
from instances.problem import Problem
from instances.reading.buyers import write_buyers
from reports.explaining import explanation_rows
from reports.ladders import size_of
from reports.progress import progress
from reports.text import figure
from tailcert.cli.answer import Answer, labelled
from tailcert.cli.exports import write_plot
from tailcert.cli.inputs import problem_from, require_plot_format, time_limit_from
from verify.bounds.best_found import best_found
from verify.bounds.explanation import Explanation, explain
from verify.bounds.interval import Bound, bound, reserve_bound
from verify.bounds.prospects import NO_SEARCH
from verify.designs.files import write_design
from verify.designs.steps import ladder_count
from verify.proofs import write_proof

_QUANTILES = (0, 0.25, 0.5, 0.75, 0.9, 1)
_DEFAULT_SECONDS = 60
_FOR_THE_SEARCH = ("values", "nodes", "gap", "resume", "scheduler")


def _explained(found: Explanation, arguments: Namespace) -> tuple[dict[str, Any], list[tuple[str, str | None]]]:
    """Write the files that were asked for. Returns the keys for `--json`, and the rows for people."""
    if arguments.plot:
        from reports.plots import plot_explanation

        write_plot(arguments, plot_explanation(found))
    if arguments.buyers_output:
        write_buyers(found.buyers(), arguments.buyers_output)
    keys = {name: getattr(found, name) for name in ("values", "weights", "splits", "ratios")}
    files = [("plot", arguments.plot), ("buyers", arguments.buyers_output and f"{arguments.buyers_output}, synthetic")]
    return keys, [*explanation_rows(found), *files]


def explain_command(arguments: Namespace) -> Answer:
    protect([arguments.plot, arguments.buyers_output], [arguments.proof, arguments.design])
    require_plot_format(arguments.plot)
    found = explain(arguments.proof, arguments.design)
    keys, rows = _explained(found, arguments)
    lines = labelled(
        ("problem", found.problem),
        ("lower", f"{figure(found.lower, 'lower')}, proven for every online algorithm"),
        *rows,
    )
    return Answer({"verdict": "holds", "problem": found.problem.document(), "lower": found.lower, **keys}, lines)


def _bound(arguments: Namespace, problem: Problem) -> Bound:
    limit = time_limit_from(arguments, _DEFAULT_SECONDS)
    if arguments.reserve is not None:
        if given := [flag for flag in _FOR_THE_SEARCH if getattr(arguments, flag) is not None]:
            raise InputError(f"--reserve: cannot be combined with --{' or --'.join(given)}")
        found = reserve_bound(problem, arguments.reserve, time_limit=limit)
        if arguments.output:
            write_proof(found.proof, arguments.output)
        return found
    with progress("bound", 0) as show:
        return bound(
            problem,
            time_limit=limit,
            progress=lambda ratio, status: show(None, limit, f"lower near {ratio:.5g}, not yet checked; {status}"),
            checkpoint=arguments.output or None,
            **{flag: getattr(arguments, flag) for flag in _FOR_THE_SEARCH},
        )


def bound_command(arguments: Namespace) -> Answer:
    others = [arguments.design_output, arguments.plot, arguments.buyers_output]
    protect([arguments.output, *others])
    protect(others, [arguments.resume])  # only the proof may replace the one that it goes on from
    require_plot_format(arguments.plot)
    problem = problem_from(arguments)
    is_ceiling = problem.changes == 0 or arguments.reserve is not None
    if is_ceiling and (arguments.plot or arguments.buyers_output):
        raise InputError("--plot and --buyers-output: with one price or --reserve, the proof puts no weights on buyers")

    found = _bound(arguments, problem)
    if arguments.design_output:
        write_design(found.design, arguments.design_output)
    hard, rows = (None, []) if found.proof.document["kind"] == "ceiling" else _explained(explain(found), arguments)
    prices = found.prices[0] if found.prices and arguments.reserve is None else None
    quantiles = prices and ", ".join(f"{share:.0%}: {float(prices.price(share)):.5g}" for share in _QUANTILES)
    keys = {name: getattr(found, name) for name in ("lower", "upper", "gap", "scope", "method", "nodes", "seconds")}
    keys |= {"verdict": "holds", "reserve": found.design.reserve or None, "prices": prices and prices.prices}
    keys |= {"family": found.design.family, "ladders": ladder_count(found.design), "problem": problem.document()}
    keys |= {"stopped": found.stopped, "hard_instances": hard}
    lines = labelled(
        ("problem", problem),
        ("lower", f"{figure(found.lower, 'lower')}, proven for {found.scope}"),
        ("upper", f"{found.upper}, met by {size_of(found.design)} on every instance"),
        ("gap", figure(found.gap, "upper", 5)),
        ("method", found.method),
        ("stopped", None if found.stopped == NO_SEARCH else found.stopped),
        *rows,
        ("price quantiles", quantiles),
        ("proof", arguments.output),
        ("design", arguments.design_output),
    )
    return Answer(keys, lines)


def milp_command(arguments: Namespace) -> Answer:
    problem = problem_from(arguments)
    protect([arguments.output])
    values = arguments.values or problem.classes
    if arguments.stages is not None:
        values = stage_values(problem.low, problem.high, arguments.stages)
    if values is None:
        raise InputError("one of --values, --stages and --classes is required")
    found = best_found(problem, values, arguments.seeds, time_limit=arguments.time_limit)
    if arguments.output:
        assert found.design is not None
        write_design(found.design, arguments.output)
    search = f"the best with {len(found.sales)} equally likely seeds, by HiGHS"
    if not found.finished:
        search = "the search was cut short, so there may be better"
    lines = labelled(
        ("problem", f"{problem}, on {len(values)} stages"),
        ("best found", f"{figure(found.ratio, 'upper')}; {search}"),
        ("note", "This is not a lower bound: another algorithm may do better on these stages."),
        (
            "written",
            arguments.output and f"{arguments.output}, with no claim; worst-case gives its ratio on all values",
        ),
    )
    keys = {
        "best_found": found.ratio,
        "is_lower_bound": False,
        "finished": found.finished,
        "values": found.values,
        "sales": found.sales,
    }
    return Answer(keys, lines)
