"""The command `mixture`."""

from argparse import ArgumentParser, Namespace

from instances.documents import located
from instances.files import protect
from reports.ladders import ladder_lines
from reports.terminal import labelled
from tailcert.cli.answer import Answer
from tailcert.cli.flags import add_output
from verify.designs.files import read_design, write_design
from verify.designs.steps import as_mixture

USAGE = "DESIGN.json"
USUAL = ("--output",)


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, "DESIGN.json")
    parser.add_argument("design", metavar="DESIGN.json", help="the design's file")
    parser.add_argument("--independent", action="store_true", help="give each level a seed of its own")


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    protect([arguments.output], [arguments.design])
    design = read_design(arguments.design)
    with located(arguments.design):
        mixture = as_mixture(design, independent=arguments.independent)
    if arguments.output:
        write_design(mixture, arguments.output)
    lines = labelled(
        ("problem", mixture.problem),
        ("ladders", len(mixture.ladders)),
        ("written", arguments.output or "nothing; name a file with -o"),
    )
    return Answer({"ladders": len(mixture.ladders), **mixture.problem.document()}, [*lines, *ladder_lines(mixture)])
