"""What a user is told about the grammar: the usage line, and what a misspelt word may have meant."""

import argparse
import glob
import os
from collections.abc import Mapping, Sequence

from instances.documents import closest, suggestion
from instances.errors import InputError
from instances.numbers import brief

_SURE_ENOUGH = 0.7  # how alike a flag must be to what was typed


def _flags(parser: argparse.ArgumentParser) -> dict[str, argparse.Action]:
    return {flag: action for action in parser._actions for flag in action.option_strings}


def show_what_is_required(parser: argparse.ArgumentParser, required: str) -> None:
    """argparse's own usage line lists every flag, which hides the few that must be given."""
    parser.usage = " ".join(filter(None, ["%(prog)s", required, "[options]"]))
    for action in parser._actions:
        if action.required and action.option_strings:
            action.help = f"{action.help} (required)"


def show_first(parser: argparse.ArgumentParser, usual: Sequence[str]) -> None:
    """Move a command's usual flags to a group of their own, which its help shows before all other flags."""
    actions = [_flags(parser)[flag] for flag in usual]
    for group in parser._action_groups:
        group._group_actions[:] = [action for action in group._group_actions if action not in actions]
    first = parser.add_argument_group("usual options")
    first._group_actions[:] = actions
    positional, others, *named, _ = parser._action_groups
    others.title = "more options"
    parser._action_groups[:] = [positional, first, others, *named]


def _refuse_flag(
    flag: str, command: str, commands: Mapping[str, argparse.ArgumentParser], known: Sequence[str]
) -> None:
    starting = [one for one in known if one.startswith(flag)]
    stem = flag.lstrip("-").replace("_", "-")
    stems = {one.lstrip("-"): one for one in known if one.startswith("--")}
    meant = starting[0] if len(starting) == 1 else stems.get(closest(stem, stems, _SURE_ENOUGH) or "")
    owners = [name for name, parser in commands.items() if flag in _flags(parser)]
    hint = f"; it belongs to {', '.join(owners)}" if owners else ""
    hint += f"; did you mean {meant}?" if meant else ""
    raise InputError(f"unrecognized arguments: {flag}{hint} (see '{f'tailcert {command}'.strip()} --help')")


def refuse_misspellings(
    words: Sequence[str], top: argparse.ArgumentParser, commands: Mapping[str, argparse.ArgumentParser]
) -> None:
    """Called once argparse has refused the words, since it would blame a missing flag for a misspelt one."""
    command = ""
    for word in words:
        known = _flags(commands.get(command, top))
        flag = word.partition("=")[0]
        if word == "--":
            return
        if word.startswith("-"):
            is_long = flag.lstrip("-")[:1].isalpha() and len(flag) > 2 and flag[:2] not in known
            if is_long and flag not in known and " " not in flag:
                _refuse_flag(flag, command, commands, list(known))
        elif not command:
            if word not in commands:
                raise InputError(f"invalid choice of command: {brief(word)}; {suggestion(word, commands)}")
            command = word


def expanded(names: Sequence[str]) -> list[str]:
    """Windows's shells leave `proofs/*.json` to the program. A pattern with no match stays, to be refused."""
    return [match for name in names for match in ([] if os.path.lexists(name) else sorted(glob.glob(name))) or [name]]
