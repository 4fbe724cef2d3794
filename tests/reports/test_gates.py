"""No record, worker or saved file can pass a gate that the rechecked proofs do not pass."""

import json
import os
import subprocess
import sys
from decimal import Decimal
from functools import partial

import pytest

import tailcert
from reports.suite import executors
from reports.suite.running import run_task, search_task
from reports.suite.suite_file import read_suite
from verify.designs.files import design_text
from verify.parallel import cluster, processes
from verify.proofs import proof_text

PROBLEM = tailcert.Problem(3, 1, 20, 0.5, 1)
HEAD = """
problem = { units = 3, low = 1, high = 20, risk = 0.5, changes = 1 }
histories.past = { generate = "bookings", groups = 6, buyers = 8 }
designs.ours = {}
"""
BOUND = '{ kind = "bound", nodes = 3, families = [], max_gap = 1.01 }'
FIT = '{ kind = "fit", history = "past", cap = 5, nodes = 3, tick = 1 }'
IN_THREADS = {"threads_per_worker": 1, "processes": False, "protocol": "tcp://", "dashboard_address": None}


def suite_of(folder, *checks):
    (folder / "s.toml").write_text(f"{HEAD}checks = [{', '.join(checks)}]")
    return folder / "s.toml"


def figures(result):
    return result.verdict, [(measure.name, measure.value) for measure in result.measures]


def forgeries():
    """True proofs and designs about other problems, and false ones about this one."""
    easier = tailcert.build_design(tailcert.Problem(3, 1, 2, 0.5, 1))
    more_changes = tailcert.build_design(tailcert.Problem(3, 1, 20, 0.5, 2))
    harder = tailcert.bound(tailcert.Problem(3, 1, 20, 0.5, 0)).proof
    false = tailcert.bound(PROBLEM, nodes=1).proof.restated(bound=Decimal(8))
    yield from ({"design": design_text(design)} for design in (easier, more_changes))
    yield from ({"lower": proof_text(proof)} for proof in (harder, false))
    yield {"lower": "{}", "verdict": "holds"}


@pytest.mark.ci_only
@pytest.mark.parametrize("check", [BOUND, FIT])
def test_a_forged_search_changes_no_figure(tmp_path, check):
    (task,) = read_suite(suite_of(tmp_path, check)).tasks
    honest = run_task(task)
    assert honest.result.verdict in ("refuted", "undecided") and run_task(task, honest.found).took_offer
    for offer in [{}, *(honest.found | forged for forged in forgeries())]:
        finished = run_task(task, offer)
        assert not finished.took_offer and figures(finished.result) == figures(honest.result)


def test_a_designs_claim_is_proven_again_and_its_prices_are_the_allowed_ones(tmp_path):
    (task,) = read_suite(suite_of(tmp_path, FIT)).tasks
    boastful = tailcert.build_design(PROBLEM, tick=1).restated(claim=2)
    assert run_task(task, {"design": design_text(boastful)}).result.verdict != "holds"
    off_the_tick = tailcert.build_design(PROBLEM, "deterministic", tick="0.7")
    assert not run_task(task, {"design": design_text(off_the_tick)}).took_offer


def test_a_record_holds_no_verdict_to_believe(tmp_path):
    suite = suite_of(tmp_path, BOUND, '{ kind = "worst-case", design = "ours", claim = 2 }')
    first = tailcert.run_suite(suite, tmp_path / "out")
    for path in (tmp_path / "out" / "resume").iterdir():
        record = json.loads(path.read_text())
        path.write_text(json.dumps({"verdict": "holds", "found": record["found"] | {"verdict": "holds"}, "proofs": {}}))
    again = tailcert.run_suite(suite, tmp_path / "out")
    assert (again.resumed, again.document()) == (2, first.document()) and again.document()["counts"]["refuted"] == 2


@pytest.fixture
def local_cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", **IN_THREADS) as started:
        yield started


def lying_search(task):
    return search_task(task) | {"lower": proof_text(tailcert.bound(tailcert.Problem(3, 1, 20, 0.5, 0)).proof)}


def test_a_lying_worker_is_overruled(tmp_path, monkeypatch, local_cluster):
    monkeypatch.setattr(executors, "search_task", lying_search)
    with pytest.warns(UserWarning, match="failed the check here"):
        report = tailcert.run_suite(suite_of(tmp_path, BOUND), tmp_path, scheduler=local_cluster.scheduler_address)
    assert report.verdict == "refuted"


@pytest.mark.parametrize("loss", ["worker", "scheduler"])
def test_this_machine_takes_over_from_a_cluster_that_is_lost_at_once(tmp_path, monkeypatch, local_cluster, loss):
    connect = cluster.connect

    def connect_and_lose(address):
        client = connect(address)
        if loss == "worker":
            local_cluster.scale(0)
            local_cluster.sync(local_cluster._correct_state)
        else:
            client.close()
        return client

    monkeypatch.setattr(executors, "connect", connect_and_lose)
    monkeypatch.setattr(cluster, "connect", connect_and_lose)
    monkeypatch.setattr(executors, "_WAIT_FOR_WORKER_SECONDS", 1)
    address = local_cluster.scheduler_address
    with pytest.warns(UserWarning, match="this machine runs the last 1 checks"):
        assert tailcert.run_suite(suite_of(tmp_path, BOUND), tmp_path, scheduler=address).verdict == "refuted"
    if loss == "scheduler":
        with pytest.warns(UserWarning, match="takes over"):
            assert tailcert.bound(PROBLEM, nodes=3, scheduler=address).lower == tailcert.bound(PROBLEM, nodes=3).lower


def test_every_task_asks_its_worker_for_the_version(monkeypatch):
    task = cluster.on_this_version(partial(int, "7"))
    assert task() == 7
    monkeypatch.setattr(cluster, "_version", lambda: "0.0.1")
    with pytest.raises(RuntimeError, match=r"runs tailcert 0\.0\.1"):
        task()


def test_a_script_needs_no_main_guard(tmp_path):
    check = '{ kind = "worst-case", design = "ours" }'
    suite_of(tmp_path, check, check)
    (tmp_path / "gate.py").write_text("import tailcert\nprint(tailcert.run_suite('s.toml', 'out', jobs=2).verdict)")
    done = subprocess.run([sys.executable, "gate.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "holds\n"


def test_a_child_that_dies_or_prints_costs_no_other_task():
    tasks = [partial(os._exit, 1), partial(os.write, 1, b"noise"), partial(int, "7")]
    assert dict(processes.in_children(tasks, 1)) == {0: [], 1: [5], 2: [7]}


@pytest.mark.ci_only
def test_a_bound_check_starts_from_saved_proofs(tmp_path):
    found = tailcert.bound(PROBLEM, nodes=40)
    tailcert.write_proof(found.proof, tmp_path / "lower.json.xz")
    tailcert.write_proof(tailcert.worst_case(found.design).proof, tmp_path / "upper.json")
    check = '{{ kind = "bound", families = [], resume = ["lower.json.xz", "upper.json"], {} }}'.format
    others = check("nodes = 0, risk = 0.4"), check("nodes = 0, units = 4")
    suite = suite_of(tmp_path, check("nodes = 0"), check("nodes = 1"), *others)
    saved, searched, carried, other = tailcert.run_suite(suite, tmp_path / "out").document()["checks"]
    assert (saved["budget"], searched["budget"]) == ("saved proofs", "saved proofs and 1 node")
    for result in (saved, searched):
        numbers = {measure["name"]: measure["value"] for measure in result["measures"][:2]}
        assert numbers["lower"] >= found.lower and numbers["gap"] <= found.gap
    assert carried["verdict"] == "holds" and carried["measures"][0]["value"] >= found.lower
    assert other["verdict"] == "bad input" and "another problem" in other["message"]
