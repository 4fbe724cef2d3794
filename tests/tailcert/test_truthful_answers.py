"""Exit codes and sentences say no more than is proven."""

import json
import math
import shutil
import subprocess
from decimal import Decimal
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tailcert
from reports.output.latex import escaped

CASES = Path(__file__).parents[1] / "cases" / "verdicts"
SMALL = "--units 3 --low 1 --high 20 --risk 0.5 --changes 1"


def test_a_true_proof_does_not_pass_a_false_claim(cli):
    shutil.copy(CASES / "false-claim.json", "d.json")
    assert cli("worst-case d.json --claim 4 -o p.json").code == 0
    checked = cli("check p.json --design d.json")
    assert checked.code == 1 and "that refutes the design's own claim, 2" in checked.out
    design = tailcert.read_design("d.json")
    no_witness = tailcert.read_proof("p.json").restated(bound=5, claim=None, witness=None)
    assert tailcert.check_about(no_witness, design.restated(claim=3)).verdict == "undecided"
    assert tailcert.check_about(no_witness, design.restated(claim=4.5)).verdict == "holds"
    assert tailcert.check_about(tailcert.bound(design.problem, nodes=3).proof, design).verdict == "refuted"


def test_check_counts_the_buyers_that_it_changed(cli):
    shutil.copy(CASES / "false-claim.json", "d.json")
    tailcert.write_proof(tailcert.certify("d.json", [1, 4], claim=9).proof, "p.json")
    Path("b.csv").write_text("value\n1\nnone\n400\n")
    (entry,) = cli("check p.json --buyers b.csv --drop --clip --json").json["proofs"]
    assert "dropped 1 and clipped 1" in entry["reason"] and (entry["read"]["dropped"], entry["read"]["clipped"]) == (
        1,
        1,
    )


def test_a_backtest_holds_a_design_to_the_stated_changes(cli):
    shutil.copy(CASES / "false-claim.json", "d.json")
    Path("h.csv").write_text("day,fare\na,1\na,3\n")
    assert [cli(f"backtest h.csv d.json --group-by day --changes {most}").code for most in (0, 1)] == [2, 0]
    with pytest.warns(UserWarning, match="more price changes"):
        tailcert.backtest({"a": [1, 3]}, {"d": "d.json"}, problem=tailcert.Problem(2, 1, 4, 0.5, 0))


def test_welfare_is_called_welfare_and_a_single_ladder_has_no_luck(cli):
    shutil.copy(CASES / "welfare-is-not-revenue.json", "d.json")
    Path("s.toml").write_text("""
        designs.d.file = "d.json"
        instances.one.values = [100]
        histories.past = { generate = "bookings", groups = 3, buyers = 4 }
        checks = [
            { kind = "worst-case", design = "d" },
            { kind = "certify", design = "d", instance = "one" },
            { kind = "compare", designs = ["d"], instance = "one", baselines = [] },
            { kind = "backtest", designs = ["d"], history = "past" },
        ]""")
    said = " ".join(cli("report s.toml -o out --jobs 1").out.split())
    assert "for welfare and not for revenue" in said and "revenue a period" not in said and " d 20.00 5% " in said
    assert "earn" not in said and "the best single ladder" not in said
    assert "earn" not in Path("out/report.md").read_text()


def test_a_search_that_finds_nothing_names_its_budget(cli):
    hard = "--units 40 --low 1 --high 100 --risk 0.2 --changes 1"
    assert "a search of 1 node found no better mixture" in cli(f"design {hard} --family mixed --nodes 1 --verbose").out
    assert "next to nothing to gain" in cli(f"design {SMALL} --family mixed --changes 0 --verbose").out
    assert cli(f"bound {SMALL} --nodes 2 --json").json["budget"] == "2 nodes"


def test_a_stronger_proof_is_kept_but_not_a_false_one_or_another_problems(cli):
    strong = cli(f"bound {SMALL} --nodes 60 -o p.json --json").json["lower"]
    before = Path("p.json").read_text()
    weak = cli(f"bound {SMALL} --values 1,20 --nodes 1 -o p.json --json")
    assert weak.json["lower"] < strong == weak.json["kept"] and "p.json is kept" in weak.err
    assert Path("p.json").read_text() == before
    for other in (
        tailcert.read_proof("p.json").restated(bound=19),
        tailcert.bound(tailcert.Problem(3, 1, 20, 0.5, 0)).proof,
    ):
        tailcert.write_proof(other, "p.json")
        assert cli(f"bound {SMALL} --values 1,20 --nodes 1 -o p.json --json").json["kept"] is None
        assert json.loads(Path("p.json").read_text())["bound"] < strong


def test_the_checkpoint_holds_a_proof_before_any_search_begins(tmp_path):
    verdicts = []

    def look(ratio, status):
        verdicts.append(tailcert.check_proof(tmp_path / "p.json").verdict)

    tailcert.bound(tailcert.Problem(3, 1, 20, 0.5, 1), nodes=3, checkpoint=tmp_path / "p.json", progress=look)
    assert set(verdicts) == {"holds"}


@settings(max_examples=8)
@given(st.lists(st.lists(st.integers(1, 8), min_size=1, max_size=5), min_size=1, max_size=4), st.integers(4, 9))
def test_a_fit_is_never_below_a_baseline_that_meets_its_cap(groups, cap):
    history = {str(at): group for at, group in enumerate(groups)}
    problem = tailcert.Problem(3, 1, 8, 0.5, 1)
    baselines = tailcert.backtest(history, problem=problem).designs
    least = max((one.share for one in baselines if one.guarantee <= cap and one.changes <= 1), default=0)
    assert tailcert.fit(history, problem, cap, nodes=1).fitted >= least - 1e-12


@pytest.mark.parametrize(
    "price",
    [
        lambda r: max(1, 10 ** (2 * r - 1)),
        lambda r: 1 + 9 * max(0, r - 0.5) ** 2,
        lambda r: 1 + max(0, r - 0.5) ** 5,
        lambda r: 1 + 1e-10 * (r > 0.5),
        lambda r: 1 + 1e-10,
        lambda r: 1 if r < 0.5 else 10,
        lambda r: min(10, 1 + 1e9 * max(0, r - 0.5)),
    ],
)
def test_a_price_that_leaves_l_at_the_tails_edge_has_an_infinite_ratio(price):
    design = tailcert.design_from_functions(1, 10, 0.5, [(1, price)])
    assert tailcert.worst_case(design).lower == math.inf


def test_a_price_that_leaves_l_later_keeps_its_finite_ratio():
    design = tailcert.design_from_functions(1, 10, 0.5, [(1, lambda r: 1 if r < 0.75 else 10)])
    assert design.levels[0].prices[1] == (Decimal("0.75"), 1) and tailcert.worst_case(design).upper == 20


@pytest.mark.parametrize("prices", [{"menu": ["0.5", "0.9"]}, {"tick": 100}])
def test_prices_that_turn_nobody_away_give_a_warning(prices):
    with pytest.warns(UserWarning, match="no price above 1"):
        tailcert.build_design(tailcert.Problem(3, 1, 20, 0.5, 1), **prices)


def test_latex_gets_no_character_that_it_stops_at(tmp_path):
    assert escaped("γ-robust Zürich 中") == r"$\gamma$-robust Z\"{u}rich (U+4E2D)"
    text = "\n\n".join(escaped(chr(point)) + "x" for point in [*range(32, 0x500), *range(0x2000, 0x2300), 0x1F600])
    if shutil.which("pdflatex") is None:
        pytest.skip("needs pdflatex")
    (tmp_path / "t.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{text}\end{{document}}", "utf-8")
    done = subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-400:]
