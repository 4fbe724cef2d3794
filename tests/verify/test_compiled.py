"""Compiling kernels, and their cache."""

import os
import subprocess
import sys
import time

import numba
import oracle
import pytest

from verify.stopwatch import STOPWATCH


def test_the_clock_stands_still_while_a_kernel_compiles():
    @numba.extending.overload(oracle.plans)
    def slowly():
        before = STOPWATCH.now()
        time.sleep(0.01)
        elapsed = STOPWATCH.now() - before
        return lambda: elapsed

    plans = oracle.plans
    assert numba.njit(lambda: plans())() == 0
    before = STOPWATCH.now()
    time.sleep(0.01)
    assert STOPWATCH.now() > before


def test_a_damaged_or_full_kernel_cache_costs_only_time(tmp_path):
    (tmp_path / "mine.py").write_text("from verify.compiled import kernel\n@kernel\ndef twice(x):\n    return 2 * x\n")
    script = """if True:
        import importlib, pathlib, resource, signal, mine
        def again():
            twice = importlib.reload(mine).twice
            print(twice(2), sum(twice.stats.cache_hits.values()))
        again()
        for ending in ("nbc", "nbi"):
            next(pathlib.Path("cache").rglob(f"*.{ending}")).write_bytes(b"damaged")
            again()
        again()
        next(pathlib.Path("cache").rglob("*.nbi")).unlink()
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1, 1))
        again()
    """
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache"}
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["4 0", "4 0", "4 0", "4 1", "4 0"], done.stderr


SOURCES = {
    "outer.py": """
import far
from far import Pair, inner
from verify.compiled import kernel
@kernel
def outer(pair: Pair):
    return inner(pair.first) + far.other(1)
""",
    "far.py": """
from typing import NamedTuple
from constants import FACTOR
from verify.compiled import kernel, subroutine
class Pair(NamedTuple):
    first: int
    second: int
@subroutine
def inner(x):
    return FACTOR * x + 0
@kernel
def other(x):
    return 100 * x
""",
    "constants.py": "FACTOR = 2",
}


@pytest.mark.ci_only
def test_the_cache_never_runs_stale_code(tmp_path):
    """Each edit is to another file than the kernel's own, where Numba alone does not look."""
    script = "from outer import *; print(outer(Pair(1, 5)), sum(outer.stats.cache_hits.values()))"
    environment = os.environ | {"NUMBA_CACHE_DIR": "cache", "PYTHONDONTWRITEBYTECODE": "1"}

    def after(name, old, new):
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True)
        return done.stdout.decode().strip() or done.stderr

    for name, text in SOURCES.items():
        (tmp_path / name).write_text(text)
    assert after("far.py", "", "") == "102 0"
    assert after("constants.py", "2", "2  # a comment") == "102 1"
    assert after("far.py", "+ 0", "+ 1") == "103 0"
    assert after("constants.py", "2", "3") == "104 0"
    assert after("far.py", "100", "200") == "204 0"
    assert after("far.py", "first: int\n    second", "second: int\n    first") == "216 0"
