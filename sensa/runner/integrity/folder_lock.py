"""How the sensa processes that run models in one folder, on one machine, see each other and take turns.

Each holds a shared lock on the folder's "room" while it has runs in flight. One that must run alone closes the "gate",
waits for the others to leave the room, and keeps both. The locks are bytes of one empty file for each user.
"""

import contextlib
import fcntl
import math
import os
import time
import zlib
from collections.abc import Callable

_SECONDS_BETWEEN_LOOKS = 0.05


class FolderLock:
    """Where the file cannot be locked, every process takes itself to be alone."""

    def __init__(self, folder: str) -> None:
        self.has_company = self.is_asked_to_leave = self.is_exclusive = False
        self._room = 2 * (zlib.crc32(os.fsencode(os.path.realpath(folder))) >> 2)
        self._gate, self._next_look = self._room + 1, 0.0
        self._file: int | None = None
        if "SENSA_SIGNALS" in os.environ:  # this sensa is part of another's model, and must not wait for it
            return
        with contextlib.suppress(OSError):
            self._file = os.open(f"/tmp/.sensa-{os.getuid()}.lock", os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)

    def _try(self, kind: int, byte: int) -> bool:
        try:
            if self._file is not None:
                fcntl.lockf(self._file, kind if kind == fcntl.LOCK_UN else kind | fcntl.LOCK_NB, 1, byte)
        except (BlockingIOError, PermissionError):
            return False
        except OSError:  # the file system has no locks
            pass
        return True

    def _wait_for(self, kind: int, byte: int, while_waiting: Callable[[], None], deadline: float = math.inf) -> bool:
        while not self._try(kind, byte):
            if time.monotonic() > deadline:
                return False
            while_waiting()
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        return True

    def enter(self, alone: bool, while_waiting: Callable[[], None], patience: float) -> None:
        """Wait until runs may start, with none in flight. If the others have not left in time, join them."""
        if not (alone and self.is_exclusive):
            self._try(fcntl.LOCK_UN, self._room)
            self._wait_for(fcntl.LOCK_EX if alone else fcntl.LOCK_SH, self._gate, while_waiting)
            alone = alone and self._wait_for(fcntl.LOCK_EX, self._room, while_waiting, time.monotonic() + patience)
            if not alone:
                self._wait_for(fcntl.LOCK_SH, self._room, while_waiting)
                self._try(fcntl.LOCK_UN, self._gate)
        self.is_exclusive, self.has_company, self.is_asked_to_leave, self._next_look = alone, False, False, 0.0
        self.look()

    def look(self) -> None:
        """Bring `has_company` and `is_asked_to_leave` up to date. Call it often while runs are in flight."""
        if not self.is_exclusive and (now := time.monotonic()) >= self._next_look:
            self._next_look = now + _SECONDS_BETWEEN_LOOKS
            self.has_company = not self._try(fcntl.LOCK_EX, self._room)
            self._try(fcntl.LOCK_SH, self._room)
            self.is_asked_to_leave = not self._try(fcntl.LOCK_SH, self._gate)
            self._try(fcntl.LOCK_UN, self._gate)

    def close(self) -> None:
        if self._file is not None:
            os.close(self._file)
            self._file = None
