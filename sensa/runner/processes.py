"""Ending a model's whole process tree, even when sensa itself is killed."""

import contextlib
import os
import signal
import subprocess
import time
from collections.abc import Collection

_GRACE_SECONDS = 1.0
# Each line names the process groups alive. When sensa dies, for any reason, the pipe closes.
_GUARD = 'while read line; do groups=$line; done; for group in $groups; do kill -9 "-$group"; done 2>/dev/null'


def signal_group(leader: int, number: int) -> None:
    try:  # noqa: SIM105 (on the path of every run)
        os.killpg(leader, number)
    except (ProcessLookupError, PermissionError):
        pass


def end_trees(leaders: Collection[int]) -> None:
    """Asks first, so that a solver can return its licence. Children that left the group are found by descent."""
    import psutil

    family = []
    for leader in leaders:
        with contextlib.suppress(psutil.Error):
            family += [psutil.Process(leader), *psutil.Process(leader).children(recursive=True)]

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
            ["/bin/sh", "-c", _GUARD],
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
