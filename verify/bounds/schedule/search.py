"""The anytime search for a lower bound at risk below 1: branch and price, on ever finer staged games.

The budget only ends the search, and never steers it. So with twice the nodes it proves at least as much.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial

from instances.errors import SolverError
from instances.problem import Problem
from lp_models import highs
from verify.bounds.any_units import most_units
from verify.bounds.game.staged_game import StagedGame, TooLarge, chosen_game, given_game, stage_octaves
from verify.bounds.master.warm_starts import carried_start, first_start
from verify.bounds.schedule import refinement, termination
from verify.bounds.schedule.incumbent import Incumbent
from verify.bounds.tree.branch_and_bound import Tree
from verify.bounds.tree.snapshots import Snapshot
from verify.bounds.tree.subproblem import load_kernels
from verify.clock import Effort, OutOfTime
from verify.compiled import kernels_are_cached
from verify.parallel.workers import Workers

_PRECISION = 2e-5  # a game is solved once its ratio can rise by no more than this share
_AT_THE_DESIGN = 2e-4  # no finer game is tried once the bound is within this share of the design's ratio
_FREE_STAGES = 36  # the roots of games up to this size are not charged to a budget of nodes
_SOLVED_ROOT = 0.3  # a root is left once it can rise by no more than this share of what finer stages promise
_TRIAL_LEAVES = 128  # a smaller tree rises in fits, and has not shown what it can do
_DOUBLINGS_TO_MATCH = 2  # a tree is left for finer stages if they promise more than doubling it this often would
_LEAVES_FOR_PROCESSES = 64  # quick nodes wait for Python's lock, so larger trees are solved in child processes,
_SECONDS_FOR_PROCESSES = 15  # if there is time to win back their start
_AT_THE_LIMIT = 0.05  # seconds; a solver that stops this close to the limit has only run out of time


class _Stop(Exception):
    """The search is over, for the reason that this holds."""


@dataclass(eq=False)
class Search:
    """The search offers ever better trees to the `incumbent`. None is trusted until the checker has accepted it."""

    problem: Problem
    values: Sequence[Decimal] | None  # the stages, where they are given
    upper: float  # some design meets this. It steers the search, so it must not depend on the budget
    goal: termination.Goal
    effort: Effort
    workers: Workers
    incumbent: Incumbent
    nodes: int = 0  # solved so far
    _charged: int = 0  # to the budget of nodes

    def _step(self, tree: Tree, is_charged: bool = True) -> None:
        """Solve one more node of the tree, unless the search is over."""
        best = max(self.incumbent.ratio, float(tree.ratio()))
        if best >= self.goal.ratio:
            raise _Stop(self.goal.reason)
        self.incumbent.follow(tree)
        self.effort.clock.check()
        if self.effort.nodes is not None and self._charged >= self.effort.nodes:
            raise _Stop(termination.OUT_OF_NODES)
        self.effort.progress(best, f"{len(tree.game.values)} stages, {tree.leaf_count} leaves")
        tree.step()
        self.nodes += 1
        self._charged += is_charged

    def _solve_root(self, tree: Tree, gain: float) -> None:
        """Find how far the relaxation goes without branching, where finer stages promise `gain`."""
        while not tree.must_branch(tree.root) and tree.room() > max(_SOLVED_ROOT * gain, _PRECISION):
            self._step(tree, is_charged=len(tree.game.values) > _FREE_STAGES)

    def _use_processes_if_due(self, tree: Tree) -> None:
        """Only this process can export its models, and a child must not spend the user's time on compiling."""
        is_worthwhile = tree.leaf_count >= _LEAVES_FOR_PROCESSES and self.effort.clock.left() > _SECONDS_FOR_PROCESSES
        if is_worthwhile and kernels_are_cached() and not highs.is_recording():
            self.workers.use_processes(partial(load_kernels, self.problem))

    def _branch(self, tree: Tree, gain: float) -> None:
        """Double the tree again and again, until it is solved or finer stages, which promise `gain`, look better."""
        while True:
            leaves_before = tree.leaf_count
            ratio_before = max(float(tree.ratio()), 1)
            while tree.leaf_count < 2 * leaves_before:
                if tree.room() <= max(gain, _PRECISION):
                    return
                self._step(tree)
            self.incumbent.offer(tree)
            self.incumbent.time_the_check(tree)
            self._use_processes_if_due(tree)
            rise = float(tree.ratio()) / ratio_before - 1
            if tree.leaf_count >= _TRIAL_LEAVES and _DOUBLINGS_TO_MATCH * rise < gain:
                return

    def _game(self, stages: int, coarser: Tree | None) -> StagedGame:
        if self.values is not None:
            return given_game(self.problem, self.values, stages, self.upper)
        guide = (None, None) if coarser is None else (coarser.game, coarser.stage_weights())
        return chosen_game(self.problem, stage_octaves(self.problem, stages, *guide), self.upper)

    def _finer_game(self, stages: int, tree: Tree) -> tuple[int, StagedGame] | None:
        """The stages to ask for next, and their game, which loses less than the tree's. That had `stages` asked."""
        for more in refinement.stage_counts(stages, len(self.values) if self.values else refinement.MOST_STAGES):
            try:
                game = self._game(more, tree)
            except TooLarge:
                break
            if refinement.loss_of(game) < refinement.loss_of(tree.game):
                return more, game
        return None

    def _new_tree(self, game: StagedGame, coarser: Tree | None) -> Tree:
        if coarser is None:
            start = first_start(game)
            guess = self.incumbent.ratio
        else:
            start = carried_start(coarser.root_start, coarser.game, game)
            guess = coarser.root.estimate
        is_repeatable = self.effort.nodes is not None
        return Tree(game, start, guess, self.upper, self.effort.clock, self.workers, is_repeatable)

    def _solve_game(self, stages: int, tree: Tree, resumed: Snapshot | None) -> None:
        """Solve the root, and branch unless finer stages pay better. A `resumed` tree has branched already."""
        finer = self._finer_game(stages, tree)
        gain = 0 if finer is None else refinement.loss_of(tree.game) - refinement.loss_of(finer[1])
        try:
            self._solve_root(tree, gain)
            if resumed is not None and len(resumed.leaves) > 1:
                tree.restore(resumed)
            self.incumbent.time_the_check(tree)
            if tree.leaf_count > 1 or not refinement.refining_pays(most_units(self.problem), gain, tree.room()):
                self._branch(tree, gain)
        finally:
            tree.cancel()
            self.incumbent.offer(tree)

    def _coarse_to_fine(self, resumed: Snapshot | None) -> None:
        if resumed is None:
            stages = refinement.FIRST_STAGES if self.values is None else refinement.FIRST_GIVEN_STAGES
            game = self._game(stages, None)
        else:
            game = resumed.game
            stages = len(game.values if self.values is None else game.knots)
        tree = self._new_tree(game, None)
        self._solve_game(stages, tree, resumed)
        while self.upper > self.incumbent.ratio * (1 + _AT_THE_DESIGN) and (finer := self._finer_game(stages, tree)):
            stages, game = finer
            tree = self._new_tree(game, tree)
            self._solve_game(stages, tree, None)

    def run(self, resumed: Snapshot | None = None) -> str:
        """Search until the budget is spent, the user interrupts, or the game is solved. Returns the reason."""
        clock = self.effort.clock
        try:
            clock.check()
            self.effort.progress(self.incumbent.ratio, "loading the compiled kernels; the first run compiles them")
            self.workers.prepare(partial(load_kernels, self.problem), clock)
            self._coarse_to_fine(resumed)
        except _Stop as stop:
            return str(stop)
        except TooLarge:
            return termination.TOO_LARGE
        except (OutOfTime, KeyboardInterrupt) as cause:
            if isinstance(cause, KeyboardInterrupt):
                clock.interrupt()
            return termination.INTERRUPTED if clock.interrupted else termination.OUT_OF_TIME
        except SolverError as error:
            if clock.left() < _AT_THE_LIMIT:
                return termination.OUT_OF_TIME
            warnings.warn(f"{error}; the search stops at the best bound so far", stacklevel=2)
            return termination.SOLVER_FAILED
        return self.goal.reason if self.incumbent.ratio >= self.goal.ratio else termination.SOLVED
