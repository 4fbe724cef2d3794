"""The work on one leaf, as a value that can be sent to a thread or to another machine."""

import math
from decimal import Decimal
from itertools import product
from typing import NamedTuple

import numpy as np

from instances.problem import Problem
from verify.bounds.branching import choose_split
from verify.bounds.dense_master import DenseMaster
from verify.bounds.layout import Layout, given_layout
from verify.bounds.node import Closed, solve_node
from verify.bounds.records import Edges
from verify.bounds.starts import Start, first_start
from verify.clock import BRANCHING, Clock

_MARGIN_PER_RATIO = 1.25  # a margin grows about so much faster than the ratio's logarithm
_FINEST = 1e-6  # precision; about that of the master


class Aim(NamedTuple):
    """Close a box at `target`; or else within about the share `precision` of the highest ratio that it allows."""

    target: Decimal
    precision: float
    is_hasty: bool = False  # a box that falls short of the target will be split, so it need not close at all


class Job(NamedTuple):
    """One box to solve."""

    layout: Layout
    edges: Edges
    start: Start
    aim: Aim
    clock: Clock


class Solved(NamedTuple):
    """How far the box is `closed`. Short of the target it should be `split`, or else an algorithm reaches that."""

    start: Start
    closed: Closed | None
    split: tuple[int, int] | None
    estimate: float  # of the highest ratio that the box would close at
    spent: dict[str, float]


def solve_leaf(job: Job) -> Solved:
    """The answer depends on the job alone."""
    clock = Clock(math.inf, job.clock)
    start = job.start
    # That an algorithm reaches the target caps the search, so it is believed only at the finest precision.
    for precision, is_hasty in ((max(job.aim.precision, _FINEST), job.aim.is_hasty), (_FINEST, False)):
        result = solve_node(job.layout, job.edges, job.aim.target, start, clock, precision, is_hasty)
        if isinstance(result, Closed):
            return Solved(result.start, result, None, float(result.ratio), dict(clock.spent))
        with clock.timing(BRANCHING):
            split = choose_split(job.layout, result)
        if split is not None or (result.margin >= 0 and not is_hasty):
            break
        start = result.start
    estimate = float(job.aim.target) * math.exp(-max(result.margin, _FINEST) / _MARGIN_PER_RATIO)
    return Solved(result.start, result.closed, split, estimate, dict(clock.spent))


def warm_up(clock: Clock | None = None) -> None:
    """Load or compile every kernel, by solving tiny games at a ratio that they close at, and at a higher one."""
    values = [Decimal(1), Decimal(2), Decimal(4)]
    for changes, target in product((1, 2, 3), (Decimal(2), Decimal("2.6"))):
        layout = given_layout(Problem(5, 1, 4, 0.5, changes), values, len(values), ratio=3)
        aim = Aim(target, _FINEST)
        solve_leaf(Job(layout, layout.whole_edges, first_start(layout), aim, clock or Clock(math.inf)))
    DenseMaster(np.eye(2), np.zeros(2, bool), np.zeros(2, bool)).replace_paths(np.ones((2, 1)))  # no tiny game needs it
