"""Stopping, resuming, saving and spreading a search for a lower bound."""

import math
import os
from contextlib import closing
from decimal import Decimal
from functools import partial

import oracle
import pytest

from instances import InputError, Problem
from verify import bound, build_design, check_proof, explain, read_proof, reserve_bound, write_proof
from verify.bounds import checkpoints
from verify.bounds.lower import SearchPlan, proof_without_search, prove_lower
from verify.bounds.schedule import incumbent
from verify.bounds.tree.subproblem import load_kernels
from verify.checker import check_document
from verify.clock import Clock, Effort, silent
from verify.parallel.cluster import Cluster
from verify.parallel.workers import Workers

PROBLEM = Problem(2, 1, 20, 0.5, 1)


def search(nodes, known=None, progress=silent, problem=PROBLEM, seconds=math.inf, **plan):
    effort = Effort(Clock(seconds), nodes, progress)
    known = known or proof_without_search(problem, None)
    return prove_lower(problem, None, known, build_design(problem).claim, effort, SearchPlan(**plan))


@pytest.fixture(scope="module")
def first():
    return search(40)


def splits(proof):
    return [node["split"] for node in proof.document["tree"] if "split" in node]


def test_a_resumed_search_grows_the_same_tree(first, tmp_path):
    write_proof(first.proof, tmp_path / "lower.json.xz")
    second = bound(PROBLEM, nodes=40, time_limit=None, resume=tmp_path / "lower.json.xz")
    assert second.lower > first.bound and second.proof.document["values"] == first.proof.document["values"]
    later = iter(splits(second.proof))
    assert splits(first.proof) and all(split in later for split in splits(first.proof))


def test_resuming_with_no_time_loses_nothing(first):
    assert bound(PROBLEM, time_limit=1e-3, resume=first.proof).proof == first.proof


@pytest.mark.parametrize("sample", ["proof-1-game.json", "proof-2-game.json"])
def test_a_proof_of_each_format_is_resumed(sample):
    saved = read_proof(oracle.SAMPLES / sample)
    found = bound(Problem(**saved.document["problem"]), nodes=20, time_limit=None, resume=saved)
    assert found.lower > saved.bound


def test_only_a_true_bound_on_the_same_problem_is_resumed(first):
    for problem, options, saved, message in (
        (PROBLEM, {}, first.proof.restated(bound=first.bound * 2), "checker does not accept"),
        (Problem(2, 1, 20, 0.6, 1), {}, first.proof, "risk 0.5.*larger risk"),
        (PROBLEM, {"values": [1, 20]}, first.proof, "stages are not the given"),
        (PROBLEM, {}, reserve_bound(PROBLEM, [1, 1]).proof, "not a lower bound for every"),
    ):
        with pytest.raises(InputError, match=f"resume: .*{message}"):
            bound(problem, nodes=1, resume=saved, **options)


def test_the_checkpoint_is_a_proof_at_every_moment(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "_LEAST_PAUSE", 0)
    monkeypatch.setattr(checkpoints, "_PAUSE_PER_SAVING", 0)
    path = tmp_path / "saved.json"
    seen = []
    search(
        30, checkpoint=checkpoints.Checkpoint(path), progress=lambda *_: path.exists() and seen.append(read_proof(path))
    )
    assert len({len(proof.document["tree"]) for proof in seen}) > 3
    assert [proof.bound for proof in seen] == sorted(proof.bound for proof in seen)
    assert all(check_proof(proof).verdict == "holds" for proof in seen[::3])


def test_a_timed_search_ends_at_its_goal(first):
    found = search(None, seconds=600, goal=float(first.bound))
    assert found.bound >= first.bound and "gap" in found.stopped


@pytest.mark.parametrize("gap", [Decimal(3), Decimal("1.3")])
def test_the_search_stops_at_the_gap(gap):
    found = bound(PROBLEM, time_limit=600, gap=gap)
    assert found.gap <= gap and "gap" in found.stopped and found.nodes < 20


def test_a_problem_without_a_tree_needs_no_limit():
    found = bound(Problem(2, None, None, 1, 1, classes=[1, 2]), time_limit=None)
    assert found.lower == Decimal("1.5") and found.gap < Decimal("1.001")


def test_a_gap_below_1_is_refused():
    with pytest.raises(InputError, match=r"gap: got 0\.05; .* 1\.05 for 5%"):
        bound(PROBLEM, gap=0.05)


@pytest.mark.parametrize("problem", [Problem(300, 1, 100, 0.2, 20), Problem(5000, 1, 100, 0.2, 300)], ids=str)
def test_a_hopeless_search_says_why_and_solves_nothing(problem):
    found = search(None, problem=problem, seconds=600)
    assert found.nodes == 0 and "cannot help" in found.stopped and found.proof.document["kind"] == "neutral"


def test_a_cluster_gives_the_same_proof_though_its_workers_are_lost(first):
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "processes": False, "protocol": "tcp://", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, host="127.0.0.1", **options) as cluster:
        told = []

        def lose_workers(ratio, status):
            told.append(status)
            if len(told) in (20, 30):
                cluster.scale(len(cluster.workers) - 1)
                cluster.sync(cluster._correct_state)

        with closing(Cluster(cluster.scheduler_address)) as workers:
            assert search(40, workers=workers).proof == first.proof
            with pytest.warns(UserWarning, match="this machine takes over"):
                assert search(40, workers=workers, progress=lose_workers).proof == first.proof


def test_the_explanation_matches_the_proof_and_the_design(first):
    design = build_design(PROBLEM)
    found = explain(first.proof, design)
    assert sum(found.weights) == pytest.approx(1) and sum(found.splits) == len(splits(first.proof))
    assert max(found.ratios) == pytest.approx(float(design.claim), rel=1e-3)
    assert found.buyers().decimals() == [value for value in first.proof.document["values"] for _ in range(2)]
    with pytest.raises(InputError, match="another problem"):
        explain(first.proof, build_design(Problem(3, 1, 20, 0.5, 1)))


def test_nodes_solved_in_child_processes_give_the_same_proof(first, monkeypatch):
    monkeypatch.setattr("verify.parallel.workers.cores", lambda: 2)
    with closing(Workers()) as workers:
        workers.use_processes(partial(load_kernels, PROBLEM))
        assert workers.result(workers.submit(os.getpid)) != os.getpid()
        assert search(40, workers=workers).proof.document == first.proof.document


def test_leaves_checked_in_child_processes_get_the_same_verdicts(first, monkeypatch):
    monkeypatch.setattr("verify.parallel.workers._WORTH_PROCESSES", -1)
    monkeypatch.setattr("verify.parallel.workers.cores", lambda: 2)
    tree = first.proof.document["tree"]
    spoiled = first.proof.restated(tree=[*tree[:-1], tree[-1] | {"ratio": 2 * tree[-1]["ratio"]}])
    with closing(Workers()) as workers:
        verdicts = [check_document(proof.document, workers.spread).verdict for proof in (first.proof, spoiled)]
    assert verdicts == ["holds", "refuted"]


def test_the_clock_leaves_time_for_the_check_of_a_growing_tree(monkeypatch):
    """If a leaf took a hundred seconds to check, a thousand seconds would run out at ten leaves."""
    monkeypatch.setattr(incumbent, "_checking_seconds_per_leaf", lambda tree, workers: 100.0)
    found = search(None, seconds=1000)
    leaves = len(splits(found.proof)) + 1
    assert "time limit" in found.stopped and 10 <= leaves <= 12 and check_proof(found.proof).verdict == "holds"
