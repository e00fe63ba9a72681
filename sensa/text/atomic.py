"""Files that appear whole or not at all."""

import os
from collections.abc import Iterable
from pathlib import Path

from sensa.errors import SensaError
from sensa.text.digests import digest_of_file


def write_atomically(path: Path, content: str | bytes | Iterable[str]) -> None:
    """Write a file so that readers see either its old content or all of the new."""
    pieces = [content] if isinstance(content, str | bytes) else content
    encoded = (piece.encode() if isinstance(piece, str) else piece for piece in pieces)
    try:
        if path.exists() and not path.is_file():  # such as /dev/stdout, which must not be replaced
            with path.open("wb") as stream:
                stream.writelines(encoded)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name}.{os.urandom(4).hex()}.tmp")
        try:
            with draft.open("wb") as file:
                file.writelines(encoded)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise SensaError(f"{path}: cannot write it: {error.strerror}. Fix that and run the command again.") from None


def keep_copy(path: Path) -> Path:
    """Copy a file that is about to be replaced into the folder `earlier` beside it, and return the copy."""
    kept = path.parent / "earlier" / f"{path.stem}-{digest_of_file(path)[:8]}{path.suffix}"
    write_atomically(kept, path.read_bytes())
    return kept
