"""A deck as a tree whose leaves know where they stand in the text."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeAlias

from sensa.text.decks.spelling import NUMBER, number_only

ELEMENT_TEXT = ""  # the key of an XML element's text, beside its attributes
_NUMBER_IN_TEXT = re.compile(rf"(?<![^\s,;(\[{{'\"]){NUMBER.pattern}(?![^\s,;)\]}}'\"])")


class DeckError(ValueError):
    """A fault in a deck or in a path to its values. The caller adds the file."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


@dataclass(frozen=True, slots=True)
class Value:
    start: int
    end: int
    text: str  # as it is written, with its quotes
    spell: Callable[[str], str]  # how other text must be written to stand here
    # Fortran's `3*1.5` is three values in one place.
    copy: int = 0
    copies: int = 1
    caveat: str = ""  # why the model may not read a new value here as it is meant
    anchored: Value | None = None  # the value that a YAML alias such as `*width` stands for

    def numbers(self) -> list[Value]:
        """Return the numbers within a text such as `1 2 3` or `2.5 m`."""
        if self.copies > 1 or NUMBER.fullmatch(self.text):
            return []
        return [
            Value(self.start + found.start(), self.start + found.end(), found[0], number_only)
            for found in _NUMBER_IN_TEXT.finditer(self.text)
        ]


@dataclass(frozen=True)
class Alias:
    """A part of a YAML file that is written elsewhere, and shared."""

    anchor: str
    target: Node = field(compare=False, repr=False)


@dataclass(frozen=True)
class Unclear:
    """A part of a namelist whose values cannot be told from the file alone."""

    reason: str


@dataclass(frozen=True)
class FortranArray:
    elements: dict[tuple[int, ...], Node]  # by their subscripts
    is_record: bool = False  # the elements are the components of a derived type, by their positions


Node: TypeAlias = Value | Alias | Unclear | FortranArray | list["Node"] | dict[str, "Node"]


def grouped(pairs: Iterable[tuple[str, Node]]) -> dict[str, Node]:
    """Make a mapping in which a repeated key holds a list, so that a path must say which one it means."""
    lists: dict[str, list[Node]] = {}
    for key, node in pairs:
        lists.setdefault(key, []).append(node)
    return {key: nodes if len(nodes) > 1 else nodes[0] for key, nodes in lists.items()}


class Markers:
    """Finds where values stand, which parsers do not say, by swapping each for its serial number before parsing."""

    def __init__(self) -> None:
        self.values: list[Value] = []

    def mark(self, value: Value) -> str:
        """Return the serial number that stands for the value."""
        self.values.append(value)
        return str(len(self.values) - 1)

    def restored(self, parsed: object) -> Node:
        """Put the values back into what a parser made of the marked text."""
        if isinstance(parsed, dict):
            return {key: self.restored(child) for key, child in parsed.items()}
        if isinstance(parsed, list):
            return [self.restored(child) for child in parsed]
        if not isinstance(parsed, int):
            raise DeckError(f"cannot tell where the value {parsed!r} stands")
        return self.values[parsed]
