import gzip
import json
import re
import resource
import subprocess
import sys
import zipfile
from decimal import Decimal
from pathlib import Path

import oracle
import pytest

from reports.suite.results import Measure

DESIGN = oracle.SAMPLES / "design-1.json"
COMMAND = [sys.executable, "-c", "import sys; from tailcert.cli.main import main; sys.exit(main())"]
PROBLEM = "--units 2 --low 1 --high 4 --risk 0.5 --changes 1"


@pytest.mark.parametrize(("order", "cvar"), [("file", 13458.0008), ("ascending", 7299.6082)])
def test_real_fares(cli, data, order, cvar):
    assert cli("design --family neutral --units 40 --changes 3 --low 5.5 --high 1349.5 --risk 1 -o d.json").code == 0
    found = cli(
        f"certify d.json --column MktFare --order {order} -o p.json --json", data / "db1b_market_2022q1.csv"
    ).json
    assert (found["optimum"], found["cvar"], found["buyers"]) == (21743.18, pytest.approx(cvar, rel=1e-5), 164)
    assert cli("check p.json").code == 0


def test_the_promised_keys(cli):
    assert {"family", "claim", "reserve"} <= cli(f"design {PROBLEM} -o d.json --json").json.keys()
    assert {"verdict", "claim", "lower", "upper"} <= cli(
        "worst-case d.json --witness w.csv --adversary 50 -o a.json --json"
    ).json.keys()
    certified = {"verdict", "claim", "buyers", "optimum", "mean", "cvar", "ratio", "ropd_lp", "ropd_rule"}
    assert certified <= cli("certify d.json w.csv -o b.json --json").json.keys()
    assert cli(f"bound {PROBLEM} --values 1,2,4 --nodes 200 -o c.json --json").json["lower"] == pytest.approx(
        8 / 3, rel=1e-3
    )
    assert cli("check a.json b.json c.json --json").json["verdict"] == "holds"
    assert all(json.loads(Path(name).read_text())["bound"] > 1 for name in ("a.json", "b.json", "c.json"))
    assert cli(f"milp {PROBLEM} --values 1,2,4 --seeds 12 --json").json["best_found"] == pytest.approx(8 / 3)
    assert cli("ladder --at 0.7 --json", DESIGN).json["ladder"] == [{"price": 1, "units": 1}, {"price": 3, "units": 1}]
    assert [one["estimate"] for one in cli("compare w.csv d.json --plot w.png --json").json["outcomes"]] == [
        False
    ] * 3 + [True]


def test_printed_bounds_round_to_the_safe_side(cli):
    """The bound is 5/3, which rounding to nearest would overstate."""
    words = "bound --units 2 --low 1 --high 4 --risk 1 --changes 1 --values 1,3"
    printed, exact = (
        dict(re.findall(r"^(lower|gap) +([0-9.]+)", cli(words + " --verbose").out, re.MULTILINE)),
        cli(words + " --json").json,
    )
    assert printed["lower"] == "1.666666" and cli(words).out.startswith("lower    1.6666:")
    assert float(printed["gap"]) >= exact["gap"] >= exact["upper"] / exact["lower"]
    for names, value, text in (
        ("lower reached", "1.99999999", "1.999999"),
        ("upper claim ratio", "1.00000001", "1.000001"),
        ("gap", "1.00000001", "1.0001"),
    ):
        assert {Measure("design", name, Decimal(value), "proven").text for name in names.split()} == {text}


def test_exit_codes(cli):
    Path("b.txt").write_text("1\n2\n")
    refuted = cli("certify --claim 2.9 -o p.json --verbose", DESIGN, "b.txt")
    assert refuted.code == 1 and "tail seeds  [0.5, 1]" in refuted.out
    assert [cli(f"check {files}").code for files in ("p.json", "none.json", "b.txt", "p.json none.json")] == [
        1,
        2,
        2,
        1,
    ]
    open_claim = cli("worst-case --claim", oracle.OPEN_CLAIM, oracle.SAMPLES / "design-2-open.json")
    assert open_claim.code == 3 and "lies within [3, 3.428" in open_claim.out
    Path("idle.json").write_text(DESIGN.read_text().replace("[1, 1]", "[1, 2]"))
    assert cli("worst-case idle.json --json").json["lower"] is None and "infinite" in cli("worst-case idle.json").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "no command"),
        ("design --units 2", "required: --risk"),
        ("design --units 2 --risk 1", "required: --low, --high, --changes"),
        (f"design {PROBLEM} --risk 2", "risk: got 2"),
        (f"design {PROBLEM} -o no/d.json", "folder does not exist"),
        (f"bound {PROBLEM} --time-limit 0", "--time-limit: got 0"),
        ("certify d.json b.txt -o b.txt", "also an input"),
        ("worst-case d.json -o x --witness x", "another output"),
        ("certify d.json b.txt", "b.txt: row 2, column '1': '9' is outside [1, 4]"),
        ("certify d.json .", "cannot read"),
        ("init d.json", "already exists"),
        ("instance b.txt --origin JFK", "--origin: does not apply"),
        ("instance --generate random --low 1 --high 2", "'buyers' is missing"),
    ],
)
def test_bad_input(cli, words, message):
    Path("d.json").write_text(DESIGN.read_text())
    Path("b.txt").write_text("1\n9\n")
    result = cli(words)
    assert (result.code, result.out) == (2, "") and message in result.err
    assert message in cli(words + " --json").json["error"]


def test_range_from_data_and_counts_in_the_proof(cli):
    Path("b.csv").write_text("fare\n3\n12\nn/a\n7\n")
    built = cli("design --units 2 --risk 0.5 --changes 1 --range-from b.csv --drop -o d.json --json").json
    assert (built["low"], built["high"]) == (3, 12)
    assert "dropped 1" in cli("certify d.json b.csv --drop -o p.json").out
    assert json.loads(Path("p.json").read_text())["source"]["dropped"] == 1


def test_standard_input():
    done = subprocess.run([*COMMAND, "instance", "-", "--json"], input=gzip.compress(b"1\n2.5\n"), capture_output=True)
    assert json.loads(done.stdout)["sum"] == 3.5


def _bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", b"1\n" * 50_000_000)


def _sparse(path):
    with path.open("wb") as file:
        file.truncate(2**34)


def _edited(kind, old, new):
    return lambda path: path.write_text((oracle.SAMPLES / f"proof-1-{kind}.json").read_text().replace(old, new))


@pytest.mark.parametrize(
    ("command", "make"),
    [
        ("instance", _bomb),
        ("instance", _sparse),
        ("check", _sparse),
        ("worst-case", _sparse),
        ("instance", lambda path: path.write_bytes(gzip.compress(b"1" * 100_000_000, 1))),
        ("check", lambda path: path.write_text("[" * 1_000_000)),
        ("check", lambda path: path.write_text('{"bound": ' + "9" * 1_000_000 + "}")),
        ("check", _edited("instance", '"high": 4', '"high": 4e999999999')),
        ("check", _edited("instance", '"units": 1', '"units": 1000000000000')),
        ("check", _edited("game", '"units": 2', '"units": 999999')),
    ],
)
def test_limits_refuse_within_a_cap_on_memory_and_time(tmp_path, command, make):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
        resource.setrlimit(resource.RLIMIT_CPU, (20, 20))

    make(tmp_path / "file")
    done = subprocess.run(
        [*COMMAND, command, tmp_path / "file"],
        capture_output=True,
        text=True,
        preexec_fn=cap,
        env={"OPENBLAS_NUM_THREADS": "1"},
    )
    assert done.returncode == 2 and "limit" in done.stderr and "Traceback" not in done.stderr
