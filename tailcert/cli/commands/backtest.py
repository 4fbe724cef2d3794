"""The command `backtest`."""

from argparse import ArgumentParser, Namespace

from instances.files import protect, write_atomically
from reports.histories import pay_text, share_note
from reports.output.spreadsheet import csv_text
from reports.presenters import backtest as presenter
from reports.terminal import labelled, tabulated
from tailcert.cli.answer import Answer, files_written
from tailcert.cli.exports import latex_path, write_latex, write_plot
from tailcert.cli.flags import add_contenders, add_history, add_output, add_paper_outputs, add_problem, add_reading
from tailcert.cli.inputs import baselines_from, history_from, problem_like, require_plot_format
from verify.comparing.backtesting import PRACTICES, backtest, require_changes
from verify.designs.files import read_design

USAGE = "HISTORY --group-by C\n         (DESIGN.json ... | --units K --low L --high U --risk DELTA)"
USUAL = ("--group-by", "--column", "--order-by", "--order", "--pay")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "TABLE.csv")
    add_history(parser)
    add_contenders(parser, "first-come, fixed-price, emsr-b")
    parser.add_argument("--plot", metavar="FILE", help="write every group's share as .svg, .pdf or .png")
    add_problem(parser, required=False)
    add_paper_outputs(parser)
    add_reading(parser)


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    protect([arguments.output, arguments.plot, latex_path(arguments)], [arguments.history, *arguments.designs])
    require_plot_format(arguments.plot)
    designs = {path: read_design(path) for path in arguments.designs}
    problem = problem_like(arguments, next(iter(designs.values()), None))
    if arguments.changes is not None:
        require_changes(problem.changes, designs)
    history = history_from(arguments, problem)
    baselines = baselines_from(arguments, PRACTICES)

    found = backtest(history, designs, problem=problem, baselines=baselines, pay=arguments.pay)
    table = presenter.table(found)
    note = share_note(found.pay, problem)
    if arguments.output:
        write_atomically(arguments.output, csv_text(found.to_dict()))
    if arguments.plot:
        from reports.plots import plot_backtest

        write_plot(arguments, plot_backtest(found))
    write_latex(arguments, f"Backtest for {problem}", note, table)

    head = labelled(
        ("read", history.summary()),
        ("problem", problem),
        ("table", arguments.output),
        ("plot", arguments.plot),
    )
    about = labelled(
        ("pay", pay_text(found.pay, problem)),
        ("problem", problem),
        ("read", history.summary()),
        files_written(arguments.output, arguments.plot),
    )
    return Answer(
        keys=presenter.keys(found, problem),
        lines=[*tabulated(table), "", *about],
        verbose=[*head, "", *tabulated(table), "", *tabulated(presenter.worst_table(found)), "", note],
    )
