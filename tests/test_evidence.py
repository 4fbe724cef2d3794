"""The published figures are those of the proofs in evidence/."""

import re
from dataclasses import replace
from decimal import Decimal
from functools import cache

import oracle
import pytest

import tailcert
from benchmarks import evidence
from benchmarks.problems import ROWS
from reports.suite.report import BUNDLED
from reports.suite.suite_file import read_suite
from verify import Proof, check_proof, read_proof, write_proof
from verify.checker.design import read_design

README = (oracle.ROOT / "README.md").read_text("utf-8")
FOLDER = oracle.ROOT / "evidence"


@cache
def read_once(path):
    """Only the head of a proof is kept, since a tree is large, and slow to read."""
    return Proof({key: value for key, value in read_proof(path).document.items() if key != "tree"})


def read_design_file(path):
    return tailcert.read_design(oracle.ROOT / path)


def test_the_readmes_worst_draws():
    assert read_design_file("evidence/safe-on-every-draw.json.xz").also[0] <= (0, 20)
    assert tailcert.worst_case(FOLDER / "row-08-upper.json.xz", risk=0).profile[0].lower.is_infinite()


@pytest.mark.ci_only
def test_the_suite_has_every_row():
    tasks = read_suite(FOLDER / "suite.toml").tasks
    assert [(task.problem, len(task.saved)) for task in tasks] == [(problem, 2) for problem in ROWS.values()]


@pytest.mark.ci_only
def test_the_table_is_made_from_the_proofs(monkeypatch):
    monkeypatch.setattr(evidence, "read_proof", read_once)
    assert evidence.table() in evidence.PAGE.read_text("utf-8")
    assert len(list(FOLDER.glob("row-*.xz"))) == 2 * len(ROWS)


@pytest.mark.ci_only
def test_table_1_is_made_from_proofs_about_the_bundled_suites_problems():
    """.ci/run checks those proofs."""
    assert evidence.table_1() in README
    assert evidence.prophet_table() in (oracle.ROOT / "docs" / "prophet.md").read_text("utf-8")
    tasks = [task for task in read_suite(BUNDLED / "table-1.toml").tasks if task.kind == "bound"]
    assert len(list(evidence.TABLE_1.iterdir())) == 2 * len(tasks)
    for task in tasks:
        problem = task.problem
        stem = f"{task.name.partition(':')[0].replace(' ', '-')}-changes-{problem.changes}-risk-{problem.risk}"
        assert read_proof(evidence.TABLE_1 / f"{stem}-lower.json.xz").document["problem"] == problem.document()
        own = tailcert.read_design(evidence.TABLE_1 / f"{stem}-upper.json.xz").problem
        assert own.changes <= problem.changes and replace(own, changes=problem.changes) == problem


@pytest.mark.parametrize("row", ROWS)
def test_each_proof_is_about_its_row(row):
    below, above = (read_once(FOLDER / f"row-{row:02}-{side}.json.xz") for side in ("lower", "upper"))
    problem = ROWS[row]
    assert below.document["problem"] == problem.document()
    assert [above.document["design"][key] for key in ("low", "high", "risk")] == [1, problem.high, problem.risk]
    market = read_design(above.document).market
    assert market.units == problem.units and market.changes <= problem.changes and market.classes is None
    assert below.bound <= above.bound


def test_only_a_true_and_stronger_proof_enters_the_record(tmp_path):
    best = read_proof(FOLDER / "row-01-lower.json.xz")
    kept = tmp_path / "row-01-lower.json.xz"

    def offered(bound):
        write_proof(best.restated(bound=bound), tmp_path / "offer.json")
        evidence.record(tmp_path / "offer.json", tmp_path)
        return read_proof(kept).bound

    assert [offered(bound) for bound in (18, 17, 19, 20)] == [18, 18, 19, 19]


@pytest.mark.parametrize(("figure", "path"), re.findall(r"\[([\d.]+)\]\((evidence/[^)]+)\)", README))
def test_the_readmes_figures_are_its_proofs(figure, path):
    proof = read_once(oracle.ROOT / path)
    assert Decimal(figure) <= proof.bound if "lower" in path else Decimal(figure) >= read_design_file(path).claim
    assert (
        "lower" in path or check_proof(proof).verdict == "holds"
    )  # .ci/run checks the lower bounds, which take longer
