"""Grouping messages that differ only in their numbers."""

import re
from collections.abc import Mapping

from sensa.text.numbers import NUMBER

# A status or an error's code tells kinds of failure apart, so it stays. So does a number in a word other than a path.
_CODE = r"(?i:status|error|errno|code|signal|stop|severe)[ :=#(]*-?\d+(?![\d.]*\.\d)"
_NUMBER = rf"0x[0-9a-fA-F]+|\d+(?=\.[a-zA-Z]|/)|(?<![A-Za-z\d]){NUMBER}(?<!\.)"
_PARTS = re.compile(rf"{_CODE}|({_NUMBER})")
VARIES = "#"


def _split(message: str) -> tuple[tuple[str, ...], list[str]]:
    """Split a message into the texts around its numbers, and the numbers."""
    texts, numbers, end = [], [], 0
    for found in _PARTS.finditer(message):
        if found[1]:
            texts.append(message[end : found.start()])
            numbers.append(found[1])
            end = found.end()
    return (*texts, message[end:]), numbers


def grouped(runs_by_message: Mapping[str, list[int]]) -> dict[str, list[int]]:
    """Group the runs by kind of message, the commonest first. A number that differs within a kind is shown as #."""
    kinds: dict[tuple[str, ...], tuple[list[str], list[int]]] = {}
    for message, runs in runs_by_message.items():
        texts, numbers = _split(message)
        common, members = kinds.setdefault(texts, (numbers, []))
        common[:] = [old if old == new else VARIES for old, new in zip(common, numbers, strict=True)]
        members.extend(runs)
    titled = [
        ("".join(text + number for text, number in zip(texts, [*numbers, ""], strict=True)), sorted(runs))
        for texts, (numbers, runs) in kinds.items()
    ]
    return dict(sorted(titled, key=lambda kind: -len(kind[1])))
