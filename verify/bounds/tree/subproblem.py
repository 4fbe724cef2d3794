"""The work on one node of the tree, as a value that can be sent to a thread or to another machine."""

import math
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from instances.problem import Problem
from verify.bounds.game.arrays import Ranges
from verify.bounds.game.staged_game import StagedGame, given_game
from verify.bounds.master.column_generation import Closed, solve_node
from verify.bounds.master.tableau import make_optimal
from verify.bounds.master.warm_starts import WarmStart, first_start
from verify.bounds.tree.branching import choose_split
from verify.clock import BRANCHING, Clock
from verify.compiled import awaits_compiling
from verify.parallel.workers import Workers

_FINEST_PRECISION = 1e-6  # about that of the master LP
_MARGIN_PER_RATIO = 1.3  # how fast the master's margin typically grows with the logarithm of the ratio


class Subproblem(NamedTuple):
    """The task to close a box at `target`, which must succeed if the cuts allow a share `precision` more."""

    game: StagedGame
    ranges: Ranges
    start: WarmStart
    target: Decimal
    precision: float
    clock: Clock


class Solution(NamedTuple):
    """A box's certificate. A box that misses its target has a `split`, unless an algorithm reaches that."""

    start: WarmStart
    closed: Closed
    split: tuple[int, int] | None
    estimate: float  # of the highest ratio at which the box would close
    spent: dict[str, float]


def solve_subproblem(task: Subproblem) -> Solution:
    """Solve one node. The answer depends on the task alone, and so not on the worker that gets it."""
    clock = Clock(math.inf, task.clock)
    start = task.start
    precision = max(task.precision, _FINEST_PRECISION)
    while True:
        result = solve_node(task.game, task.ranges, task.target, start, clock, precision)
        if isinstance(result, Closed):
            return Solution(result.start, result, None, float(result.ratio), dict(clock.spent))
        with clock.timing(BRANCHING):
            split = choose_split(task.game, result)
        if split is not None or result.margin >= 0 or precision == _FINEST_PRECISION:
            estimate = float(task.target) * math.exp(-max(result.margin, _FINEST_PRECISION) / _MARGIN_PER_RATIO)
            return Solution(result.start, result.closed, split, max(estimate, 1), dict(clock.spent))
        # That an algorithm reaches the target caps the search, so it is believed only at the finest precision.
        start = result.start
        precision = _FINEST_PRECISION


def load_kernels(problem: Problem) -> None:
    """Load or compile the kernels that the problem's search needs, on a tiny game at a low ratio and at a high one."""
    values = [Decimal(1), Decimal(2), Decimal(4)]
    game = given_game(Problem(5, 1, 4, 0.5, min(problem.changes, 3)), values, len(values), ratio=3)
    for target in (Decimal(2), Decimal("2.6")):
        solve_subproblem(
            Subproblem(
                game=game,
                ranges=game.root_ranges,
                start=first_start(game),
                target=target,
                precision=0,
                clock=Clock(math.inf),
            )
        )


def compile_ahead(problem: Problem, workers: Workers) -> None:
    """On a first run, have the search's kernels compiled on another core while this one finds the design."""
    if awaits_compiling(make_optimal):
        workers.compile_ahead(partial(load_kernels, problem))
