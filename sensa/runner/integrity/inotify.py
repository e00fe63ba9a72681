"""Linux's reports of what happens to the files in a folder."""

import ctypes
import os
import struct
from collections.abc import Iterator

READ, MODIFIED, CLOSED_AFTER_WRITING, MOVED_AWAY, MOVED_HERE, CREATED, DELETED = 0x1, 0x2, 0x8, 0x40, 0x80, 0x100, 0x200
CLOSED_AFTER_READING, IS_FOLDER = 0x10, 0x40000000
_NO_LONGER_WATCHED = 0x8000
_ALL = READ | MODIFIED | CLOSED_AFTER_READING | CLOSED_AFTER_WRITING | MOVED_AWAY | MOVED_HERE | CREATED | DELETED
_HEADER = struct.Struct("iIII")


class Inotify:
    """Raises OSError on other systems, and where the user has too many already."""

    def __init__(self) -> None:
        self._libc = ctypes.CDLL(None)
        can_watch = hasattr(self._libc, "inotify_init1")
        self._descriptor = self._libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC) if can_watch else -1
        if self._descriptor < 0:
            raise OSError("inotify is not available")
        self.folders: dict[int, str] = {}

    def watch(self, folder: str) -> None:
        """Does nothing for a folder that is not there."""
        number = self._libc.inotify_add_watch(self._descriptor, os.fsencode(folder), _ALL)
        if number >= 0:
            self.folders.setdefault(number, folder)

    def events(self) -> Iterator[tuple[str, str, int]]:
        """The folder, the name and the kind of each event since the last call."""
        is_full = True
        while is_full:
            try:
                data = os.read(self._descriptor, 16384)
            except BlockingIOError:
                return
            at, is_full = 0, len(data) > 16000
            while at < len(data):
                number, kind, _, length = _HEADER.unpack_from(data, at)
                at += _HEADER.size + length
                if kind & _NO_LONGER_WATCHED:
                    self.folders.pop(number, None)
                elif length and number in self.folders:
                    yield self.folders[number], os.fsdecode(data[at - length : at].rstrip(b"\0")), kind

    def close(self) -> None:
        os.close(self._descriptor)
