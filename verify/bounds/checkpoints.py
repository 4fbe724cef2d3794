"""A lower bound's file. It is saved now and then, so that a kill loses little, and never made weaker."""

import os
import warnings
from contextlib import suppress
from decimal import Decimal

from instances.errors import InputError
from instances.files import PathLike, is_stream
from verify.proofs import Proof, check_proof, read_proof, write_proof
from verify.stopwatch import STOPWATCH
from verify.subjects import subject_of

_LEAST_PAUSE = 3  # seconds
_PAUSE_PER_SAVING = 40  # saving takes at most one part in this many of the time


def _rival(path: PathLike, proof: Proof) -> Proof | None:
    """What the file holds, if that sets out to prove a bound on the same problem and algorithms. It is not checked."""
    if is_stream(path) or not os.path.isfile(path):
        return None
    with suppress(InputError):
        rival = read_proof(path)
        theirs = subject_of(rival)
        ours = subject_of(proof)
        covered = (ours.problem, (ours.problem or {}) | {"any_units": True})
        is_alike = theirs.problem in covered and theirs.scope == ours.scope
        if is_alike and isinstance(rival.bound, Decimal | int):
            return rival
    return None


def _version_of(path: PathLike) -> tuple[int, ...] | None:
    """It changes whenever the file is written."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


def write_unless_weaker(proof: Proof, path: PathLike) -> Decimal | None:
    """Write a lower bound, unless the file proves a higher one. Then that is kept, and returned."""
    assert proof.bound is not None
    rival = _rival(path, proof)
    with suppress(InputError):
        if rival is not None and (rival.bound or 0) > proof.bound and check_proof(rival).verdict == "holds":
            warnings.warn(f"{path} is kept: it proves {rival.bound}, and this run only {proof.bound}", stacklevel=3)
            return rival.bound
    write_proof(proof, path)
    return None


class Checkpoint:
    """The file at `path`, if there is one. It gets the proof `first` at once, unless it holds as good a one."""

    def __init__(self, path: PathLike | None = None, first: Proof | None = None) -> None:
        self.has_saved = False  # anything after the first proof
        # A stream would get every version, one after another.
        self._path = None if path is None or is_stream(path) else path
        self._due_at = STOPWATCH.now()
        self._bound = Decimal(0)  # that the file states
        self._version: tuple[int, ...] | None = None  # of the file, when that was last known
        if first is not None and self._path is not None and (first.bound or 0) > self._stated_bound(first):
            self._write(first)

    def _stated_bound(self, proof: Proof) -> Decimal:
        """What the file states about this proof's problem now. Another run may have written it meanwhile."""
        assert self._path is not None
        version = _version_of(self._path)
        if version != self._version:
            rival = _rival(self._path, proof)
            self._bound = Decimal(0) if rival is None else rival.bound or Decimal(0)
            self._version = version
        return self._bound

    def __str__(self) -> str:
        return str(self._path)

    def is_due(self) -> bool:
        """Whether enough time has passed since the last saving."""
        return self._path is not None and STOPWATCH.now() >= self._due_at

    def would_take(self, bound: Decimal) -> bool:
        """At an equal bound, the later proof has more work in it."""
        return bound >= self._bound

    def _write(self, proof: Proof) -> None:
        """A failure ends the saving, but not the search."""
        assert self._path is not None and proof.bound is not None
        try:
            write_proof(proof, self._path)
            self._bound = proof.bound
            self._version = _version_of(self._path)
        except InputError as error:
            warnings.warn(f"{error}; the search goes on without saving", stacklevel=2)
            self._path = None

    def save(self, proof: Proof) -> None:
        """Write a search's proof, which is not yet checked, unless the file states more."""
        if self._path is not None and (proof.bound or 0) >= self._stated_bound(proof):
            self._write(proof)
            self.has_saved = self._path is not None

    def pause(self, seconds_spent: float) -> None:
        """Set the next saving, after one that took this long."""
        self._due_at = STOPWATCH.now() + max(_LEAST_PAUSE, _PAUSE_PER_SAVING * seconds_spent)
