"""The command `bound`."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from instances.errors import InputError
from instances.files import protect
from instances.problem import Problem
from reports.presenters import bound as presenter
from reports.progress import progress
from reports.terminal import Labelled, labelled
from reports.text import budget_text, figure
from tailcert.cli.answer import Answer, files_written
from tailcert.cli.commands.explain import explained
from tailcert.cli.flags import (
    PROBLEM_FLAGS,
    PROBLEM_USAGE,
    add_explanation_outputs,
    add_output,
    add_problem,
    add_searching,
    add_solving,
    comma_list,
    price_list_flag,
)
from tailcert.cli.inputs import problem_from, require_plot_format, time_limit_from
from verify.bounds.checkpoints import write_unless_weaker
from verify.bounds.explanation import explain
from verify.bounds.interval import Bound, bound, reserve_bound
from verify.designs.files import write_design
from verify.every_instance.profile import warn_of_worst_draw
from verify.proofs import proof_kind

USAGE = PROBLEM_USAGE
USUAL = (*PROBLEM_FLAGS, "--time-limit", "--output")
_DEFAULT_SECONDS = 60
_FOR_THE_SEARCH = ("values", "nodes", "gap", "resume", "scheduler", "any_units")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "PROOF.json")
    add_problem(parser)
    parser.add_argument("--values", type=price_list_flag, metavar="V1,V2,...", help="use exactly these stages")
    parser.add_argument("--any-units", action="store_true", help="prove the lower bound for every number of units")
    parser.add_argument("--design-output", metavar="DESIGN.json", help="write the design behind the upper bound")
    add_explanation_outputs(parser)
    add = add_searching(parser, "60")
    add("--gap", metavar="G", help="stop once upper / lower is at most G, such as 1.05")
    add(
        "--resume",
        action="extend",
        nargs="+",
        metavar="FILE",
        help="start from what these lower bounds and designs imply, even if they are about other problems",
    )
    add("--scheduler", metavar="ADDRESS", help="solve the nodes and check the leaves on this Dask cluster")
    parser.add_argument(
        "--reserve", type=comma_list, metavar="Q1,Q2,...", help="bound only the one-seed designs with this reserve"
    )
    add_solving(parser)


def _bound(arguments: Namespace, problem: Problem) -> Bound:
    limit = time_limit_from(arguments, _DEFAULT_SECONDS)
    if arguments.reserve is not None:
        if given := [
            flag.replace("_", "-") for flag in _FOR_THE_SEARCH if getattr(arguments, flag) not in (None, False)
        ]:
            raise InputError(f"--reserve: cannot be combined with --{' or --'.join(given)}")
        found = reserve_bound(problem, arguments.reserve, time_limit=limit)
        return replace(found, kept=write_unless_weaker(found.proof, arguments.output)) if arguments.output else found
    with progress("bound", 0) as show:
        return bound(
            problem,
            time_limit=limit,
            progress=lambda ratio, status: show(None, limit, f"lower near {ratio:.5g}, not yet checked; {status}"),
            checkpoint=arguments.output or None,
            **{flag: getattr(arguments, flag) for flag in _FOR_THE_SEARCH},
        )


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    others = [arguments.design_output, arguments.plot, arguments.buyers_output]
    protect([arguments.output, *others])
    protect(others, arguments.resume or [])  # only the proof may replace the one that it goes on from
    require_plot_format(arguments.plot)
    problem = problem_from(arguments)
    is_ceiling = problem.changes == 0 or arguments.reserve is not None
    if is_ceiling and (arguments.plot or arguments.buyers_output):
        raise InputError("--plot and --buyers-output: with one price or --reserve, the proof puts no weights on buyers")

    found = _bound(arguments, problem)
    if arguments.design_output:
        write_design(found.design, arguments.design_output)
        warn_of_worst_draw(found.every_draw)
    hard_instances = None
    explanation: list[Labelled] = []
    if proof_kind(found.proof).explain is not None:
        hard_instances, explanation = explained(explain(found), arguments)

    budget = budget_text(time_limit_from(arguments, _DEFAULT_SECONDS), arguments.nodes)
    proof = arguments.output
    written = [proof if found.kept is None else None, arguments.design_output, arguments.plot, arguments.buyers_output]
    if found.kept is not None:
        proof = f"not written, since {arguments.output} proves more: {figure(found.kept, 'lower')}"
    return Answer(
        keys=presenter.keys(found, budget) | {"hard_instances": hard_instances},
        lines=labelled(*presenter.answer(found, budget), files_written(*written)),
        verbose=labelled(
            *presenter.rows(found, budget),
            *explanation,
            ("proof", proof),
            ("design", arguments.design_output),
        ),
    )
