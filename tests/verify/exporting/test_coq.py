"""Coq accepts what the checker accepts, refuses a bound that is too good, and speaks of the same model."""

import random
import shutil
from decimal import Decimal
from pathlib import Path

import oracle
import pytest
from running_coq import make, module, needs_coq, rational, run_checker, run_coq
from small_designs import VALUES, some_mixture, twin_of

import tailcert
from tailcert import Ladder, Mixture

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DESIGN = Mixture(1, 9, 0.6, [Ladder(2, [(2, 1), (1, 3.5)]), Ladder(1, [(1, 1), (2, 2.25)])], costs=[0, 0.5, 1])
SLIGHTLY = 1 - Decimal("1e-9")


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """A folder in which Coq has checked the library, and a true bound."""
    folder = tmp_path_factory.mktemp("coq")
    tailcert.write_coq(tailcert.worst_case(DESIGN).proof, folder)
    made = make(folder)
    assert made.returncode == 0, made.stderr
    return folder


@needs_coq
def test_the_theorem_rests_on_no_axiom(compiled):
    assert (compiled / "assumptions.txt").read_text().strip() == "Closed under the global context"
    bound = tailcert.worst_case(DESIGN).upper
    assert f"competitive (at_risk 0.6) design {bound}." in (compiled / "Theorem.v").read_text()


@needs_coq
@pytest.mark.parametrize("fault", ["a bound that is slightly too good", "an admitted proof"])
def test_make_fails(compiled, tmp_path, fault):
    proof = tailcert.worst_case(DESIGN).proof
    tailcert.write_coq(proof.restated(bound=proof.bound * SLIGHTLY), tmp_path / "wrong")
    theorem = (tmp_path / "wrong" / "Theorem.v").read_text()
    folder = shutil.copytree(compiled, tmp_path / "coq")
    (folder / "Theorem.v").write_text(theorem.replace("Qed.", "Admitted.") if "admitted" in fault else theorem)
    made = make(folder)
    assert made.returncode != 0 and "Coq has proven" not in made.stdout
    assert ("Axioms:" in (folder / "assumptions.txt").read_text()) == ("admitted" in fault)


@needs_coq
def test_make_does_not_take_another_designs_compiled_files(compiled, tmp_path):
    """The true bound of one design is claimed for a worse one, beside that one's files with later dates."""
    worse = Mixture(1, 9, 0.6, [Ladder(1, [(3, 1)])], costs=[0, 0.5, 1])
    tailcert.write_coq(tailcert.worst_case(worse).proof.restated(bound=tailcert.worst_case(DESIGN).upper), tmp_path)
    for path in compiled.glob("*.vo"):
        shutil.copy(path, tmp_path)
    made = make(tmp_path, "COQC=coqc")
    assert made.returncode != 0 and "Theorem.v" in made.stderr


@needs_coq
def test_coq_agrees_on_random_designs(compiled, tmp_path):
    """With the checker on the bound, and with the twin on each ladder's run and on the optimum."""
    draw = random.Random(5)
    modules = []
    while len(modules) < 60:
        design = some_mixture(draw, draw.choice([None, VALUES]))
        design = design.restated(costs=None, salvage=0) if draw.random() < 0.3 else design
        worst = tailcert.worst_case(design)
        if worst.upper is None:
            continue
        tailcert.write_coq(worst.proof, tmp_path)
        problem = f"(at_risk {design.risk})"
        goals = [
            f"all_pass (jobs (Build_claim (Upper design) {problem} {design.changes} {rational(ratio)}) certificate_1) "
            f"= {answer}"
            for ratio, answer in ((worst.upper, "true"), (worst.lower * SLIGHTLY, "false"))
        ]
        buyers = draw.choices(VALUES, k=5)
        figures = twin_of(design).figures(buyers)
        listed = str(buyers).replace(",", ";")
        mean = f"mean design (fun rungs => welfare {problem} rungs {listed})"
        goals += [
            f"Qeq_bool (optimum {problem} {listed}) {rational(figures['optimum'])} = true",
            f"Qeq_bool ({mean}) {rational(figures['mean'])} = true",
        ]
        modules.append(module(f"Case{len(modules)}", tmp_path, goals))
    run_coq(compiled, "Require Import Tailcert.Upper.\n" + "".join(modules))


@needs_coq
def test_coq_counts_the_price_changes(compiled):
    """A price that falls is a change. One that stays, or that is never posted since the ladder has closed, is none."""
    run_coq(
        compiled,
        """Require Import Tailcert.Upper Tailcert.Statement Tailcert.Certificate.
        Definition few cap (rungs : ladder) := has_few_changes (at_risk 1) cap [(1, rungs)].
        Goal (few 1 [(1%nat, 3); (1%nat, 2); (1%nat, 3)], few 2 [(1%nat, 3); (1%nat, 2); (1%nat, 3)],
              few 0 [(1%nat, 2); (2%nat, 4 # 2)], few 0 [(2%nat, 2); (1%nat, 0.9)]) = (false, true, true, true).
        Proof. reflexivity. Qed.
        Definition echo : strategy := fun seen => Some (last seen 5).
        Goal posted (at_risk 1) echo [2; 2; 1; 7; 8; 9] = [5; 2; 2; 1; 7] /\\ changes [5; 2; 2; 1; 7] = 3%nat.
        Proof. split; reflexivity. Qed.
        Goal Qeq_bool (strategy_welfare (at_risk 1) echo [2; 2; 1; 7; 8; 9]) (2 + 7 + 8 - 1.5) = true.
        Proof. reflexivity. Qed.
        Goal all_pass (jobs (Build_claim (Upper design) (at_risk 0.6) 0 99) certificate_1) = false.
        Proof. vm_compute. reflexivity. Qed.""",
    )


@needs_coq
def test_the_extracted_program_takes_mixtures(tmp_path):
    proof = tailcert.worst_case(DESIGN).proof
    tailcert.write_coq(proof, tmp_path)
    about = "units 3, values [1, 9], costs 0,0.5,1, salvage 0, risk 0.6, changes 1"
    assert f"2 ladders has a ratio of at most {proof.bound} ({about})" in make(tmp_path, "extracted").stdout
    tailcert.write_coq(proof.restated(bound=proof.bound * SLIGHTLY), tmp_path)
    assert run_checker(tmp_path, tmp_path).returncode == 1


@needs_coq
def test_a_profile_has_a_theorem_for_each_risk(compiled, cli):
    tailcert.write_design(DESIGN, "design.json")
    assert cli("worst-case design.json --risk 0,0.6,1 -o proof.json").code == 0
    assert cli("check proof.json --coq new --json").json["proofs"][0]["coq"] == "new"
    folder = shutil.copytree(compiled, "coq")
    for name in ("Statement.v", "Certificate.v", "Theorem.v", "Makefile"):
        shutil.copy(Path("new", name), folder)
    assert make(folder).returncode == 0
    assert Path(folder, "assumptions.txt").read_text().count("Closed under") == 3


@pytest.mark.parametrize(
    ("sample", "reason"),
    [
        ("proof-4-prophet", "of the kind 'prophet'"),
        ("proof-2-instance", "of the kind 'instance'"),
        ("proof-1-worst-case", "its design is a table"),
        ("proof-3-convolution", "its design is a table"),
    ],
)
def test_other_proofs_are_refused(cli, sample, reason):
    result = cli("check --coq coq", oracle.SAMPLES / f"{sample}.json")
    assert result.code == 2 and reason in result.err and result.err.count(sample) == 1
    assert not Path("coq").exists()


def test_another_makefile_is_kept(cli):
    Path("Makefile").write_text("all:\n")
    result = cli("check --coq .", oracle.SAMPLES / "proof-2-floor.json")
    assert result.code == 2 and Path("Makefile").read_text() == "all:\n"
