"""`path` in YAML, TOML, INI, XML or a namelist: from the deck's tree to data like JSON's."""

import re
from typing import Any

from sensa.errors import AttemptError
from sensa.outputs.scales import with_unit
from sensa.text.decks.paths import children, unaliased
from sensa.text.decks.spelling import NUMBER, without_underscores
from sensa.text.decks.tree import ELEMENT_TEXT, Node, Unclear, Value
from sensa.text.numbers import could_be_thousands, is_number, parse_number
from sensa.text.units import is_unit

_WORDS = {
    **dict.fromkeys(("true", ".true.", "t", ".t.", "yes", "on"), "1"),
    **dict.fromkeys(("false", ".false.", "f", ".f.", "no", "off"), "0"),
    "~": "nan",
    ".nan": "nan",
    ".inf": "inf",
    "+.inf": "inf",
    "-.inf": "-inf",
}
_DEEPEST = 2  # a list of lists is no output already, so aliases need not be expanded further


def data_of(node: Node, depth: int = _DEEPEST) -> Any:
    """Return the node as a word, a list or a dict."""
    node = unaliased(node)
    if isinstance(node, Unclear):
        raise AttemptError(f"cannot tell which values are meant, as {node.reason}")
    if isinstance(node, Value):
        return _scalar(node.text)
    if not depth:
        return "..."
    if not isinstance(node, dict):
        return [data_of(child, depth - 1) for _, child in children(node)]
    if ELEMENT_TEXT in node:
        return data_of(node[ELEMENT_TEXT], depth)
    return {key: data_of(child, depth - 1) for key, child in node.items()}


def _scalar(written: str) -> Any:
    """Return a word, a number with its unit, or the list that a text such as `1 2 3` holds."""
    text = without_underscores(written.strip("'\"").strip())
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if is_number(text) or could_be_thousands(text):
        return text
    words = re.split(r"\s*[,;]\s+|\s+" if re.search(r"\s", text) else "[,;]", text.strip("[]() ,"))
    if all(map(is_number, words)):
        return words
    if NUMBER.fullmatch(words[0]) and is_unit(" ".join(words[1:])):
        return with_unit(parse_number(words[0]), text, len(words[0]))
    return text
