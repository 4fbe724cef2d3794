"""Verdicts and their exit codes."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

Status: TypeAlias = Literal["holds", "refuted", "undecided", "bad input"]

EXIT_CODES: dict[Status, int] = {"refuted": 1, "bad input": 2, "undecided": 3, "holds": 0}
"""In order of precedence."""


def overall(verdicts: Iterable[str]) -> Status:
    """The verdict of several checks together."""
    seen = set(verdicts)
    return next((verdict for verdict in EXIT_CODES if verdict in seen), "holds")
