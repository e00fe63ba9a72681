"""What the formats share in how they write a value. Numbers stay numbers, and text stays text."""

import json
import re

from sensa.text import numbers
from sensa.text.numbers import parse_number
from sensa.text.phrases import excerpt

NUMBER = re.compile(numbers.NUMBER)
_STRICT_NUMBER = re.compile(numbers.JSON_NUMBER)


class SpellingError(ValueError):
    """Text that cannot stand in a place."""


def strict_number(text: str) -> str | None:
    """Write the number as JSON and TOML want it. Returns None for other text, and for a label such as 007."""
    word = text.strip()
    if _STRICT_NUMBER.fullmatch(word):
        return word
    if not NUMBER.fullmatch(word) or word.isdigit():
        return None
    return str(int(word)) if word[1:].isdigit() and word[0] in "+-" else repr(parse_number(word))


def without_underscores(text: str) -> str:
    """Return the text with 1_000, as TOML and YAML may write it, spelled as 1000."""
    return re.sub(r"(?<=[0-9])_(?=[0-9])", "", text)


def quoted(text: str) -> str:
    """Write the text as a string of JSON, TOML or YAML."""
    return json.dumps(text, ensure_ascii=False)


def literal(text: str) -> str:
    """Write the text as a number or a boolean of JSON or TOML if it is one, and otherwise as a string."""
    if text.lower() in ("true", "false"):
        return text.lower()
    return strict_number(text) or quoted(text)


def number_only(text: str) -> str:
    """Return the text if it is a number, as only a number can stand within other text."""
    if not NUMBER.fullmatch(text.strip()):
        raise SpellingError(f"{excerpt(text)} is no number, and only a number can replace part of a value")
    return text
