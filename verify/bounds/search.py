"""The anytime search for a lower bound at risk below 1: it refines the stages while that pays, then branches."""

import math
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from decimal import Decimal
from functools import partial

from instances.errors import SolverError
from instances.numbers import round_down
from instances.problem import Problem
from verify.bounds import pacing
from verify.bounds.layout import RATIO_DIGITS, Layout, TooLarge, chosen_layout, given_layout, stage_heights
from verify.bounds.node import warm_up
from verify.bounds.starts import carried_start
from verify.bounds.tree import Answer, Attempt, Item, Mapper, Tree
from verify.checker import game
from verify.checker.fields import problem as read_problem
from verify.clock import Clock, OutOfTime, Progress, cores
from verify.proofs import Proof

_MOST_THREADS = 8
_KEPT_PROOFS = 4  # the latest ones, in case the checker refuses the best
_CHECK_ALLOWANCE = 1.15  # on the estimated time of the final check
_SAMPLED_LEAVES = 6  # for that estimate; and no more than
_SAMPLE_STRIDE = 4  # one leaf in this many
_PAST_THE_GOAL = 1 + 2e-6  # so that a target still reaches the goal once it is rounded down
_AT_THE_LIMIT = 0.05  # seconds; a solver that stops this close to the limit has only run out of time


class Search:
    """`candidates` collects ever better proofs. None is trusted until the checker has accepted it.

    With a budget of `nodes`, every decision goes by the count of solved nodes, so the result is repeatable. The
    search also ends once it has proven `goal`.
    """

    def __init__(
        self,
        problem: Problem,
        values: Sequence[Decimal] | None,
        floor: float,
        upper: float,
        clock: Clock,
        nodes: int | None,
        progress: Progress,
        goal: float = math.inf,
    ) -> None:
        self.problem = problem
        self.values = values
        self.best = floor
        self.upper = upper
        self.clock = clock
        self.nodes = nodes
        self.progress = progress
        self.goal = goal
        self.candidates: list[Proof] = []
        self.solves = 0

    def _used(self) -> float:
        return self.clock.elapsed() if self.nodes is None else self.solves

    def _left(self) -> float:
        return self.clock.left() if self.nodes is None else self.nodes - self.solves

    def _attempt(self, tree: Tree, target: float, most_splits: float) -> Attempt:
        """Try to raise the tree to `target`, and keep its proof if that is the best so far."""
        if self._left() <= 0 or self.best >= self.goal:
            raise OutOfTime
        target = min(target, self.goal * _PAST_THE_GOAL)
        if self.nodes is not None:
            most_splits = min(most_splits, max(self._left(), pacing.LEAST_SPLITS))
        stages = len(tree.layout.values)
        solves_before = tree.solves
        self.progress(self.best, f"{stages} stages, {len(tree.leaves())} leaves, trying {target:.5g}")
        try:
            return tree.raise_to(round_down(target, RATIO_DIGITS), most_splits)
        finally:
            if most_splits > 0 or stages > pacing.FREE_STAGES:
                self.solves += tree.solves - solves_before
            if tree.ratio() > self.best:
                self._keep(tree)

    def _keep(self, tree: Tree) -> None:
        proof = tree.proof()
        self.best = float(tree.ratio())
        self.candidates = [*self.candidates, proof][-_KEPT_PROOFS:]
        if 0 < self.clock.left() < math.inf:
            self.clock.reserved = _CHECK_ALLOWANCE * _seconds_to_check(proof)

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

    def _branch(self, tree: Tree, worth_refining: float) -> None:
        """Raise the tree in steps that about double it, until finer stages look the better use of what is left."""
        step = pacing.FIRST_BRANCH_STEP
        ceiling = self.upper
        began = self._used()
        history: list[tuple[float, float]] = []
        while step > pacing.PRECISION / 4:
            ratio = max(float(tree.ratio()), 1)
            if ratio >= ceiling * (1 - pacing.PRECISION):
                return
            leaves = len(tree.leaves())
            solves_before = tree.solves
            used_before = self._used()
            target = min(ratio * (1 + step), (ratio + ceiling) / 2)
            outcome = self._attempt(tree, target, pacing.allowed_splits(leaves, step))

            if outcome == "closed":
                node_cost = (self._used() - used_before) / max(tree.solves - solves_before, 1)
                longer_check = self.clock.reserved if self.nodes is None else 0  # the tree is about to double
                step *= pacing.stretch(leaves, len(tree.leaves()), node_cost, self._left() - longer_check)
            elif outcome == "too large":
                step /= pacing.STEP_AFTER_FAILURE
            elif worth_refining > 0:  # an algorithm reaches the target on these stages, and there are finer ones
                return
            else:
                ceiling = target

            history.append((self._used() - began, float(tree.ratio())))
            if pacing.has_stalled(history, worth_refining, leaves, self._left()):
                return

    def _layout(self, stages: int, coarser: Tree | None) -> Layout:
        if self.values is not None:
            return given_layout(self.problem, self.values, stages, self.upper)
        if coarser is None:
            heights = stage_heights(self.problem, stages, None, None)
        else:
            heights = stage_heights(self.problem, stages, coarser.layout, coarser.root_start.weights)
        return chosen_layout(self.problem, heights, self.upper)

    def _coarse_to_fine(self, mapper: Mapper) -> None:
        """Solve the roots of ever finer games, and branch on those after which refining does not pay."""
        stages = pacing.FIRST_STAGES if self.values is None else pacing.FIRST_GIVEN_STAGES
        most_stages = pacing.MOST_STAGES if self.values is None else len(self.values)
        tree: Tree | None = None
        root_ratio = gain = 0.0
        while True:
            layout = self._layout(stages, tree)
            used_before = self._used()
            start = None if tree is None else carried_start(tree.root_start, tree.layout, layout)
            tree = Tree(layout, self.clock, mapper, start)
            if root_ratio > 0:
                self._raise_root(tree, pacing.root_guess(root_ratio, gain), pacing.REFINED_ROOT_STEP)
            else:
                self._raise_root(tree, self.best, pacing.FIRST_ROOT_STEP)
            gain = float(tree.ratio()) / max(root_ratio, 1) - 1
            root_ratio = float(tree.ratio())

            if stages >= most_stages:
                self._branch(tree, worth_refining=0)
                return
            wide_by = self.upper / root_ratio if root_ratio > 0 else math.inf
            cost = self._used() - used_before
            if not pacing.refining_pays(stages, gain, wide_by, cost, self._left(), by_time=self.nodes is None):
                self._branch(tree, max(gain, pacing.LEAST_WORTH_REFINING))
                if self.best >= self.upper * (1 - 10 * pacing.PRECISION):
                    return
            stages = min(pacing.more_stages(stages), most_stages)

    def _map(self, pool: ThreadPoolExecutor, function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """Work on threads, so that this one is free to take Ctrl-C. A failure stops the others too."""
        futures = [pool.submit(copy_context().run, function, item) for item in items]
        try:
            return [future.result() for future in futures]
        except BaseException:
            self.clock.interrupt()
            pool.shutdown(cancel_futures=True)
            raise

    def run(self) -> None:
        """Search until the budget is spent, the user interrupts, or the game is solved."""
        with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as pool:
            try:
                self.progress(self.best, "loading the compiled kernels; the first run compiles them")
                self._map(pool, warm_up, [self.clock])
                self._coarse_to_fine(partial(self._map, pool))
            except (OutOfTime, TooLarge, KeyboardInterrupt):
                pass
            except SolverError as error:
                if self.clock.elapsed() < self.clock.seconds - self.clock.reserved - _AT_THE_LIMIT:
                    warnings.warn(f"{error}; the search stops at the best bound so far", stacklevel=2)


def _seconds_to_check(proof: Proof) -> float:
    """An estimate from a few leaves."""
    document = proof.document
    board, optima = game.read_game(document, read_problem(document))
    leaves = list(game.leaves(document["tree"], board))
    sample = leaves[:: max(len(leaves) // _SAMPLED_LEAVES, _SAMPLE_STRIDE)]
    start = time.monotonic()
    for leaf, box in sample:
        game.leaf_closes(leaf, box, board, optima, document["tail"])
    return (time.monotonic() - start) / len(sample) * len(leaves)
