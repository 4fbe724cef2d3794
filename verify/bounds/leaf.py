"""The work on one leaf, as a value that can be sent to a thread or to another machine."""

import math
from decimal import Decimal
from itertools import product
from typing import NamedTuple

import numpy as np

from instances.numbers import round_down
from instances.problem import Problem
from verify.bounds.branching import choose_split
from verify.bounds.dense_master import DenseMaster
from verify.bounds.layout import RATIO_DIGITS, Layout, given_layout
from verify.bounds.node import Closed, Open, solve_node
from verify.bounds.records import Edges
from verify.bounds.starts import Start, first_start
from verify.clock import BRANCHING, Clock

_FINEST = 1e-6  # precision; about that of the master

# From a margin to an estimate. The *steepness* is the margin over the share by which the target is too high.
FIRST_STEEPNESS = 1.3
_FAR = 0.009  # an estimate that is further below the target, as a share, is tested by a second solve
_ROUGH = 5e-4  # its precision
_LEAST_SHARE_MET = 0.3  # of the margin, which the second solve is taken to have removed
_STEEPER = 1.2  # if it closes, the margin counts as steeper by this factor
_STEEPNESS = (0.2, 2.0)


class Aim(NamedTuple):
    """Close a box at `target`; or else within about the share `precision` of the highest ratio that it allows."""

    target: Decimal
    precision: float
    needs_estimates: bool = False  # good ones, even for boxes that fall far short


class Job(NamedTuple):
    """One box to solve."""

    layout: Layout
    edges: Edges
    start: Start
    steepness: float
    aim: Aim
    clock: Clock


class Solved(NamedTuple):
    """How far the box is `closed`. Short of the target it should be `split`, or else an algorithm reaches that."""

    start: Start
    closed: Closed | None
    split: tuple[int, int] | None
    estimate: float  # of the highest ratio that the box would close at
    steepness: float
    spent: dict[str, float]


def _estimate(job: Job, result: Open, steepness: float) -> float:
    """The highest ratio that the box should close at. It is below the target, so that the box is split."""
    return max(float(job.aim.target) * math.exp(-max(result.margin, _FINEST) / steepness), 1)


def _second_solve(job: Job, first: Open, clock: Clock) -> tuple[Closed | None, float]:
    """Solve the box at its estimate. Returns its certificate, if any, and the steepness that shows."""
    ratio = round_down(_estimate(job, first, job.steepness), RATIO_DIGITS)
    second = solve_node(job.layout, job.edges, ratio, first.start, clock, _ROUGH)
    if isinstance(second, Closed):
        return second, min(job.steepness * _STEEPER, _STEEPNESS[1])
    share_met = max(1 - second.margin / first.margin, _LEAST_SHARE_MET)
    return second.closed, max(job.steepness * share_met, _STEEPNESS[0])


def _fallen_short(job: Job, result: Open, split: tuple[int, int] | None, clock: Clock) -> Solved:
    certificates = [result.closed]
    measured = job.steepness
    if job.aim.needs_estimates and result.margin > _FAR * job.steepness:
        closed, measured = _second_solve(job, result, clock)
        certificates.append(closed)
    best = max(filter(None, certificates), key=lambda closed: closed.ratio, default=None)
    steepness = math.sqrt(job.steepness * measured)  # for the box's parts
    return Solved(result.start, best, split, _estimate(job, result, measured), steepness, dict(clock.spent))


def solve_leaf(job: Job) -> Solved:
    """The answer depends on the job alone."""
    clock = Clock(math.inf, job.clock)
    start = job.start
    precision = max(job.aim.precision, _FINEST)
    while True:
        result = solve_node(job.layout, job.edges, job.aim.target, start, clock, precision)
        if isinstance(result, Closed):
            return Solved(result.start, result, None, float(result.ratio), job.steepness, dict(clock.spent))
        with clock.timing(BRANCHING):
            split = choose_split(job.layout, result)
        if split is not None or result.margin >= 0 or precision == _FINEST:
            return _fallen_short(job, result, split, clock)
        # That an algorithm reaches the target caps the search, so it is believed only at the finest precision.
        start = result.start
        precision = _FINEST


def warm_up(clock: Clock | None = None) -> None:
    """Load or compile every kernel, by solving tiny games at a ratio that they close at, and at a higher one."""
    values = [Decimal(1), Decimal(2), Decimal(4)]
    for changes, target in product((1, 2, 3), (Decimal(2), Decimal("2.6"))):
        layout = given_layout(Problem(5, 1, 4, 0.5, changes), values, len(values), ratio=3)
        aim = Aim(target, _FINEST)
        solve_leaf(Job(layout, layout.whole_edges, first_start(layout), FIRST_STEEPNESS, aim, clock or Clock(math.inf)))
    DenseMaster(np.eye(2), np.zeros(2, bool), np.zeros(2, bool)).replace_paths(np.ones((2, 1)))  # no tiny game needs it
