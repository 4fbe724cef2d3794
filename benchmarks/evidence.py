"""The record of the best known bounds: `python -m benchmarks.evidence [PROOF ...]`.

Each given proof replaces the one in evidence/ only if the checker accepts it and it is stronger. The table in
docs/bounds.md is then made anew from the files.
"""

import re
import shutil
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

from benchmarks.problems import ROWS
from instances.numbers import round_down, round_up
from instances.problem import differences, problem_from_keys
from tailcert import Proof, check_proof, read_proof, write_proof
from verify.subjects import subject_of

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "bounds.md"
HEADER = "| row | units | changes | U | risk | lower | upper | gap |\n|---|---|---|---|---|---|---|---|\n"
_SIDES = {"every online algorithm": "lower", "every instance": "upper"}  # by a proof's scope
_DIGITS = 5


def _file(folder: Path, row: int, side: str) -> Path:
    return folder / f"row-{row:02}-{side}.json.xz"


def _bound(path: Path) -> Decimal:
    return Decimal(read_proof(path).bound)


def _rows_for(proof: Proof, side: str) -> list[int]:
    """A design with fewer changes is a design for the row too, and a bound on more changes is a bound."""
    own = problem_from_keys(subject_of(proof).problem)
    alike = {row: problem for row, problem in ROWS.items() if set(differences(own, problem)) <= {"changes"}}
    if side == "upper":
        return [row for row, problem in alike.items() if own.changes <= problem.changes]
    return [row for row, problem in alike.items() if own.changes >= problem.changes]


def record(path: Path, folder: Path = ROOT / "evidence") -> list[Path]:
    """Offer a proof for the record. Returns the files that it has replaced."""
    proof = read_proof(path)
    side = _SIDES.get(subject_of(proof).scope)
    if side is None or proof.bound is None:
        return []
    sign = 1 if side == "lower" else -1
    kept = [_file(folder, row, side) for row in _rows_for(proof, side)]
    beaten = [file for file in kept if not file.exists() or sign * (proof.bound - _bound(file)) > 0]
    if not beaten or check_proof(proof).verdict != "holds":
        return []
    for file in beaten:
        if path.suffix == ".xz":
            shutil.copyfile(path, file)
        else:
            write_proof(proof, file)
    return beaten


def table() -> str:
    """The record as Markdown. Each figure is rounded to its safe side."""
    lines = []
    for row, problem in ROWS.items():
        lower, upper = (_bound(_file(ROOT / "evidence", row, side)) for side in ("lower", "upper"))
        figures = (round_down(lower, _DIGITS), round_up(upper, _DIGITS), round_up(Fraction(upper) / Fraction(lower), 4))
        cells = (row, problem.units, problem.changes, problem.high, problem.risk, *figures)
        lines.append(f"| {' | '.join(map(str, cells))} |\n")
    return HEADER + "".join(lines)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(f"{name}: replaces {', '.join(file.name for file in record(Path(name))) or 'nothing'}")
    PAGE.write_text(re.sub(re.escape(HEADER) + r"(\|.*\n)*", table(), PAGE.read_text("utf-8")), "utf-8")
