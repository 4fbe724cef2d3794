"""One node of the search: column and cut generation on a box of quantiles, at one ratio."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from instances.errors import SolverError
from instances.instance import Floats, Integers
from instances.lazy import exports
from verify.bounds.layout import Layout
from verify.bounds.records import NO_CUTS, Box, Edges, ProofCuts
from verify.bounds.relaxation import MARGIN, Basis, Relaxation
from verify.bounds.starts import Start
from verify.clock import HIGHS, Clock

# These were released under this module's name.
__getattr__ = exports("verify.bounds", {"leaf": "warm_up", "starts": "carried_start first_start"})

_SMOOTHING = 0.7  # the share of the best weights so far in those under which paths are sought
_CLIMBERS = 32  # local search starts from at most this many of the mixture's paths, and from others next time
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
        self.turn = 0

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
        self.turn += 1
        stride = math.ceil(len(support) / _CLIMBERS)
        climbers = node.paths[support[self.turn % stride :: stride]]
        for trial in self._trials(weights, short, has_new_cuts):
            if short:
                found = node.find_paths(node.box, trial, climbers, goal, useless=margin + _NO_GAIN)
            else:  # no certificate exists, so local search will do
                found = node.find_paths(node.box, trial, climbers, goal=-np.inf, useless=-np.inf)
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
        return Closed(ratio, NO_CUTS, start)
    node = Relaxation(layout, edges, box, start, clock)
    rounds = _Rounds(node)
    for _ in range(_ROUNDS):
        clock.check()
        with clock.timing(HIGHS):
            margin, mixture, weights = node.master.solve(clock.left())
            basis = Basis(*node.master.basis())
        support = np.flatnonzero(mixture > _IN_SUPPORT)
        if not len(support):
            raise SolverError("game-master: the solver returned no mixture")

        goal = depth * margin if margin < -_DEEP_SHORTFALL else -MARGIN
        has_new_cuts = node.add_cuts(support, mixture, margin)
        has_new_paths = rounds.add_paths(weights, margin, support, goal, has_new_cuts)
        if (has_new_cuts or has_new_paths) and not rounds.closes(goal):
            continue

        if rounds.proof.weights is None:
            return Open(box, node.welfare(support), mixture[support], margin, node.start(weights, basis))
        node.master.record()
        closed_at, proof_cuts = node.certificate(edges, ratio, rounds.proof.weights, rounds.proof.reward)
        return Closed(closed_at, proof_cuts, node.start(weights, basis))
    raise SolverError("game-master: column generation does not converge")
