"""One tree on one and on two Dask workers, and what its shape would allow on many."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import closing

from benchmarks.problems import ROWS
from tailcert import build_design
from verify.bounds.schedule.incumbent import Incumbent
from verify.bounds.schedule.search import Search
from verify.bounds.tree.subproblem import warm_up
from verify.clock import Clock, Effort, silent
from verify.parallel.workers import Cluster

_PROBLEM = ROWS[5]
_NODES = 1200
_MANY_CORES = 64


def _run(workers: int) -> tuple[Search, float, float]:
    """The search, and the seconds that it and its check took. A budget of nodes makes it the same tree each time."""
    from distributed import LocalCluster

    upper = float(build_design(_PROBLEM).claim or math.inf)
    local = LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with local, closing(Cluster(local.scheduler_address)) as cluster:
        effort = Effort(Clock(math.inf), _NODES, silent)
        cluster.prepare(warm_up, effort.clock)
        incumbent = Incumbent(1 + math.log(_PROBLEM.theta), effort.clock, cluster, None)
        search = Search(_PROBLEM, None, upper, math.inf, None, effort, cluster, incumbent)
        start = time.perf_counter()
        search.run()
        searched = time.perf_counter()
        assert incumbent.checked_proof() is not None
        return search, searched - start, time.perf_counter() - searched


def _turns(awaited: Sequence[int]) -> int:
    """How many turns the nodes take on many cores, if each takes one. A node waits for the first `awaited` answers."""
    done_by = [0]  # the turn after which so many answers are in
    for node, needed in enumerate(awaited):
        core_is_free = done_by[max(node + 1 - _MANY_CORES, 0)]
        done_by.append(max(done_by[-1], max(done_by[needed], core_is_free) + 1))
    return done_by[-1]


def cluster() -> Iterator[str]:
    """The figure for many cores leaves out the coarser games, the scheduler's delays and the check."""
    _, search_alone, check_alone = _run(1)
    search, search_shared, check_shared = _run(2)
    yield f"two workers against one: search {search_alone / search_shared:.2f}, check {check_alone / check_shared:.2f}"
    assert search.last_tree is not None
    nodes = len(search.last_tree.awaited)
    turns = _turns(search.last_tree.awaited)
    yield f"{nodes} nodes in {turns} turns on {_MANY_CORES} cores: a speed-up of at most {nodes / turns:.1f}"
