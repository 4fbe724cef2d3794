"""What `bound` reaches in its default minute."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.commands import run_command, run_for_output
from benchmarks.problems import ROWS, flags


def _row(row: int, seconds: float, folder: Path) -> str:
    design = folder / f"row-{row:02}-design.json"
    outputs = ("-o", folder / f"row-{row:02}-lower.json.xz", "--design-output", design)
    spent, _, output = run_for_output("bound", *flags(ROWS[row]), "--time-limit", f"{seconds:g}", *outputs, "--json")
    run_command("worst-case", design, "-o", folder / f"row-{row:02}-upper.json.xz")
    found = json.loads(output)
    parts = ", ".join(f"{part} {used:.0f}" for part, used in found["seconds"].items())
    interval = f"lower {found['lower']}, upper {found['upper']}, gap {found['gap']:.4f}"
    return f"row {row}: {interval}, in {spent:.0f} s; {found['method']}; seconds: {parts}"


def minute(seconds: float, rows: Sequence[int], proofs: Path | None) -> Iterator[str]:
    """One line for each row. The proofs go to the folder `proofs`, if that is given."""
    with tempfile.TemporaryDirectory() as scratch:
        for row in rows:
            yield _row(row, seconds, proofs or Path(scratch))
