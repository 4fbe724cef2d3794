"""The branching rule, judged by the relaxations of the children that it makes, and not by its own score."""

import math
from decimal import Decimal

import numpy as np
import pytest

from tailcert import Problem
from verify.bounds.game.staged_game import chosen_game, stage_octaves
from verify.bounds.master.column_generation import Open, solve_node
from verify.bounds.master.warm_starts import first_start
from verify.bounds.tree.branch_and_bound import Node
from verify.bounds.tree.branching import choose_split
from verify.clock import Clock

MOST_NODES = 300


def nodes_to_close(game, ratio, rule):
    """The size of the tree that a rule needs to prove the ratio, up to a limit."""
    waiting = [Node(game.root_ranges, first_start(game), 0)]
    for solved in range(MOST_NODES):
        if not waiting:
            return solved
        node = waiting.pop(0)
        result = solve_node(game, node.ranges, ratio, node.start, Clock(math.inf), 5e-5)
        if isinstance(result, Open):
            stage, mark = rule(game, result)
            assert result.box.least[stage] <= mark < result.box.most[stage]
            node.start = result.start
            node.branch(stage, mark, game.shifts[stage])
            waiting += node.children
    return MOST_NODES


def halve_the_widest(game, node):
    stage = int(np.argmax(node.box.most / node.box.least))
    return stage, int(math.sqrt(node.box.least[stage] * node.box.most[stage]))


@pytest.mark.parametrize(
    ("problem", "ratio"), [(Problem(3, 1, 50, 0.4, 1), Decimal("10.2")), (Problem(8, 1, 30, 0.5, 2), Decimal("5.38"))]
)
def test_the_rule_needs_far_fewer_nodes_than_bisection(problem, ratio):
    game = chosen_game(problem, stage_octaves(problem, 40, None, None), float(ratio))
    chosen = nodes_to_close(game, ratio, choose_split)
    assert 1 < chosen < nodes_to_close(game, ratio, halve_the_widest) / 2
