"""One node of the search: column and cut generation on a box of quantiles, at one ratio."""

import math
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from instances.errors import SolverError
from instances.instance import Floats
from verify.bounds.cuts.cut_family import family_for
from verify.bounds.game.arrays import NO_CUTS, Paths, ProofCuts, QuantileBox, Ranges
from verify.bounds.game.staged_game import StagedGame
from verify.bounds.master.certificate import MARGIN, Trial, closing_trial, proof_cuts
from verify.bounds.master.restricted_master import RestrictedMaster
from verify.bounds.master.warm_starts import WarmStart
from verify.bounds.pricing.pricer import Priced, Pricer
from verify.clock import HIGHS, PATHS, Clock

_SMOOTHING = 0.2  # dual smoothing: the share of the best weights so far in those that pricing goes by
_LOCAL_SEARCH_STARTS = (
    32  # local search starts from at most this many of the mixture's paths, and from others next time
)
_ROUNDS = 2000
_IN_SUPPORT = 1e-12  # the least probability of a path that counts as used

# How exactly to solve. A tolerance is in the margin's units, which are about shares of the ratio.
_OPEN_SHARE = 0.8  # of a margin above 0, this much may stay unsettled,
_CLOSED_SHARE = 0.5  # and this much of one below 0
_VIOLATION_PER_TOLERANCE = (
    8  # a row is added once it is violated by this many tolerances, as one row moves the margin little
)
_MOST_VIOLATION = 0.008  # or else by this much

# From weights to a certificate.
_RATIO_SHARE = 0.2  # of the way from the target to the ratio at which the weights close may stay unsettled
_LEAST_ROOM = 8  # times the precision; weights that close with less to spare are not tried at a higher ratio
_EXACT_TRIES = 8
_SPARE = 0.4  # of the tolerance is left for paths that the local search overlooks,
_SPARE_GROWTH = 1.5  # and so many times more after each exact recursion that finds one


@dataclass(frozen=True, eq=False)
class Closed:
    """No algorithm in the box reaches `ratio`, by these cuts."""

    ratio: Decimal
    cuts: ProofCuts
    start: WarmStart


@dataclass(frozen=True, eq=False)
class Open:
    """A mixture of paths that passes the cuts with the surplus `margin`. `welfare` has one line for each stage.

    The box is `closed` only at a lower ratio.
    """

    box: QuantileBox
    welfare: Floats
    mixture: Floats
    margin: float
    start: WarmStart
    closed: Closed


class _MasterAnswer(NamedTuple):
    """The master's solution, with only the paths that its mixture uses."""

    margin: float
    paths: Paths
    welfare: Floats
    mixture: Floats
    weights: Floats


class _StabilityCentre(NamedTuple):
    """The rows' weights under which the best path has earned least so far."""

    weights: Floats
    found: Priced


class _ColumnGeneration:
    """The master's margin is below the best path's reward under any weights, and the rounds bring the two together."""

    def __init__(
        self, game: StagedGame, ranges: Ranges, ratio: Decimal, start: WarmStart, clock: Clock, precision: float
    ):
        self.game = game
        self.ranges = ranges
        self.ratio = ratio
        self.box = game.box(ranges, ratio)
        self.clock = clock
        self.precision = precision
        self.master = RestrictedMaster(game, ranges, self.box, start, clock)
        self.pricer = Pricer(game)
        self.centre: _StabilityCentre | None = None
        if start.centre is not None:  # those weights are yet to be tried on this box
            self.centre = _StabilityCentre(start.centre, Priced(math.inf, False, self.master.paths[:0]))
        self.turn = 0

    def answer(self) -> _MasterAnswer:
        """Solve the master."""
        self.clock.check()
        with self.clock.timing(HIGHS):
            margin, mixture, weights = self.master.lp.solve(self.clock.left())
        support = np.flatnonzero(mixture > _IN_SUPPORT)
        if not len(support):
            raise SolverError("game-master: the solver returned no mixture")
        welfare = self.master.welfare.take(support, axis=1)
        return _MasterAnswer(margin, self.master.paths[support], welfare, mixture[support], weights)

    def tolerance(self, margin: float) -> float:
        """How far the certificate may stay from the master's margin. Far from 0, it matters less."""
        return max(self.precision, _OPEN_SHARE * margin, -_CLOSED_SHARE * margin)

    def add_cuts(self, answer: _MasterAnswer) -> bool:
        """Add rows that the mixture breaks. False if there are none."""
        slack = min(_VIOLATION_PER_TOLERANCE * self.tolerance(answer.margin), _MOST_VIOLATION)
        return self.master.add_cuts(answer.welfare, answer.mixture, answer.margin, slack)

    def offer_paths(self, paths: Paths, answer: _MasterAnswer) -> bool:
        """Whether the master takes any of them."""
        return self.master.add_paths(paths, answer.weights, answer.margin)

    def reward(self) -> float:
        """What the best path earns under the centre's weights, as far as is known."""
        return math.inf if self.centre is None else self.centre.found.reward

    def add_paths(self, answer: _MasterAnswer) -> bool:
        """Add paths that improve the master. False if there are none."""
        self.turn += 1
        stride = math.ceil(len(answer.paths) / _LOCAL_SEARCH_STARTS)
        starts = answer.paths[self.turn % stride :: stride]
        own = self.master.padded(answer.weights)
        trials = [own]
        if self.centre is not None:  # the master's own weights swing with_restarts, so smoothed ones go first
            trials.insert(0, (1 - _SMOOTHING) * own + _SMOOTHING * self.master.padded(self.centre.weights))
        for weights in trials:
            with self.clock.timing(PATHS):
                found = self.pricer.heuristic(self.box, self.master.on_cuts(weights), starts)
            if found.reward < self.reward():
                self.centre = _StabilityCentre(weights, found)
            if self.offer_paths(found.paths, answer):
                return True
        return False

    def _closing_trial(self, weights: Floats, trial: Trial, spare: float) -> Trial | None:
        """At about the highest ratio that the weights close at, as far as a quick search can tell."""
        room = -trial.found.reward - spare
        if 0 <= room < _LEAST_ROOM * self.precision:
            return trial
        return closing_trial(self.game, self.pricer, self.ranges, weights, trial, spare, self._ratio_tolerance())

    def _ratio_tolerance(self) -> float:
        return max(self.precision, _RATIO_SHARE * abs(self.reward()))

    def certify(self, answer: _MasterAnswer) -> tuple[Trial | None, bool]:
        """The centre's certificate; and whether that is final, or the exact recursion has found what was overlooked."""
        assert self.centre is not None
        weights = self.master.on_cuts(self.centre.weights)
        found = self.centre.found
        tolerance = self._ratio_tolerance()
        trial = Trial(self.ratio, self.box, found)
        spare = MARGIN if found.is_exact else 2 * MARGIN + _SPARE * tolerance
        for _ in range(_EXACT_TRIES):
            with self.clock.timing(PATHS):
                closing = self._closing_trial(weights, trial, spare)
                if closing is None or closing.found.is_exact:
                    return closing, True
                trial = closing
                exact = self.pricer.exact(trial.box, weights, trial.found.paths)
            if exact.reward < -MARGIN:
                return trial, True
            overlooked = exact.reward - trial.found.reward
            best_paths = np.concatenate([exact.paths[:1], trial.found.paths])
            if overlooked > tolerance and self.offer_paths(exact.paths, answer):
                self.centre = _StabilityCentre(
                    self.centre.weights, Priced(found.reward + overlooked, False, best_paths)
                )
                return None, False
            trial = trial._replace(found=Priced(exact.reward, False, best_paths))
            spare *= _SPARE_GROWTH
        return None, True

    def result(self, answer: _MasterAnswer, trial: Trial | None) -> Closed | Open:
        """`trial` is the certificate, if there is one."""
        assert self.centre is not None
        start = self.master.start(self.centre.weights)
        closed = Closed(self.game.emptying_ratio(self.ranges), NO_CUTS, start)
        if trial is not None:
            self.master.lp.record()
            cuts = proof_cuts(trial.box, family_for(self.game), self.master.on_cuts(self.centre.weights))
            closed = Closed(trial.ratio, cuts, start)
            if trial.ratio >= self.ratio:
                return closed
        return Open(self.box, answer.welfare, answer.mixture, answer.margin, start, closed)


def solve_node(
    game: StagedGame, ranges: Ranges, ratio: Decimal, start: WarmStart, clock: Clock, precision: float
) -> Closed | Open:
    """Close the box at `ratio` or above; or find a mixture that the cuts cannot exclude, and close it further below.

    It closes if the cuts allow a ratio that is higher by about the share `precision`.
    """
    box = game.box(ranges, ratio)
    if (box.least > box.most).any():
        return Closed(ratio, NO_CUTS, start)
    node = _ColumnGeneration(game, ranges, ratio, start, clock, precision)
    last_margin = math.inf
    for _ in range(_ROUNDS):
        answer = node.answer()
        has_new_cuts = node.add_cuts(answer)
        has_new_paths = node.add_paths(answer)

        tolerance = node.tolerance(answer.margin)
        is_near = node.reward() - answer.margin <= tolerance
        is_calm = not has_new_cuts or abs(last_margin - answer.margin) < tolerance
        last_margin = answer.margin
        is_settled = is_near and (is_calm or node.reward() < -MARGIN)
        if is_settled or not (has_new_cuts or has_new_paths):
            trial, is_final = node.certify(answer)
            if is_final:
                return node.result(answer, trial)
    raise SolverError("game-master: column generation does not converge")
