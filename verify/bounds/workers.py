"""Where a search's nodes are solved and its leaves checked: on this machine, or on a Dask cluster."""

import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from importlib.metadata import version
from queue import SimpleQueue
from typing import Any, Generic, NamedTuple, TypeVar

from instances.errors import InputError, SolverError
from verify.bounds.processes import Child, load_checker
from verify.checker.fields import Invalid
from verify.clock import Clock, OutOfTime
from verify.cluster import connect
from verify.machine import cores
from verify.stopwatch import STOPWATCH

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_MOST_THREADS = 8  # more would wait for Python's lock, or as processes take too much memory
_QUEUED_PER_THREAD = 4  # so that one slow task does not leave the others idle
_WORTH_PROCESSES = 0.15  # seconds of checking; a search's timings add up to this once its check would take long
_POLL_SECONDS = 0.5
_PATIENCE_SECONDS = 2  # after this, `result` takes over the wait, since it notices a lost cluster
_COUNT_SECONDS = 2  # how often a cluster is asked for its workers


class Ticket(NamedTuple, Generic[Answer]):
    """A task that was handed out."""

    task: Callable[[], Answer]
    future: Future[Answer]
    is_remote: bool = False


class Workers:
    """This machine's cores. The work runs on other threads, so that the caller's is free to take Ctrl-C."""

    def __init__(self) -> None:
        self._threads = min(cores(), _MOST_THREADS)
        self._pool = ThreadPoolExecutor(self._threads)
        self._children: SimpleQueue[Child] = SimpleQueue()  # those that are idle
        for _ in range(self._threads):
            self._children.put(Child())
        self._has_children = False
        self._children_solve = False
        self._checked_seconds = 0.0

    def close(self) -> None:
        """Drop the tasks that have not begun, and wait for the others."""
        self._pool.shutdown(cancel_futures=True)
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
        while wait([ticket.future], _POLL_SECONDS).not_done:
            if clock is not None:
                clock.check()
        return ticket.future.result()

    def first_done(self, tickets: Sequence[Ticket[Answer]]) -> int:
        """The place of a task that has its answer; or of the first, if none has one soon."""
        done, _ = wait([ticket.future for ticket in tickets], _PATIENCE_SECONDS, FIRST_COMPLETED)
        return next((at for at, ticket in enumerate(tickets) if ticket.future in done), 0)

    def prepare(self, task: Callable[[], None], clock: Clock) -> None:
        """Run a task once in every process."""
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
        done.set_result(task())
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


def _version() -> str:
    return version("tailcert")


class Cluster(Workers):
    """Dask reruns the tasks of a lost worker. Whatever it cannot run is run on this machine."""

    def __init__(self, address: str) -> None:
        super().__init__()
        self._client = connect(address)
        try:
            self._require_this_version(address)
        except BaseException:
            self._client.close()
            raise
        self._executor = self._client.get_executor(pure=False)
        self._remote_threads = 0
        self._counted_at = -math.inf
        self._has_warned = False

    def _require_this_version(self, address: str) -> None:
        """The workers run the checker, so they must run this one."""
        for worker, found in self._client.run(_version, on_error="return").items():
            if found != _version():
                raise InputError(f"--scheduler: the worker {worker} of {address} does not run tailcert {_version()}")

    def close(self) -> None:
        super().close()
        with suppress(OSError):
            self._client.close()

    def _remote(self) -> int:
        """The threads of the workers that are alive."""
        if time.monotonic() - self._counted_at > _COUNT_SECONDS:
            self._remote_threads = 0
            with suppress(OSError, CancelledError):
                if self._client.status == "running":
                    self._remote_threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        return self._remote_threads

    def count(self) -> int:
        return self._remote() or self._threads

    def use_processes(self, load: Callable[[], None]) -> None:
        """A cluster's workers are processes already."""

    def _here(self, task: Callable[[], Answer]) -> Ticket[Answer]:
        if not self._has_warned:
            warnings.warn("the cluster lost its workers, or a task; this machine takes over that work", stacklevel=2)
        self._has_warned = True
        return super().submit(task)

    def submit(self, task: Callable[[], Answer]) -> Ticket[Answer]:
        if self._remote() and self._client.status == "running":
            return Ticket(task, self._executor.submit(task), is_remote=True)
        return self._here(task)

    def result(self, ticket: Ticket[Answer], clock: Clock | None = None) -> Answer:
        if not ticket.is_remote:
            return super().result(ticket, clock)
        while wait([ticket.future], _POLL_SECONDS if self._remote() else 0).not_done and self._remote():
            if clock is not None:
                clock.check()
        has_ended = not ticket.future.cancel()  # a task that still waits has no worker left, and is withdrawn
        if has_ended:
            try:
                return ticket.future.result()
            except (OutOfTime, SolverError, InputError, Invalid):  # the task's own
                raise
            except Exception:  # Dask reports a lost task in many ways, even as a ValueError of its own
                pass
        return super().result(self._here(ticket.task), clock)

    def prepare(self, task: Callable[[], None], clock: Clock) -> None:
        """It may compile, so the time does not count."""
        with STOPWATCH.paused():
            workers: Any = self._client.nthreads()
            executors = [
                self._client.get_executor(pure=False, workers=[one], allow_other_workers=True) for one in workers
            ]
            for ticket in [Ticket(task, executor.submit(task), is_remote=True) for executor in executors]:
                self.result(ticket, clock)

    def _submit_check(self, task: Callable[[], Answer]) -> Ticket[Answer]:
        return self.submit(task)
