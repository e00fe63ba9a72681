"""Starting a process in a session of its own, as cheaply as Python can."""

import contextlib
import functools
import os
import signal
import subprocess
from collections.abc import Collection, Sequence

from sensa.errors import SensaError

_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)
_CACHED_ENVIRONMENTS = 64
_NO_INPUT = (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0)


class Spawned:
    """The part of `Popen` that the runner needs."""

    def __init__(self, pid: int) -> None:
        self.pid = pid
        self._status: int | None = None

    def poll(self) -> int | None:
        return self._reap(os.WNOHANG)

    def wait(self) -> int | None:
        return self._reap(0)

    def _reap(self, options: int) -> int | None:
        if self._status is None:
            pid, status = os.waitpid(self.pid, options)
            self._status = os.waitstatus_to_exitcode(status) if pid else None
        return self._status


def _is_current(folder: str) -> bool:
    try:
        return folder == os.getcwd()
    except OSError:  # the current folder has been deleted
        return False


def _keep_exit_statuses() -> None:
    """Stop ignoring SIGCHLD, as some launchers do. The system would drop every exit status."""
    if signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN:
        try:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        except ValueError:
            raise SensaError("This process ignores SIGCHLD. Reset that, or call sensa from the main thread.") from None


class Spawner:
    """`posix_spawn` takes half the time of `Popen`, but cannot change the folder or search another PATH."""

    def __init__(self) -> None:
        self._environment = dict(os.environb)
        self._environment_for = functools.lru_cache(_CACHED_ENVIRONMENTS)(self._merge_environment)
        _keep_exit_statuses()

    def _merge_environment(self, cwd: str, *added: tuple[str, str]) -> dict[bytes, bytes]:
        """Return the inherited variables with these. PWD is set as by `cd`, since make and other programs trust it."""
        return self._environment | {os.fsencode(name): os.fsencode(value) for name, value in (("PWD", cwd), *added)}

    def start(
        self,
        command: list[str],
        cwd: str,
        env: dict[str, str],
        stdin: int | None,
        outputs: Sequence[int],
        passed: Collection[int],
    ) -> Spawned | subprocess.Popen[bytes]:
        """Start the command. `outputs` are its standard output and error; `env` adds to the inherited variables."""
        environment, (stdout, stderr) = self._environment_for(cwd, *env.items()), outputs
        if stdin is None and "PATH" not in env and not passed and min(outputs) > 2 and _is_current(cwd):
            actions = [_NO_INPUT, (os.POSIX_SPAWN_DUP2, stdout, 1), (os.POSIX_SPAWN_DUP2, stderr, 2)]
            with contextlib.suppress(NotImplementedError):  # some builds of Python, such as conda's, lack setsid
                pid = os.posix_spawnp(
                    command[0], command, environment, file_actions=actions, setsid=True, setsigdef=_IGNORED_BY_PYTHON
                )
                return Spawned(pid)
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL if stdin is None else stdin,
            stdout=stdout,
            stderr=stderr,
            cwd=cwd,
            env=environment,
            start_new_session=True,
            pass_fds=passed,
        )
