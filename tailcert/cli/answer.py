"""What a command returns."""

from typing import Any, NamedTuple

from reports.terminal import aligned


class Answer(NamedTuple):
    """The keys for `--json`, the lines for people, and the exit code."""

    keys: dict[str, Any]
    lines: list[str]
    code: int = 0


def labelled(*rows: tuple[str, object]) -> list[str]:
    """Aligned lines of a label and a value. A row whose value is None is left out."""
    return aligned([(label, str(value)) for label, value in rows if value is not None])
