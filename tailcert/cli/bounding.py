"""`bound` and `milp`."""

from argparse import Namespace

from instances.errors import InputError
from instances.families import stage_values
from instances.files import protect
from instances.numbers import positive
from reports.progress import progress
from reports.text import figure
from tailcert.cli.answer import Answer, labelled
from tailcert.cli.inputs import problem_from
from verify.bounds.best_found import best_found
from verify.bounds.interval import bound, reserve_bound
from verify.proofs import write_proof

_QUANTILES = (0, 0.25, 0.5, 0.75, 0.9, 1)


def bound_command(arguments: Namespace) -> Answer:
    protect([arguments.output])
    problem = problem_from(arguments)
    limit = None if arguments.nodes else 60.0
    if arguments.time_limit is not None:
        limit = float(positive(arguments.time_limit, "--time-limit"))
    if arguments.reserve is None:
        with progress("bound", 0) as show:
            found = bound(
                problem,
                values=arguments.values,
                time_limit=limit,
                nodes=arguments.nodes,
                progress=lambda ratio, status: show(None, limit, f"{ratio:.5f} so far; {status}"),
            )
    elif arguments.values or arguments.nodes:
        raise InputError("--reserve: cannot be combined with --values or --nodes")
    else:
        found = reserve_bound(problem, arguments.reserve, time_limit=limit)
    if arguments.output:
        write_proof(found.proof, arguments.output)
    prices = found.prices[0] if found.prices and arguments.reserve is None else None
    quantiles = prices and ", ".join(f"{share:.0%}: {float(prices.price(share)):.5g}" for share in _QUANTILES)
    keys = {name: getattr(found, name) for name in ("lower", "upper", "gap", "scope", "method", "nodes", "seconds")}
    keys |= {"verdict": "holds", "reserve": found.design.reserve, "prices": prices and prices.prices}
    lines = labelled(
        ("problem", problem),
        ("lower", f"{figure(found.lower, 'lower')}, proven for {found.scope}"),
        ("upper", f"{found.upper}, met by the tight design on every instance"),
        ("gap", figure(found.gap, "upper", 5)),
        ("method", found.method),
        ("price quantiles", quantiles),
        ("proof", arguments.output),
    )
    return Answer(keys, lines)


def milp_command(arguments: Namespace) -> Answer:
    problem = problem_from(arguments)
    values = arguments.values or stage_values(problem.low, problem.high, arguments.stages)
    found = best_found(problem, values, arguments.seeds, time_limit=arguments.time_limit)
    search = f"the best with {len(found.sales)} equally likely seeds" if found.finished else "stopped by the time limit"
    lines = labelled(
        ("problem", f"{problem}, on {len(values)} stages"),
        ("best found", f"{figure(found.ratio, 'upper')}; {search}"),
        ("note", "This is not a lower bound: another algorithm may do better on these stages."),
    )
    keys = {
        "best_found": found.ratio,
        "is_lower_bound": False,
        "finished": found.finished,
        "values": found.values,
        "sales": found.sales,
    }
    return Answer(keys, lines)
