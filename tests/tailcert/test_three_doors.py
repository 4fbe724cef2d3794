"""Python, the command line and a suite give the same figures, verdicts and warnings on the same inputs."""

import json
import warnings
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pytest

import tailcert
from reports.kinds import KINDS

PROBLEM = tailcert.Problem(3, 1, 8, 0.5, 1)
FLAGS = "--units 3 --low 1 --high 8 --risk 0.5 --changes 1"
KEYS = "units = 3, low = 1, high = 8, risk = 0.5, changes = 1"
BUYERS = [1, 3, 2, 8, 5, 8]
NIGHTS = {f"2025-03-{night:02}": [1 + (night * 7 + at * at * 3) % 8 for at in range(6)] for night in range(1, 13)}
DEFINITIONS = """
designs.ours.file = "ours"
instances.few.file = "few.txt"
histories.nights = { file = "nights.csv", column = "rate", group_by = "night" }
"""


class Doors(NamedTuple):
    """One question, asked in three ways. Each figure is named by its attribute, its JSON key and its measure."""

    call: object
    words: str
    check: str
    figures: dict
    warns: bool = False
    row: str | None = None  # the JSON key of the table whose first row has the figures


CASES = {
    "certify": Doors(
        lambda: tailcert.certify("ours", BUYERS, 1.01),
        "certify ours few.txt --claim 1.01",
        'design = "ours", instance = "few", claim = 1.01',
        {name: name for name in ("ratio", "optimum", "mean", "cvar", "ropd_lp")},
    ),
    "worst-case": Doors(
        lambda: tailcert.worst_case("ours", 9, also={0: 2}),
        "worst-case ours --claim 9 --also 0:2",
        'design = "ours", claim = 9, also = ["0:2"]',
        {"upper": "upper", "lower": "reached"},
    ),
    "bound": Doors(
        lambda: tailcert.bound(PROBLEM, nodes=6, time_limit=None),
        f"bound {FLAGS} --nodes 6",
        f"{KEYS}, nodes = 6",
        {name: name for name in ("lower", "upper", "gap", "deterministic", "every_draw")},
    ),
    "prophet": Doors(
        lambda: tailcert.prophet(2, 6, 1),
        "prophet --units 2 --buyers 6 --changes 1",
        "units = 2, buyers = 6, changes = 1",
        {name: name for name in ("lower", "upper", "gap")},
    ),
    "compare": Doors(
        lambda: tailcert.compare(tailcert.Problem(3, 1, 8, 0.2, 1), BUYERS, {"ours": "ours"}, runs=100)[0],
        "compare few.txt ours --risk 0.2 --runs 100",
        'instance = "few", designs = ["ours"], risk = 0.2, runs = 100',
        {name: name for name in ("mean", "cvar", "ratio")},
        warns=True,
        row="outcomes",
    ),
    "backtest": Doors(
        lambda: tailcert.backtest(NIGHTS, {"ours": "ours"}, problem=tailcert.Problem(3, 1, 8, 0.2, 1)).designs[0],
        "backtest nights.csv ours --column rate --group-by night --risk 0.2",
        'history = "nights", designs = ["ours"], risk = 0.2',
        {"share": "share", "revenue": "revenue", "guarantee": "upper"},
        warns=True,
        row="designs",
    ),
    "fit": Doors(
        lambda: tailcert.fit(NIGHTS, PROBLEM, 7, holdout=0.25, objective="revenue", nodes=4),
        f"fit nights.csv --column rate --group-by night {FLAGS} --cap 7 --holdout 0.25 --objective revenue --nodes 4",
        f'history = "nights", {KEYS}, cap = 7, holdout = 0.25, objective = "revenue", nodes = 4',
        {"fitted": "fitted", "held_out": "held_out", "fitted_revenue": "revenue", "every_draw": "every_draw"},
        warns=True,
    ),
}


@pytest.fixture
def inputs(cli):
    tailcert.write_design(tailcert.build_design(PROBLEM, menu=[1, 2, 7]), "ours")
    Path("few.txt").write_text("\n".join(map(str, BUYERS)))
    rows = [f"{night},{rate}" for night, rates in NIGHTS.items() for rate in rates]
    Path("nights.csv").write_text("\n".join(["night,rate", *rows]))


def in_a_suite(kind, check, definitions=DEFINITIONS):
    Path("suite.toml").write_text(f'{definitions}\nchecks = [{{ kind = "{kind}", {check} }}]')
    return next(one for one in tailcert.run_suite("suite.toml", "out").document()["checks"] if one["kind"] == kind)


def measured(check, name):
    measure = next(one for one in check["measures"] if one["name"] == name)
    return float("inf") if measure["infinite"] else float(measure["value"])


def test_every_kind_of_check_has_a_case():
    assert set(CASES) == set(KINDS) - {"audit"}  # the paper's audit is only a suite


@pytest.mark.parametrize("kind", CASES)
def test_the_three_doors_agree(kind, cli, inputs):
    case = CASES[kind]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = case.call()
    command = cli(f"{case.words} --json")
    answer = command.json[case.row][0] if case.row else command.json
    check = in_a_suite(kind, case.check)

    for name, measure in case.figures.items():
        figure = float(getattr(found, name))
        assert float("inf" if answer[name] is None else answer[name]) == pytest.approx(figure, rel=1e-9)
        assert measured(check, measure) == pytest.approx(figure, rel=1e-6)  # a claim has seven digits, a proof more
    assert getattr(found, "verdict", "holds") == answer.get("verdict", "holds") == check["verdict"]
    warned = [str(warning.message) for warning in caught]
    assert [line.removeprefix("tailcert: warning: ") for line in command.err.splitlines()] == warned
    assert check["warnings"] == warned and bool(warned) == case.warns


def test_the_single_ladder_keeps_to_the_designs_menu(cli, inputs):
    on_the_menu = cli(f"design {FLAGS} --menu 1,2,7 --json").json["deterministic"]
    assert on_the_menu > 1.01 * cli(f"design {FLAGS} --json").json["deterministic"]
    assert measured(in_a_suite("worst-case", 'design = "ours"'), "deterministic") == pytest.approx(on_the_menu)


def test_an_impossible_cap_comes_with_its_proof_at_every_door(cli, inputs):
    with pytest.raises(tailcert.SolverError) as raised:
        tailcert.build_design(PROBLEM, "mixed", also={1: 2}, nodes=2)
    proof = raised.value.proof
    assert raised.value.verdict == "refuted" and proof.bound > 2 and tailcert.check_proof(proof).verdict == "holds"

    command = cli(f"design {FLAGS} --family mixed --also 1:2 --nodes 2 --lower-output p.json --json")
    assert command.json["verdict"] == "refuted" and tailcert.read_proof("p.json").bound == proof.bound

    design = f'designs.ours = {{ {KEYS}, family = "mixed", also = ["1:2"], nodes = 2 }}'
    check = in_a_suite("worst-case", 'design = "ours"', design)
    [path] = check["proofs"]
    assert check["verdict"] == "refuted"
    assert json.loads(Path("out", path).read_text(), parse_float=Decimal)["bound"] == proof.bound
