import math
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from instances import InputError, Problem
from instances.families import stages_of
from reports.audit.evidence import static_alpha
from verify import best_found, bound, build_design, check_proof
from verify.bounds.lower import SearchPlan, proof_without_search, prove_lower
from verify.clock import Clock, Effort, silent


def lower_side(problem, nodes, values=None):
    """What `bound` proves, without its search for a design."""
    stages = values and stages_of(problem, values)
    effort = Effort(Clock(math.inf), nodes, silent)
    return prove_lower(
        problem, stages, proof_without_search(problem, stages), build_design(problem).claim, effort, SearchPlan()
    )


def game_value(problem, values):
    """The staged game solved outright: one LP over all plans for every choice of the stages' quantiles."""
    plans, risk = oracle.plans(len(values), problem.units, problem.changes), float(problem.risk)
    welfare, best = np.cumsum(np.array(plans) * values, axis=1), 0
    for quantiles in product(*(np.unique(column)[1:] for column in welfare.T)):
        if list(quantiles) == sorted(quantiles):
            shares = (quantiles - np.maximum(quantiles - welfare, 0) / risk) / np.array(values) / problem.units
            rows = np.hstack([np.ones((len(values), 1)), -shares.T])
            bounds = [(None, None)] + [(0, 1)] * len(plans)
            best = max(
                best,
                -linprog(
                    -np.eye(len(bounds))[0], rows, np.zeros(len(values)), [[0] + [1] * len(plans)], [1], bounds
                ).fun,
            )
    return 1 / best


@pytest.mark.parametrize(
    ("theta", "risk"), [(100, 0.2), (100, 0.6), (100, 0.8), (10, 0.95), (1e6, 0.7), (1e6, 0.9), (1e9, 0.9)]
)
def test_one_price_is_just_below_theorem_2(theta, risk):
    found, alpha = bound(Problem(3, 1, theta, risk, 0)), static_alpha(theta, risk)
    assert 0.999 * alpha < found.lower <= alpha * (1 + 1e-13)
    assert float(found.prices[0].price(1)) == pytest.approx(theta, rel=1e-3)


@pytest.mark.parametrize(
    ("units", "changes", "risk", "values"),
    [
        (1, 0, 0.8, [1, 2, 4, 9]),
        (2, 0, 0.4, [2, 3, 7]),
        (1, 0, 0.9, [5]),
        (2, 1, 0.5, [1, 2, 4]),
        (2, 1, 0.7, [1, 3, 4, 10]),
        (3, 1, 0.3, [1, 2.5, 6]),
        (3, 2, 0.6, [1, 3, 10]),
        (2, 1, 0.45, [1, 1.41421, 3.14159, 9.9]),
    ],
)
def test_given_stages_match_full_enumeration(units, changes, risk, values):
    problem = Problem(units, 1, 10, risk, changes)
    found, value = lower_side(problem, 3000, values), game_value(problem, values)
    assert value * (1 - (1e-9 if changes == 0 else 1e-3)) <= found.bound <= value * (1 + 1e-9)
    assert found.proof.document["values"] == [Decimal(str(stage)) for stage in values]


@settings(max_examples=15)
@given(st.lists(st.integers(1, 50), min_size=1, max_size=8, unique=True).map(sorted), st.integers(1, 4))
def test_risk_one_is_ball_and_queyranne(values, changes):
    exact = 1 + sum(1 - Fraction(a, b) for a, b in pairwise(values))
    assert exact * Fraction("0.9999999999") < bound(Problem(5, 1, 50, 1, changes), values=values).lower <= exact


def test_risk_one_approaches_its_limit():
    assert 0.999 < float(bound(Problem(40, 1, 20, 1, 3)).lower) / (1 + math.log(20)) < 1


def test_small_risk_approaches_the_deterministic_optimum():
    assert 0.98 < float(lower_side(Problem(2, 1, 10, 1e-6, 1), 40).bound) / 5.403124 < 1


@pytest.mark.ci_only
def test_branching_beats_the_relaxation_and_repeats_on_any_number_of_threads(monkeypatch):
    first = lower_side(Problem(2, 1, 100, 0.5, 1), 120)
    monkeypatch.setattr("verify.parallel.workers.cores", lambda: 5)
    assert first.bound >= 12.3 and first.proof == lower_side(Problem(2, 1, 100, 0.5, 1), 120).proof


def test_forty_units_beat_the_root_relaxation():
    problem = Problem(40, 1, 100, 0.2, 1)
    assert lower_side(problem, 60).bound >= 17.1


@pytest.mark.ci_only
@pytest.mark.parametrize(
    ("problem", "values"),
    [
        (Problem(40, 1, 100, 0.2, 1), None),
        (Problem(3, 1, 50, 0.4, 2), None),
        (Problem(2, 1, 20, 0.7, 1), None),
        (Problem(6, 1, 9, 0.5, 1), [1, 2, 3.5, 6, 9]),
    ],
    ids=str,
)
def test_twice_the_nodes_never_prove_less(problem, values):
    """The longer search passes through every ratio of the shorter one, though it is told of a better design."""
    stages = values and stages_of(problem, values)
    tight = build_design(problem).claim
    bounds = []
    ratios = []
    for nodes in (5, 10, 20, 40, 80):
        ratios.append([])
        effort = Effort(Clock(math.inf), nodes, lambda ratio, status: ratios[-1].append(ratio))
        better = tight * (1 - Decimal(nodes) / 4000)
        bounds.append(
            prove_lower(
                problem, stages, proof_without_search(problem, stages), better, effort, SearchPlan(tight=tight)
            ).bound
        )
    assert bounds == sorted(bounds) and bounds[0] < bounds[-1]
    assert all(longer[: len(shorter)] == shorter for shorter, longer in pairwise(ratios))


def test_lots_keep_a_large_game_sound():
    found = bound(Problem(500, 1, 100, 0.2, 1), nodes=1, time_limit=None)
    assert found.proof.document["lot"] > 1 and 10 < found.lower < found.upper


@pytest.mark.parametrize(("changes", "risk"), [(1, 0.5), (2, 0.25)])
def test_the_milp_stays_above_the_bound(changes, risk):
    problem, values = Problem(3, 1, 8, risk, changes), [1, 2, 4, 8]
    found, lower = best_found(problem, values, 8), lower_side(problem, 600, values).bound
    assert found.finished and lower <= found.ratio <= lower * Decimal("1.2")


@settings(max_examples=10)
@given(st.integers(2, 5), st.integers(1, 4), st.sampled_from([1.3, 5, 200]), st.sampled_from([0.01, 0.3, 0.65, 0.95]))
def test_lower_is_never_above_a_certified_design(units, changes, theta, risk):
    problem = Problem(units, 1, theta, risk, min(changes, units - 1))
    found = bound(problem, nodes=6, time_limit=None)
    assert (
        0.999 * (1 + math.log(theta)) <= found.lower <= min(found.upper, build_design(problem, "deterministic").claim)
    )
    assert check_proof(found.proof).verdict == "holds"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("problem", "values"),
    [
        (Problem(4, 1, 30, "0.00001", 2), None),
        (Problem(3, 1, 30, "0.999", 1), None),
        (Problem(3, 1, 30, "0.9999999", 2), [1, 2, 5, 30]),
        (Problem(3, "0.001", 10**9, 0.4, 2), None),
    ],
)
def test_the_checker_accepts_the_search_on_extreme_problems(problem, values):
    """A refusal would be a warning. Bends are steepest or flattest at these risks; at the tail 1 there are none."""
    found = lower_side(problem, 8, values)
    assert found.nodes > 0 and check_proof(found.proof).verdict == "holds"


def test_an_interrupt_returns_the_best_bound_so_far():
    def interrupt(ratio, status):
        if ratio > 9 and "checking" not in status:
            raise KeyboardInterrupt

    found = bound(Problem(2, 1, 100, 0.5, 1), time_limit=None, nodes=30, progress=interrupt)
    assert "interrupted" in found.stopped and 9 < found.lower < 11 and check_proof(found.proof).verdict == "holds"


def test_no_time_still_gives_the_neutral_bound():
    assert bound(Problem(2, 1, 4, 0.5, 1), values=[1, 2, 4], time_limit=1e-6).lower == 2


def test_scaling_changes_no_bound():
    lowers = {
        bound(Problem(2, unit, 20 * unit, 0.5, 1), nodes=8, time_limit=None).lower
        for unit in map(Decimal, ("1", "1e-6", "1e9"))
    }
    assert len(lowers) == 1


@pytest.mark.parametrize(
    ("values", "message"),
    [([2, 1], "stage 2: got 1"), ([1, 5], r"stage 2: 5 is outside \[1, 4\]"), ([], "number of stages")],
)
def test_bad_stages(values, message):
    with pytest.raises(InputError, match=message):
        bound(Problem(2, 1, 4, 0.5, 1), values=values)
