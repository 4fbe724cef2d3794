"""The command line's grammar. Each command adds its own flags to it."""

import argparse
from collections.abc import Container, Sequence
from typing import NoReturn

from instances.errors import InputError
from tailcert.cli.commands import PURPOSES, TASKS, module_of
from tailcert.cli.usage import expanded, refuse_misspellings, show_first, show_what_is_required

_EXITS = "exit codes: 0 holds, 1 refuted, 2 bad input, 3 undecided, 4 internal error"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def _commands_by_task() -> str:
    width = max(map(len, PURPOSES))
    lines = []
    for task, commands in TASKS.items():
        lines += [f"{task}:", *(f"  {name:{width}}  {purpose}" for name, purpose in commands.items()), ""]
    return "\n".join(lines)


def _add_common_flags(parser: argparse.ArgumentParser, default: object) -> None:
    add = parser.add_argument
    add("--verbose", action="store_true", default=default, help="print every figure, and not only the answer")
    add("--json", action="store_true", default=default, help="print one JSON object, and nothing else")


def _parsers(loaded: Container[str]) -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The parser, and each command's. Only the commands that are `loaded` have their flags."""
    parser = _Parser(
        "tailcert",
        usage="%(prog)s COMMAND [options]",
        description=f"Prove how well a pricing rule does, and how well any could.\n\n{_commands_by_task()}",
        epilog=_EXITS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    _add_common_flags(parser, default=False)
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", prog="tailcert", help=argparse.SUPPRESS)
    for name, purpose in PURPOSES.items():
        description = purpose[0].upper() + purpose[1:] + "."
        sub = commands.add_parser(name, description=description, epilog=_EXITS, allow_abbrev=False)
        _add_common_flags(sub, default=argparse.SUPPRESS)  # or it would undo the same flag before the command
        if name in loaded:
            command = module_of(name)
            command.add_flags(sub)
            show_what_is_required(sub, command.USAGE)
            show_first(sub, command.USUAL)
    return parser, dict(commands.choices)


def build_parser() -> argparse.ArgumentParser:
    """The parser. It raises `InputError` on bad usage."""
    parser, _ = _parsers(PURPOSES)
    return parser


def command_parsers() -> dict[str, argparse.ArgumentParser]:
    """Each command's own parser."""
    _, commands = _parsers(PURPOSES)
    return commands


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
