import csv
import json
import shutil
from pathlib import Path

import oracle
import pytest

READING = "bookings.csv --column rate --group-by night --order-by days_ahead --order descending"
PROBLEM = "--units 3 --changes 1 --risk 0.3 --low 50 --high 400"


@pytest.fixture
def examples(cli):
    shutil.copytree(oracle.ROOT / "examples", Path.cwd(), dirs_exist_ok=True)
    return cli


def test_backtest_writes_one_tidy_table(examples):
    found = examples(f"backtest {READING} rates.json -o t.csv --plot t.svg --json").json
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert found["groups"] == 60 and len(rows) == 60 * len(found["designs"]) == 240
    for design in found["designs"]:
        assert design["share"] == pytest.approx(
            sum(float(row["share"]) for row in rows if row["design"] == design["name"]) / 60
        )
    assert [design["guarantee"] for design in found["designs"]] == [4.4, 8, None, None]


def test_fit_writes_only_a_design_that_meets_the_cap(examples):
    found = examples(f"fit {READING} {PROBLEM} --cap 6 --holdout 0.25 --nodes 8 -o d.json --json").json
    assert examples("worst-case d.json --claim 6").code == 0
    overall = examples(f"backtest {READING} d.json --baselines none --json").json["designs"][0]["share"]
    assert overall == pytest.approx(0.75 * found["fitted"] + 0.25 * found["held_out"])
    assert examples(f"fit {READING} {PROBLEM} --cap 2 --nodes 4 -o e.json --lower-output p.json").code == 1
    assert not Path("e.json").exists() and examples("check p.json").code == 0


def test_the_trade_off_writes_each_design(examples, plots):
    points = examples(f"fit {READING} {PROBLEM} --nodes 8 -o d.json --table t.csv --plot t.png --json").json["points"]
    assert [json.loads(Path(point["file"]).read_text())["claim"] for point in points] == [
        point["claim"] for point in points
    ]
    assert len(Path("t.csv").read_text().splitlines()) == len(points) + 1
    assert sorted((point["claim"], 100 * point["fitted"]) for point in points) in map(sorted, plots["t.png"].lines)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("least_share = 0.7", "least_share = 0.72", "is at most 0.7179, below"),
        ("claim = 4.5", "claim = 4.39", "the claim 4.39 is false"),
    ],
)
def test_the_gate_fails_on_either_side(examples, old, new, message):
    Path("gate.toml").write_text(Path("gate.toml").read_text().replace(old, new))
    result = examples("report gate.toml --jobs 1")
    assert result.code == 1 and message in result.out


def test_a_share_is_decided_exactly(cli):
    """In floating point the share is 0.3, and so is a number a hair above it."""
    Path("h.csv").write_text("g,v\na,3\na,10\n")
    Path("d.json").write_text(
        '{"format": "tailcert.design/2", "low": 1, "high": 10, "risk": 1, '
        '"ladders": [{"weight": 1, "rungs": [[1, 1]]}]}'
    )
    checks = [
        f'{{ kind = "backtest", history = "h", designs = ["d"], least_share = {share} }}'
        for share in ("0.3", "0.30000000000000001")
    ]
    Path("s.toml").write_text(
        f'designs.d.file = "d.json"\nhistories.h = {{ file = "h.csv", group_by = "g" }}\nchecks = [{", ".join(checks)}]'
    )
    assert [check["verdict"] for check in cli("report s.toml --jobs 1 --json").json["checks"]] == ["holds", "refuted"]


def test_a_fit_check_writes_its_design_and_resumes(cli):
    Path("s.toml").write_text("""
        problem = { units = 3, changes = 1, risk = 0.3, low = 50, high = 400 }
        histories.h = { generate = "bookings", groups = 8, buyers = 9 }
        checks = [
            { kind = "fit", history = "h", cap = 6, nodes = 4, least_share = 0.3, objective = "revenue" },
            { kind = "fit", history = "h", cap = 2, nodes = 4 },
        ]""")
    for resumed in (0, 2):
        report = cli("report s.toml --jobs 1 -o out --json").json
        assert [check["verdict"] for check in report["checks"]] == ["holds", "refuted"] and report["resumed"] == resumed
        assert sum("clearly less" in warning for warning in report["checks"][0]["warnings"]) == 1
        assert cli("worst-case --claim 6", Path("out", report["checks"][0]["design"])).code == 0
