"""Digests of a model's files. Those of large files are kept in the study's folder, so that each is read only once."""

import contextlib
import json
import os
from pathlib import Path

from sensa.errors import SensaError
from sensa.runner.integrity.model_files.naming import files_under
from sensa.runner.integrity.own_files import DIGEST_CACHE
from sensa.text.atomic import write_atomically
from sensa.text.digests import digest_of_file, digest_of_value

_LARGE_BYTES = 10_000_000


def file_version(path: str | Path) -> list[int]:
    """Return what any write to the file changes. No program can set the time of the last status change."""
    status = os.stat(path)
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


class DigestCache:
    def __init__(self, study_folder: Path) -> None:
        self._path = study_folder / DIGEST_CACHE
        try:
            self._known = dict(json.loads(self._path.read_bytes())["files"])
        except (OSError, ValueError, KeyError, TypeError):
            self._known = {}

    def digest_of(self, path: Path) -> str:
        """Return the digest of a file, or of all those in a folder."""
        try:
            if path.is_dir():
                return digest_of_value(
                    {str(file.relative_to(path)): self.digest_of(file) for file in files_under(path)}
                )
            version = file_version(path)
            return digest_of_file(path) if version[0] < _LARGE_BYTES else self._digest_of_large(path, version)
        except OSError as error:
            raise SensaError(f"{error.filename}: cannot read it: {error.strerror}. The model needs it.") from None

    def _digest_of_large(self, path: Path, version: list[int]) -> str:
        name = os.path.relpath(path, self._path.parent)
        if self._known.get(name, [])[:-1] != version:
            self._known[name] = [*version, digest_of_file(path)]
            if self._path.parent.is_dir():
                with contextlib.suppress(SensaError):  # the folder may be read-only
                    write_atomically(self._path, json.dumps({"format": 1, "files": self._known}))
        return str(self._known[name][-1])
