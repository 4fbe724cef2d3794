"""The choice of a split, and the ratio at which a leaf's weights close, each against a full scan."""

import math
from decimal import Decimal
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from tailcert import Problem
from verify.bounds import branching
from verify.bounds.certificate import Trial, closing_trial
from verify.bounds.layout import chosen_layout, stage_heights
from verify.bounds.node import Open, solve_node
from verify.bounds.path_finder import Found
from verify.bounds.split_scores import score_of, view_of
from verify.bounds.starts import first_start
from verify.bounds.tree import Branch
from verify.clock import Clock

GAMES = [(Problem(2, 1, 100, 0.5, 1), Decimal(13)), (Problem(10, 1, 14, 0.3, 2), Decimal("4.7"))]


def layout_for(problem, ratio):
    return chosen_layout(problem, stage_heights(problem, 40, None, None), float(ratio))


@cache
def open_nodes(game):
    """The first few of a tree, each with the split that was chosen."""
    problem, ratio = GAMES[game]
    layout = layout_for(problem, ratio)
    waiting = [Branch(layout.whole_edges, first_start(layout))]
    found = []
    while len(found) < 10:
        branch = waiting.pop(0)
        node = solve_node(layout, branch.edges, ratio, branch.start, Clock(math.inf), 5e-5)
        if isinstance(node, Open):
            stage, mark = branching.choose_split(layout, node)
            found.append((node, stage, mark))
            branch.start = node.start
            branch.divide(stage, mark, layout.shifts[stage])
            waiting += branch.parts
    return layout, found


@pytest.mark.parametrize("game", range(len(GAMES)))
def test_two_looks_find_a_split_about_as_good_as_scoring_every_candidate(game):
    layout, nodes = open_nodes(game)
    shares = []
    for node, stage, mark in nodes:
        assert node.box.least[stage] <= mark < node.box.most[stage]
        view = view_of(layout, node)
        marks = np.floor(branching._candidates(view) / view.steps)
        scores = score_of(view, marks).product()
        line = view.stages.tolist().index(stage)
        shares.append(scores[line][marks[line] == mark].max() / scores.max())
    assert min(shares) > 0.7 and np.median(shares) > 0.99


@pytest.mark.parametrize("slope", [0.5, 1, 1.5, 2.5])
def test_weights_close_near_their_highest_ratio_whatever_the_slope(slope):
    """The best reward is made a straight line in the ratio's logarithm, which is 0 at `highest`."""
    layout = layout_for(*GAMES[1])
    first = Decimal("4.5")
    highest = 4.52

    def quickly(box, *_):
        ratio = layout.optima[-1] / box.target[-1]
        return Found(slope * math.log(ratio / highest), False, None)

    box = layout.box(layout.whole_edges, first)
    finder = SimpleNamespace(quickly=quickly)
    trial = closing_trial(layout, finder, layout.whole_edges, None, Trial(first, box, quickly(box)), 0, 1e-4)
    assert 4.515 < trial.ratio <= highest
