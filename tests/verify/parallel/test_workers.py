"""The count of cores, and work in child processes."""

import math
import os
import sys
from contextlib import closing
from functools import partial

import pytest

from verify.parallel.cores import cpu_quota
from verify.parallel.processes import Child


@pytest.mark.parametrize(
    ("membership", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "200000 100000"}, 2),
        ("3:cpu,cpuacct:/x", {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"}, 0.5),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, math.inf),
        ("nonsense", {}, math.inf),
    ],
)
def test_a_containers_quota(tmp_path, membership, files, quota):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path / "membership", tmp_path) == quota


def test_a_child_process_answers_and_its_failures_are_run_again_here():
    with closing(Child()) as child:
        with pytest.raises(ValueError, match="invalid literal"):
            child.run(partial(int, "x"))
        assert child.run(os.getpid) != os.getpid()
        with pytest.raises(SystemExit):  # that ends the child
            child.run(sys.exit)
        assert child.run(os.getpid) == os.getpid()
