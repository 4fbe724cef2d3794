"""Looking after a search's best trees: saving them, leaving time for their check, and having them checked."""

import math
import warnings
from collections.abc import Sequence
from decimal import Decimal

from instances.errors import InputError
from instances.files import PathLike, is_stream
from verify.bounds.checking import LeafChecker
from verify.bounds.records import ProofCuts
from verify.bounds.snapshots import Leaf, Snapshot
from verify.bounds.tree import Tree
from verify.bounds.workers import Workers
from verify.checker import check_document
from verify.clock import CHECKING, Clock
from verify.proofs import Proof, write_proof
from verify.stopwatch import STOPWATCH

_KEPT = 4  # trees, in case the checker refuses the best

_SPARE_SHARE = 0.015  # of the time limit, for starting up and for writing the results
_RETIMED_AT = 2  # the check is timed again when the leaves have grown by this factor,
_LEAVES_PER_SAMPLE = 4  # on one leaf in this many, at most;
_SAMPLE_SECONDS = 0.25  # and for about this long, once the workers all have some
_SIZE_BESIDES = 10  # a leaf without cuts takes about as long as so many cuts
_LEAST_EARLY_SECONDS = 1  # a shorter check is left to the end
_READING_SHARE = 0.05  # of a leaf's check is needed again at the end, to read it

_LEAST_SAVING_PAUSE = 3  # seconds
_LEAVES_TO_TIME_SAVING = 30  # with fewer, most of the time does not go on the leaves
_PAUSE_PER_SAVING = 40  # saving takes at most one part in this many of the time
_TIME_LEFT_PER_SAVING = 15  # and at most one part in this many of what is left, so that it cannot upset the endgame


def _size(tree: Snapshot, leaves: Sequence[Leaf]) -> int:
    """What their check takes time in proportion to. It visits only the stages with a cut, unless there are lots."""
    least = len(tree.layout.values) if tree.layout.lot > 1 else 0
    return sum(max(len(leaf.cuts.stages), least) + _SIZE_BESIDES for leaf in leaves)


class Keeper:
    """`best` is the highest ratio so far. It starts at the `floor`, which is proven already."""

    def __init__(self, floor: float, clock: Clock, workers: Workers, checkpoint: PathLike | None) -> None:
        self.best = floor
        self.has_saved = False
        self.seconds_per_leaf = 0.0  # of the check, on the game of the expected tree
        self.checked_ratios: list[float] = []  # of that tree's leaves which the checker has seen
        self._clock = clock
        self._workers = workers
        self._trees: list[Snapshot] = []
        self._checker = LeafChecker(workers)
        # For the estimates alone: the cuts of the checked leaves, by their identity, which holding them keeps unique.
        self._checked: dict[int, ProofCuts] = {}
        self._expected_leaves = 0
        self._expected_seconds = 0.0
        self._seconds_for_best = 0.0  # the expected tree may fail to overtake it
        self._timed: Snapshot | None = None
        self._timed_size = 0
        self._seconds_per_size = 0.0
        # A stream would get every version, one after another.
        self._checkpoint = None if checkpoint is None or is_stream(checkpoint) else checkpoint
        self._saving_seconds_per_size = 0.0
        self._saving_seconds_per_leaf = 0.0  # on the game of the expected tree
        self._save_at = STOPWATCH.now() + _LEAST_SAVING_PAUSE

    def _check(self, tree: Snapshot, leaves: Sequence[Leaf]) -> None:
        """Check some leaves now, and learn from them how long the others will take.

        One short timing can be off by half on a shared machine, so all those on one game count.
        """
        if self._timed is None or self._timed.layout is not tree.layout:
            self._timed_size = 0
        if leaves:
            seconds = self._checker.seconds_for(tree, leaves)
            self._clock.charge(CHECKING, seconds)
            in_all = self._seconds_per_size * self._timed_size + seconds
            self._timed_size += _size(tree, leaves)
            self._seconds_per_size = in_all / self._timed_size
            self._checked.update((id(leaf.cuts), leaf.cuts) for leaf in leaves)
        self._timed = tree

    def _unchecked(self, tree: Snapshot) -> list[Leaf]:
        return [leaf for leaf in tree.leaves if id(leaf.cuts) not in self._checked]

    def _sample(self, tree: Snapshot) -> list[Leaf]:
        unchecked = [leaf for leaf in self._unchecked(tree) if len(leaf.cuts.stages)]
        affordable = int(_SAMPLE_SECONDS / self.seconds_per_leaf) if self.seconds_per_leaf else 0
        count = max(1, min(len(tree.leaves) // _LEAVES_PER_SAMPLE, max(self._workers.capacity(), affordable)))
        return unchecked[:: max(1, len(unchecked) // count)][:count]

    def leave_time_for(self, leaves: int) -> None:
        """Make the clock run out early enough to check and to save the best tree, or one with this many leaves."""
        if self._clock.seconds < math.inf:
            more = max(leaves - self._expected_leaves, 0)
            check = max(self._expected_seconds + more * self.seconds_per_leaf, self._seconds_for_best)
            saving = self._saving_seconds_per_leaf * max(leaves, self._expected_leaves)
            self._clock.reserved = check + saving + _SPARE_SHARE * self._clock.seconds

    def _ripe_leaves(self, tree: Snapshot, target: Decimal) -> list[Leaf]:
        """Near the end, those that have closed at the target. Checking them now makes the rest easier to plan."""
        if not 0 < self._clock.left() < self._expected_seconds:
            return []
        ripe = [leaf for leaf in self._unchecked(tree) if leaf.ratio >= target]
        return ripe if self._seconds_per_size * _size(tree, ripe) > _LEAST_EARLY_SECONDS else []

    def offer(self, tree: Tree, target: Decimal | None = None) -> None:
        """Keep the tree if it is as good as the best. At an equal ratio, the later one has more work in it.

        A tree that is still growing has a `target`. If that is above the best, its check is planned for already.
        """
        snapshot = tree.snapshot()
        if float(snapshot.ratio) >= self.best:
            self.best = float(snapshot.ratio)
            weaker = [kept for kept in self._trees if kept.ratio < snapshot.ratio]
            self._trees = [*weaker, snapshot][-_KEPT:]
        elif target is None or float(target) <= self.best:
            return
        ripe = [] if target is None else self._ripe_leaves(snapshot, target)
        if ripe or self._needs_timing(snapshot):
            tree.wait_for_jobs()  # or else they would be timed too
        if ripe:
            self._check(snapshot, ripe)
        self.expect(snapshot)

    def _needs_timing(self, snapshot: Snapshot) -> bool:
        timed = self._timed
        is_like_the_timed = (
            timed is not None
            and timed.layout is snapshot.layout
            and len(snapshot.leaves) < _RETIMED_AT * len(timed.leaves)
        )
        return not is_like_the_timed and 0 < self._clock.left() < math.inf

    def expect(self, snapshot: Snapshot) -> None:
        """Leave time to check a tree like this one."""
        if self._needs_timing(snapshot):
            self._check(snapshot, self._sample(snapshot))
        size = _size(snapshot, snapshot.leaves)
        whole = self._seconds_per_size * size
        unchecked = self._seconds_per_size * _size(snapshot, self._unchecked(snapshot))
        self.seconds_per_leaf = whole / len(snapshot.leaves)
        self._saving_seconds_per_leaf = self._saving_seconds_per_size * size / len(snapshot.leaves)
        self.checked_ratios = [float(leaf.ratio) for leaf in snapshot.leaves if id(leaf.cuts) in self._checked]
        self._expected_leaves = len(snapshot.leaves)
        self._expected_seconds = unchecked + _READING_SHARE * whole
        if float(snapshot.ratio) >= self.best:
            self._seconds_for_best = self._expected_seconds
        self.leave_time_for(len(snapshot.leaves))

    def save_if_due(self, tree: Tree) -> None:
        """Write the checkpoint. A tree is a proof at every moment."""
        start = STOPWATCH.now()
        if self._checkpoint is None or start < self._save_at:
            return
        if self._clock.left() < _TIME_LEFT_PER_SAVING * self._saving_seconds_per_leaf * tree.leaf_count:
            return
        snapshots = [*self._trees[-1:], tree.snapshot()]
        good_enough = [snapshot for snapshot in snapshots if float(snapshot.ratio) >= self.best]
        if good_enough:
            saved = good_enough[-1]
            try:
                write_proof(saved.proof(), self._checkpoint)
                self.has_saved = True
                if len(saved.leaves) >= _LEAVES_TO_TIME_SAVING:
                    self._saving_seconds_per_size = (STOPWATCH.now() - start) / _size(saved, saved.leaves)
            except InputError as error:
                warnings.warn(f"{error}; the search goes on without saving", stacklevel=2)
                self._checkpoint = None
        end = STOPWATCH.now()
        self._save_at = end + max(_LEAST_SAVING_PAUSE, _PAUSE_PER_SAVING * (end - start))

    def checked_proof(self) -> Proof | None:
        """The best proof that the checker accepts."""
        for tree in reversed(self._trees):
            proof = tree.proof()
            try:
                if check_document(proof.document, self._checker.spread).verdict == "holds":
                    return proof
            except InputError:
                pass
            warnings.warn(
                f"the checker refused the search's proof of {proof.bound}; a weaker one is used", stacklevel=2
            )
        return None
