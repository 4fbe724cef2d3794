"""Coq on both sides of every interval that the README quotes for the adversarial problems."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.evidence import ROOT, TABLE_1
from tailcert import read_proof, write_coq


def _run(*words: object) -> tuple[float, float]:
    """A command's seconds, and the MB of its largest process. It must succeed."""
    start = time.perf_counter()
    process = subprocess.Popen(list(map(str, words)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"it failed: {words}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def _linked(scratch: Path) -> Iterator[str]:
    """`make`, with the compiling of the library."""
    for name in dict.fromkeys(re.findall(r"\(evidence/([\w-]+)\.json\.xz\)", (ROOT / "README.md").read_text("utf-8"))):
        folder = scratch / name
        write_coq(ROOT / "evidence" / f"{name}.json.xz", folder)
        seconds, memory = _run("make", "-C", folder)
        route = "kernel" if (folder / "Theorem.v").exists() else "extracted"
        yield f"| `{name}` | {route} | {seconds:.0f} | {memory:,.0f} |"


def _table_1(scratch: Path) -> Iterator[str]:
    """Each side's program is built once, and then run on every certificate."""
    runs = defaultdict(list)
    for path in sorted(TABLE_1.iterdir()):
        folder = scratch / ("lower" if "lower" in path.name else "upper")
        proof = read_proof(path)
        write_coq(proof, folder)
        if not (folder / "checker").exists():
            _run("make", "-C", folder, "extracted")
        runs[proof.document["kind"]].append(_run(folder / "checker", folder / "certificate.txt", os.cpu_count()))
    for kind, found in runs.items():
        seconds = [spent for spent, _ in found]
        yield f"| `{kind}` | {len(found)} | {sum(seconds):.0f} | {max(seconds):.0f} |"


def coq() -> Iterator[str]:
    """The linked proofs' seconds and MB. Then, for each kind in Table 1: its proofs, their seconds, and the longest."""
    if not shutil.which("coqc"):
        yield "skipped: Coq is not installed"
        return
    with tempfile.TemporaryDirectory() as scratch:
        yield from _linked(Path(scratch))
        yield from _table_1(Path(scratch))
