"""A branching tree on one game. It always works on its weakest leaves, and is a proof at every moment."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np

from instances.instance import Floats
from verify.bounds.layout import Layout
from verify.bounds.leaf import Aim, Job, Solved, solve_leaf
from verify.bounds.records import NO_CUTS, Edges, ProofCuts
from verify.bounds.snapshots import Leaf, Snapshot
from verify.bounds.starts import Start, first_start
from verify.bounds.workers import Ticket, Workers
from verify.clock import Clock

_LEAVES_PER_JOB = 8  # more jobs at once would mostly be on leaves that are not among the weakest
_LEAST_REPEATABLE_JOBS = 2


@dataclass(eq=False)
class Branch:
    """A box of quantiles that `cuts` close up to `ratio`. It may be split into two `parts`, which close further."""

    edges: Edges
    start: Start | None = None
    ratio: Decimal = Decimal(0)
    cuts: ProofCuts = NO_CUTS
    proposal: tuple[int, int] | None = None  # where to split it, if its last solve fell short of the target
    split: tuple[int, int] | None = None
    parts: tuple["Branch", ...] = ()

    def below(self) -> Iterator["Branch"]:
        """Itself and all its parts, in preorder."""
        waiting = [self]
        while waiting:
            branch = waiting.pop()
            yield branch
            waiting += reversed(branch.parts)

    def divide(self, stage: int, mark: int, shift: int) -> None:
        """Quantiles never fall, so the low part caps the earlier stages too, and the high part raises the later.

        A cut's reward only falls when its box shrinks, so both parts inherit the certificate. The tree is then a proof
        at every moment.
        """
        capped = self.edges.most.copy()
        capped[: stage + 1] = np.minimum(capped[: stage + 1], mark << shift)
        raised = self.edges.least.copy()
        raised[stage:] = np.maximum(raised[stage:], (mark + 1) << shift)
        halves = (self.edges._replace(most=capped), self.edges._replace(least=raised))
        self.split = (stage, mark)
        self.parts = tuple(Branch(edges, self.start, self.ratio, self.cuts) for edges in halves)
        self.start = None  # only leaves are solved again


class _Running(NamedTuple):
    branch: Branch
    target: Decimal
    ticket: Ticket[Solved]


class Tree:
    """If it `is_repeatable`, it grows the same way on any number of workers, at the cost of some waiting."""

    def __init__(
        self, layout: Layout, clock: Clock, workers: Workers, start: Start | None, is_repeatable: bool
    ) -> None:
        self.layout = layout
        self.root_start = start or first_start(layout)
        self.root = Branch(layout.whole_edges)
        self.leaf_count = 1
        self.ceiling = math.inf  # some algorithm reaches this on these stages, by an estimate
        self.answers = 0
        self.awaited: list[int] = []  # for each job, how many answers had been taken when it was handed out
        self._clock = clock
        self._workers = workers
        self._is_repeatable = is_repeatable
        self._ages = count()
        self._waiting: list[tuple[Decimal, int, Branch]] = []  # a heap of the leaves that are not being solved
        self._running: list[_Running] = []
        self._queue(self.root)

    def leaves(self) -> list[Branch]:
        """The boxes that are not split."""
        return [branch for branch in self.root.below() if not branch.parts]

    def ratio(self) -> Decimal:
        """The ratio up to which every leaf is closed."""
        return min([job.branch.ratio for job in self._running] + [ratio for ratio, _, _ in self._waiting[:1]])

    def stage_weights(self) -> Floats | None:
        """Where the dual weight lies in the weaker half of the leaves, which hold the bound down."""
        solved = [leaf for leaf in self.leaves() if leaf.start is not None and leaf.start.weights is not None]
        if len(solved) < 2:
            return self.root_start.weights
        weaker = sorted(solved, key=lambda leaf: leaf.ratio)[: len(solved) // 2]
        weights: Floats = np.mean([leaf.start.weights for leaf in weaker], axis=0)
        # The lumps at both ends stay there however fine the stages are, so they call for no more of them.
        weights[[0, -1]] = np.minimum(weights[[0, -1]], weights[[1, -2]])
        return weights

    def _queue(self, branch: Branch) -> None:
        heappush(self._waiting, (branch.ratio, next(self._ages), branch))

    def _most_jobs(self) -> int:
        worthwhile = self.leaf_count // _LEAVES_PER_JOB
        if self._is_repeatable:
            return max(worthwhile, _LEAST_REPEATABLE_JOBS)
        return min(max(worthwhile, self._workers.count()), self._workers.capacity())

    def _hand_out_weakest(self, aim: Aim, may_split: bool) -> None:
        _, _, branch = heappop(self._waiting)
        if may_split and branch.proposal is not None:
            stage, mark = branch.proposal
            branch.divide(stage, mark, int(self.layout.grid.shift[stage]))
            self.leaf_count += 1
        for leaf in branch.parts or [branch]:
            job = Job(self.layout, leaf.edges, leaf.start or self.root_start, aim, self._clock)
            self._running.append(_Running(leaf, aim.target, self._workers.submit(partial(solve_leaf, job))))
            self.awaited.append(self.answers)

    def _apply(self, job: _Running, solved: Solved) -> None:
        for work, seconds in solved.spent.items():
            self._clock.charge(work, seconds)
        branch = job.branch
        branch.start = solved.start
        branch.proposal = solved.split
        if branch is self.root:
            self.root_start = solved.start
        if solved.closed is not None and solved.closed.ratio > branch.ratio:
            branch.cuts = solved.closed.cuts
            branch.ratio = solved.closed.ratio
        if branch.ratio < job.target and solved.split is None:
            self.ceiling = min(self.ceiling, float(job.target))

    def step(self, aim: Aim, may_split: bool = True) -> None:
        """Hand out the weakest leaves, and take one answer. The target must be above `ratio()`."""
        while self._waiting and self._waiting[0][0] < aim.target and len(self._running) < self._most_jobs():
            self._hand_out_weakest(aim, may_split)
        at = 0 if self._is_repeatable else self._workers.first_done([job.ticket for job in self._running])
        job = self._running[at]
        self._apply(job, self._workers.result(job.ticket, self._clock))
        self._queue(job.branch)
        del self._running[at]
        self.answers += 1

    def wait_for_jobs(self) -> None:
        """Return once the workers are idle. Their answers are left for `step`."""
        for job in self._running:
            self._workers.result(job.ticket, self._clock)

    def stop(self) -> None:
        """Withdraw the jobs that are out."""
        while self._running:
            job = self._running.pop()
            job.ticket.future.cancel()
            self._queue(job.branch)

    def snapshot(self) -> Snapshot:
        """The tree as it stands, without the splits that its weakest leaf has not yet made necessary."""
        ratio = min(leaf.ratio for leaf in self.leaves())
        nodes: list[tuple[int, int] | Leaf] = []
        waiting = [self.root]
        while waiting:
            branch = waiting.pop()
            if branch.split is not None and branch.parts and branch.ratio < ratio:
                nodes.append(branch.split)
                waiting += reversed(branch.parts)
            else:
                nodes.append(Leaf(branch.ratio, branch.cuts))
        return Snapshot(self.layout, nodes)

    def restore(self, snapshot: Snapshot) -> None:
        """Become the tree of a snapshot of the same game."""
        self.root = Branch(self.layout.whole_edges)
        self.leaf_count = len(snapshot.leaves)
        self._waiting = []
        for branch, node in zip(self.root.below(), snapshot.nodes, strict=True):  # it visits the parts as they appear
            if isinstance(node, Leaf):
                branch.ratio, branch.cuts = node
                self._queue(branch)
            else:
                stage, mark = node
                branch.divide(stage, mark, int(self.layout.grid.shift[stage]))
