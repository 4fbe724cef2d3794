"""The command `checker`."""

from argparse import ArgumentParser, Namespace

from reports.terminal import labelled
from tailcert.cli.answer import Answer
from tailcert.cli.flags import add_output
from verify.exporting.archive import CHECKER_FILE, write_checker

USAGE = f"[-o {CHECKER_FILE}]"
USUAL = ("--output",)


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_output(parser, CHECKER_FILE)


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    path = arguments.output or CHECKER_FILE
    write_checker(path)
    lines = labelled(
        ("written", path), ("run it as", f"python {path} PROOF.json ..."), ("it needs", "only Python and NumPy")
    )
    return Answer({"checker": path}, lines)
