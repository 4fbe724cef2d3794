"""Having leaves checked while the search still runs, which times the check and shortens the final one."""

import hashlib
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from verify.bounds.snapshots import Leaf, Snapshot
from verify.bounds.workers import Workers
from verify.checker import game
from verify.checker.fields import problem as read_problem
from verify.proofs import new_proof
from verify.stopwatch import STOPWATCH


class LeafChecker:
    """It spares the checker a question only if the checker has said yes to the very same one, byte for byte."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._accepted: set[bytes] = set()  # digests of the function with its arguments

    def spread(self, function: Callable[[Any], bool], items: Iterable[Any]) -> Iterator[bool]:
        """`map`, for the checker."""
        asker = pickle.dumps(function)
        digests: list[bytes] = []
        asked: list[bytes] = []

        def new_items() -> Iterator[Any]:
            for item in items:
                digests.append(hashlib.sha256(asker + pickle.dumps(item)).digest())
                if digests[-1] not in self._accepted:
                    asked.append(digests[-1])
                    yield item

        answers = list(self._workers.spread(function, new_items()))
        self._accepted.update(digest for digest, closes in zip(asked, answers, strict=True) if closes)
        return (digest in self._accepted for digest in digests)

    def seconds_for(self, tree: Snapshot, leaves: Sequence[Leaf]) -> float:
        """Check some of a tree's leaves. Returns how long that took."""
        header = new_proof("game", tree.ratio, **tree.layout.document()).document
        board, optima = game.read_game(header, read_problem(header))
        wanted = set(map(id, leaves))
        nodes = [node if isinstance(node, Leaf) else {"split": list(node)} for node in tree.nodes]
        # Walking the whole tree can take as long as checking a few of its leaves, so it is not timed.
        boxes = [(leaf, box) for leaf, box in game.leaves(nodes, board) if id(leaf) in wanted]
        placed = ((leaf.document(), box) for leaf, box in boxes)
        start = STOPWATCH.now()
        self.spread(partial(game.closes, board, optima, header["tail"]), placed)
        return STOPWATCH.now() - start
