"""The command `prophet`."""

from argparse import SUPPRESS, ArgumentParser, Namespace

from instances.errors import InputError
from instances.files import protect
from reports.presenters import prophet as presenter
from reports.progress import progress
from reports.terminal import labelled
from tailcert.cli.answer import Answer, files_written
from tailcert.cli.exports import write_plot
from tailcert.cli.flags import add_output, add_paper_outputs, add_solving
from tailcert.cli.inputs import require_plot_format
from verify.iid.interval import NO_RISK, prophet
from verify.proofs import write_proof

USAGE = "--units K --buyers N [--changes D]"
USUAL = ("--units", "--buyers", "--changes", "--output", "--plot")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "PROOF.json")
    parser.add_argument("--units", metavar="K", required=True, help="units for sale")
    parser.add_argument("--buyers", metavar="N", required=True, help="how many buyers come; more than K")
    parser.add_argument("--changes", metavar="D", help="the most price changes, below N (default: no cap)")
    parser.add_argument(
        "--plot", metavar="FILE", help="plot the hard distribution and a best policy: .svg, .pdf or .png"
    )
    parser.add_argument("--risk", help=SUPPRESS)  # only to say why there is none
    add_paper_outputs(parser, table=False)
    add_solving(parser)


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    if arguments.risk is not None:
        raise InputError(NO_RISK)
    protect([arguments.output, arguments.plot])
    require_plot_format(arguments.plot)
    with progress("prophet") as show:
        found = prophet(
            arguments.units,
            arguments.buyers,
            arguments.changes,
            progress=lambda ratio, status: show(None, None, f"a ratio near {ratio:.5g}, not yet checked; {status}"),
        )
    if arguments.output:
        write_proof(found.proof, arguments.output)
    if arguments.plot:
        from reports.plots import plot_prophet

        write_plot(arguments, plot_prophet(found))
    lines = labelled(*presenter.answer(found), files_written(arguments.output, arguments.plot))
    return Answer(presenter.keys(found), lines)
