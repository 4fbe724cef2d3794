"""The command line's grammar. Each command adds its own flags to it."""

import argparse
from collections.abc import Container, Sequence
from typing import NoReturn

from instances.errors import InputError
from tailcert.cli.commands import PURPOSES, module_of
from tailcert.cli.usage import expanded, refuse_misspellings, show_what_is_required

_EXITS = "exit codes: 0 holds, 1 refuted, 2 bad input, 3 undecided, 4 internal error"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _parsers(loaded: Container[str]) -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The parser, and each command's. Only the commands that are `loaded` have their flags."""
    parser = _Parser(
        "tailcert",
        description="Certify randomised posted-price designs, and bound every algorithm.",
        epilog=_EXITS,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object, and nothing else, on standard output"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, purpose in PURPOSES.items():
        sub = commands.add_parser(
            name, help=purpose, description=purpose[0].upper() + purpose[1:] + ".", epilog=_EXITS, allow_abbrev=False
        )
        sub.add_argument(
            "--json", action="store_true", default=argparse.SUPPRESS, help="print one JSON object, and nothing else"
        )
        if name in loaded:
            module_of(name).add_flags(sub)
            show_what_is_required(sub, module_of(name).USAGE)
    return parser, dict(commands.choices)


def build_parser() -> argparse.ArgumentParser:
    """The parser. It raises `InputError` on bad usage."""
    parser, _ = _parsers(PURPOSES)
    return parser


def parsed(words: Sequence[str]) -> argparse.Namespace:
    """The arguments. A list of files may go on after a flag, which argparse alone does not allow."""
    named = [word for word in words if not word.startswith("-")][:1]
    parser, _ = _parsers(named)
    try:
        arguments, rest = parser.parse_known_args(words)
        files = getattr(arguments, "designs", getattr(arguments, "proofs", None))
        if rest and (files is None or any(word.startswith("-") for word in rest)):
            parser.error(f"unrecognized arguments: {' '.join(rest)}")
    except InputError:
        refuse_misspellings(words, *_parsers(PURPOSES))
        raise
    if files is not None:
        files[:] = expanded([*files, *rest])
    return arguments
