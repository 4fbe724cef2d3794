"""Running tasks in this process or on local cores, and their searches on a Dask cluster. Results come as they end."""

import signal
import threading
import time
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from queue import Empty, SimpleQueue
from types import FrameType
from typing import Any

from reports.kinds import KINDS
from reports.suite.running import Finished, blank_result, run_task, search_task
from reports.suite.task import Found, Task
from verify.parallel.cluster import LOST, connect, on_this_version, worker_threads
from verify.parallel.processes import can_start_children, in_children

_POLL_SECONDS = 1
_WAIT_FOR_WORKER_SECONDS = 15  # long enough for Dask to restart one


def _died(task: Task) -> Finished:
    result = blank_result(task)
    result.fail("undecided", "its process died twice, perhaps for lack of memory; --jobs 1 shows the cause")
    return Finished(result, {})


def run_locally(tasks: Sequence[Task], offers: Mapping[str, Found], jobs: int) -> Iterator[Finished]:
    """`offers` are earlier searches, by key. A task whose process dies is run once more, with the machine to itself."""
    runs = [partial(run_task, task, offers.get(task.key)) for task in tasks]
    if min(jobs, len(tasks)) <= 1 or not can_start_children():
        yield from (run() for run in runs)
        return
    died = []
    for at, answers in in_children(runs, min(jobs, len(tasks))):
        yield from answers
        died += [] if answers else [at]
    for again, answers in in_children([runs[at] for at in died], 1):
        yield from answers or [_died(tasks[died[again]])]


def _ended(client: Any, futures: Collection[Any]) -> Iterator[Any]:
    """Futures as they end, until the cluster has been without a worker for a while."""
    ended: SimpleQueue[Any] = SimpleQueue()
    with suppress(*LOST):
        for future in futures:
            future.add_done_callback(ended.put)
    last_alive = time.monotonic()
    waiting = len(futures)
    while waiting and time.monotonic() - last_alive < _WAIT_FOR_WORKER_SECONDS:
        try:
            future = ended.get(timeout=_POLL_SECONDS)
        except Empty:
            if not worker_threads(client):
                continue
        else:
            waiting -= 1
            yield future
        last_alive = time.monotonic()


def _found_by(future: Any) -> Found | None:
    with suppress(*LOST):
        if future.status == "finished":
            found: Found = future.result()
            future.release()
            return found
    return None


def _has_search(task: Task) -> bool:
    return task.error is None and KINDS[task.kind].search is not None


def run_on_cluster(tasks: Sequence[Task], offers: Mapping[str, Found], jobs: int, address: str) -> Iterator[Finished]:
    """The cluster only searches. Dask reruns the tasks of a worker that dies, and this machine those that it leaves."""
    undone = {task.key: task for task in tasks if _has_search(task) and task.key not in offers}
    client = connect(address)
    try:
        futures = {}
        with suppress(*LOST):
            for task in undone.values():
                futures[client.submit(on_this_version(partial(search_task, task)), pure=False)] = task
        yield from run_locally([task for task in tasks if task.key not in undone], offers, jobs)
        for future in _ended(client, futures):
            if (found := _found_by(future)) is not None:
                finished = run_task(undone.pop(futures[future].key), found)
                if not finished.took_offer:
                    warnings.warn(f"{finished.result.name}: a worker's search failed the check here", stacklevel=2)
                yield finished
    finally:
        with suppress(*LOST):
            client.close()
    if undone:
        cause = "has lost its workers, or they fail, or run another version of tailcert"
        warnings.warn(f"{address} {cause}; this machine runs the last {len(undone)} checks", stacklevel=2)
        yield from run_locally(list(undone.values()), {}, jobs)


@contextmanager
def noting_ctrl_c() -> Iterator[threading.Event]:
    """An event that Ctrl-C sets, whoever then catches the `KeyboardInterrupt`."""
    interrupted = threading.Event()
    usual = signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield interrupted
        return

    def note(number: int, frame: FrameType | None) -> None:
        interrupted.set()
        usual(number, frame)

    signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual)
