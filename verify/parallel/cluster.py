"""A Dask cluster, in place of this machine's cores."""

import asyncio
import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from functools import cache, partial
from importlib.metadata import version
from typing import Any

from instances.arguments import of_type
from instances.errors import InputError, SolverError
from verify.checker.fields import Invalid
from verify.clock import Clock, OutOfTime
from verify.parallel.workers import POLL_SECONDS, Answer, Ticket, Workers
from verify.stopwatch import STOPWATCH

_CONNECT_SECONDS = 15
_WORKER_SECONDS = 120
_COUNT_SECONDS = 2  # how often a cluster is asked for its workers

LOST = (Exception, asyncio.CancelledError)
"""What a call to Dask raises once the scheduler is gone. It has no class of its own for that."""


def connect(address: str) -> Any:
    """A client of the scheduler at `address`, once that has a worker. The caller closes it."""
    of_type(address, str, "scheduler")
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask; in the checkout, run: pip install ".[dask]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: cannot connect to {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except LOST as error:
        with suppress(*LOST):
            client.close()
        if isinstance(error, TimeoutError):
            raise InputError(f"--scheduler: {address} has no worker; start one with: dask worker {address}") from None
        raise InputError(f"--scheduler: lost the connection to {address} before any work began") from None
    return client


@cache
def _version() -> str:
    return version("tailcert")


def _run_as(expected: str, task: Callable[[], Answer]) -> Answer:
    if _version() != expected:
        raise RuntimeError(f"the worker runs tailcert {_version()}, and not {expected}")
    return task()


def on_this_version(task: Callable[[], Answer]) -> Callable[[], Answer]:
    """The task, failing on a worker with another version of tailcert. A worker can join at any time."""
    return partial(_run_as, _version(), task)


def worker_threads(client: Any) -> dict[str, int]:
    """The threads of each worker that is alive."""
    with suppress(*LOST):
        if client.status == "running":
            return dict(client.nthreads())
    return {}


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
        self._remote_threads = 0
        self._counted_at = -math.inf
        self._has_warned = False

    def _require_this_version(self, address: str) -> None:
        """The workers run the checker, so they must run this one."""
        versions = {}
        with suppress(*LOST):  # then this machine does the work
            versions = self._client.run(_version, on_error="return")
        for worker, found in versions.items():
            if found != _version():
                raise InputError(f"--scheduler: the worker {worker} of {address} does not run tailcert {_version()}")

    def close(self) -> None:
        super().close()
        with suppress(*LOST):
            self._client.close()

    def _remote(self) -> int:
        """The threads of the workers that are alive."""
        if time.monotonic() - self._counted_at > _COUNT_SECONDS:
            self._remote_threads = sum(worker_threads(self._client).values())
            self._counted_at = time.monotonic()
        return self._remote_threads

    def count(self) -> int:
        return self._remote() or self._threads

    def use_processes(self, load: Callable[[], None]) -> None:
        """A cluster's workers are processes already."""

    def _here(self, task: Callable[[], Answer]) -> Ticket[Answer]:
        if not self._has_warned:
            cause = "the cluster lost its workers or a task, or a worker runs another version of tailcert"
            warnings.warn(f"{cause}; this machine takes over that work", stacklevel=2)
        self._has_warned = True
        return super().submit(task)

    def _send(self, task: Callable[[], Answer], **where: Any) -> Ticket[Answer]:
        if self._remote() and self._client.status == "running":
            with suppress(*LOST):
                future = self._client.get_executor(pure=False, **where).submit(on_this_version(task))
                return Ticket(task, future, is_remote=True)
        return self._here(task)

    def submit(self, task: Callable[[], Answer]) -> Ticket[Answer]:
        return self._send(task)

    def result(self, ticket: Ticket[Answer], clock: Clock | None = None) -> Answer:
        if not ticket.is_remote:
            return super().result(ticket, clock)
        while wait([ticket.future], POLL_SECONDS if self._remote() else 0).not_done and self._remote():
            if clock is not None:
                clock.check()
        has_ended = not ticket.future.cancel()  # a task that still waits has no worker left, and is withdrawn
        if has_ended:
            try:
                return ticket.future.result()
            except (OutOfTime, SolverError, InputError, Invalid):  # the task's own
                raise
            except LOST:  # Dask reports a lost task in many ways, even as a ValueError of its own
                pass
        return super().result(self._here(ticket.task), clock)

    def prepare(self, task: Callable[[], None], clock: Clock) -> None:
        """It may compile, so the time does not count."""
        with STOPWATCH.paused():
            tickets = [
                self._send(task, workers=[one], allow_other_workers=True) for one in worker_threads(self._client)
            ]
            for ticket in tickets or [self._here(task)]:
                self.result(ticket, clock)

    def _submit_check(self, task: Callable[[], Answer]) -> Ticket[Answer]:
        return self.submit(task)
