"""The i.i.d. prophet, against reference values and closed forms."""

import re
import runpy
import subprocess
import sys
from math import comb

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailcert
from instances.errors import Advice
from tailcert import InputError

ROUNDING = 5e-6
REFERENCE = [  # units, buyers, changes, and an interval for the best share from an independent prototype
    (1, 2, 1, 0.85355, 0.85356),
    (1, 3, 2, 0.81874, 0.81875),
    (1, 5, 4, 0.79053, 0.79054),
    (2, 3, 0, 0.85183, 0.852),
    (1, 100, 0, 0.63393, 0.6341),
    (1, 100, 1, 0.71826, 0.71854),
    (1, 100, 2, 0.73582, 0.73611),
    (1, 100, 99, 0.74777, 0.74793),
    (1, 1000, 1, 0.71623, 0.71651),
    (2, 100, 0, 0.73193, 0.7322),
    (2, 100, 1, 0.7977, 0.79794),
    (2, 100, 2, 0.82446, 0.82469),
    (2, 100, 99, 0.83977, 0.83992),
    (10, 100, 0, 0.8812, 0.88147),
    (10, 100, 1, 0.92129, 0.92151),
    (10, 100, 2, 0.93202, 0.93221),
]


@pytest.mark.parametrize(("units", "buyers", "changes", "least", "most"), [row for row in REFERENCE if row[1] <= 100])
def test_the_reference_values(units, buyers, changes, least, most):
    found = tailcert.prophet(units, buyers, changes)
    assert found.share[0] <= most + ROUNDING and least - ROUNDING <= found.share[1] and found.gap <= 1.001
    assert tailcert.check_proof(found.proof).verdict == "holds"


@settings(max_examples=12)
@given(st.integers(1, 6), st.integers(1, 30))
def test_one_price_has_a_closed_form(units, more):
    buyers = units + more
    chance = units / buyers
    share = 1 - comb(buyers, units) * chance**units * (1 - chance) ** (more + 1)
    found = tailcert.prophet(units, buyers, 0)
    assert found.share[0] <= share <= found.share[1] and found.gap <= 1.001


def test_a_cap_that_is_too_high_to_count_is_bracketed(monkeypatch):
    exact = tailcert.prophet(1, 20, 6)
    monkeypatch.setattr("verify.iid.interval._AFFORDABLE_STATES", 2 * 20 * 400)
    with pytest.warns(Advice, match="only 1 changes"):
        wide = tailcert.prophet(1, 20, 6)
    assert wide.lower < exact.lower and exact.upper < wide.upper and wide.changes == 6


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--units 5 --buyers 5", "more than the 5 units"),
        ("--units 1 --buyers 5 --changes 5", "at most buyers - 1"),
        ("--units 1 --buyers 5 --risk 0.5", "takes no risk"),
        ("--units 1 --buyers 10001", "10000"),
        ("--units 81 --buyers 1000", "past the limit"),
        ("--units 0.5 --buyers 5", "whole number"),
    ],
)
def test_bad_input_is_refused_at_once(cli, words, message):
    run = cli(f"prophet {words}")
    assert run.code == 2 and message in run.err


def test_the_proof_is_checked_everywhere_and_serves_no_other_model(cli, plots):
    found = cli("prophet --units 2 --buyers 9 --changes 1 --json -o p.json --plot p.png --export-models lp").json
    assert "2 units left" in plots["p.png"].words and len(plots["p.png"].lines) == 3
    entry = cli("check p.json --json").json["proofs"][0]
    assert (entry["bound"], entry["problem"], entry["side"]) == (found["lower"], found["problem"], "both")
    tailcert.write_checker("check.pyz")
    without_gmp = "import sys, runpy; sys.modules['gmpy2'] = None; runpy.run_path('check.pyz', run_name='__main__')"
    alone = subprocess.run(
        [sys.executable, "-I", "-c", without_gmp, "p.json"], capture_output=True, text=True, check=True
    )
    assert alone.stdout == cli("check p.json").out

    tailcert.write_design(oracle.MIXED, "d.json")
    assert cli("check p.json --design d.json").code == 1
    for words in ["explain", "worst-case", "check --coq c", "bound --units 2 --theta 4 --risk 1 --changes 1 --resume"]:
        assert cli(f"{words} p.json").code == 2
    assert tailcert.check_proof(tailcert.read_proof("p.json").restated(bound=found["upper"])).verdict == "refuted"


def test_the_policy_refuses_states_that_it_cannot_be_in():
    found = tailcert.prophet(2, 4, 1)
    assert found.probabilities.sum() == pytest.approx(1) and np.all(np.diff(found.values) < 0)
    for buyer, left in [(4, 1), (1, 0), (1, 3)]:
        with pytest.raises(InputError):
            found.chance(buyer, left, 0, 0.5)


def test_the_simulation_lands_inside_the_interval(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(oracle.ROOT / "examples" / "simulate_the_prophet.py"))
    least, most, simulated = map(float, re.findall(r"0\.\d+", capsys.readouterr().out))
    assert least <= simulated <= most


def test_a_suite_sweeps_and_gates(cli, tmp_path):
    def report(keys, more=""):
        (tmp_path / "s.toml").write_text(f'checks = [{{ kind = "prophet", name = "p", units = 1, {keys} }}]\n{more}')
        return cli("report s.toml --json")

    swept = report('buyers = [1, 2], changes = [0, "any"]').json["checks"]
    assert [check["verdict"] for check in swept] == ["bad input"] * 2 + ["holds"] * 2
    assert swept[-1]["problem"] == {"units": 1, "buyers": 2, "changes": None}
    assert "takes no risk" in report("buyers = 2, risk = 0.5").json["checks"][0]["message"]
    (tmp_path / "old.json").write_text(report("buyers = 2").out)
    gate = '[regression]\nreport = "old.json"'
    assert report("buyers = 2", gate).code == 0
    assert "buyers was 2 and is 3" in report("buyers = 3", gate).out
