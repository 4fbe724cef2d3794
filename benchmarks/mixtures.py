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
_BEST_MIXTURE = Path(__file__).parents[1] / "evidence" / "row-08-upper.json.xz"
_RISKS = ((), ("--risk", "0,0.1,0.2,1"), ("--risk", "0,0.05,0.1,0.15,0.2,0.3,0.4,0.6,0.8,1"))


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


def _write_drawn(count: int, path: Path) -> None:
    """The tight design, drawn at many seeds. Nearly every price is then nearly the worst stop."""
    tight = build_design(ROWS[8])
    drawn = (price_ladder(tight, seed) for seed in np.linspace(0, 1, count).round(9).tolist())
    ladders = [Ladder(1, [(rung.units, f"{float(rung.price):.9g}") for rung in rungs]) for rungs in drawn]
    write_design(Mixture(tight.low, tight.high, tight.risk, ladders), path)


def worst_case() -> Iterator[str]:
    """The whole command, on many ladders."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "design.json")
        for count in _MANY_LADDERS:
            _write_drawn(count, path)
            seconds, memory = run_command("worst-case", path)
            yield f"{count} ladders: {seconds:.1f} s, {memory:.0f} MB"


def profile() -> Iterator[str]:
    """The whole command at several risks, against one."""
    with tempfile.TemporaryDirectory() as folder:
        designs = {name: Path(folder, f"{name}.json") for name in ("table", "many ladders")}
        write_design(build_design(ROWS[8]), designs["table"])
        _write_drawn(_MANY_LADDERS[1], designs["many ladders"])
        for name, path in {"the README's mixture": _BEST_MIXTURE, **designs}.items():
            one, *several = (run_command("worst-case", path, *risks)[0] for risks in _RISKS)
            yield f"{name}: {one:.1f} s; 4 and 10 risks take {np.round(np.divide(several, one), 1)} times that"
