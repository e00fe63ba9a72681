"""Putting a row's values in place of the placeholders."""

import re
from collections.abc import Callable, Iterator

from sensa.spec.placeholders import Pieces, Placeholder

Lookup = Callable[[str], str]
_INERT_IN_A_SHELL = re.compile(r"[A-Za-z0-9_.+/,:@%-]+")
_SHELL_TOKEN = re.compile(r"""\\.|\$\(|['"()]""", re.DOTALL)


def fill(pieces: Pieces, lookup: Lookup) -> str:
    return "".join([piece if isinstance(piece, str) else piece.formatted(lookup(piece.name)) for piece in pieces])


def fill_script(pieces: Pieces, lookup: Lookup, env: dict[str, str]) -> str:
    """Fill in a shell script. A value with a special character is passed in a variable, which is added to `env`."""
    parts: list[str] = []
    for piece, quote in _with_quotes(pieces):
        text = piece if isinstance(piece, str) else piece.formatted(lookup(piece.name))
        if not isinstance(piece, str) and not _INERT_IN_A_SHELL.fullmatch(text):
            variable = f"SENSA_VALUE_{len(env)}"
            env[variable] = text
            text = {'"': "${%s}", "'": "'\"${%s}\"'"}.get(quote, '"${%s}"') % variable
        parts.append(text)
    return "".join(parts)


def _with_quotes(pieces: Pieces) -> Iterator[tuple[str | Placeholder, str]]:
    """Yield each piece, with the quote that is open where it starts."""
    opened = [""]
    for piece in pieces:
        yield piece, opened[-1]
        for token in _SHELL_TOKEN.findall(piece) if isinstance(piece, str) else ():
            if opened[-1] == "'":
                if token[-1] == "'":
                    opened.pop()
            elif token == opened[-1] == '"' or (token == ")" and opened[-1] == "("):
                opened.pop()
            elif token == "$(" or (opened[-1] != '"' and token in "'\"("):
                opened.append(token[-1])
