"""The commands. Each has one module, with its `USAGE` line, its `USUAL` flags, its `add_flags` and its `run`.

A module is imported only when its command is named, so that `--help` and `check` start quickly.
"""

from importlib import import_module
from types import ModuleType

TASKS = {
    "the main jobs": {
        "design": "build a design, and prove its worst case",
        "certify": "certify a design on given buyers",
        "worst-case": "certify a design on any buyers",
        "bound": "prove how well any algorithm could do",
        "report": "run a suite of checks, or the tour, and write a report",
    },
    "sell": {
        "backtest": "replay past bookings under designs and today's rules",
        "fit": "fit a design to past bookings, with a proven worst case",
        "ladder": "draw a design's prices",
    },
    "study designs and bounds": {
        "compare": "compare designs and baselines on given buyers",
        "frontier": "trade the ratio in the mean against that in the tail",
        "prophet": "prove the best ratio on buyers from a known distribution",
        "explain": "show the hard buyers behind a lower bound",
        "milp": "find a good algorithm on given stages; not a lower bound",
        "table": "compare the paper's Theorem 3 with the balanced design",
    },
    "check proofs": {
        "check": "check proof files exactly, with no solver",
        "checker": "write the checker as one file, for a referee",
    },
    "prepare files": {
        "init": "write a starter suite",
        "instance": "read, filter or generate buyers",
        "mixture": "write a table of step prices as a mixture of ladders",
    },
}
"""What each command does, by task."""

PURPOSES = {command: purpose for commands in TASKS.values() for command, purpose in commands.items()}


def module_of(command: str) -> ModuleType:
    """The module that holds a command."""
    return import_module(f"{__name__}.{command.replace('-', '_')}")
