"""Running tasks in this process, on local cores, or on a Dask cluster. Each yields results as they finish."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from reports.suite.checks import blank_result, run_task
from reports.suite.results import Result
from reports.suite.store import proofs_stand
from reports.suite.tasks import Task
from verify.cluster import connect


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
    if min(jobs, len(tasks)) <= 1:
        yield from map(run_task, tasks)
        return
    broken: list[Task] = []
    yield from _pooled(tasks, min(jobs, len(tasks)), broken)
    for task in broken:
        guilty: list[Task] = []
        yield from _pooled([task], 1, guilty)
        yield from (_lost(task, "its process died, perhaps for lack of memory") for task in guilty)


def run_on_cluster(tasks: Sequence[Task], address: str) -> Iterator[Result]:
    """Dask reruns the tasks of a worker that dies. Every proof that comes back is checked again here."""
    with connect(address) as client:
        import distributed

        futures = {client.submit(run_task, task, pure=False): task for task in tasks}
        for future in distributed.as_completed(list(futures), loop=client.loop):
            task = futures.pop(future)
            try:
                result = future.result()
            except (Exception, distributed.CancelledError) as error:
                result = _lost(task, f"the cluster lost it: {type(error).__name__}: {error}")
            future.release()
            sound = result.key == task.key and proofs_stand(result)
            yield (
                result if sound else _lost(task, "the worker's proofs fail the check here, or it runs another version")
            )
