"""What a command returns."""

from typing import Any, NamedTuple

from reports.terminal import Labelled


class Answer(NamedTuple):
    """The keys for `--json`, the lines for people, the exit code, and the lines for `--verbose` if it has more."""

    keys: dict[str, Any]
    lines: list[str]
    code: int = 0
    verbose: list[str] | None = None


def files_written(*paths: object) -> Labelled:
    """One row that names every file that a command has written."""
    return "written", ", ".join(str(path) for path in paths if path) or None
