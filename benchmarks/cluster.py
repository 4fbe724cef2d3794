"""One tree on one and on two Dask workers, and what its shape would allow on many."""

import math
import time
from collections.abc import Iterator
from contextlib import closing

from benchmarks.problems import ROWS
from tailcert import build_design
from verify.bounds.keeper import Keeper
from verify.bounds.leaf import warm_up
from verify.bounds.search import Search
from verify.bounds.workers import Cluster
from verify.clock import Clock, Effort, silent

_PROBLEM = ROWS[5]
_NODES = 160
_MANY_CORES = 64


def _run(workers: int) -> tuple[Search, float, float]:
    """The search, and the seconds that it and its check took. A budget of nodes makes it the same tree each time."""
    from distributed import LocalCluster

    upper = float(build_design(_PROBLEM).claim or math.inf)
    local = LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with local, closing(Cluster(local.scheduler_address)) as cluster:
        effort = Effort(Clock(math.inf), _NODES, silent)
        cluster.prepare(warm_up, effort.clock)
        keeper = Keeper(1 + math.log(_PROBLEM.theta), effort.clock, cluster, None)
        search = Search(_PROBLEM, None, upper, math.inf, None, effort, cluster, keeper)
        start = time.perf_counter()
        search.run()
        searched = time.perf_counter()
        assert keeper.checked_proof() is not None
        return search, searched - start, time.perf_counter() - searched


def cluster() -> Iterator[str]:
    """On many cores a round takes as long as its longest chain of nodes, or as its share of them if that is more."""
    _, search_alone, check_alone = _run(1)
    search, search_shared, check_shared = _run(2)
    yield f"two workers against one: search {search_alone / search_shared:.2f}, check {check_alone / check_shared:.2f}"
    nodes = sum(one.nodes for one in search.rounds)
    turns = sum(max(one.chain, math.ceil(one.nodes / _MANY_CORES)) for one in search.rounds)
    yield f"{nodes} nodes in {turns} turns on {_MANY_CORES} cores: a speed-up of at most {nodes / turns:.1f}"
    yield "rounds (nodes, chain): " + " ".join(str(tuple(one)) for one in search.rounds if one.nodes > 1)
