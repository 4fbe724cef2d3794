"""One node of the search: column and cut generation on a box of quantiles, at one ratio."""

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from instances.errors import SolverError
from instances.instance import Floats, Integers
from verify.bounds import cuts
from verify.bounds.best_path import best_path, welfare_of
from verify.bounds.climbing import climb
from verify.bounds.layout import Layout
from verify.bounds.records import Box, Edges, Grid
from verify.bounds.relaxation import MARGIN, Basis, ProofCuts, Relaxation
from verify.bounds.starts import Start, carried_start, first_start
from verify.clock import HIGHS, Clock

__all__ = ["Closed", "Open", "Start", "carried_start", "first_start", "solve_node", "warm_up"]

_SMOOTHING = 0.7  # the share of the best weights so far in those under which paths are sought
_POLISH = 3  # rounds after a node is known to stay open, which make for better branching
_ROUNDS = 2000
_IN_SUPPORT = 1e-12  # the least probability of a path that counts as used
_DEEP_SHORTFALL = 0.005  # only a master that falls short by more is asked for a certificate with room to spare
_NO_GAIN = 1e-6  # a path whose reward is within this of the master's margin would not improve it


@dataclass(frozen=True, eq=False)
class Closed:
    """No algorithm in the box reaches `ratio`, by these cuts."""

    ratio: Decimal
    cuts: ProofCuts
    start: Start


@dataclass(frozen=True, eq=False)
class Open:
    """A mixture of paths that passes the cuts with the surplus `margin`. `welfare` has one line for each stage."""

    box: Box
    welfare: Floats
    mixture: Floats
    margin: float
    start: Start


@dataclass
class _Best:
    """The weights under which the best path has earned least so far, and that reward."""

    reward: float
    weights: Floats | None = None

    def offer(self, weights: Floats, reward: float) -> None:
        if reward < self.reward:
            self.weights = weights
            self.reward = reward


class _Rounds:
    """The search for paths, from one solve of the master to the next."""

    def __init__(self, node: Relaxation) -> None:
        self.node = node
        self.centre = _Best(np.inf)  # by any search; smoothing draws the weights toward it
        self.proof = _Best(-MARGIN)  # by the exact recursion, and only if it closes the box
        self.polished = 0

    def closes(self, goal: float) -> bool:
        return self.proof.weights is not None and self.proof.reward <= goal

    def _trials(self, weights: Floats, short: bool, has_new_cuts: bool) -> list[Floats]:
        """The weights to try in turn. The master's own swing widely, so smoothed ones go first."""
        weights = self.node.padded(weights)
        if short and self.centre.weights is not None:
            return [(1 - _SMOOTHING) * weights + _SMOOTHING * self.node.padded(self.centre.weights), weights]
        if short:
            return [weights]
        if has_new_cuts or self.polished == _POLISH:
            return []
        self.polished += 1
        return [weights]

    def add_paths(self, weights: Floats, margin: float, support: Integers, goal: float, has_new_cuts: bool) -> bool:
        """Add paths that improve the master. False if there are none, or if a certificate has reached `goal`."""
        node = self.node
        short = margin < -MARGIN
        for trial in self._trials(weights, short, has_new_cuts):
            if short:
                found = node.find_paths(node.box, trial, node.paths[support], goal, useless=margin + _NO_GAIN)
            else:  # no certificate exists, so local search will do
                found = node.find_paths(node.box, trial, node.paths[support], goal=-np.inf, useless=-np.inf)
            self.centre.offer(trial, found.reward)
            if found.sure:
                self.proof.offer(trial, found.reward)
            if self.closes(goal):
                return False
            if node.add_paths(found.paths, weights, margin):
                return True
        return False


def solve_node(layout: Layout, edges: Edges, ratio: Decimal, start: Start, clock: Clock, depth: float) -> Closed | Open:
    """Close the box at `ratio` or above, or find a mixture that the cuts cannot exclude.

    A node that can be closed is worked on until its certificate has the share `depth` of the master's shortfall.
    """
    box = layout.box(edges, ratio)
    if (box.least > box.most).any():
        return Closed(ratio, [], start)
    node = Relaxation(layout, box, start, clock)
    rounds = _Rounds(node)
    for _ in range(_ROUNDS):
        clock.check()
        with clock.timing(HIGHS):
            margin, mixture, weights = node.master.solve(clock.left())
            basis = Basis(*node.master.basis())
        support = np.flatnonzero(mixture > _IN_SUPPORT)
        if not len(support):
            raise SolverError("game-master: HiGHS returned no mixture")

        goal = depth * margin if margin < -_DEEP_SHORTFALL else -MARGIN
        has_new_cuts = node.add_cuts(support, mixture, margin)
        has_new_paths = rounds.add_paths(weights, margin, support, goal, has_new_cuts)
        if (has_new_cuts or has_new_paths) and not rounds.closes(goal):
            continue

        if rounds.proof.weights is None:
            return Open(box, node.welfare.take(support, 1), mixture[support], margin, node.start(weights, basis))
        node.master.record()
        closed_at, proof_cuts = node.certificate(edges, ratio, rounds.proof.weights, rounds.proof.reward)
        return Closed(closed_at, proof_cuts, node.start(weights, basis))
    raise SolverError("game-master: column generation does not converge")


def warm_up(clock: Clock) -> None:
    """Load or compile the kernels one by one, so that a short time limit is overrun by one compilation at most."""
    # The smallest game: one stage, one lot and one cut.
    grid = Grid(gain=np.array([1]), bonus=np.array([1]), shift=np.array([1]), top=np.array([3]))
    box = Box(target=np.ones(1), least=np.ones(1), most=np.ones(1))
    stages = np.zeros(1, np.int64)
    one_cut = np.zeros((1, 2), np.int64)
    one_path = np.zeros((1, 1), np.int64)
    reward = np.array([[0.0, 1.0, 2.0, 3.0]])
    for load in (
        lambda: cuts.heights(box, 0.5, one_cut, welfare_of(grid, one_path)),
        lambda: cuts.separate(box, 0.5, np.ones((1, 1)), np.ones(1)),
        lambda: climb(grid, 2, reward, stages, one_path),
        lambda: best_path(grid, 1, 2, reward, stages),
    ):
        clock.check()
        load()
