"""A Dask cluster, in place of this machine's cores."""

import math
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, wait
from contextlib import suppress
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
    except (TimeoutError, OSError):
        client.close()
        raise InputError(f"--scheduler: {address} has no worker; start one with: dask worker {address}") from None
    return client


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
        while wait([ticket.future], POLL_SECONDS if self._remote() else 0).not_done and self._remote():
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
