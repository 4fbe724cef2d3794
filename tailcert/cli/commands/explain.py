"""The command `explain`."""

from argparse import ArgumentParser, Namespace
from typing import Any

from instances.files import protect
from instances.reading.buyers import write_buyers
from reports.explaining import explanation_rows
from reports.terminal import Labelled, labelled
from reports.text import figure
from tailcert.cli.answer import Answer
from tailcert.cli.exports import write_plot
from tailcert.cli.flags import add_explanation_outputs
from tailcert.cli.inputs import require_plot_format
from verify.bounds.explanation import Explanation, explain

USAGE = "PROOF.json"
USUAL = ("--design", "--plot")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("proof", metavar="PROOF.json", help="a lower bound, as bound -o writes it")
    parser.add_argument("--design", metavar="DESIGN.json", help="also show where this design does worst")
    add_explanation_outputs(parser)


def explained(found: Explanation, arguments: Namespace) -> tuple[dict[str, Any], list[Labelled]]:
    """Write the files that were asked for. Returns the keys for `--json`, and the rows for people."""
    if arguments.plot:
        from reports.plots import plot_explanation

        write_plot(arguments, plot_explanation(found))
    if arguments.buyers_output:
        write_buyers(found.buyers(), arguments.buyers_output)
    keys = {name: getattr(found, name) for name in ("values", "weights", "splits", "ratios")}
    files = [("plot", arguments.plot), ("buyers", arguments.buyers_output and f"{arguments.buyers_output}, synthetic")]
    return keys, [*explanation_rows(found), *files]


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    protect([arguments.plot, arguments.buyers_output], [arguments.proof, arguments.design])
    require_plot_format(arguments.plot)
    found = explain(arguments.proof, arguments.design)
    keys, rows = explained(found, arguments)
    lines = labelled(
        ("lower", f"{figure(found.lower, 'lower')}, proven for every online algorithm"),
        ("problem", found.problem),
        *rows,
    )
    return Answer({"verdict": "holds", "problem": found.problem.document(), "lower": found.lower, **keys}, lines)
