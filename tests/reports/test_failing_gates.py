"""A gate sees what matters, says why it fails, and never passes on an earlier run's files."""

import os
import shutil
import signal
import stat
import subprocess
import sys
from pathlib import Path

import oracle
import pytest

import tailcert
from tailcert import Ladder, Mixture
from verify.bounds.checkpoints import Checkpoint

CASES = Path(__file__).parents[1] / "cases" / "gates"
PROBLEM = "--units 2 --low 1 --high 8 --risk 0.5 --changes 1"


@pytest.fixture
def gates(cli):
    shutil.copytree(CASES, ".", dirs_exist_ok=True)
    shutil.copy("accepted.json", "ours.json")
    return cli


def again(gates):
    return gates("report revenue.toml --jobs 1 -o new --earlier old/report.json --json").json["checks"][-1]


def test_the_regression_gate_sees_revenue_share_and_the_worst_period(gates):
    assert gates("report revenue.toml --jobs 1 -o old").code == 0
    assert again(gates)["verdict"] == "holds"
    shutil.copy("takes-half.json", "ours.json")
    check = again(gates)
    assert check["verdict"] == "refuted" and "revenue of ours went from 312.5 to 132.5" in check["message"]
    assert ": share of ours" in check["message"] and "worst_share of ours" in check["message"]


@pytest.mark.parametrize(
    ("file", "old", "new", "says"),
    [
        ("nights.csv", "95", "96", "buyers have changed"),
        ("nights.csv", "03-01,95", "03-02,95", "periods have changed"),
        ("revenue.toml", '"own"', '"posted"', "its pay was"),
    ],
)
def test_the_regression_gate_does_not_compare_two_histories(gates, file, old, new, says):
    gates("report revenue.toml --jobs 1 -o old")
    Path(file).write_text(Path(file).read_text().replace(old, new))
    check = again(gates)
    assert check["verdict"] == "undecided" and says in check["message"]


def test_a_designs_caps_are_held_against_a_lower_bound_and_against_given_buyers(gates):
    gates(f"bound {PROBLEM} --nodes 2 -o lower.json")
    Path("buyers.txt").write_text("1\n2\n2\n")
    gates("certify impossible-cap.json buyers.txt -o one.json")
    for proof in ("lower.json", "one.json"):
        assert gates("check", proof).code == 0
        [entry] = gates("check --design impossible-cap.json --json", proof).json["proofs"]
        assert (entry["verdict"], entry["valid"]) == ("refuted", True) and "1.5 on every draw" in entry["reason"]


def proofs_of_each_kind():
    yield from (tailcert.read_proof(path) for path in oracle.SAMPLES.glob("proof-*.json"))


def test_a_broken_proof_is_told_from_a_counterexample(cli):
    for proof in proofs_of_each_kind():
        assert tailcert.check_proof(proof).valid
        if proof.bound is not None:
            is_lower = "problem" in proof.document
            broken = proof.restated(bound=proof.bound * 2 if is_lower else proof.bound / 20, claim=None)
            assert not tailcert.check_proof(broken).valid, proof
    tailcert.write_proof(tailcert.worst_case(oracle.STEPS, claim=5).proof, "false-claim.json")
    tailcert.write_proof(tailcert.worst_case(oracle.STEPS, claim=7).proof.restated(bound=5), "broken.json")
    run = cli("check false-claim.json broken.json --json")
    assert run.code == 1 and [entry["valid"] for entry in run.json["proofs"]] == [True, False]
    counterexample, broken = cli("check false-claim.json broken.json").out.splitlines()
    assert ": refuted: the claim 5 is false" in counterexample and "refuted" not in broken and "not proven" in broken


def test_the_one_file_checker_runs_by_itself_and_says_what_it_lacks(cli):
    cli("checker -o check.pyz")
    proof = oracle.SAMPLES / "proof-1-game.json"

    def run(*words):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return subprocess.run(words, capture_output=True, text=True, env={"PATH": path}, check=False)

    assert os.stat("check.pyz").st_mode & stat.S_IXUSR and run("./check.pyz", proof).returncode == 0
    without_numpy = run(sys.executable, "-S", "check.pyz", proof)
    assert without_numpy.returncode == 2 and "pip install numpy" in without_numpy.stdout
    with_a_flag = run("./check.pyz", proof, "--design", "d.json")
    assert with_a_flag.returncode == 2 and "takes no flags" in with_a_flag.stderr and not with_a_flag.stdout


@pytest.mark.parametrize("fault", ["[[checks]", "title = 5", None])
def test_a_suite_that_cannot_be_read_leaves_no_passing_report(gates, fault):
    assert gates("report revenue.toml --jobs 1 -o out").code == 0
    Path("revenue.toml").write_text(fault) if fault else Path("revenue.toml").unlink()
    assert gates("report revenue.toml --jobs 1 -o out").code == 2
    assert 'errors="1"' in Path("out/junit.xml").read_text()
    assert not any(Path("out", name).exists() for name in ("report.json", "report.md", "index.html"))


def test_the_report_that_was_given_as_the_earlier_one_is_kept(gates):
    gates("report revenue.toml --jobs 1 -o out")
    assert gates("report revenue.toml --jobs 1 -o out --earlier out/report.json").code == 2
    assert Path("out/report.json").exists()


def test_ctrl_c_in_a_search_ends_the_whole_report(gates, monkeypatch):
    from verify.building.mixtures.islands import Islands

    gates("report revenue.toml --jobs 1 -o out")
    start = Islands.__init__

    def interrupted(self, clock, nodes, _):
        start(self, clock, nodes, lambda: signal.raise_signal(signal.SIGINT))

    monkeypatch.setattr(Islands, "__init__", interrupted)
    Path("s.toml").write_text('checks = [{ kind = "bound", units = 3, theta = 9, risk = 0.5, changes = 1, nodes = 4 }]')
    assert gates("report s.toml --jobs 1 -o out").code == 3
    assert "has not finished" in Path("out/junit.xml").read_text()


def test_a_slow_search_keeps_the_stronger_proof_of_another_run(cli):
    problem = tailcert.Problem(2, 1, 8, 1, 1)
    weak, middling, strong = (tailcert.bound(problem, values=values).proof for values in ([1], [1, 2], [1, 2, 4, 8]))
    slow = Checkpoint("lower.json", weak)
    tailcert.write_proof(strong, "lower.json")
    slow.save(middling)
    assert tailcert.read_proof("lower.json").bound == strong.bound > middling.bound


@pytest.mark.parametrize(
    ("rungs", "check", "says"),
    [
        (
            [(1, 1), (1, 6)],
            'kind = "worst-case", claim = 5',
            "on buyers who rise from 1 to just below 6, 2 at each value, the ladder sells 1 of 2 units, and then waits "
            "at rung 2, whose price is 6; the claim is this check's",
        ),
        (
            [(1, 1), (1, 2)],
            'kind = "certify", instance = "few"',
            "on few, the ladder sells out at rung 2, whose price is only 2; the claim is from the design's file",
        ),
    ],
)
def test_a_failing_gate_says_why_in_every_form(cli, rungs, check, says):
    tailcert.write_design(Mixture(1, 8, 0.5, [Ladder(1, rungs)], claim=2), "ours.json")
    definitions = 'designs.ours.file = "ours.json"\ninstances.few.values = [1, 2, 8, 8]\n'
    Path("s.toml").write_text(f'{definitions}checks = [{{ design = "ours", {check} }}]')
    run = cli("report s.toml --jobs 1 -o out")
    assert run.code == 1
    assert all(says in text for text in (run.out, Path("out/junit.xml").read_text(), Path("out/report.md").read_text()))
