"""The anytime search for a lower bound at risk below 1: it refines the stages while that pays, then branches."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from instances.errors import SolverError
from instances.numbers import round_down
from instances.problem import Problem
from lp_models import highs
from verify.bounds import milestones, pacing, prospects
from verify.bounds.forecast import NODES_PER_SPLIT
from verify.bounds.keeper import Keeper
from verify.bounds.layout import RATIO_DIGITS, Layout, TooLarge, chosen_layout, given_layout, stage_heights
from verify.bounds.leaf import Aim, warm_up
from verify.bounds.snapshots import Snapshot
from verify.bounds.starts import carried_start
from verify.bounds.tree import Tree
from verify.bounds.workers import Workers
from verify.clock import Effort, OutOfTime
from verify.compiled import kernels_are_cached

_PAST_THE_GOAL = 1 + 2e-6  # so that a target still reaches the goal once it is rounded down
_FLOAT_ERROR = 1 + 1e-12  # so that a ratio at which leaves have closed is rounded to itself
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
    last_tree: Tree | None = None

    def __post_init__(self) -> None:
        # A new search is of use only if it passes the risk-neutral bound. A resumed one has done so.
        self._must_pass = self.keeper.best if self.resumed is None else 0.0
        self._guide: Tree | None = None  # the last tree that branched, which knows best where stages are needed

    def _used(self) -> float:
        return self.effort.clock.elapsed() if self.effort.nodes is None else self.solves

    def _left(self) -> float:
        return self.effort.clock.left() if self.effort.nodes is None else self.effort.nodes - self.solves

    def _require_a_reason_to_go_on(self, best: float) -> None:
        if best >= self.goal:
            raise _Stop(prospects.GAP_REACHED)
        if self.goal == math.inf and self.values is None and self.upper <= best * prospects.WORTH_SEARCHING:
            raise _Stop(prospects.CLOSE)
        self.effort.clock.check()
        if self._left() <= 0:
            raise _Stop(prospects.OUT_OF_NODES)

    def _aim(self, tree: Tree, target: float, trust: float = 0.0) -> Decimal:
        """Aim the tree, but no higher than the goal. Returns the target as it was rounded."""
        rounded = round_down(min(target, self.goal * _PAST_THE_GOAL) * _FLOAT_ERROR, RATIO_DIGITS)
        room = min(self.upper, tree.ceiling) / target - 1
        tree.aim_at(Aim(rounded, milestones.precision(room), needs_estimates=trust > 0), trust)
        return rounded

    def _step(self, tree: Tree, target: Decimal, may_split: bool) -> None:
        """Solve one more node of the tree."""
        best = max(self.keeper.best, float(tree.ratio()))
        self._require_a_reason_to_go_on(best)
        stages = len(tree.layout.values)
        self.keeper.leave_time_for(tree.leaf_count)
        self.keeper.save_if_due(tree)
        self.effort.progress(best, f"{stages} stages, {tree.leaf_count} leaves, trying {target:.5g}")

        tree.step(may_split)
        if may_split or stages > pacing.FREE_STAGES:
            self.solves += 1

    def _raise_root(self, tree: Tree, target: float) -> None:
        """Find how far the relaxation goes without branching. Each solve says where the next should aim."""
        step = pacing.FIRST_ROOT_STEP
        for _ in range(pacing.ROOT_SOLVES):
            aimed = self._aim(tree, min(target, self.upper))
            self._step(tree, aimed, may_split=False)
            self.keeper.offer(tree)
            ratio = float(tree.ratio())
            target = float(aimed)
            if ratio < target < ratio * pacing.ROOT_SETTLED or ratio >= self.upper * pacing.AT_THE_DESIGN:
                return
            if ratio >= target:
                target = min(ratio * (1 + step), (ratio + self.upper) / 2)
                step *= pacing.ROOT_STEP_GROWTH
            elif ratio > 0:
                target = ratio * (target / ratio) ** pacing.ROOT_SHORTFALL
            else:  # nothing has closed yet
                target = math.sqrt(target)

    def _choose_workers(self, tree: Tree, node_cost: float) -> None:
        """Only this process can export its models, and a child must not spend the user's time on compiling."""
        can_leave = self.effort.nodes is None and kernels_are_cached() and not highs.is_recording()
        if can_leave and pacing.processes_pay(tree.leaf_count, node_cost, self._left()):
            self.workers.use_processes(warm_up)

    def _costs(self, node_cost: float) -> tuple[float, float]:
        """What a node takes of the budget, with its share of the final check; and what a leaf's check takes."""
        check_cost = self.keeper.checking_per_leaf if self.effort.nodes is None else 0
        return node_cost + check_cost / NODES_PER_SPLIT, check_cost

    def _grow(self, tree: Tree, worth_refining: float, most_nodes: float) -> None:
        """Review the target now and then, and solve nodes in between."""
        meter = milestones.Meter(tree.work, self._used())
        # An earlier tree's proof stands in for the smallest milestones.
        closed_at = max(tree.work, 0 if self._guide is None else min(self._guide.work, pacing.SCOUT_NODES))
        while tree.work < most_nodes:
            ratio = max(float(tree.ratio()), 1)
            ceiling = min(self.upper, tree.ceiling)
            if ratio >= ceiling * (1 - pacing.PRECISION):
                return
            if tree.ceiling < self.upper and worth_refining > ceiling / ratio - 1:  # finer stages promise more
                return

            survey = tree.survey()
            node_cost, check_cost = self._costs(meter.node_cost())
            left = self._left() / node_cost
            if pacing.has_stalled(survey, worth_refining, self.upper / ratio - 1, tree.work, left):
                return
            if pacing.falls_short(survey, self._must_pass / (1 + worth_refining), left):
                raise _Stop(prospects.TOO_SLOW)

            leg = milestones.next_leg(tree.work, min(left, most_nodes - tree.work), closed_at)
            affordable = survey.target(leg.hoped_for(), self.keeper.checked_ratios, check_cost / node_cost)
            wished = max(affordable, ratio * (1 + milestones.LEAST_RISE))
            target = self._aim(tree, min(wished, (ratio + ceiling) / 2), leg.trust())
            for _ in range(leg.until_review()):
                self._step(tree, target, may_split=True)
                if not tree.ratio() < target < tree.ceiling:
                    closed_at = tree.work
                    break
            meter.read(tree.work, self._used())
            paused_at = self._used()
            self.keeper.offer(tree, target)
            self._choose_workers(tree, meter.node_cost())
            meter.leave_out(self._used() - paused_at)

    def _branch(self, tree: Tree, worth_refining: float, most_nodes: float = math.inf) -> None:
        """Grow the tree until finer stages, which promise the gain `worth_refining`, look the better choice."""
        self.last_tree = tree
        try:
            self._grow(tree, worth_refining, most_nodes)
        finally:
            tree.stop()
            self.keeper.offer(tree)
        if tree.leaf_count > pacing.SMALL_TREE:
            self._guide = tree

    def _layout(self, stages: int, coarser: Tree | None) -> Layout:
        if self.values is not None:
            return given_layout(self.problem, self.values, stages, self.upper)
        if coarser is None:
            heights = stage_heights(self.problem, stages, None, None)
        else:
            guide = self._guide or coarser
            heights = stage_heights(self.problem, stages, guide.layout, guide.stage_weights())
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
        tree = Tree(layout, self.effort.clock, self.workers, start, is_repeatable=self.effort.nodes is not None)
        self._raise_root(tree, pacing.root_guess(root_ratio, gain) if root_ratio > 0 else self.keeper.best)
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

            gap = self.upper / root_ratio - 1 if root_ratio > 0 else math.inf
            is_first = self._guide is None and self.resumed is None and self.values is None
            if is_first and pacing.scouting_pays(layout, gap, cost, self._left()):
                self._branch(tree, worth_refining=0, most_nodes=pacing.SCOUT_NODES)

            finer = self._finer(stages, tree)
            if finer is None and resumed is not None:
                finer = stages, resumed.layout
            if finer is None:
                self._branch(tree, worth_refining=0)
                return
            stages, layout = finer
            gain = pacing.loss_of(tree.layout) - pacing.loss_of(layout)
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
