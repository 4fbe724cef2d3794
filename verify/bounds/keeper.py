"""Looking after a search's best trees: saving them, leaving time for their check, and having them checked."""

import math
import warnings
from functools import partial
from itertools import islice

from instances.errors import InputError
from instances.files import PathLike, is_stream
from verify.bounds.snapshots import Snapshot
from verify.bounds.tree import Tree
from verify.bounds.workers import Workers
from verify.checker import check_document, game
from verify.checker.fields import problem as read_problem
from verify.clock import Clock
from verify.proofs import Proof, write_proof
from verify.stopwatch import STOPWATCH

_KEPT = 4  # trees, in case the checker refuses the best

_CHECK_ALLOWANCE = 1.08  # on the estimated time of the final check
_SPARE_SHARE = 0.015  # of the time limit, for starting up and for writing the results
_RETIMED_AT = 2  # the check is timed again when the leaves have grown by this factor,
_LEAVES_PER_SAMPLE = 4  # on one leaf in this many, at most;
_SAMPLE_SECONDS = 0.2  # and for about this long, once the workers all have some

_LEAST_SAVING_PAUSE = 3  # seconds
_PAUSE_PER_SAVING = 40  # saving takes at most one part in this many of the time


class Keeper:
    """`best` is the highest ratio so far. It starts at the `floor`, which is proven already."""

    def __init__(self, floor: float, clock: Clock, workers: Workers, checkpoint: PathLike | None) -> None:
        self.best = floor
        self.has_saved = False
        self._clock = clock
        self._workers = workers
        self._trees: list[Snapshot] = []
        self._timed: Snapshot | None = None
        self._seconds_per_leaf = 0.0
        # A stream would get every version, one after another.
        self._checkpoint = None if checkpoint is None or is_stream(checkpoint) else checkpoint
        self._save_at = STOPWATCH.now() + _LEAST_SAVING_PAUSE

    def _time_the_check(self, tree: Snapshot) -> None:
        document = tree.proof().document
        board, optima = game.read_game(document, read_problem(document))
        affordable = int(_SAMPLE_SECONDS / self._seconds_per_leaf) if self._seconds_per_leaf else 0
        count = max(1, min(len(tree.leaves) // _LEAVES_PER_SAMPLE, max(self._workers.capacity(), affordable)))
        sample = list(islice(game.leaves(document["tree"], board), 0, None, len(tree.leaves) // count))[:count]
        start = STOPWATCH.now()
        list(self._workers.spread(partial(game.closes, board, optima, document["tail"]), sample))
        self._seconds_per_leaf = (STOPWATCH.now() - start) / count
        self._timed = tree

    def check_seconds(self, leaves: int) -> float:
        """An estimate for a tree on the best game so far."""
        return _CHECK_ALLOWANCE * self._seconds_per_leaf * leaves

    def leave_time_for(self, leaves: int) -> None:
        """Make the clock run out early enough to check the best tree, or one with this many leaves."""
        if self._clock.seconds < math.inf:
            leaves = max([leaves, *(len(tree.leaves) for tree in self._trees[-1:])])
            self._clock.reserved = self.check_seconds(leaves) + _SPARE_SHARE * self._clock.seconds

    def offer(self, tree: Tree) -> None:
        """Keep the tree if it is as good as the best. At an equal ratio, the later one has more work in it."""
        snapshot = tree.snapshot()
        if float(snapshot.ratio) < self.best:
            return
        self.best = float(snapshot.ratio)
        weaker = [kept for kept in self._trees if kept.ratio < snapshot.ratio]
        self._trees = [*weaker, snapshot][-_KEPT:]
        if self._needs_timing(snapshot):
            tree.wait_for_jobs()  # or else they would be timed too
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
            self._time_the_check(snapshot)
        self.leave_time_for(len(snapshot.leaves))

    def save_if_due(self, tree: Tree) -> None:
        """Write the checkpoint. A tree is a proof at every moment."""
        start = STOPWATCH.now()
        if self._checkpoint is None or start < self._save_at:
            return
        snapshots = [*self._trees[-1:], tree.snapshot()]
        good_enough = [snapshot for snapshot in snapshots if float(snapshot.ratio) >= self.best]
        if good_enough:
            try:
                write_proof(good_enough[-1].proof(), self._checkpoint)
                self.has_saved = True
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
                if check_document(proof.document, self._workers.spread).verdict == "holds":
                    return proof
            except InputError:
                pass
            warnings.warn(
                f"the checker refused the search's proof of {proof.bound}; a weaker one is used", stacklevel=2
            )
        return None
