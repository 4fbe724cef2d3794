"""Running tasks in this process, on local cores, or on a Dask cluster. Each yields results as they finish."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from queue import Empty, SimpleQueue
from typing import Any

from reports.suite.results import Result
from reports.suite.running import blank_result, run_task
from reports.suite.store import proofs_stand
from reports.suite.task import Task
from verify.parallel.cluster import connect

_POLL_SECONDS = 1
_WAIT_FOR_WORKER_SECONDS = 15  # long enough for Dask to restart one
_MOST_JOBS_ON_WINDOWS = 61  # it can wait on no more processes at once


def _lost(task: Task, cause: str) -> Result:
    result = blank_result(task)
    result.fail("undecided", cause)
    return result


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def follow() -> None:
        if (parent := multiprocessing.parent_process()) is not None:
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


def _pooled(tasks: Sequence[Task], jobs: int, broken: list[Task]) -> Iterator[Result]:
    """Spawned, not forked: a fork after a threaded solve hangs."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _serve_parent)
    try:
        futures = {pool.submit(run_task, task): task for task in tasks}
        for future in as_completed(futures):
            try:
                yield future.result()
            except BrokenProcessPool:
                broken.append(futures[future])
            del futures[future]
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def run_locally(tasks: Sequence[Task], jobs: int) -> Iterator[Result]:
    """If a worker dies, the unfinished tasks run again one by one, so that only the guilty one is lost."""
    if sys.platform == "win32":
        jobs = min(jobs, _MOST_JOBS_ON_WINDOWS)
    if min(jobs, len(tasks)) <= 1:
        yield from map(run_task, tasks)
        return
    broken: list[Task] = []
    yield from _pooled(tasks, min(jobs, len(tasks)), broken)
    for task in broken:
        guilty: list[Task] = []
        yield from _pooled([task], 1, guilty)
        yield from (_lost(task, "its process died, perhaps for lack of memory") for task in guilty)


def _has_workers(client: Any) -> bool:
    try:
        return client.status == "running" and bool(client.nthreads())
    except (OSError, CancelledError):
        return False


def _finished(client: Any, futures: Collection[Any]) -> Iterator[Any]:
    """Futures as they end, until the cluster has been without a worker for a while."""
    ended: SimpleQueue[Any] = SimpleQueue()
    for future in futures:
        future.add_done_callback(ended.put)
    last_alive = time.monotonic()
    waiting = len(futures)
    while waiting and time.monotonic() - last_alive < _WAIT_FOR_WORKER_SECONDS:
        try:
            future = ended.get(timeout=_POLL_SECONDS)
        except Empty:
            if not _has_workers(client):
                continue
        else:
            waiting -= 1
            yield future
        last_alive = time.monotonic()


def _checked_here(task: Task, future: Any) -> Result:
    try:
        result: Result = future.result()
    except Exception as error:
        return _lost(task, f"the cluster lost it: {type(error).__name__}: {error}")
    if result.key == task.key and proofs_stand(result):
        return result
    return _lost(task, "the worker's proofs fail the check here, or it runs another version")


def run_on_cluster(tasks: Sequence[Task], address: str, jobs: int = 1) -> Iterator[Result]:
    """Dask reruns the tasks of a worker that dies. Every proof that comes back is checked again here.

    What a cluster with no worker or no scheduler leaves undone is run on `jobs` local processes.
    """
    with connect(address) as client:
        futures = {client.submit(run_task, task, pure=False): task for task in tasks}
        for future in _finished(client, list(futures)):
            if future.status in ("finished", "error"):
                yield _checked_here(futures.pop(future), future)
                future.release()
        undone = list(futures.values())
    if undone:
        warnings.warn(f"{address} has lost its workers; this machine runs the last {len(undone)} checks", stacklevel=2)
        yield from run_locally(undone, jobs)
