"""The parts of the lower-bound search, each against brute force or a case worked by hand."""

import math
from contextlib import closing
from decimal import Decimal
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import poch

from tailcert import Problem, bound
from verify.bounds import cuts, milestones
from verify.bounds.checking import LeafChecker
from verify.bounds.forecast import Survey
from verify.bounds.keeper import Keeper
from verify.bounds.layout import given_layout
from verify.bounds.path_finder import PathFinder
from verify.bounds.records import NO_SALE
from verify.bounds.snapshots import snapshot_of
from verify.bounds.tree import Tree
from verify.bounds.workers import Workers
from verify.checker import check_document, game
from verify.clock import Clock

VALUES = [Decimal(value) for value in ("1", "1.37", "2.11", "4.9", "9.3")]


def height_by_formula(layout, box, stage, rung, welfare):
    target, least, most = (column[stage] for column in box)
    quantiles = np.arange(least, most + 1)
    delay = 1 - layout.risk
    [pivot], [factor] = cuts.shapes(box, layout.family, np.array([stage]), np.array([rung]))
    surplus = np.minimum(welfare, quantiles) - layout.risk * target - delay * quantiles
    if rung == cuts.STEP:
        return factor * ((welfare >= least) - delay)
    if rung < cuts.STEP:
        return factor * (surplus / (layout.risk * target + delay * quantiles - pivot)).max()
    exponent = layout.family.powers[rung - cuts.FIRST_BEND] / 1000
    decay = 1 / poch(quantiles - pivot, exponent)  # Γ(x) / Γ(x + γ) has the recurrence of a bend
    return factor * (decay * surplus).max() * poch(pivot + 1, exponent) / (pivot + 1)


def reward_by_formula(layout, box, weights, path):
    total = welfare = 0
    for stage, lots in enumerate(path):
        welfare = math.ceil(welfare / 2 ** (layout.shifts[stage] - layout.shifts[max(stage - 1, 0)]))
        welfare += (lots != NO_SALE) * (lots * layout.grid.gain[stage] + layout.grid.bonus[stage])
        for rung in np.flatnonzero(weights[stage]):
            total += weights[stage, rung] * height_by_formula(layout, box, stage, rung, welfare)
    return total


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([0.01, 0.3, 0.8]))
def test_heights_and_surpluses_follow_the_formulas(seed, risk):
    random = np.random.default_rng(seed)
    layout = given_layout(Problem(3, 1, VALUES[-1], risk, 1), VALUES, len(VALUES), ratio=3)
    whole = layout.box(layout.whole_edges, Decimal(3))
    ends = np.sort(random.integers(whole.least, whole.most + 1, (2, len(VALUES))), axis=0).astype(float)
    box = whole._replace(least=random.choice([whole.least, ends[0]]), most=ends[1])
    welfare = np.floor(layout.grid.top[:, None] * random.random((len(VALUES), 6)) ** 3)
    mixture = random.dirichlet(np.ones(6))
    rungs = layout.family.rungs
    for stage, line in enumerate(cuts.surpluses(box, layout.family, welfare, mixture)):
        expected = np.array(
            [[height_by_formula(layout, box, stage, rung, w) for w in welfare[stage]] for rung in rungs]
        )
        alone = np.eye(len(VALUES))[[stage] * len(rungs)]
        assert cuts.pooled_heights(box, layout.family, rungs, alone, welfare) == pytest.approx(expected, abs=1e-7)
        assert line[rungs] == pytest.approx(expected @ mixture, abs=1e-7)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.sampled_from([1, 2, 3]), st.sampled_from([1, 2]), st.sampled_from([0.3, 0.8]))
def test_the_best_path_is_found_for_sure(seed, changes, lot, risk):
    random = np.random.default_rng(seed)
    units = 3 if (lot, changes) in ((1, 1),) else 5 if lot == 1 else 7
    layout = given_layout(Problem(units, 1, VALUES[-1], risk, changes), VALUES, len(VALUES), ratio=3)
    layout = type(layout)(layout.problem, VALUES, layout.step * lot, layout.shifts, lot, True, layout.knots, False)
    edges = layout.whole_edges._replace(most=np.minimum(layout.whole_edges.most, layout.whole_edges.most[-2]))
    box = layout.box(edges, Decimal(3))
    shape = (len(VALUES), layout.family.width)
    weights = random.random(shape) * (random.random(shape) < 0.08)
    weights[-1, 0] += 0.1
    weights /= weights.sum()

    paths = [
        path
        for path in product(range(NO_SALE if lot > 1 else 0, layout.lots + 1), repeat=len(VALUES))
        if sum(max(lots, 0) for lots in path) == layout.lots and sum(lots > -lot + 1 for lots in path) <= changes + 1
    ]
    best = max(reward_by_formula(layout, box, weights, path) for path in paths)
    start = np.array([[NO_SALE] * (len(VALUES) - 1) + [layout.lots]], np.int16)
    finder = PathFinder(layout)
    found = finder.surely(box, weights, start)
    assert found.sure and best - 1e-12 <= found.reward <= best + 1e-4
    assert reward_by_formula(layout, box, weights, found.paths[0]) == pytest.approx(best, abs=1e-4)
    assert ((found.paths != NO_SALE).sum(axis=1) <= changes + 1).all()
    assert (found.paths.clip(0).sum(axis=1) <= layout.lots).all()

    quick = finder.quickly(box, weights, start)
    assert quick.reward == pytest.approx(reward_by_formula(layout, box, weights, quick.paths[0]), abs=1e-4)

    wide = finder.quickly(box, weights, start, widely=True)
    rewards = [reward_by_formula(layout, box, weights, path) for path in wide.paths]
    assert wide.reward == pytest.approx(max(rewards), abs=1e-4)
    if changes == 2:  # so few stages are not thinned
        assert wide.reward == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_thinned_board_gives_its_best_path(seed, monkeypatch):
    """With a stride of 2, the first turn keeps the odd stages and both ends."""
    monkeypatch.setattr("verify.bounds.path_finder._SPARSE_STAGES", 3)
    monkeypatch.setattr("verify.bounds.path_finder.climb_on", lambda *_: np.zeros(1))
    layout = given_layout(Problem(5, 1, VALUES[-1], 0.3, 2), VALUES, len(VALUES), ratio=3)
    box = layout.box(layout.whole_edges, Decimal(3))
    weights = np.random.default_rng(seed).random((len(VALUES), layout.family.width)) ** 20
    paths = [path for path in product(range(6), repeat=5) if sum(path) == 5 and path.count(0) >= 2 and not path[2]]
    best = max(reward_by_formula(layout, box, weights, path) for path in paths)
    found = PathFinder(layout).quickly(box, weights, np.zeros((0, len(VALUES)), np.int16), widely=True)
    assert reward_by_formula(layout, box, weights, found.paths[0]) == pytest.approx(best, abs=1e-3)


def test_the_released_kernels_take_a_box_as_an_array():
    """With the pivot 0, a target of 2 and the risk 1/2, the first rung's height at t = 4 is (w / 3 − 1) * 3."""
    box = np.array([[2.0], [4.0], [4.0]])
    table = np.zeros((1, 6))
    cuts.fill_rewards(box, 0.5, np.array([[0, 0]]), np.array([2.0]), np.arange(6.0), np.array([5]), table)
    assert table[0] == pytest.approx([-6, -4, -2, 0, 2, 2])

    surplus = np.zeros((1, 2))
    cuts.fill_surplus(box, 0.5, np.array([[4.0]]), np.ones(1), cuts.LEAST, np.array([[2.0, 4.0]]), surplus)
    assert surplus[0, 1] == pytest.approx(1) and surplus[0, 0] < 1


def steady_tree(splits, slope):
    """A survey of a tree whose frontier has risen by `slope` with each e-fold of its splits."""
    split = 5 * np.arange(1, splits + 1) ** slope
    estimates = 5 * np.arange(splits + 1, 2 * splits + 2) ** slope
    return Survey(split, estimates, estimates, np.full(len(estimates), 5.0))


def test_a_forecast_rises_with_the_budget_but_not_beyond_the_trend():
    survey = steady_tree(400, 0.004)
    targets = [survey.target(nodes) for nodes in (0, 1000, 4000, 16000)]
    assert targets[0] == 5 and survey.frontier < targets[1] < targets[2] < targets[3]
    assert targets[3] < 5 * (400 + 16000 / 2) ** 0.004


def test_a_forecast_stays_at_a_target_that_many_leaves_have_closed_at():
    closed = np.full(1000, 5.2)
    survey = steady_tree(400, 0.004)._replace(estimates=closed, unclosed=closed[:0], proven=closed)
    assert survey.target(100) == 5.2 < survey.target(2000)


def test_a_forecast_counts_the_second_check_of_a_raised_leaf():
    closed = np.full(1000, 5.2)
    survey = steady_tree(400, 0.004)._replace(estimates=closed, unclosed=closed[:0], proven=closed)
    assert survey.target(2000, closed.tolist(), check_cost=2) == 5.2 < survey.target(2000, [5.2], check_cost=2)


def test_time_is_left_to_check_a_tree_that_has_yet_to_overtake_the_best(monkeypatch):
    problem = Problem(2, 1, 20, 0.5, 1)
    snapshot = snapshot_of(bound(problem, nodes=16, time_limit=None).proof, problem, False)
    monkeypatch.setattr(LeafChecker, "seconds_for", lambda self, tree, leaves: 10.0 * len(leaves))
    clock = Clock(1000)
    with closing(Workers()) as workers:
        tree = Tree(snapshot.layout, clock, workers, None, is_repeatable=True)
        tree.restore(snapshot)
        keeper = Keeper(float(snapshot.ratio) + 1, clock, workers, None)
        keeper.offer(tree, snapshot.ratio)
        assert clock.reserved == 0
        keeper.offer(tree, snapshot.ratio + 2)
        assert clock.reserved > 5 * len(snapshot.leaves)


def test_milestones_are_counted_back_from_the_end():
    assert milestones.next_leg(0, 25 * 25 * 50, 0).to_go == 50
    assert milestones.next_leg(45, 25 * 25 * 50 - 45, 45).to_go == 25 * 50 - 45
    assert milestones.next_leg(1300, 25 * 25 * 50 - 1300, 1200).to_go == 25 * 25 * 50 - 1300


def test_a_leaf_that_was_checked_early_is_spared_only_the_same_question(monkeypatch):
    problem = Problem(2, 1, 20, 0.5, 1)
    snapshot = snapshot_of(bound(problem, nodes=16, time_limit=None).proof, problem, False)
    asked = []
    decide = game.leaf_closes
    monkeypatch.setattr(game, "leaf_closes", lambda *question: asked.append(1) or decide(*question))
    monkeypatch.setattr("verify.bounds.workers._WORTH_PROCESSES", math.inf)
    with closing(Workers()) as workers:
        checker = LeafChecker(workers)
        checker.seconds_for(snapshot, snapshot.leaves[:2])
        document = snapshot.proof().document
        assert len(asked) == 2 and check_document(document, checker.spread).verdict == "holds"
        assert len(asked) == len(snapshot.leaves) > 2

        doubled = [node | {"ratio": 2 * node["ratio"]} if "ratio" in node else node for node in document["tree"]]
        cheaper = document["values"][:1] + [value * Decimal("0.5") + Decimal("0.5") for value in document["values"][1:]]
        for change in ({"tree": doubled}, {"tail": 10**6}, {"values": cheaper}):
            for _ in range(2):  # a refusal is not remembered as an acceptance
                assert check_document(document | change, checker.spread).verdict != "holds"
