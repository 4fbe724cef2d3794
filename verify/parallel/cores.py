"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def _groups(membership: Path, root: Path) -> Iterator[Path]:
    """The folders of this process's control groups for the CPU, and of all the groups above them."""
    for line in membership.read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers == "" or "cpu" in controllers.split(","):  # version 2 names no controller
            group = Path(name.lstrip("/"))
            # The folder may list its controllers in another order, but version 1 also links it as "cpu".
            mounts = {controllers, "cpu"} if controllers else {""}
            yield from (root / mount / folder for mount in mounts for folder in (group, *group.parents))


def _quota_of(folder: Path) -> float:
    """In cores. No quota is written as "max" in version 2, and as -1 in version 1."""
    with suppress(OSError, ValueError):
        if (folder / "cpu.max").exists():
            quota, period = (folder / "cpu.max").read_text().split()
        else:
            quota = (folder / "cpu.cfs_quota_us").read_text()
            period = (folder / "cpu.cfs_period_us").read_text()
        if int(quota) > 0 and int(period) > 0:
            return int(quota) / int(period)
    return math.inf


def cpu_quota(membership: Path = _MEMBERSHIP, root: Path = _GROUPS) -> float:
    """A container's share of the machine, in cores; or infinity."""
    try:
        return min(map(_quota_of, _groups(membership, root)), default=math.inf)
    except (OSError, ValueError):
        return math.inf


def cores() -> int:
    """The cores that this process may run on, and that its quota pays for."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(visible, cpu_quota()))
