"""The best tree so far, with enough time left on the clock to have it checked and saved."""

import math
import warnings
from functools import partial
from itertools import islice

from instances.errors import InputError
from verify.bounds.checkpoints import Checkpoint
from verify.bounds.tree.branch_and_bound import Tree
from verify.bounds.tree.snapshots import Leaf, Snapshot
from verify.checker import check_document
from verify.checker import game as checker
from verify.checker.fields import problem as read_problem
from verify.clock import CHECKING, Clock
from verify.parallel.workers import Workers
from verify.proof_kinds import GAME
from verify.proofs import Proof, new_proof
from verify.stopwatch import STOPWATCH

_KEPT = 4  # trees, in case the checker refuses the best
_LEAVES_PER_SAMPLE = 24  # the check is timed on one leaf in this many, but on enough to keep the workers busy
_LEAVES_TO_TIME = 30  # with fewer, most of a saving's time does not go on the leaves
_READING = 1.15  # the whole check takes this many times as long as its leaves do


def _checking_seconds_per_leaf(tree: Snapshot, workers: Workers) -> float:
    """Time the exact checker on a sample of the leaves. Its answers are not used."""
    header = new_proof(GAME, tree.ratio, **tree.game.document()).document
    game, optima = checker.read_game(header, read_problem(header))
    nodes = [node if isinstance(node, Leaf) else {"split": list(node)} for node in tree.nodes]
    stride = min(_LEAVES_PER_SAMPLE, math.ceil(len(tree.leaves) / workers.capacity()))
    sample = list(islice(checker.leaves(nodes, game), 0, None, stride))
    closes = partial(checker.closes, game, optima, header["tail"])
    start = STOPWATCH.now()
    answers = list(workers.spread(closes, ((leaf.document(), box) for leaf, box in sample)))
    return _READING * (STOPWATCH.now() - start) / len(answers)


class Incumbent:
    """`ratio` is that of the best tree so far, which is not yet checked. It starts at the ratio that is `known`."""

    def __init__(self, known: float, clock: Clock, workers: Workers, checkpoint: Checkpoint) -> None:
        self.ratio = known
        self.checkpoint = checkpoint
        self._clock = clock
        self._workers = workers
        self._trees: list[Snapshot] = []  # by rising ratio
        self._checking_per_leaf = 0.0  # seconds, on the game that is being solved
        self._saving_per_leaf = 0.0
        self._seconds_for_best = 0.0

    def _seconds_to_finish(self, tree: Tree) -> float:
        return tree.leaf_count * (self._checking_per_leaf + self._saving_per_leaf)

    def time_the_check(self, tree: Tree) -> None:
        """Measure what the check of one of the tree's leaves takes, if there is a time limit to plan for."""
        if 0 < self._clock.left() < math.inf:
            tree.wait()  # or else its tasks would be timed too
            with self._clock.timing(CHECKING):
                self._checking_per_leaf = _checking_seconds_per_leaf(tree.snapshot(), self._workers)

    def offer(self, tree: Tree) -> None:
        """Keep the tree if it is as good as the best. At an equal ratio, the later one has more work in it."""
        snapshot = tree.snapshot()
        if float(snapshot.ratio) >= self.ratio:
            self.ratio = float(snapshot.ratio)
            weaker = [kept for kept in self._trees if kept.ratio < snapshot.ratio]
            self._trees = [*weaker, snapshot][-_KEPT:]
            self._seconds_for_best = self._seconds_to_finish(tree)

    def follow(self, tree: Tree) -> None:
        """Leave time to finish with the growing tree or with the best one, and write the checkpoint if that is due."""
        self._clock.reserved = max(self._seconds_to_finish(tree), self._seconds_for_best)
        if self.checkpoint.is_due():
            self._save(tree)

    def _save(self, tree: Tree) -> None:
        start = STOPWATCH.now()
        if float(tree.ratio()) >= self.ratio and self.checkpoint.would_take(tree.ratio()):
            self.offer(tree)
        if not self._trees or not self.checkpoint.would_take(self._trees[-1].ratio):
            return
        best = self._trees[-1]
        self.checkpoint.save(best.proof())
        seconds = STOPWATCH.now() - start
        self.checkpoint.pause(seconds)
        if len(best.leaves) >= _LEAVES_TO_TIME:
            self._saving_per_leaf = seconds / len(best.leaves)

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
