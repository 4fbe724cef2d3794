"""The gap that `bound` reaches in a given time, beside an earlier release; and the proofs in evidence/."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.commands import run_command, run_for_output
from benchmarks.problems import ROWS, flags

_RELEASE = "import sys; from reports.cli.main import main; sys.exit(main())"  # the command, in commit 8b86e88
_WARM_UP = ("bound", *flags(ROWS[2]), "--nodes", "2")


def _released_lower(checkout: Path, *words: object) -> float:
    command = [sys.executable, "-c", _RELEASE, *map(str, words), "--json"]
    return json.loads(subprocess.run(command, cwd=checkout, capture_output=True, check=True).stdout)["lower"]


def _row(row: int, seconds: float, folder: Path, release: Path | None) -> str:
    words = ("bound", *flags(ROWS[row]), "--time-limit", f"{seconds:g}")
    with tempfile.TemporaryDirectory() as scratch:
        design = Path(scratch, "design.json")
        outputs = ("-o", folder / f"row-{row:02}-lower.json.xz", "--design-output", design)
        spent, _, output = run_for_output(*words, *outputs, "--json")
        run_command("worst-case", design, "-o", folder / f"row-{row:02}-upper.json.xz")
    found = json.loads(output)
    parts = ", ".join(f"{part} {used:.0f}" for part, used in found["seconds"].items())
    line = f"row {row}: lower {found['lower']}, upper {found['upper']}, gap {found['gap']:.4f}, in {spent:.0f} s"
    if release is not None:
        before = _released_lower(release, *words)
        line += f"; the release {before}, ratio {found['lower'] / before:.4f}"
    return f"{line}; {found['method']}; seconds: {parts}"


def gaps(seconds: float, rows: Sequence[int], evidence: Path | None, release: Path | None) -> Iterator[str]:
    """One line for each row. The proofs go to the folder `evidence`; `release` is a checkout of commit 8b86e88."""
    run_command(*_WARM_UP)
    if release is not None:
        _released_lower(release, *_WARM_UP)
    with tempfile.TemporaryDirectory() as scratch:
        for row in rows:
            yield _row(row, seconds, evidence or Path(scratch), release)
