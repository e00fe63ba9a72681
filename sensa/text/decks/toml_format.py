"""TOML."""

import re
import tomllib
from typing import Any

from sensa.text.decks.spelling import literal, quoted
from sensa.text.decks.tree import DeckError, Markers, Node, Value

_TOKEN = re.compile(
    "|".join(
        [
            r"#[^\n]*",
            r'"""(?:[^\\]|\\.)*?"{3,5}',
            r"'''.*?'{3,5}",
            r'"(?:[^"\\]|\\.)*+"',
            r"'[^']*'",
            r"[][{}=,]",
            r"(?:\d{4}-\d\d-\d\d (?=\d))?[^][{}=,#\s'\"]+",
        ]
    ),
    re.DOTALL,
)


def load(text: str) -> Any:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        line = re.search(r"\(at line ([0-9]+)", str(error))
        raise DeckError(str(error), int(line[1]) if line else None) from None


def parse(text: str) -> Node:
    load(text)
    markers = Markers()
    opened: list[str] = []  # the arrays and inline tables around the token
    previous = ""

    def marked(token: re.Match[str]) -> str:
        nonlocal previous
        word = token[0]
        starts_value = previous == "=" or opened[-1:] == ["["]
        previous = word
        if word in ("]", "}"):
            del opened[-1:]
        elif word in ("[", "{") and starts_value:
            opened.append(word)
        elif starts_value and word[0] not in "#,":
            return markers.mark(Value(*token.span(), word, quoted if word[0] in "'\"" else literal))
        return word

    return markers.restored(tomllib.loads(_TOKEN.sub(marked, text)))
