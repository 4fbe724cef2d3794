"""The command `milp`."""

from argparse import ArgumentParser, Namespace

from instances.errors import InputError
from instances.families import stage_values
from instances.files import protect
from reports.terminal import labelled
from reports.text import figure
from tailcert.cli.answer import Answer
from tailcert.cli.flags import PROBLEM_FLAGS, PROBLEM_USAGE, add_output, add_problem, add_solving, comma_list
from tailcert.cli.inputs import problem_from
from verify.bounds.milp import best_found
from verify.designs.files import write_design

USAGE = f"{PROBLEM_USAGE}\n         (--values V1,V2,... | --stages N)"
USUAL = (*PROBLEM_FLAGS, "--values", "--stages")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "DESIGN.json")
    add_problem(parser)
    group = parser.add_mutually_exclusive_group()
    group.add_argument("--values", type=comma_list, metavar="V1,V2,...", help="the stages")
    group.add_argument("--stages", metavar="N", help="this many geometric stages")
    parser.add_argument("--seeds", default=10, metavar="N", help="equally likely seeds (default 10)")
    parser.add_argument("--time-limit", default=60, metavar="S", help="seconds (default 60)")
    add_solving(parser)


def run(arguments: Namespace) -> Answer:
    """Run the command."""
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
