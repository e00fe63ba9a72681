"""Replacing a table and its metadata file together, so that a kill never leaves the two at odds.

No file system renames two files at once. So the new metadata is first saved under a pending name, and counts from the
moment that the table has the digest which it states. Whoever opens the pair next finishes the job.
"""

import contextlib
import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from sensa.files.paths import meta_path
from sensa.text.atomic import write_atomically
from sensa.text.digests import digest_of_file


def _pending_path(table: Path) -> Path:
    return table.with_name(f".{meta_path(table).name}.pending")


def write_with_metadata(table: Path, pieces: Iterable[str], metadata: Callable[[str], str]) -> None:
    """Write a table, and beside it the text that `metadata` makes of the table's digest."""
    if table.exists() and not table.is_file():  # such as /dev/stdout
        write_atomically(table, pieces)
        return
    is_new = not current_metadata(table).exists() and not table.exists()

    def then_metadata() -> Iterator[str]:
        digest = hashlib.sha256()
        for piece in pieces:
            digest.update(piece.encode())
            yield piece
        write_atomically(meta_path(table) if is_new else _pending_path(table), metadata(digest.hexdigest()[:32]))

    write_atomically(table, then_metadata())
    with contextlib.suppress(FileNotFoundError):  # there is none, or a reader was quicker
        _pending_path(table).replace(meta_path(table))


def current_metadata(table: Path) -> Path:
    """Return the path of the table's metadata file, after finishing a replacement that was interrupted."""
    pending = _pending_path(table)
    with contextlib.suppress(OSError, ValueError, KeyError):
        if json.loads(pending.read_bytes())["file_digest"] == digest_of_file(table):
            try:
                pending.replace(meta_path(table))
            except OSError:  # the folder is read-only, or the writer was quicker
                return pending if pending.exists() else meta_path(table)
    return meta_path(table)
