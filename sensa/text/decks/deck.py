"""A parsed deck: finding its values by their paths, and writing other text in their places."""

import bisect
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from sensa.text.decks import paths
from sensa.text.decks.spelling import NUMBER, without_underscores
from sensa.text.decks.tree import ELEMENT_TEXT, Alias, DeckError, FortranArray, Node, Unclear, Value
from sensa.text.numbers import is_missing, parse_number
from sensa.text.phrases import excerpt, listing

Reading = dict[Any, Any]  # each value that a parser finds in a text, by its place
_SHOWN = 5


@dataclass(frozen=True)
class Deck:
    kind: str
    text: str
    tree: Node
    format: ModuleType  # its `parse` gives the tree, and its `load` reads the text with another parser
    mark: str = ""  # the byte-order mark before the text, if any
    encoding: str = "utf-8"

    def has(self, path: str) -> bool:
        return bool(paths.Selection(self.tree, path, self.kind).nodes)

    def find(self, path: str) -> Value:
        """Return the one value at a path. Raises DeckError, which lists near paths."""
        values = self.find_all(path)
        if len(values) > 1:
            raise self._not_one_value(path, list(values))
        return values[0]

    def find_all(self, path: str, takes_lists: bool = False) -> list[Value]:
        """Return the values at a path: one, unless it has a wildcard, or names a list and `takes_lists` is set."""
        selection = paths.Selection(self.tree, path, self.kind)
        if not selection.nodes:
            raise DeckError(f"{path} is not there; {paths.near_paths(self.tree, path)}")
        nodes = list(_items(selection.nodes)) if takes_lists else selection.nodes
        values = [node for node in nodes if isinstance(node, Value)]
        named = set(values)
        for node in nodes:
            if isinstance(node, Unclear):
                raise DeckError(f"cannot tell where {path} is, as {node.reason}")
            if isinstance(node, Alias) and not named.issuperset(_aliased_values(node)):
                raise DeckError(
                    f"{path} comes from the alias *{node.anchor}, so it is shared; "
                    f"set it where &{node.anchor} stands, or write it out in the file"
                )
        may_be_many = takes_lists or selection.has_wildcard
        if not values or any(not isinstance(node, Value | Alias) for node in nodes) or (nodes[1:] and not may_be_many):
            raise self._not_one_value(path, nodes)
        return list(dict.fromkeys(values))

    def _not_one_value(self, path: str, nodes: list[Node]) -> DeckError:
        meant = {value for _, value in paths.leaves(nodes)}
        within = [other for other, value in paths.leaves(self.tree) if value in meant]
        if not within:
            return DeckError(f"{path} holds no value; write one there")
        return DeckError(f"{path} is not one value; name one, such as {listing(within, _SHOWN)}, or all with *")

    def numbers_in(self, value: Value) -> list[tuple[Value, float]]:
        """Return the numbers that a value holds, each with its place: one for `2.5 m`, two for `1 2`, none for null."""
        text = without_underscores((value.anchored or value).text)
        if NUMBER.fullmatch(text):
            return [(value, parse_number(text))]
        if is_missing(text.strip("'\"").lstrip(".~")):
            return []
        words, parts = re.split(r"[\s,;]+", text.strip("'\"()[]{} ")), value.numbers()
        if len(parts) == len(words) or (len(parts) == 1 and parts[0].text == words[0]):
            return [(part, parse_number(part.text)) for part in parts]
        raise DeckError(f"line {self.line_of(value)} has {excerpt(text)}, which is no number; name only numbers")

    def totals_among(self, numbers: Sequence[tuple[Value, float]]) -> dict[Value, int]:
        """Return those of the numbers that are the sum of the others, each with the count of its terms."""
        return {}

    def followers(self, changed: Sequence[Value], named_paths: Sequence[str]) -> list[str]:
        """Return the paths of YAML aliases that change along with these values, though no path names them."""
        if self.kind != "YAML":
            return []
        selected = [node for path in named_paths for node in _items(paths.Selection(self.tree, path, self.kind).nodes)]
        named = {value for node in selected for value in _shared_values(node)}
        starts = sorted(value.start for value in changed)

        def is_changed(value: Value) -> bool:
            return bisect.bisect_left(starts, value.start) < bisect.bisect_right(starts, value.end)

        replaced = set(changed)
        aliases = (
            (path, end) for path, end in paths.ends(self.tree) if not (isinstance(end, Value) and end in replaced)
        )
        return [path for path, end in aliases if any(map(is_changed, _shared_values(end) - named))]

    def place_of(self, value: Value) -> Any:
        """Return the key under which the parsers must find the value, or None where each has keys of its own."""
        return None

    def line_of(self, value: Value) -> int:
        return self.text.count("\n", 0, value.start) + 1

    def around(self, values: Sequence[Value]) -> list[str]:
        """Return the text before, between and after these values, which are in the file's order."""
        kept = []
        for before, after in itertools.pairwise([None, *values, None]):
            if before and after and before.start == after.start:
                kept.append(", ".join(["", *_repeated(before, after.copy - before.copy - 1), ""]))
                continue
            opening = ", ".join(["", *_repeated(before, before.copies - before.copy - 1)]) if before else ""
            closing = ", ".join([*_repeated(after, after.copy), ""]) if after else ""
            kept.append(opening + self.text[before.end if before else 0 : after.start if after else None] + closing)
        return kept

    def parsers(self) -> list[Callable[[str], Reading]]:
        """Return the ways to read a text of this format: sensa's own, and then an independent one."""
        return [
            lambda text: {path: value.text for path, value in paths.leaves(self.format.parse(text))},
            lambda text: dict(_flattened(self.format.load(text), (), set())),
        ]


def _items(nodes: list[Node]) -> Iterator[Node]:
    """Yield the nodes, with each list or array replaced by its items."""
    for node in nodes:
        if isinstance(node, list | FortranArray):
            yield from _items([child for _, child in paths.children(node)])
        else:
            yield node.get(ELEMENT_TEXT, node) if isinstance(node, dict) else node


def _aliased_values(alias: Alias) -> list[Node]:
    target = alias.target
    while isinstance(target, Alias):
        target = target.target
    return list(_items([target]))


def _shared_values(node: Node) -> set[Value]:
    """Return the values that a YAML alias stands for, or none if the node is no alias."""
    target = paths.unaliased(node)
    return set() if target is node else {value for _, value in paths.leaves(target)}


def _repeated(value: Value, count: int) -> list[str]:
    """Return what is left of Fortran's `5*1.5` beside a copy that is set."""
    return [f"{count}*{value.text}"] if count > 1 else [value.text] * count


def _flattened(data: Any, place: tuple[Any, ...], visited: set[int]) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Yield the values of nested data with their places. A part that YAML's aliases share comes only once."""
    if not isinstance(data, dict | list):
        yield place, data
    elif id(data) not in visited:
        visited.add(id(data))
        for key, child in data.items() if isinstance(data, dict) else enumerate(data):
            yield from _flattened(child, (*place, key), visited)
