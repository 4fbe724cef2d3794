"""One wrong proof for each condition that the checker enforces, each made by spoiling a valid sample."""

import math
import re
from decimal import Decimal

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import FILES, GONE, VALID, spoiled

from instances import InputError, Problem
from verify import Proof, bound, check_proof
from verify.bounds.game import staged_game
from verify.bounds.game.arrays import WelfareGrid
from verify.bounds.schedule import incumbent
from verify.checker import check_document

KINDS = tuple(FILES)
LEAF = next(at for at, node in enumerate(VALID["game"]["tree"]) if node.get("cuts"))
RAMP = next(at for at, cut in enumerate(VALID["game"]["tree"][LEAF]["cuts"]) if cut[1] is not None)


def less(number):
    return number * Decimal("0.9999999999")


def more(number):
    return number * Decimal("1.0000000001")


def raised(tree):
    return [node | {"ratio": node["ratio"] * Decimal("1.005")} if "ratio" in node else node for node in tree]


def in_two(levels):
    return [levels[0] | {"units": 1}] * 2


LEVEL, HALF = ("design", "levels", 1), Decimal("0.5")
WRONG = [
    ("3-costs", ["bound"], less, "its own witness|its floor proves no ratio"),
    ("3-costs", ["design", "costs"], lambda costs: costs[1:], "one cost for each unit"),
    ("3-costs", ["design", "costs"], lambda costs: costs[::-1], "costs must not fall"),
    ("3-costs", ["design", "costs", 0], -1, "negative"),
    ("3-costs", ["design", "salvage"], -1, "negative"),
    ("3-costs", ["design"], lambda design: design | {"salvage": 0, "costs": [2] * 4}, "the optimum is 0"),
    ("3-costs", ["design", "salvage"], GONE, "its own witness|infinite"),
    ("3-costs", ["floor"], GONE, "a bound needs a floor"),
    ("3-ceiling", ["bound"], more, "supports at most"),
    ("3-ceiling", ["values"], None, "needs stages"),
    ("3-ceiling", ["scope"], "reserve", "no costs"),
    ("3-ceiling", ["problem", "salvage"], 3, "supports at most"),
    ("3-neutral", ["bound"], more, "support at most"),
    ("3-neutral", ["problem", "changes"], 3, "support at most"),
    ("3-game", ["tree"], raised, "escapes|origin"),
    ("3-game", ["problem", "salvage"], 1, "escapes|pivot|origin"),
    ("instance", ["bound"], less, "the bound .* is false"),
    ("instance", ["claim"], 1, "the claim 1 is false"),
    ("instance", ["bound"], None, "states no bound"),
    ("instance", ["buyers", 0], 5, "outside"),
    ("instance", ["buyers", 0], HALF, "outside"),
    ("instance", ["buyers"], [], "must be a buyer"),
    ("instance", ["design", "levels", 0, "prices"], [[0, 4], [1, 4]], "infinite"),
    ("instance", ["design", "risk"], 2, "risk must lie"),
    ("instance", ["design", "low"], 0, "0 < low"),
    ("instance", ["design", "levels"], [], "must be a level"),
    ("instance", [*LEVEL, "units"], 0, "must hold a unit"),
    ("instance", [*LEVEL, "prices", 0, 0], Decimal("0.1"), "from seed 0 to seed 1"),
    ("instance", [*LEVEL, "prices", 2, 0], Decimal("0.4"), "seeds of level 2 must not fall"),
    ("instance", [*LEVEL, "prices", 3, 1], 1, "prices of level 2 must not fall"),
    ("worst-case", ["bound"], less, "its own witness"),
    ("worst-case", ["claim"], less, "the claim .* is false"),
    ("worst-case", ["design", "high"], 40, "is false for buyers that stop"),
    (
        "worst-case",
        ["design", "levels", 0, "prices"],
        [[0, 1], [Decimal("0.99"), 1], [1, Decimal("2.01")]],
        "level 1 ends at a price above the one at which level 2 starts: 2.01 against 2",
    ),
    (
        "worst-case",
        ["design", "levels"],
        lambda levels: [levels[0] | {"units": 9}, levels[1] | {"units": 2}, {"units": 1, "prices": [[0, 3], [1, 3]]}],
        "level 2 holds more units than level 3",
    ),
    ("worst-case", ["witness", "value"], 9, "outside"),
    ("worst-case", ["witness", "tail"], [[HALF, Decimal("0.9")]], "at least risk"),
    ("worst-case", ["witness", "tail"], [[HALF, Decimal("0.75")]] * 2, "in order"),
    ("ceiling", ["bound"], more, "supports at most"),
    ("ceiling", ["bound"], -1, "must be positive"),
    ("ceiling", ["problem", "changes"], 1, "only with no price change"),
    ("ceiling", ["problem", "units"], 5, "hold all the units"),
    ("ceiling", ["problem", "units"], 0, "at least 1"),
    ("ceiling", ["problem", "risk"], 1, "supports at most"),
    ("ceiling", ["scope"], "everything", "scope"),
    ("ceiling", ["values", 1], 3, "steps through them"),
    ("neutral", ["bound"], more, "support at most"),
    ("neutral", ["weights", 0], -1, "negative"),
    ("neutral", ["weights"], [0, 0, 0], "all weights are zero"),
    ("neutral", ["weights", 0], GONE, "one weight for each stage"),
    ("neutral", ["values", 1], 1, "must rise"),
    ("neutral", ["values", 2], 400, "outside"),
    ("game", ["bound"], more, "proves less than the bound"),
    ("game", ["bound"], 0, "must be positive"),
    ("game", ["tree"], raised, "escapes"),
    ("game", ["tree", -1], GONE, "branch of the tree is missing"),
    ("game", ["tree"], lambda tree: tree + tree[-1:], "node too many"),
    ("game", ["tree", 0, "split", 0], -1, "split names no stage"),
    ("game", ["tree", LEAF, "cuts", 0, 2], -1, "negative"),
    ("game", ["tree", LEAF, "cuts", 0, 2], 2**41, "sum to more"),
    ("game", ["tree", LEAF, "cuts", 0, 0], -1, "cut names no stage"),
    ("game", ["tree", LEAF, "cuts", RAMP, 1], 10**6, "pivot is out of range"),
    ("game", ["tree", LEAF, "cuts", RAMP, 1], -(2**50), "pivot is out of range"),
    ("game", ["tree", LEAF, "cuts"], [], "escapes"),
    ("2-game", ["tree"], raised, "escapes"),
    ("2-game", ["tree", 1, "cuts", 2, 1], 10**6, "origin is out of range"),
    ("2-game", ["tree", 1, "cuts", 2, 3], 0, "power is out of range"),
    ("2-game", ["tail"], 10**6, "the tail is 1"),
    ("game", ["problem", "risk"], Decimal("0.6"), "tail must lie"),
    ("game", ["step"], -1, "step must be positive"),
    ("game", ["shifts", 0], 5, "shifts must rise"),
    ("game", ["lot"], 2, "a lot is 1 unit"),
    ("2-floor", ["bound"], less, "its own witness"),
    ("2-floor", ["claim"], less, "the claim .* is false"),
    ("2-floor", ["design", "high"], 40, "its floor proves no ratio below 26.6"),
    ("2-floor", ["design", "ladders", 0, "weight"], 0, "weight of ladder 1 must be positive"),
    ("2-floor", ["design", "ladders", 1, "weight"], -1, "weight of ladder 2 must be positive"),
    ("2-floor", ["design", "ladders", 1, "weight"], 9, "its floor proves no ratio below 6"),
    ("2-floor", ["design", "ladders", 1, "rungs", 0, 0], 2, "same number of units"),
    ("2-floor", ["design", "ladders", 1, "rungs"], [[3, 1], [-1, 3]], "each rung must hold a unit"),
    ("2-floor", ["design", "ladders", 1, "rungs"], [[2, 1], [0, 3]], "each rung must hold a unit"),
    ("2-floor", ["design", "ladders", 1, "rungs"], [], "must have a rung"),
    ("2-floor", ["design", "ladders"], [], "must be a ladder"),
    ("2-floor", ["design", "levels"], [], "not both"),
    ("2-floor", ["design", "risk"], Decimal("0.25"), "its floor proves no ratio below 6"),
    ("2-floor", ["witness", "value"], 5, "outside"),
    ("2-floor", ["design", "classes"], [1, 4], "is not a class"),
    ("2-floor", ["design", "classes"], [2, 1], "classes must rise"),
    ("2-floor", ["design", "classes"], [], "classes must rise"),
    ("2-floor", ["design", "classes"], [1, 2, 5], "a class is outside"),
    ("2-instance", ["bound"], less, "the bound .* is false"),
    ("2-instance", ["buyers", 1], 3, "not of a class"),
    ("2-cells", ["bound"], less, "its own witness"),
    ("2-cells", ["floor"], GONE, "needs a regular design"),
    ("2-cells", ["floor", "cells"], [0, HALF], "from seed 0 to seed 1"),
    ("2-cells", ["floor", "cells"], [HALF, 1], "from seed 0 to seed 1"),
    ("2-cells", ["floor", "cells"], [0, 1, HALF, 1], "seeds must rise"),
    ("2-cells", ["floor", "cells"], [0, HALF, HALF, 1], "seeds must rise"),
    ("2-cells", ["design", "levels", 0, "prices"], [[0, 1], [HALF, 1], [1, 2]], "floor is 0"),
    ("2-cells", ["design", "classes"], [1, 5, 100], "only a design with ladders"),
    ("2-cells", ["witness", "buyers", 0], 101, "outside"),
    ("2-classes", ["problem", "classes"], [1, 4], "is not a class"),
    ("2-classes", ["values"], None, "needs stages"),
    # The far side of each range, and the very edge of each condition.
    ("instance", ["design", "risk"], 0, "risk must lie"),
    ("instance", ["design", "high"], HALF, "0 < low <= high"),
    ("instance", [*LEVEL, "prices"], [], "from seed 0 to seed 1"),
    ("instance", [*LEVEL, "prices", 0, 0], -1, "from seed 0 to seed 1"),
    ("instance", [*LEVEL, "prices", 3, 0], HALF, "from seed 0 to seed 1"),
    ("instance", [*LEVEL, "prices", 3, 0], 2, "from seed 0 to seed 1"),
    ("worst-case", ["witness", "value"], HALF, "outside"),
    ("worst-case", ["witness", "tail"], [[HALF, HALF], [HALF, 1]], "in order"),
    ("worst-case", ["witness", "tail"], [[HALF, 2]], "in order"),
    ("ceiling", ["bound"], 0, "must be positive"),
    ("ceiling", ["problem", "changes"], -1, "changes at least 0"),
    ("ceiling", ["problem", "units"], 1, "hold all the units"),
    ("ceiling", ["levels"], in_two, "only with no price change"),
    ("ceiling", ["levels", 0, "prices"], [[0, 1], [1, 4]], "steps through them"),
    ("neutral", ["values"], [], "must rise"),
    ("neutral", ["weights"], [1, 1, 1, 1], "one weight for each stage"),
    ("game", ["step"], 0, "step must be positive"),
    ("game", ["shifts", 0], -1, "shifts must rise"),
    ("game", ["shifts", 2], 61, "shifts must rise"),
    ("game", ["lot"], 0, "a lot is 1 unit"),
    ("game", ["tail"], 10**6 + 1, "tail must lie"),
    ("game", ["tree", 0, "split", 0], 3, "split names no stage"),
    ("game", ["tree", LEAF, "cuts", 0, 0], 3, "cut names no stage"),
    ("game", ["tree", LEAF, "cuts"], [[0, None, 2**40 + 1]], "sum to more"),
    ("game", ["tree", LEAF, "cuts"], [[0, None, 2**40]], "escapes the cuts of leaf 1$"),
    ("game", ["tree", LEAF, "cuts"], [[0, -(2**20) - 1, 1]], "pivot is out of range"),
    ("game", ["tree", LEAF, "cuts"], [[0, -(2**20), 1]], "escapes"),
    ("2-floor", ["design", "classes"], [1, 2, 2], "classes must rise"),
    ("2-floor", ["design", "ladders", 1, "rungs"], [[1, 1]], "same number of units"),
    ("2-cells", ["floor", "cells"], [], "from seed 0 to seed 1"),
    ("2-cells", ["floor", "cells"], [-1, 1], "from seed 0 to seed 1"),
    ("2-cells", ["floor", "cells"], [0, 2], "from seed 0 to seed 1"),
]


@pytest.mark.parametrize("kind", KINDS)
def test_the_samples_hold(kind):
    assert check_proof(FILES[kind]).verdict == "holds"


@pytest.mark.parametrize(("kind", "path", "value", "reason"), WRONG, ids=[f"{row[0]}: {row[3]}" for row in WRONG])
def test_a_wrong_proof_is_refuted(kind, path, value, reason):
    finding = check_proof(spoiled(kind, path, value))
    assert finding.verdict == "refuted"
    assert re.search(reason, finding.reason), finding.reason


@pytest.mark.parametrize(
    "path", sorted((oracle.ROOT / "tests/cases/wrong-proofs").iterdir()), ids=lambda path: path.stem
)
def test_a_false_statement_is_refused(path):
    """Each file is named for a fault in the checker that would accept it."""
    assert check_proof(path).verdict == "refuted"


def test_a_ceiling_on_stages_has_one_level():
    proof = spoiled("ceiling", ["levels"], in_two).restated(scope="reserve")
    assert "must be one level" in check_proof(proof).reason


@pytest.mark.parametrize("lot", [-1, 0, 3])
def test_a_lot_is_within_the_units(lot):
    assert "a lot is 1 unit" in check_proof(Proof(VALID["game"]).restated(lot=lot, counted=True)).reason


def test_every_leaf_needs_its_answer():
    """A helper that checks leaves side by side may say that one fails, and may not leave one out."""
    assert check_document(VALID["game"], lambda _, leaves: [False for _ in leaves]).verdict == "refuted"
    with pytest.raises(ValueError, match="shorter"):
        check_document(VALID["game"], lambda closes, leaves: list(map(closes, leaves))[:-1])


def test_a_bound_that_fails_only_between_knots_is_refuted():
    design = {"low": 1, "high": 9, "risk": 1, "levels": [{"units": 1, "prices": [[0, 1], [Decimal("0.2"), 1], [1, 9]]}]}
    proof = Proof(VALID["worst-case"] | {"design": design, "witness": None, "claim": None})
    verdicts = [check_proof(proof.restated(bound=Decimal(number))).verdict for number in ("0", "5.7735", "5.7736")]
    assert verdicts == ["refuted", "refuted", "holds"]


def test_a_cell_that_starts_at_a_jump_earns_the_price_after_it():
    """The two cells earn 3 and 4, against an optimum of 80."""
    design = VALID["worst-case"]["design"] | {"high": 40, "risk": 1}
    proof = Proof(VALID["2-cells"]).restated(design=design, witness=None, floor={"cells": [0, HALF, 1]})
    assert [check_proof(proof.restated(bound=ratio)).verdict for ratio in ("159/7", "160/7")] == ["refuted", "holds"]


def test_the_window_counts_what_earlier_levels_earned():
    """Buyers who stop just below 40 pay 1 + 2 + 3 on the low seeds, and 1 + 3 on the high ones: 120 / 4."""
    last = {"units": 1, "prices": [[0, 3], [HALF, 3], [HALF, 40], [1, 40]]}
    design = VALID["worst-case"]["design"]
    design = design | {"high": 40, "levels": [*design["levels"], last]}
    proof = Proof(VALID["worst-case"]).restated(design=design, witness=None, claim=None)
    assert [check_proof(proof.restated(bound=ratio)).verdict for ratio in (29, 30)] == ["refuted", "holds"]


def test_a_claim_is_decided_even_under_a_looser_bound_and_no_witness():
    proof = Proof(VALID["worst-case"]).restated(bound=7, witness=None)
    assert [check_proof(proof.restated(claim=claim)).verdict for claim in (6, less(6))] == ["holds", "refuted"]


def test_staged_buyers_do_not_bound_a_falling_ladder():
    """They give 27.27, and the buyers 1, 5, 1, 100, 100, 100 give 42.857."""
    proof = Proof(VALID["2-cells"]).restated(witness=None)
    assert [check_proof(proof.restated(bound=Decimal(number))).verdict for number in ("42.857", "42.858")] == [
        "refuted",
        "holds",
    ]


def test_ladders_that_are_no_table_need_a_floor():
    ladders = [{"weight": 1, "rungs": [[1, 1], [1, 4]]}, {"weight": 1, "rungs": [[1, 2], [1, 3]]}]
    for design in (
        {"ladders": ladders},
        {"classes": [1, 2]},
        {"ladders": [ladders[0], {"weight": 1, "rungs": [[2, 1]]}]},
    ):
        proof = spoiled("2-floor", ["floor"], GONE)
        proof = proof.restated(design=proof.document["design"] | design, witness=None, claim=None, bound=1000)
        assert "needs a floor" in check_proof(proof).reason


def test_version_1_ignores_the_keys_of_version_2():
    proof = Proof(VALID["2-cells"]).restated(format="tailcert.proof/1", witness=None)
    assert "needs a regular design" in check_proof(proof).reason
    proof = spoiled("neutral", ["problem", "classes"], [1, 2, 4])
    assert check_proof(proof).reason == check_proof(FILES["neutral"]).reason


def test_a_worst_case_without_a_bound_is_undecided():
    assert check_proof(spoiled("worst-case", ["bound"], None)).verdict == "undecided"


@pytest.mark.slow
def test_a_search_that_rounds_welfare_down_is_refused(monkeypatch):
    def rounded_down(self):
        gains = np.array([math.floor(worth * 9 / 10) for worth in self.optima / self.lots])
        return WelfareGrid(np.outer(gains, range(self.lots + 1)), 0 * gains, np.array(self.shifts), self.lots * gains)

    problem, values, refused = Problem(2, 1, 4, 0.5, 1), [1, 2, 4], []
    monkeypatch.setattr(staged_game.StagedGame, "grid", property(rounded_down))
    monkeypatch.setattr(
        incumbent, "check_document", lambda proof, _: refused.append(proof["bound"]) or check_document(proof)
    )
    with pytest.warns(UserWarning, match="the checker refused"):
        found = bound(problem, values=values, nodes=200, time_limit=None)
    assert max(refused) > 8 / 3 >= found.lower


def _places(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield from _places(value[key], (*path, key))


NONSENSE = st.sampled_from(
    [GONE, "x", "1/0", True, [[]], {"a": 1}, Decimal("NaN"), Decimal("Infinity"), Decimal("1e999999999"), 10**400]
)
NUMBERS = st.sampled_from([0, -1, 1, 2, 7, 10**7, 2**61, HALF, Decimal("1e-90"), Decimal("1e90"), None, False, []])


@pytest.mark.slow
@settings(max_examples=1500)
@given(st.sampled_from(KINDS), st.data(), st.booleans())
def test_a_mutated_proof_never_crashes_or_proves_a_falsehood(kind, data, nonsense):
    path = data.draw(st.sampled_from([path for path in _places(VALID[kind]) if path and path[0] != "source"]))
    value = data.draw(NONSENSE if nonsense else NUMBERS)
    proof = spoiled(kind, path, value)
    try:
        verdict = check_proof(proof).verdict
    except InputError:
        return
    if nonsense and value is not GONE and path[-1] not in ("counted", "floor"):
        assert verdict != "holds"
    if verdict == "holds" and kind == "game" and path[0] not in ("problem", "values"):
        assert proof.bound <= Decimal(8) / 3
    if verdict == "holds" and kind in ("worst-case", "2-floor", "2-cells") and path[0] != "design":
        assert proof.bound >= less(VALID[kind]["bound"])
