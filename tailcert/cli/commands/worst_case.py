"""The command `worst-case`."""

from argparse import ArgumentParser, Namespace

from instances.documents import located
from instances.errors import InputError
from instances.files import protect
from instances.reading.buyers import write_buyers
from reports.failures import on_worst_buyers
from reports.presenters import worst_case as presenter
from reports.terminal import labelled
from reports.verdicts import EXIT_CODES
from tailcert.cli.answer import Answer, files_written
from tailcert.cli.exports import write_plot
from tailcert.cli.flags import add_also, add_output, add_paper_outputs, comma_list
from tailcert.cli.inputs import require_plot_format
from verify.designs.files import read_design
from verify.every_instance.adversary import attack
from verify.every_instance.guarantee import TRIALS, asked_of, worst_case
from verify.every_instance.results import proof_of
from verify.every_instance.witness import witness_buyers
from verify.proofs import write_proof

USAGE = "DESIGN.json"
USUAL = ("--claim", "--risk", "--output")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "PROOF.json")
    parser.add_argument("design", metavar="DESIGN.json", help="the design's file, or a proof that holds it")
    parser.add_argument("--claim", metavar="A", help="the ratio to decide, in place of the design's own")
    parser.add_argument(
        "--risk", type=comma_list, metavar="R1,R2,...", help="also prove the ratio at these; 0 is the worst draw"
    )
    add_also(parser)
    parser.add_argument("--witness", metavar="BUYERS.csv", help="write buyers on which certify reproduces the ratio")
    parser.add_argument(
        "--adversary",
        metavar="TRIALS",
        nargs="?",
        const=TRIALS,
        help=f"also search unsorted instances, to raise the lower side ({TRIALS} trials by default)",
    )
    parser.add_argument("--seed", default=0, help="the adversary's seed (default 0)")
    add = parser.add_argument_group("the plot of ratio against risk").add_argument
    add("--plot", metavar="FILE", help="write it as .svg, .pdf or .png")
    add("--beside", metavar="DESIGN.json", action="append", default=[], help="draw this design too; may repeat")
    add("--bounds", metavar="PROOF.json", action="append", default=[], help="draw this lower bound; may repeat")
    add_paper_outputs(parser, table=False)


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    inputs = [arguments.design, *arguments.beside, *arguments.bounds]
    protect([arguments.output, arguments.witness, arguments.plot], inputs)
    require_plot_format(arguments.plot)
    if len(inputs) > 1 and not arguments.plot:
        raise InputError("--beside and --bounds: they add to a plot; name its file with --plot")
    design = read_design(arguments.design)
    # A bad flag is refused first, so that its error does not name the design's file.
    design.claimed(arguments.claim)
    asked_of(design, arguments.claim, arguments.risk, arguments.also)

    with located(arguments.design):
        found = worst_case(design, arguments.claim, risk=arguments.risk, also=arguments.also)
    attacked = None
    if arguments.adversary is not None:
        attacked = attack(design, found, trials=arguments.adversary, seed=arguments.seed)
        found = attacked.worst_case or found

    if arguments.plot:
        from reports.plots import plot_profile

        designs = {arguments.design: design} | {path: read_design(path) for path in arguments.beside}
        write_plot(arguments, plot_profile(designs, arguments.risk, arguments.bounds))
    if arguments.output:
        write_proof(found.profile_proof or proof_of(found), arguments.output)
    witness = None
    if arguments.witness:
        buyers = witness_buyers(design, found)
        write_buyers(buyers, arguments.witness)
        witness = f"{arguments.witness} ({len(buyers)} synthetic buyers)"

    written = files_written(arguments.output, witness, arguments.plot)
    lines = labelled(*presenter.answer(found, design, attacked), written)
    verbose = labelled(
        *presenter.rows(found, design, attacked),
        ("witness", witness),
        ("proof", arguments.output),
        ("plot", arguments.plot),
        (found.verdict, found.reason),
        ("why", on_worst_buyers(design, found)),
    )
    profile = presenter.profile_lines(found)
    return Answer(presenter.keys(found, attacked), lines + profile, EXIT_CODES[found.verdict], verbose + profile)
