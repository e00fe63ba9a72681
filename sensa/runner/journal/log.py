"""The append-only record of runs: one JSON object to a line, ending in a checksum of what goes before it."""

import contextlib
import fcntl
import glob
import json
import os
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sensa.errors import SensaError
from sensa.runner.journal.lock import Lock, in_use, try_flock

FORMAT = 2
_SEAL = b',"crc":"%08x"}\n'
_SEAL_LENGTH = len(_SEAL % 0)
_RUN = b'{"type":"run"'
_SYNC_SECONDS = 1.0
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode

Record = dict[str, Any]


def journal_path(results: Path, shard: tuple[int, int] | None = None) -> Path:
    return results.with_name(f"{results.stem}.journal{f'.{shard[0]}-of-{shard[1]}' if shard else ''}.jsonl")


def journals_beside(results: Path) -> list[Path]:
    return sorted(results.parent.glob(f"{glob.escape(results.stem)}.journal*.jsonl"))


def read_records(path: Path, runs: bool) -> Iterator[Record | None]:
    """Yield the records of runs, or all the others. A torn or damaged line gives None."""
    try:
        with path.open("rb") as file:
            for line in file:
                if line.startswith(_RUN) != runs or not line.strip():
                    continue
                line = line.rstrip(b"\r\n") + b"\n"
                if line[-_SEAL_LENGTH:] != _SEAL % zlib.crc32(line[:-_SEAL_LENGTH]):
                    yield None
                    continue
                record = json.loads(line)
                if record.get("format", FORMAT) > FORMAT:
                    raise SensaError(
                        f"{path}: format {record['format']} is newer than this sensa reads ({FORMAT}). Upgrade sensa."
                    )
                yield record
    except OSError as error:
        raise SensaError(f"{path}: cannot read the journal: {error.strerror}. Check its permissions.") from None


class Journal:
    """The one writer of a journal file."""

    def __init__(self, path: Path) -> None:
        self.path, self._synced_at, self._is_dirty = path, 0.0, False
        try:
            with contextlib.ExitStack() as opened:
                path.parent.mkdir(parents=True, exist_ok=True)
                self._lock = Lock(path)
                opened.callback(self._lock.release)
                self._file = os.open(path, os.O_RDWR | os.O_APPEND | os.O_CREAT, 0o666)
                opened.callback(os.close, self._file)
                if try_flock(self._file):  # the first release locks the journal itself
                    fcntl.flock(self._file, fcntl.LOCK_UN)
                size = os.fstat(self._file).st_size
                self._lead = b"\n" if size and os.pread(self._file, 1, size - 1) != b"\n" else b""  # ends a torn line
                self._opened = opened.pop_all()
        except BlockingIOError:
            raise in_use(path) from None
        except OSError as error:
            raise self._cannot_write(error) from None

    def _cannot_write(self, error: OSError) -> SensaError:
        return SensaError(
            f"{self.path}: cannot write the journal: {error.strerror}. Fix that and run the command again; "
            "the runs recorded so far are kept."
        )

    def append(self, *records: Record) -> None:
        bodies = [_encode(record)[:-1].encode() for record in records]
        data, self._lead = self._lead + b"".join([body + _SEAL % zlib.crc32(body) for body in bodies]), b""
        try:
            while data:
                data = data[os.write(self._file, data) :]
        except OSError as error:
            raise self._cannot_write(error) from None
        self._is_dirty = True

    def sync(self, now: bool = False) -> None:
        """Flush the journal to the disk, at most once a second, so that it survives a crash of the machine."""
        if not now:
            self._lock.check()
        if self._is_dirty and (now or time.monotonic() > self._synced_at + _SYNC_SECONDS):
            try:
                os.fsync(self._file)
            except OSError as error:
                raise self._cannot_write(error) from None
            self._synced_at, self._is_dirty = time.monotonic(), False

    def close(self) -> None:
        with self._opened:
            self.sync(now=True)
