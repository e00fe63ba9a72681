"""Putting a row's values in place of the placeholders."""

from collections.abc import Callable

from sensa.spec.placeholders import Pieces

Lookup = Callable[[str], str]


def fill(pieces: Pieces, lookup: Lookup) -> str:
    return "".join([piece if isinstance(piece, str) else piece.formatted(lookup(piece.name)) for piece in pieces])
