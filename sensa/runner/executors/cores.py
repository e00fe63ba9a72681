"""How many cores this process may use."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path


def usable_cores(proc: Path = Path("/proc/self")) -> int:
    """Count the cores of the affinity mask, or fewer under a container's quota. Part of a core counts as one."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = [quota for group in _control_groups(proc) if (quota := _quota(group))]
    return min([allowed, *map(math.ceil, quotas)])


def _control_groups(proc: Path) -> Iterator[Path]:
    """Yield the folders of this process's CPU group and of those above it, whose limits bind it too."""
    try:
        memberships = [line.split(":", 2) for line in (proc / "cgroup").read_text(errors="replace").splitlines()]
        mounts = [line.split() for line in (proc / "mountinfo").read_text(errors="replace").splitlines()]
    except OSError:
        return
    groups = {controller: path for _, controllers, path in memberships for controller in controllers.split(",")}
    for fields in mounts:
        kind, options = fields[fields.index("-") + 1], fields[-1].split(",")
        path = (
            groups.get("")
            if kind == "cgroup2"
            else groups.get("cpu")
            if kind == "cgroup" and "cpu" in options
            else None
        )
        if path is None:
            continue
        root, mount_point = (Path(_unescaped(field)) for field in fields[3:5])
        # A container may see only its own group, mounted as the top.
        below = Path(path).relative_to(root) if Path(path).is_relative_to(root) else Path()
        yield from (mount_point / folder for folder in (below, *below.parents))


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), field)


def _quota(group: Path) -> float | None:
    """Return a control group's CPU quota in cores. Version 2 writes `max` for none, and version 1 writes -1."""
    for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        try:
            quota, period = (int(word) for file in files for word in (group / file).read_text().split())
        except (OSError, ValueError):
            continue
        if quota > 0 and period > 0:
            return quota / period
    return None
