"""Searches that run side by side on threads, each with its own luck and its own share of the budget."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import partial
from typing import TypeVar

import numpy as np

from verify.clock import Clock
from verify.parallel.cores import cores
from verify.stopwatch import STOPWATCH

Start = TypeVar("Start")
Found = TypeVar("Found")

_REPEATABLE_ISLANDS = 2  # under a budget of nodes their number must not depend on the machine
_MOST_ISLANDS = 8
_TELL_SECONDS = 0.5


class Island:
    """One search's luck and budget."""

    def __init__(self, generator: np.random.Generator, clock: Clock, seconds: float, nodes: float) -> None:
        self.generator = generator
        self.clock = clock
        self.solved = 0
        self._start = STOPWATCH.now()
        self._seconds = seconds
        self._nodes = nodes

    def spent(self) -> float:
        """The share of the budget that is gone."""
        if self.clock.left() <= 0 or self._seconds <= 0:
            return 1.0
        by_time = (STOPWATCH.now() - self._start) / self._seconds
        return max(by_time, self.solved / self._nodes)


class Islands:
    """Runs rounds of islands. With a budget of `nodes` and no time limit in play, the results are repeatable."""

    def __init__(self, clock: Clock, nodes: int | None, tell: Callable[[], None]) -> None:
        self.clock = clock
        self.count = _REPEATABLE_ISLANDS if nodes is not None else min(max(cores(), 2), _MOST_ISLANDS)
        self.nodes = nodes
        self._tell = tell
        self._seeds = np.random.SeedSequence(0)
        self._unplanned = 1.0

    def run(self, search: Callable[[Start, Island], Found], starts: Sequence[Start], share: float) -> list[Found]:
        """Run one search from each start, on `share` of the whole budget. Ctrl-C ends them early, with their best.

        Time that an earlier round left unused is shared among this one and the later ones.
        """
        seconds = math.inf
        if self.nodes is None:
            seconds = self.clock.left() * min(share / max(self._unplanned, share), 1)
        self._unplanned -= share
        nodes = math.inf if self.nodes is None else max(self.nodes * share / len(starts), 1)
        islands = [
            Island(np.random.default_rng(seed), self.clock, seconds, nodes) for seed in self._seeds.spawn(len(starts))
        ]

        with ThreadPoolExecutor(len(starts)) as pool:
            futures = [
                pool.submit(copy_context().run, partial(search, start, island))
                for start, island in zip(starts, islands, strict=True)
            ]
            try:
                while wait(futures, _TELL_SECONDS).not_done:
                    self._tell()
                self._tell()
            except KeyboardInterrupt:
                self.clock.interrupt()
        return [future.result() for future in futures]
