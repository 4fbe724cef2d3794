"""The work on one leaf, as a value that can be sent to a thread or to another machine."""

import math
from decimal import Decimal
from itertools import product
from typing import NamedTuple

from instances.problem import Problem
from verify.bounds.branching import choose_split
from verify.bounds.layout import Layout, given_layout
from verify.bounds.node import Closed, solve_node
from verify.bounds.records import Edges
from verify.bounds.starts import Start, first_start
from verify.clock import BRANCHING, Clock


class Job(NamedTuple):
    """Close the box at `target`. `depth` is the share of the master's shortfall that a certificate should have."""

    layout: Layout
    edges: Edges
    start: Start
    target: Decimal
    depth: float
    clock: Clock


class Solved(NamedTuple):
    """The box is `closed`; or it should be `split`; or, with neither, an algorithm in it reaches the target."""

    start: Start
    closed: Closed | None
    split: tuple[int, int] | None
    spent: dict[str, float]
    estimate: float = 0.0  # of the ratio at which a box that stays open would close


def solve_leaf(job: Job) -> Solved:
    """The answer depends on the job alone."""
    clock = Clock(math.inf, job.clock)
    result = solve_node(job.layout, job.edges, job.target, job.start, clock, job.depth)
    if isinstance(result, Closed):
        return Solved(result.start, result, None, dict(clock.spent))
    with clock.timing(BRANCHING):
        split = choose_split(job.layout, result)
    return Solved(result.start, None, split, dict(clock.spent), float(job.target) / (1 + max(result.margin, 0)))


def warm_up(clock: Clock | None = None) -> None:
    """Load or compile every kernel, by solving tiny games at a ratio that they close at, and at a higher one."""
    values = [Decimal(1), Decimal(2), Decimal(4)]
    for changes, target in product((1, 2), (Decimal(2), Decimal("2.6"))):
        layout = given_layout(Problem(4, 1, 4, 0.5, changes), values, len(values), ratio=3)
        start = first_start(layout)
        solve_leaf(Job(layout, layout.whole_edges, start, target, depth=0.5, clock=clock or Clock(math.inf)))
