"""The anytime search for a lower bound at risk below 1: it refines the stages while that pays, then branches."""

import math
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from decimal import Decimal
from typing import Any

from instances.errors import SolverError
from instances.numbers import round_down
from instances.problem import Problem
from verify.bounds.clock import Clock, OutOfTime, Progress, cores
from verify.bounds.layout import Layout, TooLarge, chosen_layout, given_layout, stage_heights
from verify.bounds.node import carried_start, warm_up
from verify.bounds.tree import Tree
from verify.checker import game
from verify.checker.fields import problem as read_problem
from verify.proofs import Proof

_MOST_STAGES = 1200
_FREE_STAGES = 36  # the roots of games up to this size are not charged to a budget of nodes
_PRECISION = 2e-5  # the search ends when the bound is this close to a ratio that an algorithm reaches


class Search:
    """`candidates` collects ever better proofs. None is trusted until the checker has accepted it.

    With a budget of `nodes`, every decision goes by the count of solved nodes, so the result is repeatable.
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
    ) -> None:
        self.problem, self.values, self.best, self.upper = problem, values, floor, upper
        self.clock, self.nodes, self.progress = clock, nodes, progress
        self.candidates: list[Proof] = []
        self.solves = 0

    def _used(self) -> float:
        return self.clock.elapsed() if self.nodes is None else self.solves

    def _left(self) -> float:
        return self.clock.left() if self.nodes is None else self.nodes - self.solves

    def _attempt(self, tree: Tree, target: float, most_splits: float) -> str:
        if self._left() <= 0:
            raise OutOfTime
        if self.nodes is not None:
            most_splits = min(most_splits, max(self._left(), 30))
        before, leaves = tree.solves, len(tree.leaves())
        self.progress(self.best, f"{len(tree.layout.values)} stages, {leaves} leaves, trying {target:.5g}")
        try:
            outcome = tree.raise_to(round_down(target, 7), most_splits)
        finally:
            self.solves += (tree.solves - before) * (most_splits > 0 or len(tree.layout.values) > _FREE_STAGES)
            if tree.ratio() > self.best:
                self._keep(tree)
        return outcome

    def _keep(self, tree: Tree) -> None:
        proof = tree.proof()
        self.best, self.candidates = float(tree.ratio()), [*self.candidates[-3:], proof]
        if 0 < self.clock.left() < math.inf:
            self.clock.reserved = 1.15 * _seconds_to_check(proof)

    def _raise_root(self, tree: Tree, guess: float, refined: bool) -> None:
        """Find how far the relaxation goes without branching."""
        step, target, ceiling = (0.01 if refined else 0.06), guess, self.upper
        while target >= 1:
            if self._attempt(tree, target := min(target, ceiling), 0) != "closed":
                ceiling = target
            ratio = float(tree.ratio())
            if ceiling < ratio * 1.006:
                return
            target = min(ratio * (1 + step), (ratio + ceiling) / 2) if ratio else target / (1 + step)
            step *= 1.5

    def _stretch(self, before: int, leaves: int, cost: float) -> float:
        """By what factor to change the step, after the last took the tree from `before` to `leaves` leaves.

        A round solves each leaf again, and two nodes for each new leaf. It should about double the tree, or else be
        the last and take most of what is left.
        """
        affordable = (self._left() - (self.clock.reserved if self.nodes is None else 0)) / max(cost, 1e-6) / leaves
        growth = 2.3 if affordable > 11 else max(1 + (0.7 * affordable - 1) / 2, 1.08)
        return min(max(math.log(growth) / max(math.log(leaves / before), 0.05), 0.15), 2)

    def _branch(self, tree: Tree, worth_refining: float) -> None:
        """Raise the tree in steps that about double it, until finer stages look the better use of what is left."""
        step, ceiling, began = 0.008, self.upper, self._used()
        history: list[tuple[float, float]] = []
        while step > _PRECISION / 4 and (ratio := max(float(tree.ratio()), 1)) < ceiling * (1 - _PRECISION):
            leaves, solves, before = len(tree.leaves()), tree.solves, self._used()
            target = min(ratio * (1 + step), (ratio + ceiling) / 2)
            outcome = self._attempt(tree, target, 6 * leaves + 60 if step > 1e-3 else math.inf)
            if outcome == "closed":
                step *= self._stretch(
                    leaves, len(tree.leaves()), (self._used() - before) / max(tree.solves - solves, 1)
                )
            elif outcome == "reached":
                ceiling = target
                if worth_refining > 0:
                    return
            else:
                step /= 3
            spent = self._used() - began
            earlier = [then for when, then in history if when <= spent / 4]
            history.append((spent, float(tree.ratio())))
            if (
                earlier
                and history[-1][1] < earlier[-1] * (1 + worth_refining)
                and self._left() > 6 * spent
                and leaves > 8
            ):
                return

    def _layout(self, stages: int, tree: Tree | None) -> Layout:
        if self.values is not None:
            return given_layout(self.problem, self.values, stages, self.upper)
        before, weights = (None, None) if tree is None else (tree.layout, tree.root_start.weights)
        return chosen_layout(self.problem, stage_heights(self.problem, stages, before, weights), self.upper)

    def _refining_pays(self, stages: int, gain: float, ratio: float, cost: float) -> bool:
        """Whether to go on to finer stages, after the last ones raised the root by `gain` to `ratio`, at `cost`.

        The next root costs about three times as much. The less it promises, the more it must leave for branching.
        """
        wide = self.upper > 1.05 * ratio  # only branching can close such a gap
        if stages > 64 and (gain < 0.006 or (wide and stages > 100)):
            return self.nodes is None and gain > 0.002 and cost * 300 < self._left()
        return cost * (6 if gain > 0.015 else 25) < self._left()

    def _ladder(self, mapper: Any) -> None:
        tree: Tree | None = None
        root_ratio = gain = 0.0
        stages, most = (16, _MOST_STAGES) if self.values is None else (40, len(self.values))
        while True:
            layout, before = self._layout(stages, tree), self._used()
            start = None if tree is None else carried_start(tree.root_start, tree.layout, layout)
            tree = Tree(layout, self.clock, mapper, start)
            self._raise_root(tree, root_ratio * (1 + min(gain, 0.1) / 4) or self.best, root_ratio > 0)
            gain, root_ratio = float(tree.ratio()) / max(root_ratio, 1) - 1, float(tree.ratio())
            if stages >= most or not self._refining_pays(stages, gain, root_ratio, self._used() - before):
                self._branch(tree, max(gain, 0.003) if stages < most else 0)
                if stages >= most or self.best >= self.upper * (1 - 10 * _PRECISION):
                    return
            stages = min(max(32, stages * 3 // 2), most)

    def run(self) -> None:
        """Search until the budget is spent, the user interrupts, or the game is solved."""
        with ThreadPoolExecutor(min(cores(), 8)) as pool:

            def mapper(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
                futures = [pool.submit(copy_context().run, function, item) for item in items]
                try:
                    return [future.result() for future in futures]
                except BaseException:
                    self.clock.interrupted = True
                    pool.shutdown(cancel_futures=True)
                    raise

            try:
                self.progress(self.best, "loading the compiled kernels; the first run compiles them")
                mapper(warm_up, [self.clock])
                self._ladder(mapper)
            except (OutOfTime, TooLarge, KeyboardInterrupt):
                pass
            except SolverError as error:
                if self.clock.elapsed() < self.clock.seconds - self.clock.reserved - 0.05:
                    warnings.warn(f"{error}; the search stops at the best bound so far", stacklevel=2)


def _seconds_to_check(proof: Proof) -> float:
    """An estimate from a few leaves."""
    document = proof.document
    board, optima = game.read_game(document, read_problem(document))
    leaves = list(game.leaves(document["tree"], board))
    sample, start = leaves[:: max(len(leaves) // 6, 4)], time.monotonic()
    for leaf, box in sample:
        game.leaf_closes(leaf, box, board, optima, document["tail"])
    return (time.monotonic() - start) / len(sample) * len(leaves)
