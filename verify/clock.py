"""A search's deadline, and its account of where the time went."""

import math
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from instances.arguments import require_callable
from instances.numbers import positive, whole
from verify.stopwatch import STOPWATCH

Progress = Callable[[float, str], None]
"""Told the best ratio so far, not yet checked, and what the search is doing."""

# The parts of the search that are timed, as `Bound.seconds` names them.
HIGHS = "highs"  # solving the master LP, whether by its tableau or by HiGHS
PATHS = "pricing"  # finding paths, which the literature on column generation calls pricing
BRANCHING = "branching"
CHECKING = "checking"
DESIGN = "design"


class OutOfTime(Exception):
    """The search must stop now."""


class Clock:
    """Shared by the search's threads. The clock of a part of the search is given that of the `whole`."""

    _interruption: threading.Event

    def __init__(self, seconds: float, whole: "Clock | None" = None) -> None:
        self.start = STOPWATCH.now()
        self.seconds = seconds
        self.reserved = 0.0  # for the exact check at the end
        self._whole = whole
        self._interruption = threading.Event() if whole is None else whole._interruption
        self.spent: dict[str, float] = defaultdict(float)
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type["Clock"], tuple[float]]:
        """Another machine gets a clock with the time that is left."""
        return Clock, (self.left(),)

    @property
    def interrupted(self) -> bool:
        """Whether the search was told to stop, in this part of it or in any other."""
        return self._interruption.is_set()

    def interrupt(self) -> None:
        """Leave no time."""
        self._interruption.set()

    def elapsed(self) -> float:
        """Seconds since the start."""
        return STOPWATCH.now() - self.start

    def left(self) -> float:
        """Seconds that the search may still use."""
        if self.interrupted:
            return -math.inf
        own = self.seconds - self.reserved - self.elapsed()
        return own if self._whole is None else min(own, self._whole.left())

    def expire(self) -> None:
        """End this part of the search, and no other."""
        self.seconds = min(self.seconds, self.elapsed())

    def check(self) -> None:
        """Raise `OutOfTime` if none are left."""
        if self.left() <= 0:
            raise OutOfTime

    @contextmanager
    def timing(self, part: str) -> Iterator[None]:
        """Add the block's time to `spent[part]`."""
        start = STOPWATCH.now()
        try:
            yield
        finally:
            self.charge(part, STOPWATCH.now() - start)

    def charge(self, part: str, seconds: float) -> None:
        """Add to `spent[part]`."""
        with self._lock:
            self.spent[part] += seconds


def clock_for(time_limit: float | None) -> Clock:
    """A running clock with a user's time limit, validated."""
    return Clock(math.inf if time_limit is None else float(positive(time_limit, "time limit")))


def warn_out_of_time(consequence: str) -> None:
    """Say that a result is proven, but that a part of its search was left out."""
    warnings.warn(f"the time ran out, so {consequence}; a longer time limit may give a better result", stacklevel=3)


def node_budget(nodes: int | None) -> int | None:
    """A user's budget of nodes, validated."""
    return None if nodes is None else whole(nodes, "nodes", 1, 10**9)


def silent(ratio: float, status: str) -> None:
    """The `Progress` that tells nobody."""


class Effort(NamedTuple):
    """What a search may spend, and whom it tells."""

    clock: Clock
    nodes: int | None
    progress: Progress

    def part(self, share: float, most_seconds: float = math.inf) -> "Effort":
        """A share of the nodes; or else of the time that is left, up to `most_seconds`.

        It has a clock of its own, and shares interruptions.
        """
        if self.nodes is None:
            return Effort(Clock(min(self.clock.left() * share, most_seconds), self.clock), None, self.progress)
        # A share of the time would make the result depend on the machine.
        return Effort(Clock(self.clock.left(), self.clock), max(1, round(self.nodes * share)), self.progress)


def effort_for(time_limit: float | None, nodes: int | None, progress: Progress | None, default: float | None) -> Effort:
    """A user's limits, validated, with the clock running. With neither limit, it gets the `default` seconds."""
    require_callable(progress, "progress")
    clock = clock_for(default if time_limit is None and nodes is None else time_limit)
    return Effort(clock, node_budget(nodes), progress or silent)
