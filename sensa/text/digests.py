"""Fingerprints of files and values."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

_LENGTH = 32


def digest_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:_LENGTH]


def digest_of_text(pieces: Iterable[str]) -> str:
    """Return the digest that a file would have if it held the pieces as UTF-8."""
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece.encode())
    return digest.hexdigest()[:_LENGTH]


def digest_of_value(value: object) -> str:
    return digest_of_text([json.dumps(value, sort_keys=True)])
