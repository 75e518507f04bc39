"""How many processor cores this process may use."""

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path


def usable() -> int:
    """The cores that it may run on, or fewer if a container's CPU quota allows fewer."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, math.ceil(min(cores, quota())))


@cache
def quota(root: str = "/") -> float:
    """The tightest quota of Linux's control groups, in cores. It is infinite if there is none."""
    return min(map(_quota_of, _groups(Path(root))), default=math.inf)


def _groups(root: Path) -> Iterator[Path]:
    """The folders of this process's CPU control group and of each above it, in v1 and v2."""
    for line in _text(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or "cpu" in controllers.split(","):
            group = Path(path.lstrip("/"))
            for mount in {controllers, controllers and "cpu"}:
                yield from (root / "sys/fs/cgroup" / mount / p for p in (group, *group.parents))


def _quota_of(group: Path) -> float:
    both = _text(group / "cpu.max").split()
    allowed, period = both if len(both) == 2 else (_text(group / name) for name in _V1_FILES)
    try:
        return int(allowed) / int(period) if int(allowed) > 0 else math.inf
    except (ValueError, ZeroDivisionError):  # "max", or no such file
        return math.inf


_V1_FILES = ("cpu.cfs_quota_us", "cpu.cfs_period_us")


def _text(file: Path) -> str:
    try:
        return file.read_text("ascii", "replace")
    except OSError:
        return ""
