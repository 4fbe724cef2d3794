"""What the `mixed` family reaches in its default time, and what a limit on its ladders costs."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.commands import run_command
from benchmarks.problems import ROWS, flags
from tailcert import Ladder, Mixture, build_design, price_ladder, write_design

_FEW_LADDERS = (3, 10, 30)
_FEW_LADDERS_ROWS = (12,)
_FEW_LADDERS_NODES = 60
_MANY_LADDERS = (3_000, 30_000, 100_000)


def _design(*words: object) -> tuple[dict, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "design.json")
        seconds, memory = run_command("design", "--family", "mixed", *words, "-o", path)
        return json.loads(path.read_text()), seconds, memory


def mixtures(rows: list[int]) -> Iterator[str]:
    """The whole command, with its default limit."""
    _design(*flags(ROWS[1]), "--nodes", 1, "--max-ladders", 2)  # compile the kernels
    for row in rows:
        design, seconds, memory = _design(*flags(ROWS[row]))
        yield (
            f"row {row} ({ROWS[row]}): tight {build_design(ROWS[row]).claim}, mixed {design['claim']} "
            f"with {len(design.get('ladders', ()))} ladders; {seconds:.0f} s, {memory:.0f} MB"
        )


def few_ladders() -> Iterator[str]:
    """The claim with at most 3, 10 and 30 ladders."""
    for row in _FEW_LADDERS_ROWS:
        for count in _FEW_LADDERS:
            design, _, _ = _design(*flags(ROWS[row]), "--max-ladders", count, "--nodes", _FEW_LADDERS_NODES)
            yield f"row {row}, {count} ladders: {design['claim']}"


def worst_case() -> Iterator[str]:
    """The whole command, on the tight design drawn at many seeds. Nearly every price is then nearly the worst stop."""
    tight = build_design(ROWS[8])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "design.json")
        for count in _MANY_LADDERS:
            drawn = (price_ladder(tight, seed) for seed in np.linspace(0, 1, count).round(9).tolist())
            ladders = [Ladder(1, [(rung.units, f"{float(rung.price):.9g}") for rung in rungs]) for rungs in drawn]
            write_design(Mixture(tight.low, tight.high, tight.risk, ladders), path)
            seconds, memory = run_command("worst-case", path)
            yield f"{count} ladders: {seconds:.1f} s, {memory:.0f} MB"
