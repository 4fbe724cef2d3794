"""Keeping a search's best trees, with enough time left to have one of them checked and saved."""

import math
import warnings
from decimal import Decimal

from instances.errors import InputError
from instances.files import PathLike
from verify.bounds.check_timer import CheckTimer
from verify.bounds.checking import LeafChecker
from verify.bounds.checkpoints import Checkpoint
from verify.bounds.snapshots import Snapshot
from verify.bounds.tree import Tree
from verify.bounds.workers import Workers
from verify.checker import check_document
from verify.clock import Clock
from verify.proofs import Proof

_KEPT = 4  # trees, in case the checker refuses the best
_SPARE_SHARE = 0.015  # of the time limit, for starting up and for writing the results
_TIME_LEFT_PER_SAVING = 15  # saving takes at most one part in this many of what is left, or it could upset the endgame


class Keeper:
    """`best` is the highest ratio so far. It starts at the `floor`, which is proven already."""

    def __init__(self, floor: float, clock: Clock, workers: Workers, checkpoint: PathLike | None) -> None:
        self.best = floor
        self.checkpoint = Checkpoint(checkpoint)
        self._clock = clock
        self._workers = workers
        self._trees: list[Snapshot] = []
        self._checker = LeafChecker(workers)
        self._timer = CheckTimer(self._checker, clock)

        # These are about the tree that it expects to be the last.
        self.checking_per_leaf = 0.0  # seconds
        self.saving_per_leaf = 0.0
        self.checked_ratios: list[float] = []  # of the leaves that the checker has seen
        self._expected_leaves = 0
        self._expected_seconds = 0.0
        self._seconds_for_best = 0.0  # the expected tree may fail to overtake it

    def leave_time_for(self, leaves: int) -> None:
        """Make the clock run out early enough to check and to save the best tree, or one with this many leaves."""
        if self._clock.seconds < math.inf:
            more = max(leaves - self._expected_leaves, 0)
            check = max(self._expected_seconds + more * self.checking_per_leaf, self._seconds_for_best)
            saving = self.saving_per_leaf * max(leaves, self._expected_leaves)
            self._clock.reserved = check + saving + _SPARE_SHARE * self._clock.seconds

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
        ripe = [] if target is None else self._timer.ripe_leaves(snapshot, target)
        if ripe or self._timer.needs_sample(snapshot):
            tree.wait_for_jobs()  # or else they would be timed too
        if ripe:
            self._timer.check(snapshot, ripe)
        self.expect(snapshot)

    def expect(self, snapshot: Snapshot) -> None:
        """Leave time to check a tree like this one."""
        timer = self._timer
        leaves = snapshot.leaves
        if timer.needs_sample(snapshot):
            timer.check(snapshot, timer.sample(snapshot, self._workers.capacity()))
        self.checking_per_leaf = timer.seconds_per_leaf(snapshot)
        self.saving_per_leaf = self.checkpoint.seconds_per_size * snapshot.size(leaves) / len(leaves)
        self.checked_ratios = [float(leaf.ratio) for leaf in leaves if timer.is_checked(leaf)]
        self._expected_leaves = len(leaves)
        self._expected_seconds = timer.seconds_to_finish(snapshot)
        if float(snapshot.ratio) >= self.best:
            self._seconds_for_best = self._expected_seconds
        self.leave_time_for(len(leaves))

    def save_if_due(self, tree: Tree) -> None:
        """Write the checkpoint. A tree is a proof at every moment."""
        is_affordable = self._clock.left() >= _TIME_LEFT_PER_SAVING * self.saving_per_leaf * tree.leaf_count
        if not (self.checkpoint.is_due() and is_affordable):
            return
        snapshots = [*self._trees[-1:], tree.snapshot()]
        good_enough = [snapshot for snapshot in snapshots if float(snapshot.ratio) >= self.best]
        if good_enough:
            self.checkpoint.save(good_enough[-1])
        else:
            self.checkpoint.put_off()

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
