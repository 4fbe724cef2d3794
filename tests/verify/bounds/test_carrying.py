"""One proof serves many problems: in each right direction, and in no wrong one."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import accumulate, combinations_with_replacement, product

import numpy as np
import oracle
import pytest

import tailcert
from instances.errors import Advice
from tailcert import InputError, Ladder, Mixture, Problem
from verify.bounds.carrying import implied_intervals
from verify.bounds.resuming import start_from

SOURCE = Problem(3, 3, 12, 0.5, 1)
STAGES = [3, 6, 12]


@cache
def lower_bound(problem=SOURCE, **options):
    return tailcert.bound(problem, values=STAGES, nodes=60, time_limit=None, **options).proof


def start(saved, problem):
    return start_from(saved, problem, None, map, None)


def best_of_few_plans(problem, values, draws=2):
    """The least ratio on these stages, over all algorithms that choose evenly among so many plans."""
    values = list(map(Fraction, values))
    cost = Fraction(problem.sale_costs[0])
    base = problem.units * Fraction(problem.salvage)
    plans = oracle.plans(len(values), problem.units, problem.changes)
    lines = [list(accumulate(n * max(v - cost, 0) for n, v in zip(plan, values, strict=True))) for plan in plans]
    best = 0
    for chosen in combinations_with_replacement(lines, draws):
        tails = [
            oracle.cvar([(base + w, Fraction(1, draws)) for w in at], problem.risk) for at in zip(*chosen, strict=True)
        ]
        shares = (tail / (base + problem.units * max(v - cost, 0)) for tail, v in zip(tails, values, strict=True))
        best = max(best, min(shares))
    return 1 / best if best else float("inf")


HARDER = [
    {"risk": 0.2},
    {"changes": 0},
    {"low": 1, "high": 20},
    {"low": 30, "high": 120},
    {"low": 1, "high": 4},  # a third, which no decimal spells
    {"low": 7, "high": 30, "risk": 0.4},
    {"low": 1, "high": 40, "classes": [1, 5, 10, 20, 21]},
]


@pytest.mark.parametrize("changed", HARDER)
def test_a_lower_bound_serves_every_harder_problem(changed):
    problem = replace(SOURCE, **changed)
    proof = start(lower_bound(), problem).lower
    assert proof.bound == lower_bound().bound and proof.document["problem"] == problem.document()
    assert tailcert.check_about(proof, tailcert.build_design(problem)).verdict == "holds"
    assert 2 < proof.bound <= best_of_few_plans(problem, proof.document["values"])
    assert tailcert.explain(proof).values[0] >= problem.low
    assert tailcert.bound(problem, resume=proof, nodes=3, time_limit=None).lower >= proof.bound


EASIER = [
    {"risk": 0.51},
    {"changes": 2},
    {"high": 11},
    {"units": 6},
    {"units": 2},
    {"salvage": 1},
    {"classes": [3, 12]},
]


@pytest.mark.parametrize("changed", EASIER)
def test_and_no_other(changed):
    with pytest.raises(InputError, match="another problem"):
        start(lower_bound(), replace(SOURCE, **changed))


def test_costs_scale_with_the_values():
    source = replace(SOURCE, costs=[0, 1, 2], salvage=0.5)
    scaled = Problem(3, 6, 30, 0.3, 1, costs=[0, 2, 4], salvage=1)
    assert start(lower_bound(source), scaled).lower.document["values"] == [6, 12, 24]
    for changed in [{"salvage": 0.5}, {"costs": [0, 2, 5]}, {"costs": [0, 4, 4]}, {"low": 7}, {"costs": None}]:
        with pytest.raises(InputError, match="at no scale"):
            start(lower_bound(source), replace(scaled, **changed))


@pytest.mark.parametrize(
    "problem", [Problem(2, 1, 9, 0.8, 0), Problem(2, 1, 9, 0.8, 0, costs=0.5), Problem(2, 1, 9, 1, 1)]
)
def test_ceilings_and_neutral_bounds_carry_too(problem):
    proof = tailcert.bound(problem).proof
    harder = replace(problem, low=3, high=40, risk=0.7, changes=0, costs=problem.costs and 1.5)
    assert start(proof, harder).lower.bound == proof.bound


def test_a_proof_that_only_looks_general_is_left_to_the_checker():
    forged = lower_bound().restated(problem=SOURCE.document() | {"changes": 2})
    with pytest.raises(InputError, match="does not accept"):
        start(forged, replace(SOURCE, changes=2, risk=0.4))


@pytest.mark.parametrize("key", ["problem", "values", "step", "lot", "tree", "bound", "kind", "format", "counted"])
@pytest.mark.parametrize("junk", [None, "x", [[]], {"costs": 1}, -1])
def test_a_broken_file_is_bad_input(key, junk):
    with pytest.raises(InputError):
        start(lower_bound().restated(**{key: junk}), replace(SOURCE, risk=0.4))


DESIGN = Mixture(3, 12, 0.5, [Ladder(3, [(1, 3), (1, 6)]), Ladder(1, [(1, 3), (1, 9)])])
SERVED = [
    {"risk": 0.8},
    {"units": 4, "changes": 3},
    {"low": 4, "high": 10},
    {"low": 1, "high": 4},
    {"low": 50, "high": 150},
    {"classes": [3, 7, 12]},
]


@pytest.mark.parametrize("changed", SERVED)
@pytest.mark.parametrize("source", [DESIGN, tailcert.build_design(DESIGN.problem)])
def test_a_design_serves_every_easier_problem(source, changed):
    problem = replace(source.problem, **changed)
    design = start(source, problem).design
    assert design.problem == problem and design.claim <= tailcert.worst_case(source).upper * Decimal("1.001")
    values = problem.classes or [problem.low, (problem.low + problem.high) / 2 - Decimal("0.01"), problem.high]
    if source is DESIGN:  # a table with slopes takes the oracle too long
        ratios = [oracle.ratio(design, buyers) for count in range(1, 5) for buyers in product(values, repeat=count)]
        assert 1 < max(ratios) <= design.claim


@pytest.mark.parametrize("changed", [{"risk": 0.49}, {"changes": 0}, {"high": 13}, {"units": 3}, {"salvage": 1}])
def test_a_design_serves_no_other(changed):
    with pytest.raises(InputError, match="another problem"):
        start(tailcert.worst_case(DESIGN).proof, replace(DESIGN.problem, **changed))


def test_a_design_repeats_its_costs_and_keeps_to_its_classes():
    design = DESIGN.restated(costs=[0, 1], classes=[3, 6, 12])
    served = Problem(4, None, None, 0.5, 1, classes=[12, 24], costs=[0, 0, 2, 2])
    assert start(design, served).design.ladders[0].rungs == ((2, 6), (2, 12))
    for changed in [{"costs": [0, 0, 0, 2]}, {"classes": None}, {"classes": [12, 13]}]:
        with pytest.raises(InputError, match="at no scale"):
            start(design, replace(served, **changed))


def test_a_single_ladder_serves_every_risk():
    single = tailcert.build_design(SOURCE, "deterministic")
    assert start(single, replace(SOURCE, risk=0.01)).design.claim == single.claim


def test_the_command_takes_many_files_and_names_those_left_out(cli):
    tailcert.write_proof(lower_bound(), "lower.json")
    tailcert.write_design(DESIGN, "design.json")
    words = "bound --units 3 --low 3 --high 12 --risk 0.2 --changes 1 --values 3,6,12 --nodes 0 --json --resume"
    run = cli(f"{words} lower.json design.json -o new.json")
    assert run.json["lower"] == float(lower_bound().bound) and "left out: design.json" in run.err
    assert "risk 0.2" in cli("check new.json").out
    assert cli(f"{words} design.json").code == 2
    assert "overwritten" in cli(f"{words} lower.json -o lower.json").err
    assert tailcert.read_proof("lower.json") == lower_bound()
    tailcert.write_design(tailcert.build_design(replace(SOURCE, risk=0.2)), "own.json")
    assert cli("check lower.json --design own.json").code == 1


def test_a_sweep_takes_a_file_wherever_it_serves(cli, tmp_path):
    tailcert.write_proof(lower_bound(), "lower.json")
    check = (
        'kind = "bound"\nunits = 3\nlow = 3\nhigh = 12\nchanges = 1\nvalues = [3, 6, 12]\nfamilies = []\nnodes = 0\n'
    )
    for risks, code in [("[0.8, 0.9]", 2), ("[0.2, 0.9]", 0)]:
        text = f'format = "tailcert.suite/1"\n[[checks]]\n{check}resume = ["lower.json"]\nrisk = {risks}\n'
        (tmp_path / "suite.toml").write_text(text)
        run = cli("report suite.toml --json")
        assert run.code == code
    lowers = [one["value"] for check in run.json["checks"] for one in check["measures"] if one["name"] == "lower"]
    assert lowers == [float(lower_bound().bound), 2]


@pytest.mark.parametrize("units", [2, 3, 5, 7])
def test_one_bound_holds_for_any_number_of_units(units):
    source = replace(SOURCE, costs=1, salvage=0.5)
    problem = replace(source, units=units, costs=1)
    proof = lower_bound(source, any_units=True)
    assert "any number of units" in tailcert.check_about(proof, tailcert.build_design(problem)).reason
    assert tailcert.check_about(proof, tailcert.build_design(problem)).verdict == "holds"
    assert 2.2 < start(proof, problem).lower.bound <= best_of_few_plans(problem, STAGES)


def test_any_units_on_the_command_line(cli):
    words = "bound --units 2 --theta 4 --risk 0.5 --any-units --changes"
    found = cli(f"{words} 1 --nodes 10 --json -o any.json").json
    assert found["any_units"] and found["lower"] > 2.4 and "any number of units" in cli("check any.json").out
    assert cli(f"{words} 1 --nodes 10 --json --resume any.json -o any.json").json["lower"] >= found["lower"]
    assert "any multiple of 2 units" in cli(f"{words} 0").out
    assert "differ" in cli(f"{words} 1 --costs 0,0.5").err and cli(f"{words} 1 --reserve 1,1").code == 2
    with pytest.raises(InputError, match="its own number of units"):
        tailcert.bound(SOURCE, any_units=True, resume=lower_bound(), nodes=0)


def test_a_stronger_bound_for_any_units_is_not_overwritten(tmp_path):
    tailcert.write_proof(lower_bound(any_units=True), tmp_path / "any.json")
    with pytest.warns(UserWarning, match="is kept"):
        assert tailcert.bound(SOURCE, values=STAGES, resume=[], nodes=0, checkpoint=tmp_path / "any.json").kept


def test_many_files_that_are_left_out_get_one_warning():
    with pytest.warns(Advice, match="and 2 more imply nothing") as caught:
        start([lower_bound(), *[DESIGN] * 5], SOURCE)
    assert len(caught) == 1


def test_each_point_takes_what_its_neighbours_imply():
    problems = [SOURCE, replace(SOURCE, risk=0.2), replace(SOURCE, low=1, high=3), replace(SOURCE, units=4)]
    lower, upper = implied_intervals(problems, np.array([3.0, 2, 1, 4]), np.array([9.0, 5, 7, 4.5]))
    assert lower.tolist() == [3, 3, 1, 4] and upper.tolist() == [5, 5, 5, 4.5]
