"""Parts of the lower-bound search: its master LP, a cluster, the first run's compiling, and the final check."""

import math
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.commands import run_command
from benchmarks.problems import ROWS, flags
from lp_models.master import Master
from tailcert import Problem, build_design
from verify.bounds.checkpoints import Checkpoint
from verify.bounds.master import restricted_master
from verify.bounds.schedule.incumbent import Incumbent
from verify.bounds.schedule.search import Search
from verify.bounds.schedule.termination import Goal
from verify.clock import Clock, Effort, silent
from verify.parallel.cluster import Cluster
from verify.parallel.cores import cores
from verify.parallel.workers import Workers

_MASTER_NODES = 100
_CLUSTER_NODES = 600
_CHECKED = Path(__file__).parents[1] / "evidence" / "row-13-lower.json.xz"


def _searched(problem: Problem, nodes: int, workers: Workers) -> Incumbent:
    effort = Effort(Clock(math.inf), nodes, silent)
    incumbent = Incumbent(1 + math.log(problem.theta), effort.clock, workers, Checkpoint())
    Search(problem, None, float(build_design(problem).claim), Goal(math.inf, ""), effort, workers, incumbent).run()
    return incumbent


class _WarmHighs(Master):
    """HiGHS in the tableau's place. It keeps its basis from solve to solve."""

    def __init__(self, coefficients, used, tight):
        super().__init__()
        self.coefficients = coefficients[:, :0]
        self.load(coefficients.T, used, tight)

    def add_paths(self, block):
        is_loading = not self.coefficients.size  # `load` gives one line for each path, and the search one column
        columns = block.T if is_loading else block
        super().add_paths(columns.T)
        self.coefficients = np.hstack([self.coefficients, columns])

    def add_rows(self, block):
        self.add_cuts(block.T)
        self.coefficients = np.vstack([self.coefficients, block])

    def basis(self):
        self.solve(math.inf)  # it has no basis for the paths that came after the last solve
        return super().basis()


def master() -> Iterator[str]:
    """The processor time of a whole search with warm HiGHS, over that with the tableau."""
    for row in (2, 5):
        spent = []
        for solver in (restricted_master.DenseLP, restricted_master.DenseLP, _WarmHighs):  # the first run loads kernels
            start = time.process_time()
            with mock.patch.object(restricted_master, "DenseLP", solver), closing(Workers(1)) as workers:
                _searched(ROWS[row], _MASTER_NODES, workers)
            spent.append(time.process_time() - start)
        yield f"row {row}: HiGHS takes {spent[2] / spent[1]:.1f} times as long"


def _on_a_cluster(count: int) -> tuple[float, float]:
    """The seconds that the search and its check take. A budget of nodes makes it the same tree each time."""
    from distributed import LocalCluster

    local = LocalCluster(n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with local, closing(Cluster(local.scheduler_address)) as workers:
        _searched(ROWS[5], 1, workers)
        start = time.perf_counter()
        incumbent = _searched(ROWS[5], _CLUSTER_NODES, workers)
        searched = time.perf_counter()
        assert incumbent.checked_proof() is not None
        return searched - start, time.perf_counter() - searched


def cluster() -> Iterator[str]:
    """One tree on two Dask workers, against one."""
    search, check = np.divide(_on_a_cluster(1), _on_a_cluster(2))
    yield f"two workers against one: search {search:.2f}, check {check:.2f}"


def compiling() -> Iterator[str]:
    """What the first `bound` after installing takes, against the second."""
    words = ("bound", *flags(ROWS[2]), "--nodes", 1)
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        first, second = (run_command(*words)[0] for _ in range(2))
    yield f"the first run takes {first:.1f} s, and the second {second:.1f} s"


def check() -> Iterator[str]:
    """The command on all cores, against one. It needs Linux."""
    on_all, _ = run_command("check", _CHECKED)
    usable = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(usable)})
    on_one, _ = run_command("check", _CHECKED)
    os.sched_setaffinity(0, usable)
    yield f"row 13: {on_all:.1f} s on {cores()} cores, which is {on_one / on_all:.2f} times as fast as on one"
