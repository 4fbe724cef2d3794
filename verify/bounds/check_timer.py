"""How long the exact check of a growing tree will take. It finds out by having some leaves checked early."""

import math
from collections.abc import Sequence
from decimal import Decimal

from verify.bounds.checking import LeafChecker
from verify.bounds.records import ProofCuts
from verify.bounds.snapshots import Leaf, Snapshot
from verify.clock import CHECKING, Clock

_RETIMED_AT = 2  # the check is timed again when the leaves have grown by this factor,
_LEAVES_PER_SAMPLE = 4  # on one leaf in this many, at most;
_SAMPLE_SECONDS = 0.25  # and for about this long, once the workers all have some
_LEAST_EARLY_SECONDS = 1  # a shorter check is left to the end
_READING_SHARE = 0.05  # of a leaf's check is needed again at the end, to read it


class CheckTimer:
    """Its figures are estimates, and no verdict depends on them."""

    def __init__(self, checker: LeafChecker, clock: Clock) -> None:
        self._checker = checker
        self._clock = clock
        # The cuts of the checked leaves, by their identity, which holding them keeps unique.
        self._checked: dict[int, ProofCuts] = {}
        self._timed: Snapshot | None = None
        self._timed_size = 0
        self._seconds_per_size = 0.0

    def is_checked(self, leaf: Leaf) -> bool:
        """Whether the checker has seen the leaf."""
        return id(leaf.cuts) in self._checked

    def _unchecked(self, tree: Snapshot) -> list[Leaf]:
        return [leaf for leaf in tree.leaves if not self.is_checked(leaf)]

    def seconds_per_leaf(self, tree: Snapshot) -> float:
        """For the check of one more leaf like the tree's."""
        return self._seconds_per_size * tree.size(tree.leaves) / len(tree.leaves)

    def seconds_to_finish(self, tree: Snapshot) -> float:
        """For the final check of the tree as it stands."""
        return self._seconds_per_size * (tree.size(self._unchecked(tree)) + _READING_SHARE * tree.size(tree.leaves))

    def check(self, tree: Snapshot, leaves: Sequence[Leaf]) -> None:
        """Check some leaves now, and learn from them how long the others will take.

        One short timing can be off by half on a shared machine, so all those on one game count.
        """
        if self._timed is None or self._timed.layout is not tree.layout:
            self._timed_size = 0
        if leaves:
            seconds = self._checker.seconds_for(tree, leaves)
            self._clock.charge(CHECKING, seconds)
            in_all = self._seconds_per_size * self._timed_size + seconds
            self._timed_size += tree.size(leaves)
            self._seconds_per_size = in_all / self._timed_size
            self._checked.update((id(leaf.cuts), leaf.cuts) for leaf in leaves)
        self._timed = tree

    def needs_sample(self, tree: Snapshot) -> bool:
        """Whether the tree is unlike the last that was timed, and there is a time limit to plan for."""
        timed = self._timed
        is_like_the_timed = (
            timed is not None and timed.layout is tree.layout and len(tree.leaves) < _RETIMED_AT * len(timed.leaves)
        )
        return not is_like_the_timed and 0 < self._clock.left() < math.inf

    def sample(self, tree: Snapshot, least_count: int) -> list[Leaf]:
        """Some leaves from all over the tree. It takes `least_count` to keep the workers busy."""
        unchecked = [leaf for leaf in self._unchecked(tree) if len(leaf.cuts.stages)]
        per_leaf = self.seconds_per_leaf(tree)
        affordable = int(_SAMPLE_SECONDS / per_leaf) if per_leaf else 0
        count = max(1, min(len(tree.leaves) // _LEAVES_PER_SAMPLE, max(least_count, affordable)))
        return unchecked[:: max(1, len(unchecked) // count)][:count]

    def ripe_leaves(self, tree: Snapshot, target: Decimal) -> list[Leaf]:
        """Near the end, those that have closed at the target. Checking them now makes the rest easier to plan."""
        if not 0 < self._clock.left() < self.seconds_to_finish(tree):
            return []
        ripe = [leaf for leaf in self._unchecked(tree) if leaf.ratio >= target]
        return ripe if self._seconds_per_size * tree.size(ripe) > _LEAST_EARLY_SECONDS else []
