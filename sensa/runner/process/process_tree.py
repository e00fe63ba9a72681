"""Ending a model's whole process tree, even when sensa itself is killed."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import psutil

_GRACE_SECONDS = 1.0
_FEW_IDS = 100
# Each line names the sessions alive. When sensa dies, for any reason, the pipe closes. The shell stops the leaders'
# groups at once, and then has this file end the programs that started groups of their own, as `timeout` does.
_GUARD = """
while read line; do leaders=$line; done
[ -n "$leaders" ] || exit
for leader in $leaders; do kill -STOP "-$leader"; done
"$@" $leaders
for leader in $leaders; do kill -KILL "-$leader"; done
"""


def signal_group(leader: int, number: int) -> None:
    try:  # noqa: SIM105 (on the path of every run)
        os.killpg(leader, number)
    except (ProcessLookupError, PermissionError):
        pass


def is_group_alive(leader: int) -> bool:
    try:
        os.killpg(leader, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True


def _is_descendant(pid: int, leaders: Collection[int], pipe_names: set[str]) -> bool:
    """Whether a process is in a leader's session or, having left it, still writes to the model's pipes."""
    with contextlib.suppress(OSError):
        return os.getsid(pid) in leaders or any(os.readlink(f"/proc/{pid}/fd/{fd}") in pipe_names for fd in (1, 2))
    return False


def family_of(leaders: Collection[int], pipes: Collection[int]) -> "list[psutil.Process]":
    """Return the processes that these leaders started, as far as they can be traced."""
    import psutil

    family, pipe_names = [], {f"pipe:[{os.fstat(pipe).st_ino}]" for pipe in pipes}
    for pid in psutil.pids():
        if pid not in (0, os.getpid()) and _is_descendant(pid, leaders, pipe_names):
            with contextlib.suppress(psutil.Error):
                family += [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
    return list(dict.fromkeys(family))


def working_in(folder: str, leader: int) -> list[int]:
    """Return the ids of the processes, other than the leader, that work in this folder or print into it. Linux only."""
    found, inside = [], os.path.realpath(folder) + os.sep
    for pid in _ids_since(leader):
        with contextlib.suppress(OSError):
            places = (os.readlink(f"/proc/{pid}/{link}") + os.sep for link in ("cwd", "fd/1"))
            if any(place.startswith(inside) for place in places) and _is_process(pid):
                found.append(pid)
    return found


def _ids_since(first: int) -> Iterable[int]:
    """Return ids that include those of all living processes started after this one. After a short run they are few."""
    try:
        with open("/proc/loadavg", "rb") as file:
            latest = int(file.read().split()[-1])
    except OSError:
        return ()
    if 0 <= latest - first < _FEW_IDS:
        return range(first + 1, latest + 1)
    return [int(name) for name in os.listdir("/proc") if name.isdecimal() and int(name) != first]


def _is_process(pid: int) -> bool:
    """Whether the id is a process's and not a thread's; both come from the same series."""
    with open(f"/proc/{pid}/status") as file:
        return f"\nTgid:\t{pid}\n" in file.read()


def files_written_by(pids: Iterable[int]) -> set[str]:
    """Return the real paths of the files that these processes have open for writing."""
    import psutil

    paths: set[str] = set()
    for pid in pids:
        with contextlib.suppress(psutil.Error):
            paths.update(file.path for file in psutil.Process(pid).open_files() if getattr(file, "mode", "w") != "r")
    return paths


def end_trees(leaders: Collection[int], pipes: Collection[int]) -> None:
    """End these process trees, first with SIGTERM so that a solver can return its licence, then with SIGKILL."""
    import psutil

    family = family_of(leaders, pipes)

    def send(number: int) -> None:
        for leader in leaders:
            signal_group(leader, number)
        for process in family:
            with contextlib.suppress(psutil.Error):
                process.send_signal(number)

    def is_alive(process: psutil.Process) -> bool:
        with contextlib.suppress(psutil.Error):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    send(signal.SIGTERM)
    deadline = time.monotonic() + _GRACE_SECONDS
    while any(map(is_alive, family)) and time.monotonic() < deadline:
        time.sleep(0.01)
    send(signal.SIGKILL)


class Guard:
    """A shell that outlives a `kill -9` of sensa just long enough to end the models."""

    def __init__(self) -> None:
        reading, self._pipe = os.pipe()
        self._shell = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, "guard", sys.executable, "-P", __file__],
            stdin=reading,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        os.close(reading)
        self._told: list[int] = []

    def watch(self, leaders: list[int]) -> None:
        if leaders != self._told:
            self._told = leaders
            with contextlib.suppress(OSError):
                os.write(self._pipe, f"{' '.join(map(str, leaders))}\n".encode())

    def close(self) -> None:
        self.watch([])
        os.close(self._pipe)
        self._shell.wait()


if __name__ == "__main__":
    for process in family_of(list(map(int, sys.argv[1:])), ()):
        with contextlib.suppress(OSError):
            os.kill(process.pid, signal.SIGKILL)
