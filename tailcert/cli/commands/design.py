"""The command `design`."""

from argparse import ArgumentParser, Namespace

from instances.errors import InputError
from instances.files import protect
from instances.limits import UNITS
from instances.numbers import whole
from instances.problem import Problem
from reports.ladders import ladder_lines
from reports.presenters import design as presenter
from reports.progress import progress
from reports.terminal import labelled
from reports.text import budget_text
from reports.verdicts import EXIT_CODES
from tailcert.cli.answer import Answer
from tailcert.cli.flags import (
    PROBLEM_FLAGS,
    PROBLEM_USAGE,
    add_also,
    add_output,
    add_posting,
    add_problem,
    add_reading,
    add_searching,
    add_solving,
    comma_list,
)
from tailcert.cli.inputs import buyers_from, problem_from, time_limit_from
from verify.building.families import MIXED_SECONDS
from verify.designs.design import Design
from verify.designs.files import write_design
from verify.designs.kinds import ladder_count
from verify.fitting.designing import build_design
from verify.fitting.refuting import CapsMissed, Ruling
from verify.proofs import write_proof

USAGE = PROBLEM_USAGE
USUAL = (*PROBLEM_FLAGS, "--family", "--output")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "DESIGN.json")
    add_problem(parser)
    parser.add_argument(
        "--family",
        default="tight",
        help="tight (the balanced design: quick, and the default), mixed (a search: the best), deterministic, "
        "lp, neutral, static, capped, dynamic, r-dynamic or rotating",
    )
    parser.add_argument("--reserve", type=comma_list, metavar="Q1,Q2,...", help="the units in each level")
    add_posting(parser)
    add_also(parser)
    parser.add_argument("--lower-output", metavar="PROOF.json", help="where a cap is missed, write the lower bound")
    add_searching(parser, "40")
    parser.add_argument("--range-from", metavar="BUYERS", help="take L and U, where not given, from this file")
    add_reading(parser)
    add_solving(parser)


def _implied_changes(arguments: Namespace) -> int | None:
    """The price changes that the family or the reserve implies, if any."""
    if arguments.family == "static":
        return 0
    if arguments.family == "dynamic" or (arguments.family == "r-dynamic" and not arguments.reserve):
        return whole(arguments.units, "units", 1, UNITS) - 1
    if arguments.reserve:
        return len(arguments.reserve) - 1
    return None


def _problem(arguments: Namespace) -> tuple[Problem, str | None]:
    """The problem, and what was read to find its range."""
    changes = _implied_changes(arguments)
    if arguments.range_from is None:
        if arguments.column or arguments.where:
            raise InputError("--column and --where need a file to read; name it with --range-from")
        return problem_from(arguments, changes=changes), None
    buyers = buyers_from(arguments.range_from, arguments, arguments.low, arguments.high)
    low, high = buyers.extremes()
    return problem_from(arguments, changes=changes, low=low, high=high), buyers.summary()


def _design(arguments: Namespace, problem: Problem, limit: float | None) -> Design:
    with progress("design") as show:
        return build_design(
            problem,
            arguments.family,
            reserve=arguments.reserve,
            tick=arguments.tick,
            menu=arguments.menu,
            max_ladders=arguments.max_ladders,
            also=arguments.also,
            time_limit=limit,
            nodes=arguments.nodes,
            progress=lambda ratio, status: show(None, limit, f"near {ratio:.5g}, not yet checked; {status}"),
        )


def _missed(arguments: Namespace, problem: Problem, ruling: Ruling, budget: str) -> Answer:
    """A design that misses a cap is not written, so that nothing downstream can take it for one that meets it."""
    if arguments.lower_output:
        write_proof(ruling.proof, arguments.lower_output)
    lines = labelled(
        (ruling.verdict, ruling.reason),
        ("problem", problem),
        ("budget", budget),
        ("written", "no design"),
    )
    return Answer(presenter.missed_keys(ruling, problem, budget), lines, EXIT_CODES[ruling.verdict])


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    protect([arguments.output, arguments.lower_output], [arguments.range_from])
    problem, read = _problem(arguments)
    limit = time_limit_from(arguments, MIXED_SECONDS)
    try:
        design = _design(arguments, problem, limit)
    except CapsMissed as missed:
        return _missed(arguments, problem, missed.ruling, budget_text(limit, arguments.nodes))
    if arguments.output:
        write_design(design, arguments.output)

    budget = budget_text(limit, arguments.nodes)
    found = presenter.built(
        design, arguments.family, budget, is_held_back=bool(arguments.max_ladders or arguments.also)
    )
    written = ("written", arguments.output or "nothing; name a file with -o")
    ladders = ladder_lines(design)
    lines = labelled(*presenter.answer(found), ("read", read), written)
    if arguments.max_ladders and ladder_count(design) != 1:  # few ladders are asked for so that they can be read
        lines += ladders
    verbose = [*labelled(("read", read), *presenter.rows(found), written), *ladders]
    return Answer(presenter.keys(found) | {"read": read}, lines, verbose=verbose)
