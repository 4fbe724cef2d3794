"""What a command returns."""

from typing import Any, NamedTuple


class Answer(NamedTuple):
    """The keys for `--json`, the lines for people, and the exit code."""

    keys: dict[str, Any]
    lines: list[str]
    code: int = 0
