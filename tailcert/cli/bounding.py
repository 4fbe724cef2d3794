"""`bound` and `milp`."""

from argparse import Namespace

from instances.errors import InputError
from instances.families import stage_values
from instances.files import protect
from reports.ladders import size_of
from reports.progress import progress
from reports.text import figure
from tailcert.cli.answer import Answer, labelled
from tailcert.cli.inputs import problem_from, time_limit_from
from verify.bounds.best_found import best_found
from verify.bounds.interval import bound, reserve_bound
from verify.designs.files import write_design
from verify.designs.steps import ladder_count
from verify.proofs import write_proof

_QUANTILES = (0, 0.25, 0.5, 0.75, 0.9, 1)
_DEFAULT_SECONDS = 60


def bound_command(arguments: Namespace) -> Answer:
    protect([arguments.output, arguments.design_output])
    problem = problem_from(arguments)
    limit = time_limit_from(arguments, _DEFAULT_SECONDS)
    if arguments.reserve is None:
        with progress("bound", 0) as show:
            found = bound(
                problem,
                values=arguments.values,
                time_limit=limit,
                nodes=arguments.nodes,
                progress=lambda ratio, status: show(None, limit, f"lower near {ratio:.5g}, not yet checked; {status}"),
            )
    elif arguments.values or arguments.nodes:
        raise InputError("--reserve: cannot be combined with --values or --nodes")
    else:
        found = reserve_bound(problem, arguments.reserve, time_limit=limit)
    if arguments.output:
        write_proof(found.proof, arguments.output)
    if arguments.design_output:
        write_design(found.design, arguments.design_output)
    prices = found.prices[0] if found.prices and arguments.reserve is None else None
    quantiles = prices and ", ".join(f"{share:.0%}: {float(prices.price(share)):.5g}" for share in _QUANTILES)
    keys = {name: getattr(found, name) for name in ("lower", "upper", "gap", "scope", "method", "nodes", "seconds")}
    keys |= {"verdict": "holds", "reserve": found.design.reserve or None, "prices": prices and prices.prices}
    keys |= {"family": found.design.family, "ladders": ladder_count(found.design), "problem": problem.document()}
    lines = labelled(
        ("problem", problem),
        ("lower", f"{figure(found.lower, 'lower')}, proven for {found.scope}"),
        ("upper", f"{found.upper}, met by {size_of(found.design)} on every instance"),
        ("gap", figure(found.gap, "upper", 5)),
        ("method", found.method),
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
    search = f"the best with {len(found.sales)} equally likely seeds" if found.finished else "stopped by the time limit"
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
