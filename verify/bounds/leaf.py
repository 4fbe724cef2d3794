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
FIRST_STEEPNESS = 1.0
_FAR_MARGIN = 0.006  # with a larger one, an estimate is tested by a second solve
_ROUGH = 5e-4  # its precision
_LEAST_SHARE_MET = 0.3  # of the margin, which the second solve is taken to have removed
_STEEPER = 1.2  # if it closes, the margin counts as steeper by this factor
_STEEPNESS = (0.2, 1.5)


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
    """Solve the box at its estimate. Returns the certificate, if it closes there; and the steepness that shows."""
    ratio = round_down(_estimate(job, first, job.steepness), RATIO_DIGITS)
    second = solve_node(job.layout, job.edges, ratio, first.start, clock, _ROUGH, is_hasty=True)
    if isinstance(second, Closed):
        return second, min(job.steepness * _STEEPER, _STEEPNESS[1])
    share_met = max(1 - second.margin / first.margin, _LEAST_SHARE_MET)
    return second.closed, max(job.steepness * share_met, _STEEPNESS[0])


def _solved(job: Job, start: Start, aim: Aim, clock: Clock) -> tuple[Solved, bool]:
    """The answer for that aim; and whether it shows no split, yet may be too rough to show that an algorithm exists."""
    result = solve_node(job.layout, job.edges, aim.target, start, clock, max(aim.precision, _FINEST), aim.is_hasty)
    if isinstance(result, Closed):
        return Solved(result.start, result, None, float(result.ratio), job.steepness, dict(clock.spent)), False
    with clock.timing(BRANCHING):
        split = choose_split(job.layout, result)

    closed = result.closed
    measured = job.steepness
    if aim.is_hasty and result.margin > _FAR_MARGIN:
        closed, measured = _second_solve(job, result, clock)
    steepness = math.sqrt(job.steepness * measured)  # for the box's parts
    solved = Solved(result.start, closed, split, _estimate(job, result, measured), steepness, dict(clock.spent))
    return solved, split is None and (result.margin < 0 or aim.is_hasty)


def solve_leaf(job: Job) -> Solved:
    """The answer depends on the job alone."""
    clock = Clock(math.inf, job.clock)
    solved, is_in_doubt = _solved(job, job.start, job.aim, clock)
    if is_in_doubt:  # that an algorithm reaches the target caps the search, so it is believed only after a fine solve
        solved, _ = _solved(job, solved.start, Aim(job.aim.target, _FINEST), clock)
    return solved


def warm_up(clock: Clock | None = None) -> None:
    """Load or compile every kernel, by solving tiny games at a ratio that they close at, and at a higher one."""
    values = [Decimal(1), Decimal(2), Decimal(4)]
    for changes, target in product((1, 2, 3), (Decimal(2), Decimal("2.6"))):
        layout = given_layout(Problem(5, 1, 4, 0.5, changes), values, len(values), ratio=3)
        aim = Aim(target, _FINEST)
        solve_leaf(Job(layout, layout.whole_edges, first_start(layout), FIRST_STEEPNESS, aim, clock or Clock(math.inf)))
    DenseMaster(np.eye(2), np.zeros(2, bool), np.zeros(2, bool)).replace_paths(np.ones((2, 1)))  # no tiny game needs it
