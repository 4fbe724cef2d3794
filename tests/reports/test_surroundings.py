"""Streams, signals, caches, clusters and other programs."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from xml.etree import ElementTree

import oracle
import pytest

from instances import InputError, Problem
from instances.families import stage_values
from lp_models import highs
from lp_models.interrupting import interruptible
from reports import run_suite
from reports.output import writing
from reports.output.machine import junit
from reports.output.spreadsheet import csv_text
from reports.suite.results import Result
from verify import best_found

DESIGN = oracle.SAMPLES / "design-1.json"
PROOF = oracle.SAMPLES / "proof-1-neutral.json"
BUYERS = "instance --generate staged --units 1 --values 1,2"


def shell(line, folder):
    return subprocess.run(
        f"{sys.executable} -m tailcert {line}", shell=True, cwd=folder, capture_output=True, text=True
    )


def suite_in(folder):
    shutil.copy(DESIGN, folder / "d.json")
    checks = ", ".join(f'{{ kind = "worst-case", design = "d", claim = {claim} }}' for claim in (6, 7))
    (folder / "s.toml").write_text(f'designs.d.file = "d.json"\nchecks = [{checks}]')
    return folder / "s.toml"


@pytest.mark.parametrize("output", ["- >>", "/dev/stdout >>", "/dev/fd/3 3>>"])
def test_an_output_on_a_stream_adds_to_the_log(tmp_path, output):
    (tmp_path / "log").write_text("earlier\n")
    done = shell(f"{BUYERS} -o {output} log", tmp_path)
    assert done.returncode == 0 and "2 buyers" in done.stdout + done.stderr
    assert (tmp_path / "log").read_text() == "earlier\nvalue\n1.0\n2.0\n" and os.listdir(tmp_path) == ["log"]


def test_a_dash_is_never_a_file(cli):
    for words in ("report -o -", f"{BUYERS} -o - --json"):
        assert cli(words).code == 2
    assert not os.listdir()


@pytest.mark.parametrize(("redirection", "code"), [(">&-", 2), ("2>&-", 0), (">/dev/full", 2), (">&- 2>&-", 2)])
def test_a_closed_stream_is_never_taken_for_a_refutation(tmp_path, redirection, code):
    done = shell(f"check {PROOF} {redirection}", tmp_path)
    assert done.returncode == code and "Traceback" not in done.stderr


def test_ctrl_c_in_the_milp_keeps_its_solution(monkeypatch):
    load = highs.load

    def interrupted_at_first_solution(*given, **options):
        solver = load(*given, **options)
        once = threading.Lock()
        main = threading.main_thread().ident
        solver.cbMipImprovingSolution.subscribe(
            lambda _: once.acquire(False) and signal.pthread_kill(main, signal.SIGINT)
        )
        return solver

    monkeypatch.setattr(highs, "load", interrupted_at_first_solution)
    found = best_found(Problem(6, 1, 100, 0.5, 2), stage_values(1, 100, 12), seeds=12, time_limit=None)
    assert not found.finished and found.ratio <= 100


def test_a_solver_that_cannot_be_stopped_is_left_behind():
    released = threading.Event()

    def solve():
        time.sleep(0.2)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        released.wait()

    with pytest.raises(KeyboardInterrupt):
        interruptible(solve)
    released.set()


def test_no_cell_is_a_formula_whichever_sign_parts_the_cells():
    name = "x;=1+1;y"
    lines = csv_text({"check": [name], "subject": [name], "value": [-1]}).splitlines()
    assert next(csv.reader(lines[1:]))[::2] == [name, "-1"]
    assert not any(cell.startswith("=") for cell in next(csv.reader(lines[1:], delimiter=";")))
    assert csv_text({"a": ["Δ"]}).startswith("\ufeff")


def test_junit_has_only_what_jenkins_allows():
    root = ElementTree.fromstring(junit("t", [Result("a", "bound")]))
    assert set(root.attrib) <= {"name", "time", "tests", "failures", "errors"}


def test_a_pattern_that_the_shell_left_is_expanded(cli):
    for name in ("a.json", "b.json"):
        shutil.copy(PROOF, name)
    assert [entry["file"] for entry in cli("check *.json --json").json["proofs"]] == ["a.json", "b.json"]
    assert cli("check none/*.json").code == 2


def test_a_locked_results_file_does_not_cost_the_report(tmp_path, monkeypatch):
    write = writing.write_atomically

    def locked(path, content):
        if Path(path).name == "results.csv":
            raise InputError(f"{path}: cannot write: Access is denied")
        write(path, content)

    monkeypatch.setattr(writing, "write_atomically", locked)
    with pytest.warns(UserWarning, match="results-new.csv"):
        run_suite(suite_in(tmp_path), tmp_path / "out")
    assert json.loads((tmp_path / "out" / "report.json").read_text())["verdict"] == "holds"
    assert {"index.html", "results-new.csv"} <= set(os.listdir(tmp_path / "out"))
