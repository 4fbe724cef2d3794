import json
from pathlib import Path

import oracle
import pytest

DESIGN = oracle.SAMPLES / "design-2.json"
CLASSES = "--units 4 --risk 0.5 --changes 1 --classes 5,1,2"


def test_every_command_takes_a_mixture(cli):
    worst = cli("worst-case --witness w.csv --adversary 50 -o p.json --json", DESIGN).json
    assert (worst["lower"], worst["upper"], worst["irregularity"]) == (4, 4, None) and worst["not_applicable"]
    found = cli("certify -o q.json --json", DESIGN, "w.csv").json
    assert (found["ratio"], found["ropd_lp"]) == pytest.approx((4, 4)) and found["ropd_rule"] is None
    assert "does not apply" in cli("certify --verbose", DESIGN, "w.csv").out
    assert cli("check p.json q.json").code == 0
    assert cli("ladder --at 0.75 --json", DESIGN).json["ladder"][1] == {"price": 3, "units": 1}
    assert cli("compare w.csv --plot w.png --json", DESIGN).json["outcomes"][0]["cvar"] == 1


def test_classes_from_design_to_booking_limits(cli):
    built = cli(f"design --family mixed {CLASSES} --nodes 40 -o d.json --json").json
    assert built["ladders"] == len(json.loads(Path("d.json").read_text())["ladders"]) and built["reserve"] is None
    assert [limit["fare"] for limit in cli("ladder d.json --json").json["limits"]] == [1, 2, 5]
    assert "only the values {1, 2, 5}" in cli("worst-case d.json --verbose").out
    found = cli(f"bound {CLASSES} --nodes 20 --design-output e.json -o p.json --json").json
    assert found["lower"] <= cli("worst-case e.json --json").json["upper"] <= found["upper"]
    assert "only the values {1, 2, 5}" in cli("check p.json").out

    Path("b.csv").write_text("1\n4.5\n5\n")
    assert "row 2, column '1': '4.5' is not one of the classes 1, 2, 5" in cli("certify d.json b.csv").err
    dropped, clipped = (cli(f"certify d.json b.csv --{how} --json").json for how in ("drop", "clip"))
    assert (dropped["optimum"], dropped["read"]["dropped"]) == (6, 1)
    assert (clipped["optimum"], clipped["read"]["clipped"]) == (8, 1)


def test_tables_and_the_milp_become_mixtures(cli):
    assert cli("mixture --independent -o m.json --json", oracle.SAMPLES / "design-1.json").json["ladders"] == 2
    assert cli("worst-case m.json --json").json["upper"] == 6
    found = cli(f"milp {CLASSES} --seeds 4 -o milp.json --json").json
    assert cli("worst-case milp.json --json").json["lower"] <= found["best_found"]


def test_a_table_is_still_written_as_version_1(cli):
    cli("design --units 4 --low 1 --high 5 --risk 0.5 --changes 1 --menu 1,2,4 -o d.json")
    cli("worst-case d.json -o p.json")
    assert [json.loads(Path(name).read_text())["format"][-1] for name in ("d.json", "p.json")] == ["1", "1"]


def test_suites_take_mixtures(cli):
    Path("suite.toml").write_text("""
        problem = { units = 4, risk = 0.5, changes = 1, low = 1, high = 9 }
        instances.few.values = [1, 2, 2]
        designs.built = { family = "mixed", classes = [1, 2, 5], nodes = 8, max_ladders = 3 }
        checks = [
            { kind = "certify", design = "built", instance = "few" },
            { kind = "worst-case", design = "built", adversary = 20 },
            { kind = "compare", designs = ["built"], instance = "few", runs = 100 },
            { kind = "bound", classes = [1, 2, 5], nodes = 20, max_gap = 1.2, families = [] },
        ]""")
    report = cli("report suite.toml --jobs 1 --json").json
    assert report["verdict"] == "holds" and all(check["problem"]["classes"] == [1, 2, 5] for check in report["checks"])
    assert {"every algorithm", "tight"} <= {measure["subject"] for measure in report["checks"][-1]["measures"]}
