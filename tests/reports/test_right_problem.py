"""A verdict is about the problem, the design and the buyers that the user named, and its sentences are true."""

import json
import re
import shutil
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from itertools import combinations_with_replacement
from pathlib import Path

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instances import Problem
from reports import run_suite
from verify import best_found, certify, write_design
from verify.bounds.milp import mixture_ratio

CASE = oracle.ROOT / "tests" / "cases" / "suites"
DESIGN = oracle.SAMPLES / "design-1.json"


def run(folder, head, check='kind = "worst-case"', **options):
    shutil.copy(DESIGN, folder / "d.json")
    (folder / "s.toml").write_text(f'{head}\n[designs.d]\nfile = "d.json"\n[[checks]]\ndesign = "d"\n{check}\n')
    return run_suite(folder / "s.toml", folder / "out", **options).document()["checks"]


def test_a_design_file_is_judged_at_the_stated_risk(cli):
    result = cli("report --jobs 1 -o out", CASE / "other-risk.toml")
    assert result.code == 1 and "made for risk 0.5, but is judged with risk 0.1" in result.out
    for text in (result.out, *(Path("out", name).read_text() for name in ("index.html", "junit.xml"))):
        assert re.search(r"the ratio is infinite.*risk 0\.1", text)


@pytest.mark.parametrize(
    ("stated", "verdict", "says"),
    [
        ("high = 40", "refuted", "made for high 4, but is judged with high 40"),
        ("classes = [1, 2, 4]", "holds", "made for classes none, but is judged with classes {1, 2, 4}"),
        ("units = 3", "bad input", "units = 3, but the design's file sells 2"),
        ("changes = 0", "bad input", "changes = 0, but the design's file makes 1"),
    ],
)
def test_every_key_of_the_stated_problem_counts(tmp_path, stated, verdict, says):
    [check] = run(tmp_path, f"[problem]\n{stated}")
    assert check["verdict"] == verdict and says in " ".join([check["message"], *check["warnings"]])


@pytest.mark.parametrize(
    ("head", "says"),
    [
        ("problem.risk = 1\ninstances.b.values = [1, 2]", "risk was 0.5 and is 1"),
        ("instances.b.values = [1, 4]", "its buyers have changed"),
    ],
)
def test_the_regression_gate_compares_only_like_with_like(tmp_path, head, says):
    check = 'kind = "certify"\ninstance = "b"'
    run(tmp_path, "instances.b.values = [1, 2]", check)
    shutil.copy(tmp_path / "out" / "report.json", tmp_path / "before.json")
    *_, gate = run(tmp_path, head, check, earlier=tmp_path / "before.json")
    assert gate["verdict"] == "undecided" and says in gate["message"]


def test_check_ties_a_proof_to_the_users_files(cli):
    Path("b.csv").write_text("fare\n1\n2.50\n9\n")
    Path("c.csv").write_text("fare\n2.5\n1\n")
    write_design(oracle.STEPS.restated(risk=0.6), "risk.json")
    write_design(oracle.STEPS.restated(levels=oracle.STEPS.levels[:1] * 2), "prices.json")
    shutil.copy(DESIGN, "d.json")
    cli("certify d.json b.csv --drop -o p.json")
    [entry] = cli("check p.json --design d.json --buyers b.csv --drop --json").json["proofs"]
    assert (entry["verdict"], entry["kind"], entry["side"]) == ("holds", "instance", "upper")
    assert entry["problem"] == {"units": 2, "low": 1, "high": 4, "risk": 0.5, "changes": 1}
    for flags, says in {
        "--design risk.json": "risk 0.6",
        "--design prices.json": "prices, units or weights differ",
        "--buyers b.csv": "it has 2, and 3 were given",
        "--buyers c.csv": "its buyer 1 has the value 1",
    }.items():
        result = cli(f"check p.json {flags}")
        assert result.code == 1 and says in result.out


def test_check_ties_a_lower_bound_to_a_designs_problem(cli):
    game = oracle.SAMPLES / "proof-1-game.json"
    [entry] = cli("check --json", game, "--design", DESIGN).json["proofs"]
    assert (entry["verdict"], entry["side"], entry["scope"]) == ("holds", "lower", "every online algorithm")
    write_design(oracle.STEPS.restated(high=5), "other.json")
    assert "another problem" in cli("check --design other.json", game).out
    assert cli("check", game, "--buyers", oracle.ROOT / "examples" / "three-buyers.txt").code == 1


def test_a_proof_of_less_than_the_designs_claim_says_so(cli):
    write_design(oracle.STEPS.restated(claim=5), "d.json")
    cli("worst-case d.json --claim 7 -o p.json")
    assert "that refutes the design's own claim, 5" in cli("check p.json --design d.json").out


def test_a_refutation_is_true_to_the_last_digit(cli):
    claim = "5.99999999999999999999"
    assert (
        f"the claim {claim} is false: the worst case is at least 6\n" in cli(f"worst-case --claim {claim}", DESIGN).out
    )
    reason = certify(oracle.STEPS.restated(risk=1), [1, 2, 3], claim="1.42857142857142857142").reason
    stated, shown = map(Fraction, re.search(r"claim (\S+) is false: the ratio is at least (\S+)", reason).groups())
    assert stated == Fraction("1.42857142857142857142") < shown <= Fraction(10, 7)


@settings(max_examples=12)
@given(st.sampled_from(["0.3", "0.5", "0.75", "1"]), st.sampled_from([1000, 10**5]), st.integers(0, 1))
def test_the_milp_finds_the_best_over_a_wide_range(risk, middle, changes):
    values = list(map(Decimal, (1, middle, 10**7, 10**11)))[: 3 + changes]
    problem = Problem(2, 1, values[-1], risk, changes)
    pairs = combinations_with_replacement(oracle.plans(len(values), 2, changes), 2)
    best = min(mixture_ratio(problem, values, pair, [Fraction(1, 2)] * 2) for pair in pairs)
    found = best_found(problem, values, seeds=2)
    assert found.finished and float(found.ratio) == pytest.approx(float(best), rel=1e-4)


@pytest.mark.parametrize("design", [DESIGN, oracle.ROOT / "examples" / "two-ladders.json"])
def test_certify_without_ropd_loads_no_solver_and_proves_the_same(cli, design):
    buyers = oracle.ROOT / "examples" / "three-buyers.txt"
    script = "import sys; from tailcert.cli.main import main; main(sys.argv[1:]); print(*sys.modules, file=sys.stderr)"
    words = ["certify", design, buyers, "--no-ropd", "--json", "-o", "quick.json"]
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True, check=True)
    assert not {"highspy", "pyomo", "cvxpy", "scipy", "numba"} & set(done.stderr.split())
    quick, full = json.loads(done.stdout), cli("certify --json -o full.json", design, buyers).json
    assert quick["ropd_lp"] is None and (quick["ratio"], quick["tail_seeds"]) == (full["ratio"], full["tail_seeds"])
    assert Path("quick.json").read_text() == Path("full.json").read_text()
