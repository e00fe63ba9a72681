"""Seeing that a signal ended a program, although the wrapper around it went on."""

import contextlib
import itertools
import os
import re
import shlex
import signal
import tempfile
from collections.abc import Iterable

from sensa.runner.process.exit_status import CRASHES

FATAL = (signal.SIGKILL, *CRASHES)  # the others are also how a script ends its own helpers
_TRAPS = os.path.join(os.path.dirname(os.path.abspath(__file__)), "signals.bash")
_IS_SH_BASH = os.path.basename(os.path.realpath("/bin/sh")) == "bash" or os.uname().sysname == "Darwin"
PRELUDE = f". {shlex.quote(_TRAPS)}; " if _IS_SH_BASH else ""  # for /bin/sh -c, which ignores BASH_ENV
_DESCRIPTIONS = {(signal.strsignal(number) or number.name).encode(): number for number in FATAL}
# Shells print the system's description of the signal, after a process id or on a line of its own. Output that a
# buffer has cut short may come before it.
_NOTICE = re.compile(
    rb"(?m)(?:^|[\r\d%%]|(?P<pid>: +\d+ ))(%s)(?(pid)|(?: \(core dumped\))?$)"
    % b"|".join(map(re.escape, _DESCRIPTIONS))
)
_BLOCK_BYTES = 512  # buffered output reaches a file in multiples of this


class BashReports:
    """Has each bash under a run write the exit statuses of killed programs to a file for that run."""

    def __init__(self, users_bash_env: str | None) -> None:
        self._prefix = os.path.join(tempfile.gettempdir(), f"sensa-signals-{os.urandom(6).hex()}-")
        self.free_paths: list[str] = []
        self._numbers = itertools.count()
        users = os.environ.get("BASH_ENV", "") if users_bash_env is None else users_bash_env
        self.environment = {} if users == _TRAPS else {"BASH_ENV": _TRAPS, "SENSA_BASH_ENV": users}

    def new_path(self) -> str:
        """Return a path that no run in flight has. Paths are used again, so that environments can be too."""
        return self.free_paths.pop() if self.free_paths else f"{self._prefix}{next(self._numbers)}"

    @staticmethod
    def take(path: str) -> list[signal.Signals]:
        """Return the signals that the file reports, and remove it. Mostly there is no file."""
        if not os.access(path, os.F_OK):
            return []
        with open(path, "rb") as file:
            statuses = file.read().split()
        os.unlink(path)
        return [number for number in signal.Signals if b"%d" % (128 + number) in statuses]


def signal_noted_in(text: bytes | bytearray) -> str:
    """Return the name of a fatal signal of which the text holds a shell's notice, or else nothing."""
    notice = _NOTICE.search(text)
    return _DESCRIPTIONS[bytes(notice[2])].name if notice else ""


def signal_ending_a_log(paths: Iterable[str]) -> str:
    """Return the name of a fatal signal whose notice is the last line of one of these files, or else nothing."""
    for path in filter(os.path.isfile, paths):
        with contextlib.suppress(OSError), open(path, "rb") as file:
            size = file.seek(0, os.SEEK_END)
            end = os.pread(file.fileno(), _BLOCK_BYTES, max(0, size - _BLOCK_BYTES))
            last_block = end[len(end) - size % _BLOCK_BYTES :]
            for text in (end, last_block):
                if name := signal_noted_in(text.rstrip().rpartition(b"\n")[2]):
                    return name
    return ""
