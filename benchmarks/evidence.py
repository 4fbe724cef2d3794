"""The record of the best known bounds: `python -m benchmarks.evidence [PROOF ...]`.

Each given proof replaces the one in evidence/ only if the checker accepts it and it is stronger. The table in
docs/bounds.md is then made anew from the files.
"""

import math
import re
import shutil
import sys
from decimal import Decimal
from fractions import Fraction
from itertools import product
from pathlib import Path

from benchmarks.problems import ROWS
from instances.numbers import round_down, round_up
from instances.problem import differences, problem_from_keys
from reports.presenters.prophet import share_text
from tailcert import Ladder, Mixture, Problem, Proof, check_proof, read_proof, stage_values, worst_case, write_proof
from verify.bounds.ceilings import staged_ceiling
from verify.subjects import subject_of

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "bounds.md"
HEADER = "| row | units | changes | U | risk | lower | upper | gap |\n|---|---|---|---|---|---|---|---|\n"
_SIDES = {"every online algorithm": "lower", "every instance": "upper"}  # by a proof's scope
_DIGITS = 5
TABLE_1 = ROOT / "evidence" / "table-1"
_PROBLEMS = ("online selection", "production costs", "k-search")
_CHANGES = (0, 2, 9)
_RISKS = ("1", "0.8", "0.4")
_TABLE_1_DIGITS = 4
_ONE_PRICE_STAGES = 8000
PROPHET = ROOT / "evidence" / "prophet"
_PROPHET_UNITS = (1, 2, 5, 10)
_PROPHET_CHANGES = (0, 1, 2, 4, "any")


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


def _interval(name: str, changes: int, risk: str) -> str:
    stem = f"{name.replace(' ', '-')}-changes-{changes}-risk-{risk}"
    lower, upper = (_bound(TABLE_1 / f"{stem}-{side}.json.xz") for side in ("lower", "upper"))
    return f"{round_down(lower, _TABLE_1_DIGITS):f} to {round_up(upper, _TABLE_1_DIGITS):f}"


def one_price_on_stages(risk: str) -> tuple[Proof, Proof]:
    """Both sides of online selection with one price, in the forms that Coq takes: on stages, and as a mixture."""
    problem = Problem(10, 1, 100, Decimal(risk), 0)
    lower, (level,) = staged_ceiling(problem, stage_values(1, 100, _ONE_PRICE_STAGES))
    steps = zip(level.prices[::2], level.prices[1::2], strict=True)
    ladders = [Ladder(end - start, [(problem.units, price)]) for (start, price), (end, _) in steps if end > start]
    # At a low risk the lowest price alone is best, which the stages only come close to.
    uppers = [worst_case(Mixture(1, 100, problem.risk, some)) for some in (ladders[:1], ladders)]
    return lower, min(uppers, key=lambda found: found.upper or math.inf).proof


def _prophet(units: int, changes: object) -> tuple[Decimal, Decimal]:
    proof = read_proof(PROPHET / f"units-{units}-changes-{changes}.json.xz").document
    assert proof["problem"] == {"units": units, "buyers": 100, "changes": None if changes == "any" else changes}
    return proof["bound"], proof["upper"]


def prophet_table() -> str:
    """The rows of docs/prophet.md."""
    rows = ([str(units), *(share_text(*_prophet(units, one)) for one in _PROPHET_CHANGES)] for units in _PROPHET_UNITS)
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def table_1() -> str:
    """The rows of the README's table of four problems."""
    lines = []
    for name, risk in product(_PROBLEMS, _RISKS):
        cells = (name if risk == _RISKS[0] else "", risk, *(_interval(name, changes, risk) for changes in _CHANGES))
        lines.append(f"| {' | '.join(cells)} |\n")
    intervals = (_prophet(10, changes) for changes in (0, 2, "any"))
    texts = (f"{round_down(lower, _DIGITS):.4f} to {round_up(upper, _DIGITS):.4f}" for lower, upper in intervals)
    return "".join(lines) + f"| i.i.d. prophet | 1 | {' | '.join(texts)} |\n"


if __name__ == "__main__":
    for name in sys.argv[1:]:
        print(f"{name}: replaces {', '.join(file.name for file in record(Path(name))) or 'nothing'}")
    PAGE.write_text(re.sub(re.escape(HEADER) + r"(\|.*\n)*", table(), PAGE.read_text("utf-8")), "utf-8")
