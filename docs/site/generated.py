"""The parts of the site that are made from the code: the reference, and the gallery with its output."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import tailcert
from tailcert.cli.commands import TASKS
from tailcert.cli.parser import command_parsers

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"

_HELP_COLUMNS = "84"


class Run(NamedTuple):
    """A script of the gallery, with what it printed and drew."""

    script: Path
    printed: str
    pictures: dict[str, bytes]  # by their paths in the site


def _run(script: Path) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run([sys.executable, script], cwd=folder, stdout=subprocess.PIPE, text=True, check=True)
        pictures = {f"gallery/{script.stem}-{path.name}": path.read_bytes() for path in Path(folder).glob("*.png")}
    return Run(script, done.stdout, pictures)


@cache
def gallery_runs() -> list[Run]:
    """Run every script."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(_run, sorted(EXAMPLES.glob("*.py"))))


def _gallery() -> str:
    parts = []
    for run in gallery_runs():
        parts += [f"## {run.script.name}", f"```python\n{run.script.read_text('utf-8')}```"]
        parts += ["It prints:", f"```text\n{run.printed}```"]
        parts += [f"![What {run.script.name} draws]({name})" for name in run.pictures]
    return "\n\n".join(parts)


def _flags() -> str:
    parts = ["## Every command's flags"]
    parsers = command_parsers()
    with patch.dict(os.environ, COLUMNS=_HELP_COLUMNS):
        for commands in TASKS.values():
            parts += [f"### tailcert {name}\n\n```text\n{parsers[name].format_help()}```" for name in commands]
    return "\n\n".join(parts)


def _docstrings() -> str:
    names = sorted(tailcert.__all__, key=str.casefold)
    return "\n\n".join(["## Every name", *(f"::: {getattr(tailcert, name).__module__}.{name}" for name in names)])


PARTS = {
    "<!-- every script, with its output -->": _gallery,
    "<!-- every command's flags -->": _flags,
    "<!-- every name's docstring -->": _docstrings,
}
"""What takes the place of each marker in a page."""
