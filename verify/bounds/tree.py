"""A branching tree on one game. It is raised from ratio to ratio, and only the leaves that fall short are re-solved."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Literal, Protocol, TypeAlias, TypeVar

import numpy as np

from verify.bounds.branching import choose_split
from verify.bounds.layout import Layout
from verify.bounds.node import Closed, solve_node
from verify.bounds.records import Edges
from verify.bounds.relaxation import ProofCuts
from verify.bounds.starts import Start, first_start
from verify.clock import BRANCHING, Clock
from verify.proofs import Proof, new_proof

Item = TypeVar("Item")
Answer = TypeVar("Answer")

Attempt: TypeAlias = Literal["closed", "reached", "too large"]
"""Every leaf closed; or an algorithm reaches the ratio on these stages; or the tree grew past its allowance."""

# The share of the master's shortfall that a certificate should have. Room to spare raises a leaf's ratio for free.
_ROOT_DEPTH = 0.8
_LEAF_DEPTH = 0.4


class Mapper(Protocol):
    """Applies a function to items, perhaps at the same time, and returns the answers in order."""

    def __call__(self, function: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]: ...


@dataclass(eq=False)
class _Branch:
    """A box of quantiles: a leaf that is closed up to `ratio`, or a split into two `parts`."""

    edges: Edges
    start: Start | None
    ratio: Decimal = Decimal(0)
    cuts: ProofCuts = field(default_factory=list)
    split: tuple[int, int] | None = None
    parts: tuple["_Branch", ...] = ()

    def document(self) -> dict[str, object]:
        if self.split is not None:
            return {"split": list(self.split)}
        return {"ratio": self.ratio, "cuts": self.cuts}


class Tree:
    """Each leaf's work depends only on its ancestors, so any number of threads gives the same tree."""

    def __init__(self, layout: Layout, clock: Clock, mapper: Mapper, start: Start | None = None) -> None:
        self.layout = layout
        self.root_start = start or first_start(layout)
        self.solves = 0
        self._clock = clock
        self._map = mapper
        tops = layout.grid.top << layout.grid.shift
        self._root = _Branch(Edges(least=np.zeros_like(tops), most=tops), self.root_start)

    def _branches(self) -> Iterator[_Branch]:
        """In preorder."""
        waiting = [self._root]
        while waiting:
            branch = waiting.pop()
            yield branch
            waiting += reversed(branch.parts)

    def leaves(self) -> list[_Branch]:
        """The boxes that are not split."""
        return [branch for branch in self._branches() if not branch.parts]

    def ratio(self) -> Decimal:
        """The ratio up to which every leaf is closed."""
        return min(leaf.ratio for leaf in self.leaves())

    def _parts(self, branch: _Branch, stage: int, mark: int) -> tuple[_Branch, ...]:
        """Quantiles never fall, so the low part caps the earlier stages too, and the high part raises the later."""
        shift = int(self.layout.grid.shift[stage])
        capped = branch.edges.most.copy()
        capped[: stage + 1] = np.minimum(capped[: stage + 1], mark << shift)
        raised = branch.edges.least.copy()
        raised[stage:] = np.maximum(raised[stage:], (mark + 1) << shift)
        under = _Branch(branch.edges._replace(most=capped), branch.start)
        over = _Branch(branch.edges._replace(least=raised), branch.start)
        return under, over

    def _solve(self, target: Decimal, branch: _Branch) -> bool:
        """Close or split one leaf. False if an algorithm reaches the target on these stages."""
        assert branch.start is not None
        depth = _ROOT_DEPTH if branch is self._root else _LEAF_DEPTH
        result = solve_node(self.layout, branch.edges, target, branch.start, self._clock, depth)
        branch.start = result.start
        if branch is self._root:
            self.root_start = result.start
        if isinstance(result, Closed):
            branch.ratio = result.ratio
            branch.cuts = result.cuts
            return True
        with self._clock.timing(BRANCHING):
            branch.split = choose_split(self.layout, result)
        if branch.split is None:
            return False
        branch.parts = self._parts(branch, *branch.split)
        return True

    def raise_to(self, target: Decimal, most_splits: float) -> Attempt:
        """Close every leaf at `target`. If that cannot be done, the splits of this attempt are undone."""
        short = [leaf for leaf in self.leaves() if leaf.ratio < target]
        frontier = short
        splits = 0
        try:
            while frontier:
                self.solves += len(frontier)
                if not all(self._map(partial(self._solve, target), frontier)):
                    return "reached"
                frontier = [part for branch in frontier for part in branch.parts]
                splits += len(frontier) // 2
                if splits > most_splits:
                    return "too large"
            return "closed"
        finally:
            if frontier:
                for leaf in short:
                    leaf.split = None
                    leaf.parts = ()
            for branch in self._branches():
                if branch.parts:  # only leaves are solved again, and starts take most of the memory
                    branch.start = None

    def proof(self) -> Proof:
        """The tree as it stands."""
        nodes = [branch.document() for branch in self._branches()]
        return new_proof("game", self.ratio(), **self.layout.document(), tree=nodes)
