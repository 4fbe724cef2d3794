"""The command `compare`."""

from argparse import ArgumentParser, Namespace

from instances.files import protect
from reports.presenters import compare as presenter
from reports.terminal import labelled, tabulated
from tailcert.cli.answer import Answer
from tailcert.cli.exports import latex_path, write_latex, write_plot
from tailcert.cli.flags import add_contenders, add_paper_outputs, add_problem, add_reading
from tailcert.cli.inputs import baselines_from, buyers_from, problem_like, require_plot_format
from verify.comparing.baselines import BASELINES, compare
from verify.designs.files import read_design

USAGE = "BUYERS\n         (DESIGN.json ... | --units K --low L --high U --risk DELTA)"
USUAL = ("--column", "--plot")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("instance", metavar="BUYERS", help="the buyers' file, or - for standard input")
    add_contenders(parser, "r-static, d-dynamic, r-dynamic")
    parser.add_argument("--runs", default=10_000, help="simulated runs of r-dynamic (default 10000)")
    parser.add_argument("--plot", metavar="FILE", help="write the welfare CDFs as .svg, .pdf or .png")
    add_problem(parser, required=False, changes=False)
    add_paper_outputs(parser)
    add_reading(parser)


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    protect([arguments.plot, latex_path(arguments)], [arguments.instance, *arguments.designs])
    designs = {path: read_design(path) for path in arguments.designs}
    require_plot_format(arguments.plot)
    problem = problem_like(arguments, next(iter(designs.values()), None))
    buyers = buyers_from(arguments.instance, arguments, problem.low, problem.high, problem.classes)
    baselines = baselines_from(arguments, BASELINES)

    outcomes = compare(problem, buyers, designs, baselines=baselines, runs=arguments.runs, seed=arguments.seed)
    table = presenter.table(outcomes, arguments.runs, arguments.seed)
    if arguments.plot:
        from reports.plots import plot_welfare

        write_plot(arguments, plot_welfare(presenter.curves(outcomes), float(problem.risk), buyers.origin.name))
    write_latex(arguments, f"Designs and baselines on {buyers.origin.name}", f"At risk {problem.risk}.", table)

    lines = [*tabulated(table), "", *labelled(*presenter.rows(outcomes, problem, buyers))]
    return Answer(presenter.keys(outcomes, problem, buyers, int(arguments.seed)), lines)
