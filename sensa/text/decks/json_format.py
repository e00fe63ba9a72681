"""JSON, with the comments and trailing commas that many programs allow."""

import json
import re
from typing import Any

from sensa.text.decks.spelling import literal, quoted
from sensa.text.decks.tree import DeckError, Markers, Node, Value, grouped

_STRING = r'"(?:[^"\\\n]|\\.)*+"'
_COMMENT = r"//[^\n]*|/\*(?s:.*?)\*/"
_TOKEN = re.compile(
    rf"(?P<key>{_STRING})(?=\s*:)"
    rf"|(?P<ignored>{_COMMENT}|,(?=(?:\s|{_COMMENT})*+[\]}}]))"
    rf"|(?P<value>{_STRING}|[-+.\w]+)"
)


def _unquoted(text: str) -> str:
    return text if text == "null" else literal(text)


def load(text: str) -> Any:
    """Read the text with Python's parser, without its comments and trailing commas."""
    strict = re.sub(rf"({_STRING})|{_COMMENT}", lambda token: token[1] or " ", text)
    try:
        return json.loads(re.sub(rf"({_STRING})|,(?=\s*[\]}}])", lambda token: token[1] or "", strict))
    except ValueError as error:
        raise DeckError(str(error)) from None


def parse(text: str) -> Node:
    markers = Markers()

    def marked(token: re.Match[str]) -> str:
        if token["value"]:
            return markers.mark(Value(*token.span(), token[0], quoted if token[0][0] == '"' else _unquoted))
        return token["key"] or "\n" * token[0].count("\n")

    try:
        return markers.restored(json.loads(_TOKEN.sub(marked, text), object_pairs_hook=grouped))
    except json.JSONDecodeError as error:
        raise DeckError(error.msg, error.lineno) from None
