"""The anytime search for a lower bound at risk below 1: it refines the stages while that pays, then branches."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from instances.errors import SolverError
from instances.numbers import round_down
from instances.problem import Problem
from lp_models import highs
from verify.bounds import pacing, prospects
from verify.bounds.keeper import Keeper
from verify.bounds.layout import RATIO_DIGITS, Layout, TooLarge, chosen_layout, given_layout, stage_heights
from verify.bounds.leaf import warm_up
from verify.bounds.snapshots import Snapshot
from verify.bounds.starts import carried_start
from verify.bounds.tree import Attempt, Round, Tree
from verify.bounds.workers import Workers
from verify.clock import Effort, OutOfTime
from verify.compiled import kernels_are_cached

_PAST_THE_GOAL = 1 + 2e-6  # so that a target still reaches the goal once it is rounded down
_AT_THE_LIMIT = 0.05  # seconds; a solver that stops this close to the limit has only run out of time


class _Stop(Exception):
    """The search is over, for the reason that this holds."""


@dataclass(eq=False)
class Search:
    """It offers ever better trees to the `keeper`. None is trusted until the checker has accepted it.

    With a budget of nodes, every decision goes by the count of solved nodes, so the result is repeatable.
    """

    problem: Problem
    values: Sequence[Decimal] | None  # the stages, where they are given
    upper: float  # some design meets this
    goal: float  # the search ends once it has proven this
    resumed: Snapshot | None
    effort: Effort
    workers: Workers
    keeper: Keeper
    solves: int = 0
    rounds: list[Round] = field(default_factory=list)

    def __post_init__(self) -> None:
        # A new search is of use only if it passes the risk-neutral bound. A resumed one has done so.
        self._must_pass = self.keeper.best if self.resumed is None else 0.0
        self._node_cost = 0.0  # in the last round

    def _used(self) -> float:
        return self.effort.clock.elapsed() if self.effort.nodes is None else self.solves

    def _left(self) -> float:
        return self.effort.clock.left() if self.effort.nodes is None else self.effort.nodes - self.solves

    def _attempt(self, tree: Tree, target: float, most_splits: float, may_retreat: bool = False) -> Attempt:
        """Try to raise the tree to `target`. If it `may_retreat`, it stops in time to close the tree at a lower one."""
        if self.keeper.best >= self.goal:
            raise _Stop(prospects.GAP_REACHED)
        if self.goal == math.inf and self.values is None and self.upper <= self.keeper.best * prospects.WORTH_SEARCHING:
            raise _Stop(prospects.CLOSE)
        self.effort.clock.check()
        if self._left() <= 0:
            raise _Stop(prospects.OUT_OF_NODES)
        target = min(target, self.goal * _PAST_THE_GOAL)
        if self.effort.nodes is not None:
            most_splits = min(most_splits, max(self._left(), pacing.LEAST_SPLITS))
        stages = len(tree.layout.values)
        leaves = len(tree.leaves())

        began = self._used()

        def tell(splits: int, pending: int) -> bool:
            self.keeper.leave_time_for(leaves + splits)
            self.keeper.save_if_due(tree)
            self.effort.progress(self.keeper.best, f"{stages} stages, {leaves + splits} leaves, trying {target:.5g}")
            if not may_retreat or not splits or self.effort.nodes is not None:
                return True
            return pacing.can_finish(pending, (self._used() - began) / tree.last_round.nodes, self._left())

        tell(0, leaves)
        try:
            return tree.raise_to(round_down(target, RATIO_DIGITS), most_splits, tell)
        finally:
            self.rounds.append(tree.last_round)
            if most_splits > 0 or stages > pacing.FREE_STAGES:
                self.solves += tree.last_round.nodes
            self._node_cost = (self._used() - began) / max(tree.last_round.nodes, 1)
            self.keeper.offer(tree)

    def _raise_root(self, tree: Tree, guess: float, step: float) -> None:
        """Find how far the relaxation goes without branching: by growing steps from `guess`, then by bisection."""
        target = guess
        ceiling = self.upper
        while target >= 1:
            target = min(target, ceiling)
            if self._attempt(tree, target, most_splits=0) != "closed":
                ceiling = target
            ratio = float(tree.ratio())
            if ceiling < ratio * pacing.ROOT_SETTLED:
                return
            if ratio > 0:
                target = min(ratio * (1 + step), (ratio + ceiling) / 2)
            else:  # nothing has closed yet
                target /= 1 + step
            step *= pacing.ROOT_STEP_GROWTH

    def _choose_workers(self, tree: Tree) -> None:
        """Only this process can export its models, and a child must not spend the user's time on compiling."""
        can_leave = self.effort.nodes is None and kernels_are_cached() and not highs.is_recording()
        if can_leave and pacing.processes_pay(len(tree.leaves()), self._node_cost, self._left()):
            self.workers.use_processes(warm_up)

    def _branch(self, tree: Tree, worth_refining: float) -> None:
        """Raise the tree in steps that about double it, until finer stages look the better use of what is left."""
        step = pacing.first_step(len(tree.leaves()), self._node_cost, self._left())
        ceiling = self.upper
        began = self._used()
        history: list[tuple[float, float]] = []
        is_retreat = False
        closed_leaves = len(tree.leaves())  # a retreat starts from more
        while step > pacing.LEAST_STEP:
            ratio = max(float(tree.ratio()), 1)
            if ratio >= ceiling * (1 - pacing.PRECISION):
                return
            leaves = len(tree.leaves())
            target = min(ratio * (1 + step), (ratio + ceiling) / 2)
            outcome = self._attempt(tree, target, pacing.allowed_splits(leaves, step), may_retreat=not is_retreat)
            is_retreat = False
            self._choose_workers(tree)

            if outcome == "closed":
                check_cost = self.keeper.check_seconds(1) if self.effort.nodes is None else 0
                step *= pacing.stretch(closed_leaves, len(tree.leaves()), self._node_cost, check_cost, self._left())
                closed_leaves = len(tree.leaves())
            elif outcome == "too large":
                hoped = tree.hope() / ratio - 1
                is_retreat = hoped > pacing.PRECISION
                step = pacing.step_after_failure(step, hoped)
            elif worth_refining > 0:  # an algorithm reaches the target on these stages, and there are finer ones
                return
            else:
                ceiling = target

            spent = max(self._used() - began, pacing.NODES_PER_LEAF * leaves * self._node_cost)
            history.append((spent, float(tree.ratio())))
            if pacing.has_stalled(history, worth_refining, leaves, self._left()):
                return
            if pacing.falls_short(history, self._must_pass / (1 + worth_refining), self._left()):
                raise _Stop(prospects.TOO_SLOW)

    def _layout(self, stages: int, coarser: Tree | None) -> Layout:
        if self.values is not None:
            return given_layout(self.problem, self.values, stages, self.upper)
        if coarser is None:
            heights = stage_heights(self.problem, stages, None, None)
        else:
            heights = stage_heights(self.problem, stages, coarser.layout, coarser.root_start.weights)
        return chosen_layout(self.problem, heights, self.upper)

    def _finer(self, stages: int, tree: Tree) -> tuple[int, Layout] | None:
        """The next game that loses less than the tree's, and the stages that were asked for it."""
        most_stages = pacing.MOST_STAGES if self.values is None else len(self.values)
        while stages < most_stages:
            stages = min(pacing.more_stages(stages), most_stages)
            try:
                layout = self._layout(stages, tree)
            except TooLarge:
                return None
            if pacing.loss_of(layout) < pacing.loss_of(tree.layout):
                return stages, layout
        return None

    def _rooted(self, layout: Layout, coarser: Tree | None, root_ratio: float, gain: float) -> Tree:
        """A new tree with its root raised. The `coarser` one's root closed at `root_ratio`, and this one may `gain`."""
        start = None if coarser is None else carried_start(coarser.root_start, coarser.layout, layout)
        tree = Tree(layout, self.effort.clock, self.workers, start, weakest_first=self.effort.nodes is None)
        if root_ratio > 0:
            self._raise_root(tree, pacing.root_guess(root_ratio, gain), pacing.REFINED_ROOT_STEP)
        else:
            self._raise_root(tree, self.keeper.best, pacing.FIRST_ROOT_STEP)
        return tree

    def _coarse_to_fine(self) -> None:
        """Solve the roots of ever finer games, and branch on those after which refining does not pay.

        A resumed tree takes the place of the first game that is as fine. The roots before it give it a warm start.
        """
        stages = pacing.FIRST_STAGES if self.values is None else pacing.FIRST_GIVEN_STAGES
        layout = self._layout(stages, None)
        resumed = self.resumed
        tree: Tree | None = None
        root_ratio = gain = 0.0
        while True:
            if resumed is not None and pacing.is_about_as_fine(layout, resumed.layout):
                layout = resumed.layout
            used_before = self._used()
            tree = self._rooted(layout, tree, root_ratio, gain)
            root_ratio = float(tree.ratio())
            cost = self._used() - used_before
            if resumed is not None and layout is resumed.layout:
                tree.restore(resumed)
                self.keeper.expect(resumed)
                cost *= len(resumed.leaves)  # a finer game must grow such a tree again
                resumed = None

            finer = self._finer(stages, tree)
            if finer is None and resumed is not None:
                finer = stages, resumed.layout
            if finer is None:
                self._branch(tree, worth_refining=0)
                return
            stages, layout = finer
            gain = pacing.loss_of(tree.layout) - pacing.loss_of(layout)
            gap = self.upper / root_ratio - 1 if root_ratio > 0 else math.inf
            if resumed is None and not pacing.refining_pays(self.problem.units, gain, gap, cost, self._left()):
                self._branch(tree, gain)
                if self.keeper.best >= self.upper * pacing.AT_THE_DESIGN:
                    return

    def run(self) -> str:
        """Search until the budget is spent, the user interrupts, or the game is solved. Returns the reason."""
        clock = self.effort.clock
        try:
            clock.check()
            self.effort.progress(self.keeper.best, "loading the compiled kernels; the first run compiles them")
            self.workers.prepare(warm_up, clock)
            self._coarse_to_fine()
        except _Stop as stop:
            return str(stop)
        except TooLarge:
            return prospects.TOO_LARGE
        except (OutOfTime, KeyboardInterrupt) as cause:
            if isinstance(cause, KeyboardInterrupt):
                clock.interrupt()
            return prospects.INTERRUPTED if clock.interrupted else prospects.OUT_OF_TIME
        except SolverError as error:
            if clock.left() < _AT_THE_LIMIT:
                return prospects.OUT_OF_TIME
            warnings.warn(f"{error}; the search stops at the best bound so far", stacklevel=2)
            return prospects.SOLVER_FAILED
        return prospects.GAP_REACHED if self.keeper.best >= self.goal else prospects.SOLVED
