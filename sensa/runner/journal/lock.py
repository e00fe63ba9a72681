"""Keeping a second sensa from writing the same journal, on any file system.

`flock` alone will not do. SMB makes it mandatory, so that a locked file cannot be read: the lock is a file of its own.
Lustre and NFS may be mounted without it, or with locks that other nodes do not see: so the holder also writes its name
into that file, with a count that rises for as long as it lives.
"""

import contextlib
import errno
import fcntl
import itertools
import os
import threading
import time
from pathlib import Path

from sensa.errors import SensaError

_BEAT_SECONDS = 3.0
_SILENCE_SECONDS = 12.0  # after which a holder that cannot be seen counts as dead
_SETTLE_SECONDS = 0.1  # lets the last of two claims that were made at once stand
_CLAIM_BYTES = 400


def try_flock(file: int) -> bool:
    """Lock the file, and return whether the file system can. Raises BlockingIOError where another has the lock."""
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise BlockingIOError from None
        return False
    return True


def in_use(path: Path, host: str = "") -> SensaError:
    where = f" on {host}" if host else ""
    return SensaError(
        f"{path}: another sensa is running this study{where}. Wait for it, or share the work with --shard."
    )


def _is_gone(pid: str) -> bool:
    try:
        os.kill(int(pid), 0)
    except (OSError, ValueError) as error:
        return not isinstance(error, PermissionError)
    return False


class Lock:
    """The sole right to write `guarded`. Raises SensaError if another has it, and OSError if it cannot be noted."""

    def __init__(self, guarded: Path) -> None:
        self._guarded, self._path = guarded, guarded.with_name(f".{guarded.name}.lock")
        self._host = os.uname().nodename
        self._name = f"{self._host} {os.getpid()} {os.urandom(6).hex()}"
        self._released, self._is_lost = threading.Event(), False
        self._take()
        self._beating = threading.Thread(target=self._beat, daemon=True)
        self._beating.start()

    def _take(self) -> None:
        """Watch a claim that may be alive. Each look opens the file anew, as NFS then shows others' writes."""
        first_claim, deadline = None, time.monotonic() + _SILENCE_SECONDS
        while True:
            self._file = os.open(self._path, os.O_RDWR | os.O_CREAT, 0o666)
            with contextlib.ExitStack() as on_leaving:
                on_leaving.callback(os.close, self._file)
                has_flock = self._flock()
                claim = self._claim()
                first_claim = first_claim or claim
                is_free = self._is_void(claim, has_flock)
                if not is_free and claim != first_claim:
                    raise in_use(self._guarded, claim[0])
                if is_free or time.monotonic() > deadline:
                    self._write_claim(0)
                    if not has_flock:
                        time.sleep(_SETTLE_SECONDS)
                        self._look()
                        self.check()
                    on_leaving.pop_all()
                    return
            time.sleep(_BEAT_SECONDS / 10)

    def _flock(self) -> bool:
        try:
            return try_flock(self._file)
        except BlockingIOError:
            raise in_use(self._guarded) from None

    def _is_void(self, claim: list[str], has_flock: bool) -> bool:
        """Whether there is no claim, or its holder is known to be dead."""
        if len(claim) != 4:
            return True
        host, pid = claim[:2]
        return host == self._host and (has_flock or _is_gone(pid))

    def _claim(self) -> list[str]:
        """Return the holder's host, process, random mark and count."""
        return os.pread(self._file, _CLAIM_BYTES, 0).decode(errors="replace").split()

    def _write_claim(self, count: int) -> None:
        os.pwrite(self._file, f"{self._name} {count}".encode().ljust(_CLAIM_BYTES), 0)
        os.fsync(self._file)

    def _look(self) -> None:
        self._is_lost = self._is_lost or self._claim()[:3] != self._name.split()

    def _beat(self) -> None:
        for count in itertools.count(1):
            if self._released.wait(_BEAT_SECONDS) or self._is_lost:
                return
            with contextlib.suppress(OSError):  # the journal's own writes report a file system in trouble
                self._look()
                if not self._is_lost:
                    self._write_claim(count)

    def check(self) -> None:
        """Raise SensaError if another has taken over, as it may while this process is suspended."""
        if self._is_lost:
            raise in_use(self._guarded)

    def release(self) -> None:
        self._released.set()
        self._beating.join()
        with contextlib.suppress(OSError):
            self._look()
            if not self._is_lost:
                os.ftruncate(self._file, 0)  # not removed: another may have it open already
        os.close(self._file)
