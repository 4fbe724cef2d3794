"""Best-first branch and bound on one game. The tree is a proof at every moment, and its ratio never falls.

The cuts depend on the ratio that they are to refute, so a node's relaxation is solved at a *target*, a little above
what the node has proven. Each step takes the leaf that proves least. If its relaxation can go no further it is split,
and otherwise it is solved again. Nothing here knows the budget, so a longer search passes through every shorter one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from instances.instance import Floats
from instances.numbers import round_down
from verify.bounds.game.arrays import NO_CUTS, ProofCuts, Ranges
from verify.bounds.game.staged_game import RATIO_DIGITS, StagedGame
from verify.bounds.master.warm_starts import WarmStart
from verify.bounds.tree.snapshots import Leaf, Snapshot
from verify.bounds.tree.subproblem import Solution, Subproblem, solve_subproblem
from verify.clock import Clock
from verify.parallel.workers import Ticket, Workers

# A target's rise above a node's estimate, as a share of that. With less, a leaf is solved many times over; with more,
# its certificate is loose. A larger tree gains less from each node, so the rise falls with a power of the leaves.
_FIRST_RISE = 0.02
_RISE_DECAY = 1 / 3
_PRECISION = 5e-5  # of a node's solve; with a coarser one, a tree needs more leaves
_PRECISION_PER_ROOM = 0.1  # but it is at most this share of what the ratio can still rise by
_LEAVES_PER_TASK = 8  # more tasks at once would mostly be on leaves that are not among the weakest


@dataclass(eq=False)
class Node:
    """A box of quantiles that `cuts` close up to `ratio`. Once it is `split`, its `children` close further."""

    ranges: Ranges
    start: WarmStart | None  # only leaves have one
    estimate: float  # of the highest ratio at which it would close
    ratio: Decimal = Decimal(0)
    cuts: ProofCuts = NO_CUTS
    candidate: tuple[int, int] | None = None  # where to split it, if its last solve missed the target
    split: tuple[int, int] | None = None
    children: tuple["Node", ...] = ()

    def preorder(self) -> Iterator["Node"]:
        """The node and all its descendants."""
        waiting = [self]
        while waiting:
            node = waiting.pop()
            yield node
            waiting += reversed(node.children)

    def branch(self, stage: int, mark: int, shift: int) -> None:
        """Split the box into quantile <= mark and quantile > mark, in the steps of 2^shift at that stage.

        Quantiles never fall, so the low child caps the earlier stages too, and the high child raises the later ones.
        A cut's reward only falls when its box shrinks, so both inherit the certificate.
        """
        capped = self.ranges.most.copy()
        capped[: stage + 1] = np.minimum(capped[: stage + 1], mark << shift)
        raised = self.ranges.least.copy()
        raised[stage:] = np.maximum(raised[stage:], (mark + 1) << shift)
        halves = (self.ranges._replace(most=capped), self.ranges._replace(least=raised))
        self.children = tuple(replace(self, ranges=ranges, candidate=None) for ranges in halves)
        self.split = (stage, mark)
        self.start = None


class _Running(NamedTuple):
    node: Node
    target: Decimal
    ticket: Ticket[Solution]


class Tree:
    """A search tree whose root starts from `start` and from a `guess` at its ratio. Some design meets `upper`.

    If it `is_repeatable`, it grows the same way on any number of workers, at the cost of some waiting.
    """

    def __init__(
        self,
        game: StagedGame,
        start: WarmStart,
        guess: float,
        upper: float,
        clock: Clock,
        workers: Workers,
        is_repeatable: bool,
    ) -> None:
        self.game = game
        self.root = Node(game.root_ranges, start, guess)
        self.root_start = start
        self.leaf_count = 1
        self.ceiling = upper  # some algorithm reaches this on these stages, by an estimate
        self._clock = clock
        self._workers = workers
        self._is_repeatable = is_repeatable
        self._ages = count()  # they break ties in the queue
        self._queue: list[tuple[Decimal, int, Node]] = []  # a heap of the leaves that are not being solved
        self._running: list[_Running] = []
        self._enqueue(self.root)

    def _enqueue(self, leaf: Node) -> None:
        heappush(self._queue, (leaf.ratio, next(self._ages), leaf))

    def ratio(self) -> Decimal:
        """The ratio up to which every leaf is closed."""
        return min([task.node.ratio for task in self._running] + [ratio for ratio, _, _ in self._queue[:1]])

    def room(self) -> float:
        """The share by which the ratio can still rise."""
        return self.ceiling / max(float(self.ratio()), 1) - 1

    def _above(self, ratio: float) -> float:
        """A target a little above the ratio, and at most half way to the ceiling."""
        return min(ratio * (1 + _FIRST_RISE / self.leaf_count**_RISE_DECAY), (ratio + self.ceiling) / 2)

    def must_branch(self, leaf: Node) -> bool:
        """Whether the leaf has missed a target, and its certificate is about as good as its relaxation allows."""
        return leaf.candidate is not None and leaf.estimate <= self._above(float(leaf.ratio))

    def _submit(self, leaf: Node) -> None:
        assert leaf.start is not None
        estimate = min(leaf.estimate, self.ceiling)
        has_missed = leaf.candidate is not None
        target = round_down(estimate if has_missed else self._above(estimate), RATIO_DIGITS)
        precision = min(_PRECISION, _PRECISION_PER_ROOM * (self.ceiling / estimate - 1))
        task = Subproblem(self.game, leaf.ranges, leaf.start, target, precision, self._clock)
        self._running.append(_Running(leaf, target, self._workers.submit(partial(solve_subproblem, task))))

    def _branch(self, leaf: Node, stage: int, mark: int) -> None:
        leaf.branch(stage, mark, self.game.shifts[stage])
        self.leaf_count += 1

    def _submit_weakest(self) -> None:
        _, _, leaf = heappop(self._queue)
        if leaf.candidate is not None and self.must_branch(leaf):
            self._branch(leaf, *leaf.candidate)
        for node in leaf.children or [leaf]:
            self._submit(node)

    def _has_a_task_to_submit(self) -> bool:
        worthwhile = self.leaf_count // _LEAVES_PER_TASK
        if self._is_repeatable:
            most_tasks = max(worthwhile, 2)
        else:
            most_tasks = min(max(worthwhile, self._workers.count()), self._workers.capacity())
        if not self._queue or len(self._running) >= most_tasks:
            return False
        weakest_waiting, _, _ = self._queue[0]
        return not self._running or weakest_waiting <= self._above(float(self.ratio()))

    def _apply(self, task: _Running, solution: Solution) -> None:
        for part, seconds in solution.spent.items():
            self._clock.charge(part, seconds)
        leaf = task.node
        leaf.start = solution.start
        leaf.candidate = solution.split
        if leaf is self.root:
            self.root_start = solution.start
        if solution.closed.ratio > leaf.ratio:
            leaf.cuts = solution.closed.cuts
            leaf.ratio = solution.closed.ratio
        leaf.estimate = max(solution.estimate, float(leaf.ratio))
        if leaf.ratio < task.target and solution.split is None:
            self.ceiling = min(self.ceiling, float(task.target))
            leaf.estimate = max(float(leaf.ratio), 1)  # so its targets bisect the room that is left

    def step(self) -> None:
        """Hand out the weakest leaves, and take one answer."""
        while self._has_a_task_to_submit():
            self._submit_weakest()
        at = 0 if self._is_repeatable else self._workers.first_done([task.ticket for task in self._running])
        task = self._running[at]
        self._apply(task, self._workers.result(task.ticket, self._clock))
        self._enqueue(task.node)
        del self._running[at]

    def wait(self) -> None:
        """Return once the workers are idle. Their answers are left for `step`."""
        for task in self._running:
            self._workers.result(task.ticket, self._clock)

    def cancel(self) -> None:
        """Withdraw the tasks that are out."""
        while self._running:
            task = self._running.pop()
            task.ticket.future.cancel()
            self._enqueue(task.node)

    def stage_weights(self) -> Floats | None:
        """The mean dual weight on each stage, over the weaker half of the leaves, which hold the bound down."""
        leaves = sorted((node for node in self.root.preorder() if not node.children), key=lambda leaf: leaf.estimate)
        solved = [leaf.start.weights for leaf in leaves if leaf.start is not None and leaf.start.weights is not None]
        if len(solved) < 2:
            return self.root_start.weights
        weights: Floats = np.mean(solved[: len(solved) // 2], axis=0)
        # The lumps at both ends stay there however fine the stages are, so they call for no more of them.
        weights[[0, -1]] = np.minimum(weights[[0, -1]], weights[[1, -2]])
        return weights

    def snapshot(self) -> Snapshot:
        """The tree as it stands."""
        return Snapshot(self.game, [node.split or Leaf(node.ratio, node.cuts) for node in self.root.preorder()])

    def restore(self, snapshot: Snapshot) -> None:
        """Become the tree of a snapshot of the same game. Every leaf starts from the root's last solve."""
        self.root = Node(self.game.root_ranges, self.root_start, self.root.estimate)
        self.leaf_count = 1
        self._queue = []
        for node, saved in zip(self.root.preorder(), snapshot.nodes, strict=True):  # it visits children as they appear
            if isinstance(saved, Leaf):
                node.ratio, node.cuts = saved
                node.estimate = float(node.ratio)
                self._enqueue(node)
            else:
                self._branch(node, *saved)
