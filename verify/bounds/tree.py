"""A branching tree on one game. It works on its weakest leaves first, and is a proof at every moment."""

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
from verify.bounds.forecast import NODES_PER_REPEAT, NODES_PER_SPLIT, Survey
from verify.bounds.layout import Layout
from verify.bounds.leaf import FIRST_STEEPNESS, Aim, Job, Solved, solve_leaf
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
    estimate: float = 0.0  # of the ratio that it could close at
    steepness: float = FIRST_STEEPNESS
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
        self.parts = tuple(
            # Each gets a record of its own for the same cuts, since `CheckTimer` tells leaves apart by that.
            Branch(edges, self.start, self.ratio, ProofCuts(*self.cuts), self.estimate, self.steepness)
            for edges in halves
        )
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
        self.work = 0.0  # in nodes, with the lesser cost of a repeat
        self.awaited: list[int] = []  # for each job, how many answers had been taken when it was handed out
        self._clock = clock
        self._workers = workers
        self._is_repeatable = is_repeatable
        self._ages = count()
        self._aim = Aim(Decimal(0), 0)
        self._trust = 0.0
        self._waiting: list[tuple[float, int, Branch]] = []  # a heap of the leaves that are still to be handed out
        self._running: list[_Running] = []
        self._by_ratio: list[tuple[Decimal, int, Branch]] = []  # a heap of all leaves, with some outdated entries
        self._note_ratio(self.root)

    def leaves(self) -> list[Branch]:
        """The boxes that are not split."""
        return [branch for branch in self.root.below() if not branch.parts]

    def ratio(self) -> Decimal:
        """The ratio up to which every leaf is closed."""
        while True:
            ratio, _, branch = self._by_ratio[0]
            if ratio == branch.ratio and not branch.parts:
                return ratio
            heappop(self._by_ratio)

    def survey(self) -> Survey:
        """What a forecast needs."""
        leaves = self.leaves()
        return Survey(
            split=np.sort([branch.estimate for branch in self.root.below() if branch.parts]),
            estimates=np.sort([max(leaf.estimate, 1) for leaf in leaves]),
            unclosed=np.sort([leaf.estimate for leaf in leaves if leaf.proposal is not None]),
            proven=np.sort([float(leaf.ratio) for leaf in leaves]),
        )

    def stage_weights(self) -> Floats | None:
        """Where the dual weight lies in the weaker half of the leaves, which hold the bound down."""
        starts = [leaf.start for leaf in sorted(self.leaves(), key=lambda leaf: leaf.estimate)]
        solved = [start.weights for start in starts if start is not None and start.weights is not None]
        if len(solved) < 2:
            return self.root_start.weights
        weights: Floats = np.mean(solved[: len(solved) // 2], axis=0)
        # The lumps at both ends stay there however fine the stages are, so they call for no more of them.
        weights[[0, -1]] = np.minimum(weights[[0, -1]], weights[[1, -2]])
        return weights

    def _note_ratio(self, leaf: Branch) -> None:
        heappush(self._by_ratio, (leaf.ratio, next(self._ages), leaf))

    def _queue(self, leaf: Branch) -> None:
        if leaf.ratio < self._aim.target:
            hoped_for = min(leaf.estimate, float(self._aim.target)) - float(leaf.ratio)
            heappush(self._waiting, (float(leaf.ratio) + self._trust * hoped_for, next(self._ages), leaf))

    def aim_at(self, aim: Aim, trust: float = 0.0) -> None:
        """Set what the next steps work towards. The target must be above `ratio()`.

        With a `trust` of 1, the leaves with the lowest estimates go first, which wastes the least work. With 0 those
        with the lowest ratios do, which gives the best proof at once.
        """
        self._aim = aim
        self._trust = trust
        self._waiting = []
        being_solved = {job.branch for job in self._running}
        for leaf in self.leaves():
            if leaf not in being_solved:
                self._queue(leaf)

    def _most_jobs(self) -> int:
        worthwhile = self.leaf_count // _LEAVES_PER_JOB
        if self._is_repeatable:
            return max(worthwhile, _LEAST_REPEATABLE_JOBS)
        return min(max(worthwhile, self._workers.count()), self._workers.capacity())

    def _hand_out_weakest(self, may_split: bool) -> None:
        aim = self._aim
        _, _, branch = heappop(self._waiting)
        if may_split and branch.proposal is not None and branch.estimate < float(aim.target):
            stage, mark = branch.proposal
            branch.divide(stage, mark, int(self.layout.grid.shift[stage]))
            self.leaf_count += 1
            for part in branch.parts:
                self._note_ratio(part)
        to_solve = branch.parts or (branch,)
        has_closed_before = branch.proposal is None
        self.work += NODES_PER_REPEAT if has_closed_before else len(to_solve)
        for leaf in to_solve:
            job = Job(self.layout, leaf.edges, leaf.start or self.root_start, leaf.steepness, aim, self._clock)
            self._running.append(_Running(leaf, aim.target, self._workers.submit(partial(solve_leaf, job))))
            self.awaited.append(self.answers)

    def _apply(self, job: _Running, solved: Solved) -> None:
        for work, seconds in solved.spent.items():
            self._clock.charge(work, seconds)
        branch = job.branch
        branch.start = solved.start
        branch.proposal = solved.split
        branch.steepness = solved.steepness
        if branch is self.root:
            self.root_start = solved.start
        if solved.closed is not None and solved.closed.ratio > branch.ratio:
            branch.cuts = solved.closed.cuts
            branch.ratio = solved.closed.ratio
            self._note_ratio(branch)
        branch.estimate = max(solved.estimate, float(branch.ratio))
        if branch.ratio < job.target and solved.split is None:
            self.ceiling = min(self.ceiling, float(job.target))

    def step(self, may_split: bool = True) -> None:
        """Hand out the weakest leaves, and take one answer. Some leaf must be short of the target."""
        while self._waiting and len(self._running) < self._most_jobs():
            self._hand_out_weakest(may_split)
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
        """Withdraw the jobs that are out. It must be aimed again before another step."""
        while self._running:
            self._running.pop().ticket.future.cancel()

    def snapshot(self) -> Snapshot:
        """The tree as it stands."""
        nodes = [branch.split or Leaf(branch.ratio, branch.cuts) for branch in self.root.below()]
        return Snapshot(self.layout, nodes)

    def restore(self, snapshot: Snapshot) -> None:
        """Become the tree of a snapshot of the same game."""
        self.root = Branch(self.layout.whole_edges)
        self.leaf_count = len(snapshot.leaves)
        self.work = NODES_PER_SPLIT * (self.leaf_count - 1)
        self._by_ratio = []
        for branch, node in zip(self.root.below(), snapshot.nodes, strict=True):  # it visits the parts as they appear
            if isinstance(node, Leaf):
                branch.ratio, branch.cuts = node
                branch.estimate = float(branch.ratio)
                self._note_ratio(branch)
            else:
                stage, mark = node
                branch.divide(stage, mark, int(self.layout.grid.shift[stage]))
