"""A branching tree on one game. It is raised from ratio to ratio, and only the leaves that fall short are re-solved."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

import numpy as np

from instances.instance import Integers
from verify.bounds.best_path import SHIFT, TOP
from verify.bounds.branching import choose_split
from verify.bounds.clock import Clock
from verify.bounds.layout import Layout
from verify.bounds.node import Closed, Start, first_start, solve_node
from verify.proofs import Proof, new_proof

Mapper = Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]


@dataclass(eq=False)
class _Branch:
    """A box of quantiles: a leaf that is closed up to `ratio`, or a split into two `parts`."""

    edges: Integers
    start: Start | None
    ratio: Decimal
    cuts: list[list[Any]] = field(default_factory=list)
    split: tuple[int, int] | None = None
    parts: tuple["_Branch", ...] = ()


class Tree:
    """Each leaf's work depends only on its ancestors, so any number of threads gives the same tree."""

    def __init__(self, layout: Layout, clock: Clock, mapper: Mapper, start: Start | None = None) -> None:
        self.layout, self._clock, self._map = layout, clock, mapper
        tops = layout.grid[TOP] << layout.grid[SHIFT]
        self.root_start = start or first_start(layout)
        self._root = _Branch(np.array([0 * tops, tops]), self.root_start, Decimal(0))
        self.solves = 0

    def _branches(self) -> Iterator[_Branch]:
        waiting = [self._root]
        while waiting:
            yield (branch := waiting.pop())
            waiting += reversed(branch.parts)

    def leaves(self) -> list[_Branch]:
        return [branch for branch in self._branches() if not branch.parts]

    def ratio(self) -> Decimal:
        """The ratio up to which every leaf is closed."""
        return min(leaf.ratio for leaf in self.leaves())

    def _parts(self, branch: _Branch, stage: int, mark: int) -> tuple[_Branch, ...]:
        under, over, shift = branch.edges.copy(), branch.edges.copy(), int(self.layout.grid[SHIFT, stage])
        under[1, : stage + 1] = np.minimum(under[1, : stage + 1], mark << shift)
        over[0, stage:] = np.maximum(over[0, stage:], (mark + 1) << shift)
        return tuple(_Branch(edges, branch.start, Decimal(0)) for edges in (under, over))

    def _solve(self, branch: _Branch, target: Decimal) -> bool:
        """Close or split one leaf. False if an algorithm reaches the target on these stages."""
        assert branch.start is not None
        depth = 0.8 if branch is self._root else 0.4
        result = solve_node(self.layout, branch.edges, target, branch.start, self._clock, depth)
        branch.start = result.start
        if branch is self._root:
            self.root_start = result.start
        if isinstance(result, Closed):
            branch.ratio, branch.cuts = result.ratio, result.cuts
            return True
        with self._clock.timing("branching"):
            branch.split = choose_split(self.layout, result)
        if branch.split is not None:
            branch.parts = self._parts(branch, *branch.split)
        return branch.split is not None

    def raise_to(self, target: Decimal, most_splits: float) -> Literal["closed", "reached", "too large"]:
        """Close every leaf at `target`. If that cannot be done, the splits of this attempt are undone."""
        short = frontier = [leaf for leaf in self.leaves() if leaf.ratio < target]
        splits = 0
        try:
            while frontier:
                self.solves += len(frontier)
                if not all(list(self._map(lambda branch: self._solve(branch, target), frontier))):
                    return "reached"
                frontier = [part for branch in frontier for part in branch.parts]
                splits += len(frontier) // 2
                if splits > most_splits:
                    return "too large"
            return "closed"
        finally:
            for leaf in short if frontier else ():
                leaf.split, leaf.parts = None, ()
            for branch in self._branches():
                branch.start = None if branch.parts else branch.start

    def proof(self) -> Proof:
        """The tree as it stands, in preorder."""
        nodes = [
            {"split": list(branch.split)} if branch.split else {"ratio": branch.ratio, "cuts": branch.cuts}
            for branch in self._branches()
        ]
        return new_proof("game", self.ratio(), **self.layout.document(), tree=nodes)
