"""Caps at other risks, the fair baseline, the frontier, and sweeps."""

import json
from decimal import Decimal
from pathlib import Path

import oracle
import pytest

import tailcert

CLASSES = "--units 24 --changes 1 --classes 89,129,189,279,419"
SMALL = "--units 6 --changes 1 --low 1 --high 20 --risk 0.3"


@pytest.mark.parametrize(
    ("risk", "also", "reference"),
    [(1, "0.5:2.9", 2.51245), (1, "0.2:3.5", 2.46236), (1, "0:4", 2.53643), (0.5, "0:3.5", 2.96748)],
)
def test_the_reference_values(cli, risk, also, reference):
    built = cli(f"design --family mixed {CLASSES} --risk {risk} --also {also} --nodes 400 -o d.json --json").json
    assert float(built["claim"]) == pytest.approx(reference, rel=2e-3)
    checked = cli("worst-case d.json --json")
    (cap,) = checked.json["also"]
    assert checked.code == 0 and f"{cap['risk']}:{cap['claim']}" == also and cap["upper"] <= cap["claim"]


@pytest.mark.parametrize("flags", ["", "--tick 1", "--max-ladders 3", "--menu 1,2,3,5,8,13 --max-ladders 2"])
def test_every_ladder_of_a_safe_design_meets_the_cap_alone(cli, flags):
    built = cli(f"design --family mixed {SMALL} --also 0:14 --also 1:9 {flags} --nodes 30 -o d.json --json")
    assert built.code == 0 and built.json["claim"] <= built.json["deterministic"] and "warning" not in built.err
    design = tailcert.as_mixture("d.json").with_caps(None)
    for ladder in design.ladders[:: 1 + len(design.ladders) // 10]:
        assert tailcert.worst_case(design.restated(ladders=[ladder]), claim=14).verdict == "holds"


def test_a_cap_is_refuted_only_by_a_lower_bound(cli):
    single = cli(f"design --family deterministic {SMALL} --json").json["claim"]
    for also, code in (("1:3", 1), ("0.3:5", 1), ("0:6", 1), (f"0:{Decimal(str(single)) - Decimal('0.0001')}", 3)):
        answer = cli(f"design --family mixed {SMALL} --also {also} --nodes 12 -o d.json --lower-output p.json --json")
        assert answer.code == code and not Path("d.json").exists() and cli("check p.json").code == 0
        assert (answer.json["lower"] > Decimal(also.partition(":")[2])) == (code == 1)
    assert cli(f"design {SMALL} --also 0:20").code == 2


def test_the_baseline_stands_beside_a_design_that_can_sell_nothing(cli):
    answer = cli(f"design {SMALL} --changes 0 --json")
    assert (answer.json["deterministic"], answer.json["every_draw"]) == (20, None)
    assert "guarantees nothing" in answer.err
    assert cli(f"bound {SMALL} --changes 0 --json").json["deterministic"] == 20


def test_a_ladder_that_a_cap_has_forced_is_not_called_unbeatable(cli):
    """With one price, only L is safe on every draw. In the mean, a random price does five times as well."""
    said = cli(f"design --family mixed {SMALL} --changes 0 --risk 1 --also 0:20 --nodes 4 --verbose").out
    assert "20, proven" in said and "the best that a search of 4 nodes found" in said


def test_a_tie_goes_to_the_single_ladder():
    """Two units at 1 and one at 2 meet 3/2, which is the bound for every algorithm at any risk."""
    problem = tailcert.Problem(3, None, None, "0.5", 1, classes=[1, 2])
    design = tailcert.build_design(problem, "mixed", nodes=40)
    assert design.claim == Decimal("1.5") and [ladder.rungs for ladder in design.ladders] == [((2, 1), (1, 2))]


@pytest.mark.parametrize("most", [None, 2])
def test_a_fit_keeps_its_caps(most):
    history = tailcert.synthetic_history(1, 20, groups=8, buyers=10)
    problem = tailcert.Problem(6, 1, 20, 0.3, 1)
    found = tailcert.fit(history, problem, 10, also={0: 12, 1: 9}, max_ladders=most, nodes=12)
    assert found.verdict == tailcert.worst_case(found.design).verdict == "holds"
    assert found.every_draw <= 12 and found.design.also == ((0, 12), (1, 9))
    assert tailcert.fit(history, problem, 10, also={0: 3}, nodes=2).verdict == "refuted"


def test_the_frontiers_points_are_reached_by_its_files(cli, plots):
    answer = cli(f"frontier {CLASSES} --risk 0.3 --nodes 300 -o f.json --table f.csv --plot f.png --json").json
    tails, means = ([point[key] for point in answer["points"]] for key in ("claim", "mean_claim"))
    assert len(tails) > 3 and tails == sorted(set(tails)) and means == sorted(set(means), reverse=True)
    for point in answer["points"]:
        design = tailcert.read_design(point["file"])
        assert tailcert.worst_case(design.with_caps(None), point["claim"]).verdict == "holds"
        assert tailcert.worst_case(design.with_caps(None).restated(risk=1), point["mean_claim"]).verdict == "holds"
    assert "None is proven to be the best" in answer["note"]
    assert list(zip(tails, means, strict=True)) in plots["f.png"].lines
    assert cli(f"frontier {CLASSES} --risk 1").code == 2


def test_a_proof_stands_in_for_its_design(cli):
    proof = oracle.ROOT / "evidence" / "row-08-upper.json.xz"
    assert cli("ladder", proof).code == 0
    answer = cli("worst-case", proof, "--risk", "0.1,0.2,1", "--json")
    infinite, own, mean = answer.json["profile"]
    assert answer.code == 0 and infinite["upper"] is None and mean["upper"] <= own["upper"] < Decimal("11.166")
    assert "holds no design" in cli("worst-case", oracle.SAMPLES / "proof-1-game.json").err


def test_a_suite_decides_every_cap_and_draws_the_profiles(cli):
    Path("s.toml").write_text("""
        problem = { units = 6, low = 1, high = 20, risk = 0.3, changes = 1 }
        designs.safe = { family = "mixed", also = ["0:12"], nodes = 10 }
        designs.impossible = { family = "mixed", also = ["1:2"] }
        designs.tight = {}
        checks = [
            { kind = "worst-case", design = "safe", risk = [0, 0.3, 1] },
            { kind = "worst-case", design = "tight", risk = [0.1, 1], also = ["1:4"] },
            { kind = "worst-case", design = "impossible" },
        ]""")
    said = " ".join(cli("report s.toml -o out --jobs 1").out.split())
    checks = json.loads(Path("out/report.json").read_text())["checks"]
    assert [check["verdict"] for check in checks] == ["holds", "refuted", "refuted"]
    assert "at risk 1, the claim 4 is false" in said and "this check has caps" in said
    assert "the best single ladder" in said
    assert Path("out/index.html").read_text("utf-8").count("Risk profile, for units 6") >= 1
    assert cli("check out/proofs/*-worst-case--*.json").code == 0


@pytest.mark.parametrize(
    ("swept", "title"),
    [("risk = [0.3, 1]", "smaller tail"), ("theta = [2, 5]", "wider range"), ("units = [2, 3]", "more units")],
)
def test_a_sweep_over_one_parameter_draws_its_band(cli, swept, title):
    Path("s.toml").write_text(f"""
        problem = {{ units = 3, low = 1, high = 4, risk = 0.5, changes = 0 }}
        checks = [{{ kind = "bound", families = [], {swept} }}]""")
    assert cli("report s.toml -o out --jobs 1").code == 0
    page = Path("out/index.html").read_text("utf-8")
    assert title in page[page.index("<figure>") : page.index("</figure>")]
