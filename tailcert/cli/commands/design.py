"""The command `design`."""

import warnings
from argparse import ArgumentParser, Namespace
from typing import Any

from instances.errors import InputError, SolverError
from instances.files import protect
from instances.limits import UNITS
from instances.numbers import whole
from reports.ladders import ladder_lines, short_reserve
from reports.progress import progress
from reports.text import budget_text, figure
from tailcert.cli.answer import Answer, labelled
from tailcert.cli.flags import (
    PROBLEM_USAGE,
    add_output,
    add_posting,
    add_problem,
    add_reading,
    add_searching,
    add_solving,
    comma_list,
)
from tailcert.cli.inputs import buyers_from, problem_from, time_limit_from
from verify.bounds.interval import reserve_bound
from verify.building.families import MIXED_SECONDS, build_design
from verify.building.price_lists import price_list
from verify.designs.design import Design
from verify.designs.files import write_design
from verify.designs.mixture import Mixture
from verify.designs.steps import ladder_count

USAGE = PROBLEM_USAGE


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "DESIGN.json")
    add_problem(parser)
    parser.add_argument(
        "--family",
        default="tight",
        help="tight (the default), mixed (a search; the best), deterministic, lp, neutral, static, capped or dynamic",
    )
    parser.add_argument("--reserve", type=comma_list, metavar="Q1,Q2,...", help="the units in each level")
    add_posting(parser)
    add_searching(parser, "40")
    parser.add_argument("--range-from", metavar="BUYERS", help="take L and U, where not given, from this file")
    add_reading(parser)
    add_solving(parser)


def _family(arguments: Namespace, design: Design, budget: str) -> str | None:
    """The design's family. A search proves nothing about the mixtures that it did not find."""
    if arguments.family != "mixed":
        return design.family
    if design.family == "mixed":
        return f"mixed, the best that a search of {budget} found"
    from verify.building.mixtures.family import is_worth_searching

    if is_worth_searching(price_list(design.problem, arguments.tick, arguments.menu), design, None):
        return f"tight; a search of {budget} found no better mixture, though a longer one may"
    return "tight, with no search: on this problem a mixture has next to nothing to gain"


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    protect([arguments.output], [arguments.range_from])
    implied = {"static": 0, "dynamic": whole(arguments.units, "units", 1, UNITS) - 1}.get(arguments.family)
    defaults: dict[str, Any] = {
        "changes": len(arguments.reserve) - 1 if arguments.reserve and implied is None else implied
    }
    read = None
    if arguments.range_from is not None:
        buyers = buyers_from(arguments.range_from, arguments, arguments.low, arguments.high)
        (defaults["low"], defaults["high"]) = buyers.extremes()
        read = buyers.summary()
    elif arguments.column or arguments.where:
        raise InputError("--column and --where need a file to read; name it with --range-from")
    problem = problem_from(arguments, **defaults)
    limit = time_limit_from(arguments, MIXED_SECONDS)
    with progress("design") as show:
        design = build_design(
            problem,
            arguments.family,
            reserve=arguments.reserve,
            tick=arguments.tick,
            menu=arguments.menu,
            max_ladders=arguments.max_ladders,
            time_limit=limit,
            nodes=arguments.nodes,
            progress=lambda ratio, status: show(None, limit, f"near {ratio:.5g}, not yet checked; {status}"),
        )
    if arguments.output:
        write_design(design, arguments.output)
    budget = budget_text(limit, arguments.nodes)
    keys = {
        "budget": budget if arguments.family == "mixed" else None,
        "family": design.family,
        "claim": design.claim,
        "reserve": design.reserve or None,
        "ladders": ladder_count(design),
        **problem.document(),
        "read": read,
    }
    twin = None
    if design.family == "lp" and problem.classes is None:
        try:
            found = reserve_bound(problem, design.reserve)
            keys |= {"class_lower": found.lower, "class": found.scope}
            twin = f"{figure(found.lower, 'lower')}, for {found.scope}"
        except SolverError as error:
            warnings.warn(f"{error}; the bound for this reserve is unknown", stacklevel=2)
    lines = labelled(
        ("read", read),
        ("problem", problem),
        ("family", _family(arguments, design, budget)),
        ("reserve", short_reserve(design.reserve) or None),
        ("ladders", len(design.ladders) if isinstance(design, Mixture) else None),
        ("claim", f"{design.claim}, proven on every instance"),
        ("class bound", twin),
        ("written", arguments.output or "nothing; name a file with -o"),
    )
    return Answer(keys, [*lines, *ladder_lines(design)])
