"""The default -j respects a container's CPU quota."""

import os

import pytest

from sensa.runner.executors.cores import usable_cores

V2, V1 = "cgroup2 cgroup2 rw", "cgroup cgroup rw,cpu,cpuacct"


@pytest.mark.parametrize(
    ("kind", "root", "membership", "files", "expected"),
    [
        (V2, "/", "0::/", {"cpu.max": "150000 100000"}, 2),
        (V2, "/", "0::/", {"cpu.max": "max 100000"}, 64),
        (V2, "/", "0::/", {"cpu.max": "9900000 100000"}, 64),
        (V2, "/", "0::/pod/app", {"pod/cpu.max": "400000 100000", "pod/app/cpu.max": "max 100000"}, 4),
        (V1, "/docker/1", "4:cpu,cpuacct:/docker/1", {"cpu.cfs_quota_us": "50000", "cpu.cfs_period_us": "100000"}, 1),
        (V1, "/", "4:cpu,cpuacct:/", {"cpu.cfs_quota_us": "-1", "cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_cores_under_a_quota(folder, monkeypatch, kind, root, membership, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    folder.write("proc/cgroup", membership)
    folder.write("proc/mountinfo", f"30 24 0:26 {root} {folder.path}/control\\040groups rw shared:4 - {kind}")
    for name, text in files.items():
        folder.write(f"control groups/{name}", text)
    assert usable_cores(folder.path / "proc") == expected


def test_a_system_without_control_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(3), raising=False)
    assert usable_cores(tmp_path) == 3
