"""The command `certify`."""

from argparse import ArgumentParser, Namespace

from instances.files import protect
from reports.failures import on_buyers
from reports.presenters import certify as presenter
from reports.terminal import labelled
from reports.verdicts import EXIT_CODES
from tailcert.cli.answer import Answer, files_written
from tailcert.cli.flags import add_output, add_reading, add_solving
from tailcert.cli.inputs import buyers_from
from verify.designs.files import read_design
from verify.one_instance.certificate import certify
from verify.proofs import write_proof

USAGE = "DESIGN.json BUYERS"
USUAL = ("--column", "--claim", "--output")


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "PROOF.json")
    parser.add_argument("design", metavar="DESIGN.json", help="the design's file")
    parser.add_argument("instance", metavar="BUYERS", help="the buyers' file, or - for standard input")
    parser.add_argument("--claim", metavar="A", help="the ratio to decide, in place of the design's own")
    parser.add_argument("--no-ropd", action="store_true", help="leave the R-OPD figures out of --verbose and --json")
    add_reading(parser)
    add_solving(parser)


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    protect([arguments.output], [arguments.design, arguments.instance])
    design = read_design(arguments.design)
    claim = design.claimed(arguments.claim)
    buyers = buyers_from(arguments.instance, arguments, design.low, design.high, design.problem.classes)
    has_ropd = not arguments.no_ropd and bool(arguments.verbose or arguments.json or arguments.export_models)
    found = certify(design, buyers, claim, ropd=has_ropd)
    if arguments.output:
        write_proof(found.proof, arguments.output)

    lines = labelled(*presenter.answer(found, design, buyers), files_written(arguments.output))
    verbose = labelled(
        *presenter.rows(found, design, buyers, has_ropd),
        ("proof", arguments.output),
        (found.verdict, found.reason),
        ("why", on_buyers(design, buyers) if found.verdict == "refuted" else None),
    )
    return Answer(presenter.keys(found, buyers), lines, EXIT_CODES[found.verdict], verbose)
