"""Saving a search's best tree now and then, so that a kill loses little."""

import warnings

from instances.errors import InputError
from instances.files import PathLike, is_stream
from verify.bounds.tree.snapshots import Snapshot
from verify.proofs import write_proof
from verify.stopwatch import STOPWATCH

_LEAST_PAUSE = 3  # seconds
_PAUSE_PER_SAVING = 40  # saving takes at most one part in this many of the time
_LEAVES_TO_TIME = 30  # with fewer, most of the time does not go on the leaves


class Checkpoint:
    """The file at `path`, if there is one."""

    def __init__(self, path: PathLike | None) -> None:
        self.has_saved = False
        self.seconds_per_leaf = 0.0  # of the last saving
        # A stream would get every version, one after another.
        self._path = None if path is None or is_stream(path) else path
        self._due_at = STOPWATCH.now() + _LEAST_PAUSE

    def is_due(self) -> bool:
        """Whether enough time has passed since the last saving."""
        return self._path is not None and STOPWATCH.now() >= self._due_at

    def save(self, tree: Snapshot) -> None:
        """Write the tree's proof. A failure ends the saving, but not the search."""
        assert self._path is not None
        start = STOPWATCH.now()
        try:
            write_proof(tree.proof(), self._path)
        except InputError as error:
            warnings.warn(f"{error}; the search goes on without saving", stacklevel=2)
            self._path = None
            return
        seconds = STOPWATCH.now() - start
        self.has_saved = True
        if len(tree.leaves) >= _LEAVES_TO_TIME:
            self.seconds_per_leaf = seconds / len(tree.leaves)
        self._due_at = STOPWATCH.now() + max(_LEAST_PAUSE, _PAUSE_PER_SAVING * seconds)
