"""A branching tree on one game. It is raised from ratio to ratio, and only the leaves that fall short are re-solved."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from verify.bounds.layout import Layout
from verify.bounds.leaf import Job, Solved, solve_leaf
from verify.bounds.records import NO_CUTS, Edges, ProofCuts
from verify.bounds.snapshots import Leaf, Snapshot
from verify.bounds.starts import Start, first_start
from verify.bounds.workers import Ticket, Workers
from verify.clock import Clock

Attempt: TypeAlias = Literal["closed", "reached", "too large"]
"""Every leaf closed; or an algorithm reaches the ratio on these stages; or the tree grew past its allowance."""

Tell: TypeAlias = Callable[[int, int], bool]
"""Told after each node how many splits the attempt has made, and how many nodes are pending. False ends it."""

# The share of the master's shortfall that a certificate should have. Room to spare raises a leaf's ratio for free.
_ROOT_DEPTH = 0.8
_LEAF_DEPTH = 0.4


@dataclass(eq=False)
class Branch:
    """A box of quantiles that `cuts` close up to `ratio`. It may be split into two `parts`, which close further."""

    edges: Edges
    start: Start | None = None
    ratio: Decimal = Decimal(0)
    cuts: ProofCuts = NO_CUTS
    split: tuple[int, int] | None = None
    parts: tuple["Branch", ...] = ()
    estimate: float = 0.0  # of the ratio at which it would close, from the box that it is a part of

    @property
    def hope(self) -> float:
        """The ratio at which it is known or expected to close."""
        return max(float(self.ratio), self.estimate)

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


class Round(NamedTuple):
    """The work of one attempt: its nodes, and the longest chain of them in which each needed the one before."""

    nodes: int
    chain: int


class Tree:
    """Each leaf's work depends only on its ancestors.

    In the order of age, any number of workers gives the same tree. Going `weakest_first`, an attempt that is cut short
    has still made the splits that a lower target needs.
    """

    def __init__(
        self, layout: Layout, clock: Clock, workers: Workers, start: Start | None, weakest_first: bool
    ) -> None:
        self.layout = layout
        self.root_start = start or first_start(layout)
        self.root = Branch(layout.whole_edges)
        self.last_round = Round(0, 0)
        self._clock = clock
        self._workers = workers
        self._weakest_first = weakest_first

    def leaves(self) -> list[Branch]:
        """The boxes that are not split."""
        return [branch for branch in self.root.below() if not branch.parts]

    def ratio(self) -> Decimal:
        """The ratio up to which every leaf is closed."""
        return min(leaf.ratio for leaf in self.leaves())

    def _submit(self, branch: Branch, target: Decimal) -> Ticket[Solved]:
        depth = _ROOT_DEPTH if branch is self.root else _LEAF_DEPTH
        job = Job(self.layout, branch.edges, branch.start or self.root_start, target, depth, self._clock)
        return self._workers.submit(partial(solve_leaf, job))

    def _apply(self, branch: Branch, solved: Solved) -> None:
        for work, seconds in solved.spent.items():
            self._clock.charge(work, seconds)
        branch.start = solved.start
        if branch is self.root:
            self.root_start = solved.start
        if solved.closed is not None:
            branch.ratio = solved.closed.ratio
            branch.cuts = solved.closed.cuts
        elif solved.split is not None:
            stage, mark = solved.split
            branch.divide(stage, mark, int(self.layout.grid.shift[stage]))
            for part in branch.parts:
                part.estimate = solved.estimate

    def _work(self, short: list[Branch], target: Decimal, most_splits: float, tell: Tell) -> Attempt:
        """Answers are taken in the order in which their jobs were handed out."""
        waiting: list[tuple[float, int, int, Branch]] = []  # a heap of (urgency, age, length of its chain, branch)
        running: deque[tuple[Branch, int, Ticket[Solved]]] = deque()
        ages = count()

        def queue(branches: Iterable[Branch], chain: int) -> None:
            for branch in branches:
                heappush(waiting, (branch.hope if self._weakest_first else 0, next(ages), chain, branch))

        queue(short, 1)
        splits = 0
        self.last_round = Round(0, 0)
        try:
            while waiting or running:
                while waiting and len(running) < self._workers.capacity():
                    _, _, chain, branch = heappop(waiting)
                    running.append((branch, chain, self._submit(branch, target)))
                branch, chain, ticket = running.popleft()
                solved = self._workers.result(ticket, self._clock)
                self._apply(branch, solved)
                self.last_round = Round(self.last_round.nodes + 1, max(self.last_round.chain, chain))
                if solved.closed is None and solved.split is None:
                    return "reached"

                queue(branch.parts, chain + 1)
                splits += bool(branch.parts)
                pending = len(waiting) + len(running)
                can_go_on = tell(splits, pending)
                if splits > most_splits or (pending and not can_go_on):
                    return "too large"
            return "closed"
        finally:
            for _, _, ticket in running:
                ticket.future.cancel()

    def _undo_idle_splits(self, target: Decimal) -> None:
        """A box that was split for `target`, but whose parts were not reached, should close whole at `hope()`."""
        hope = self.hope()
        for branch in self.root.below():
            is_idle = all(not part.parts and part.ratio < target and part.estimate >= hope for part in branch.parts)
            if branch.parts and branch.start is not None and is_idle:  # only this attempt's splits still have a start
                branch.estimate = branch.parts[0].estimate
                branch.split = None
                branch.parts = ()

    def raise_to(self, target: Decimal, most_splits: float, tell: Tell) -> Attempt:
        """Close every leaf at `target`. Where that is not done, the new splits are undone.

        They stay if the tree only grew too large and goes weakest first: its leaves then close at about `hope()`.
        """
        short = [leaf for leaf in self.leaves() if leaf.ratio < target]
        outcome = None
        try:
            outcome = self._work(short, target, most_splits, tell)
            return outcome
        finally:
            keeps_splits = outcome == "too large" and self._weakest_first and most_splits > 0
            for leaf in short:
                is_unfinished = any(not part.parts and part.ratio < target for part in leaf.below())
                if is_unfinished and not keeps_splits:
                    leaf.split = None
                    leaf.parts = ()
            if keeps_splits:
                self._undo_idle_splits(target)
            for branch in self.root.below():
                if branch.parts:  # only leaves are solved again, and starts take most of the memory
                    branch.start = None

    def hope(self) -> float:
        """About how far every leaf could be closed with no further split."""
        return min(leaf.hope for leaf in self.leaves())

    def snapshot(self) -> Snapshot:
        """The tree as it stands."""
        nodes = [branch.split or Leaf(branch.ratio, branch.cuts) for branch in self.root.below()]
        return Snapshot(self.layout, nodes)

    def restore(self, snapshot: Snapshot) -> None:
        """Become the tree of a snapshot of the same game."""
        self.root = Branch(self.layout.whole_edges)
        for branch, node in zip(self.root.below(), snapshot.nodes, strict=True):  # it visits the parts as they appear
            if isinstance(node, Leaf):
                branch.ratio, branch.cuts = node
            else:
                stage, mark = node
                branch.divide(stage, mark, int(self.layout.grid.shift[stage]))
