"""The command `init`."""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from instances.errors import InputError
from instances.files import descriptor_of, is_stream, write_atomically
from reports.suite.report import BUNDLED
from tailcert.cli.answer import Answer

USAGE = "[SUITE.toml]"
USUAL: tuple[str, ...] = ()


def add_flags(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("suite", nargs="?", metavar="SUITE.toml", default="suite.toml", help="default suite.toml")


def run(arguments: Namespace) -> Answer:
    """Run the command."""
    if os.path.lexists(arguments.suite) and descriptor_of(arguments.suite) is None:
        raise InputError(f"{arguments.suite}: already exists; name another file")
    write_atomically(arguments.suite, Path(BUNDLED, "starter.toml").read_bytes())
    if is_stream(arguments.suite):
        return Answer({"suite": arguments.suite}, [])
    return Answer(
        {"suite": arguments.suite}, [f"written: {arguments.suite}", f"run it with: tailcert report {arguments.suite}"]
    )
