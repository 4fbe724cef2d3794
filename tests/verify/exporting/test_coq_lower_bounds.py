"""Coq verifies the lower bounds that the checker accepts, and refuses them once they are altered."""

import copy
import random
import shutil
from decimal import Decimal
from functools import cache

import oracle
import pytest
from running_coq import make, module, needs_coq, rational, run_checker, run_coq

import tailcert
from tailcert import Problem, Proof
from verify.exporting.coq import LIBRARY

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SLIGHTLY = 1 + Decimal("1e-6")
GAME = Problem(2, 1, 8, 0.5, 1)


def sample(name):
    return tailcert.read_proof(oracle.SAMPLES / f"{name}.json")


def found(problem, **options):
    return tailcert.bound(problem, nodes=options.pop("nodes", 1), **options).proof


SMALL = {
    "growth": lambda: sample("proof-4-growth"),
    "neutral": lambda: found(Problem(3, 1, 8, 1, 1), values=[1, 2, 4, 8]),
    "neutral, with a cap that matters": lambda: found(Problem(4, 2, 9, 1, 1, costs=[0, 1, 2, 5]), values=[2, 3, 6, 9]),
    "neutral, for any units": lambda: found(Problem(3, 1, 8, 1, 1, salvage=1), values=[1, 3, 8], any_units=True),
    "ceiling": lambda: found(Problem(2, 1, 8, 0.8, 0), values=[1, 2, 3, 5, 8]),
    "ceiling, with costs": lambda: found(Problem(2, None, None, 0.7, 0, classes=[2, 3, 17], costs=[0, 2], salvage=0.5)),
}
TREES = {
    "game": lambda: found(GAME, values=[1, 2, 4, 8], nodes=8),
    "game, with costs": lambda: found(Problem(3, None, None, 0.4, 1, classes=[2, 4, 9], costs=[0, 1, 3], salvage=0.5)),
    "game, in lots": lambda: found(Problem(1000, 1, 30, 0.3, 1), nodes=2),
    "game, for any units": lambda: sample("proof-4-any-units"),
    **{f"game, version {version}": lambda version=version: sample(f"proof-{version}-game") for version in (1, 2, 3)},
}


@cache
def proof_named(name):
    proof = (SMALL | TREES)[name]()
    assert name.startswith(proof.document["kind"])
    return proof


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A folder in which Coq has checked the library and extracted the program."""
    folder = tmp_path_factory.mktemp("coq")
    tailcert.write_coq(proof_named("growth"), folder)
    made = make(folder, "extracted")
    assert made.returncode == 0, made.stderr
    assert (folder / "assumptions.txt").read_text().splitlines() == ["Closed under the global context"] * 2
    return folder


def verdict(built, proof, folder):
    tailcert.write_coq(proof, folder)
    done = run_checker(built, folder)
    assert (done.returncode, done.stdout.startswith("verified")) in {(0, True), (1, False)}, done.stderr
    return done.stdout.strip()


def with_tree(proof, change):
    tree = copy.deepcopy(proof.document["tree"])
    change(tree)
    return Proof(proof.document | {"tree": tree})


def without_a_first_node(tree):
    del tree[0]


def with_a_changed_weight(tree):
    cuts = next(node["cuts"] for node in tree if node.get("cuts"))
    max(cuts, key=lambda cut: cut[2])[2] //= 2


def with_a_negative_weight(tree):
    next(node["cuts"] for node in tree if node.get("cuts")).append([0, None, -1])


def with_higher_ratios(tree):
    for node in tree:
        if "ratio" in node:
            node["ratio"] *= Decimal("1.2")


@needs_coq
def test_each_kind_is_verified_and_no_better_bound(built, tmp_path):
    for name in SMALL | TREES:
        proof = proof_named(name)
        assert f"below {Decimal(proof.bound).normalize():f} (" in verdict(built, proof, tmp_path), name
        assert not verdict(built, proof.restated(bound=proof.bound * SLIGHTLY), tmp_path), name


@needs_coq
def test_the_program_prints_the_problem_that_it_read(built, tmp_path):
    about = "(units 2, values 2 or 3 or 17, costs 0,2, salvage 0.5, risk 0.7, changes 0)"
    assert verdict(built, proof_named("ceiling, with costs"), tmp_path).endswith(about)
    about = "(any number of units, values [1, 8], costs 0, salvage 1, risk 1, changes 1)"
    assert verdict(built, proof_named("neutral, for any units"), tmp_path).endswith(about)


@needs_coq
def test_an_altered_proof_is_refused(built, tmp_path):
    game = proof_named("game")
    assert len(game.document["tree"]) > 1
    changes = (list.pop, without_a_first_node, with_a_changed_weight, with_a_negative_weight, with_higher_ratios)
    altered = [with_tree(game, change) for change in changes]
    for name, other in (("game", {"risk": 1}), ("ceiling", {"changes": 1}), ("growth", {"changes": 2})):
        document = proof_named(name).document
        altered.append(Proof(document | {"problem": document["problem"] | other}))
    for proof in altered:
        assert tailcert.check_proof(proof).verdict != "holds"
        assert not verdict(built, proof, tmp_path)


@needs_coq
def test_the_program_refuses_a_damaged_file(built, tmp_path):
    whole = (built / "certificate.txt").read_text()
    for text in ("", "[ ]", "[ [ ] ]", whole[: len(whole) // 2], whole + "]", whole.replace(" 1 ", " x ", 1)):
        (tmp_path / "certificate.txt").write_text(text)
        done = run_checker(built, tmp_path)
        assert (done.returncode, done.stdout) == (1, "") and done.stderr.startswith("not verified"), text


@needs_coq
def test_coq_verifies_what_random_searches_find(built, tmp_path):
    """A search pushes each leaf's ratio to the edge, so a coarser rounding in Coq would show."""
    draw = random.Random(3)
    kinds = set()
    for _ in range(30):
        units = draw.randint(2, 6)
        costs = draw.choice([None, None, [1] * units, [*sorted(draw.choices([0, 1, 1.5, 4], k=units - 1)), 6]])
        problem = Problem(
            units,
            5,
            60,
            risk=draw.choice([0.1, 0.35, 0.8, 1]),
            changes=draw.randrange(units),
            costs=costs,
            salvage=draw.choice([0, 0, 0.25]),
        )
        values = sorted(draw.sample(range(5, 61), draw.randint(3, 9)))
        proof = found(problem, values=values, nodes=3, any_units=costs is None and draw.random() < 0.3)
        kinds.add(proof.document["kind"])
        assert verdict(built, proof, tmp_path), (problem, values)
    assert kinds == {"neutral", "ceiling", "game"}


@needs_coq
def test_the_kernel_agrees_on_each_kind(built, tmp_path):
    modules = []
    for name in (*SMALL, "game, version 2"):
        proof = proof_named(name)
        tailcert.write_coq(proof, tmp_path)
        problem = proof.document["problem"]
        side = "Lower_for_any_units" if "any_units" in problem else "Lower"
        claim = f"Build_claim {side} (at_risk {problem['risk']}) {problem['changes']}"
        goals = [
            f"all_pass (jobs ({claim} {rational(bound)}) certificate_1) = {answer}"
            for bound, answer in ((proof.bound, "true"), (proof.bound * SLIGHTLY, "false"))
        ]
        modules.append(module(f"Case{len(modules)}", tmp_path, goals))
    run_coq(built, "Require Import Tailcert.Lower.\n" + "".join(modules))


@needs_coq
def test_the_growth_theorem_has_the_exponent_of_the_docs(built):
    """N = 2 for one change at risk 1/3, where the ceiling is exact, and 3 just above."""
    run_coq(
        built,
        """Require Import Tailcert.Lower.
        Goal (exponent 1 (1 # 3), exponent 1 0.334, exponent 2 0.2) = (2, 3, 3)%Z. Proof. reflexivity. Qed.
        Goal forall k, (1 <= k)%nat -> lower_bound (plain k 1 100 (1 # 3)) 1 10.
        Proof. intros. apply growth_theorem; auto; now compute. Qed.""",
    )


@needs_coq
def test_make_proves_the_theorem_in_the_kernel(cli, tmp_path):
    shutil.copy(oracle.SAMPLES / "proof-2-game.json", "proof.json")
    assert cli("check proof.json --coq coq").code == 0
    made = make("coq")
    assert made.returncode == 0, made.stderr
    assert "lower_bound (at_risk" in made.stdout and "Coq has proven" in made.stdout


def test_a_large_proof_leaves_no_earlier_theorem(tmp_path):
    tailcert.write_coq(sample("proof-4-growth"), tmp_path)
    assert "all: kernel" in (tmp_path / "Makefile").read_text() and (tmp_path / "Theorem.v").exists()
    tailcert.write_coq(oracle.ROOT / "evidence" / "row-01-lower.json.xz", tmp_path)
    assert "all: extracted" in (tmp_path / "Makefile").read_text() and not (tmp_path / "Theorem.v").exists()


def test_a_ceiling_without_stages_is_refused(tmp_path):
    with pytest.raises(tailcert.InputError, match="only on given stages"):
        tailcert.write_coq(found(Problem(2, 1, 8, 0.8, 0)), tmp_path / "coq")
    assert not (tmp_path / "coq").exists()


def test_every_file_of_the_library_is_used_and_admits_nothing(tmp_path):
    tailcert.write_coq(sample("proof-4-growth"), tmp_path)
    tailcert.write_coq(sample("proof-2-floor"), tmp_path)
    for path in LIBRARY.glob("*.v"):
        text = (tmp_path / path.name).read_text()
        assert not any(word in text for word in ("Admitted", "admit.", "Axiom", "Parameter", "Extract ")), path.name
