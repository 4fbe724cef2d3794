"""This machine's cores, for a search's nodes and for a proof's leaves."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing
from contextvars import copy_context
from functools import partial
from queue import SimpleQueue
from typing import Generic, NamedTuple, TypeVar

from verify.clock import Clock
from verify.parallel.cores import cores
from verify.parallel.processes import Child, load_checker
from verify.stopwatch import STOPWATCH

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_MOST_THREADS = 8  # for a search; more would wait for Python's lock, or take too much memory
_QUEUED_PER_THREAD = 4  # so that one slow task does not leave the others idle
_WORTH_PROCESSES = 0.15  # seconds of checking; a search's timings add up to this once its check would take long
POLL_SECONDS = 0.5
_PATIENCE_SECONDS = 2  # after this, `result` takes over the wait, since it notices a lost cluster


class Ticket(NamedTuple, Generic[Answer]):
    """A task that was handed out."""

    task: Callable[[], Answer]
    future: Future[Answer]
    is_remote: bool = False


class Workers:
    """This machine's cores. The work runs on other threads, so that the caller's is free to take Ctrl-C."""

    def __init__(self, count: int | None = None) -> None:
        self._threads = count or min(cores(), _MOST_THREADS)
        self._pool = ThreadPoolExecutor(self._threads)
        self._children: SimpleQueue[Child] = SimpleQueue()  # those that are idle
        for _ in range(self._threads):
            self._children.put(Child())
        self._compiler: Child | None = None
        self._has_children = False
        self._children_solve = False
        self._checked_seconds = 0.0

    def close(self) -> None:
        """Drop the tasks that have not begun, and wait for the others."""
        self._pool.shutdown(cancel_futures=True)
        if self._compiler is not None:
            self._compiler.close()
        while not self._children.empty():
            self._children.get().close()

    def count(self) -> int:
        """How many tasks run at once."""
        return self._threads

    def capacity(self) -> int:
        """How many tasks to hand out at once."""
        return _QUEUED_PER_THREAD * self.count()

    def use_processes(self, load: Callable[[], None]) -> None:
        """From now on, run tasks in child processes. Each first runs `load`, so that no timing of a task holds that."""
        if self._threads > 1 and not self._children_solve:
            self._start_children(load)
            self._children_solve = True

    def _on_a_thread(self, task: Callable[[], Answer]) -> Ticket[Answer]:
        return Ticket(task, self._pool.submit(copy_context().run, task))

    def submit(self, task: Callable[[], Answer]) -> Ticket[Answer]:
        """Hand out a task."""
        return self._on_a_thread(partial(self._in_a_child, task) if self._children_solve else task)

    def result(self, ticket: Ticket[Answer], clock: Clock | None = None) -> Answer:
        """Wait for a task's answer, or until the clock runs out."""
        while wait([ticket.future], POLL_SECONDS).not_done:
            if clock is not None:
                clock.check()
        return ticket.future.result()

    def first_done(self, tickets: Sequence[Ticket[Answer]]) -> int:
        """The place of a task that has its answer; or of the first, if none has one soon."""
        done, _ = wait([ticket.future for ticket in tickets], _PATIENCE_SECONDS, FIRST_COMPLETED)
        return next((at for at, ticket in enumerate(tickets) if ticket.future in done), 0)

    def compile_ahead(self, task: Callable[[], None]) -> None:
        """Have another core fill the kernels' cache by running a task, while this process does other work."""
        if self._threads > 1:
            self._compiler = Child()
            self._compiler.send(task)

    def prepare(self, task: Callable[[], None], clock: Clock) -> None:
        """Run a task once in every process."""
        if self._compiler is not None:
            with STOPWATCH.paused(), closing(self._compiler):
                self._compiler.receive()
            self._compiler = None
        self.result(self._on_a_thread(task), clock)

    def _in_a_child(self, task: Callable[[], Answer]) -> Answer:
        child = self._children.get()
        try:
            return child.run(task)
        finally:
            self._children.put(child)

    def _start_children(self, load: Callable[[], None]) -> None:
        for ticket in [self._on_a_thread(partial(self._in_a_child, load)) for _ in range(self._threads)]:
            self.result(ticket)
        self._has_children = True

    def _submit_check(self, task: Callable[[], Answer]) -> Ticket[Answer]:
        if self._threads > 1 and self._checked_seconds > _WORTH_PROCESSES:
            if not self._has_children:
                with STOPWATCH.paused():  # so that it does not spoil a timing of the check
                    self._start_children(load_checker)
            return self._on_a_thread(partial(self._in_a_child, task))
        start = time.monotonic()
        done: Future[Answer] = Future()
        try:
            done.set_result(task())
        except Exception as error:  # it must come in its turn, so that the first flaw is named on any number of cores
            done.set_exception(error)
        self._checked_seconds += time.monotonic() - start
        return Ticket(task, done)

    def spread(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        """One answer of the checker's for each item, in order."""
        running: deque[Ticket[Answer]] = deque()
        for item in items:
            running.append(self._submit_check(partial(function, item)))
            if len(running) >= self.capacity():
                yield self.result(running.popleft())
        yield from map(self.result, running)
