"""Paths to a deck's values, such as `layers[0].load`, `layers[name=clay].load` and `physics.k(2)`."""

import difflib
import re
from collections.abc import Iterator, Mapping

from sensa.text.decks.tree import ELEMENT_TEXT, Alias, DeckError, FortranArray, Node, Value
from sensa.text.phrases import listing

_SEPARATOR = re.compile(r"^[./%]")
_STEP_ENDS = re.compile(r"$|[./%\[(@]")
_QUOTED_KEY = re.compile(r"""\[?(["'])(?P<key>.*?)\1\]?""")
_POSITION = re.compile(r"\[\s*(-?[0-9]+)\s*\]|([0-9]+)(?=$|[./\[])")
_SUBSCRIPTS = re.compile(r"\((\s*-?[0-9]+\s*(?:,\s*-?[0-9]+\s*)*)\)")
_CONDITION = re.compile(r"""\[\s*(?P<key>[^]=]+?)\s*==?\s*(?P<value>"[^"]*"|'[^']*'|[^]]*?)\s*\]""")
_SHOWN = 5


def leaves(node: Node, path: str = "") -> Iterator[tuple[str, Value]]:
    """Every value under the node, with its path."""
    if isinstance(node, Value):
        yield path, node
    for step, child in _children(node):
        yield from leaves(child, path + step if path else step.removeprefix("."))


def _children(node: Node) -> Iterator[tuple[str, Node]]:
    if isinstance(node, list):
        yield from ((f"[{position}]", child) for position, child in enumerate(node))
    elif isinstance(node, FortranArray):
        yield from ((f"({','.join(map(str, at))})", child) for at, child in node.elements.items())
    elif isinstance(node, dict):
        for key, child in node.items():
            is_odd = re.search(r"[.\[\]]|^[/%]", key) and '"' not in key
            yield f'["{key}"]' if is_odd else f".{key}" if key != ELEMENT_TEXT else "", child


def find(tree: Node, path: str, is_xml: bool = False) -> Value:
    """The one value that the path names."""
    is_xpath = is_xml and "/" in re.sub(r"\[.*?\]", "", path)
    steps = path.removesuffix("/text()") if is_xpath else path.removeprefix("$.")
    walk = _Walk(first=1 if is_xpath else 0)
    found = walk.follow(tree, re.sub(r"^\.(?=/)", "", steps))
    if not found and is_xml and isinstance(tree, dict):  # the root element may be left out
        found = walk.follow(next(iter(tree.values())), re.sub(r"^\.(?=/)", "", steps))
    found = [node.get(ELEMENT_TEXT, node) if isinstance(node, dict) else node for node in found]
    if len(found) == 1 and isinstance(found[0], Value):
        return found[0]
    if aliases := [node for node in found if isinstance(node, Alias)]:
        raise DeckError(
            f"{path} comes from the alias *{aliases[0].anchor}, so it is shared; "
            f"set it where &{aliases[0].anchor} stands, or write it out in the file"
        )
    if meant := {value for _, value in leaves(found)}:
        paths = [other for other, value in leaves(tree) if value in meant]
        raise DeckError(f"{path} is not one value; name one, such as {listing(paths, _SHOWN)}")
    raise DeckError(f"{path} is not there; {_near_paths(tree, path)}")


def _near_paths(tree: Node, path: str) -> str:
    known = {other.casefold(): other for other, _ in leaves(tree)}
    if not known:
        return "the file holds no values"

    def last_key(other: str) -> list[str]:
        return re.findall(r"[^\W\d]\w*", other)[-1:]

    wanted = path.casefold()
    namesakes = [other for other in known if last_key(other) == last_key(wanted)]
    near = difflib.get_close_matches(wanted, namesakes, 3, 0) + difflib.get_close_matches(wanted, known, _SHOWN, 0.6)
    if not near:
        return f"the file has {listing(known.values(), 2 * _SHOWN)}"
    return "near ones are " + ", ".join(known[other] for other in list(dict.fromkeys(near))[:_SHOWN])


class _Walk:
    def __init__(self, first: int) -> None:
        self.first = first  # XPath counts from 1

    def follow(self, node: Node, path: str) -> list[Node]:
        """Whatever the path leads to from the node."""
        if not path or isinstance(node, Alias):
            return [node]
        if path.startswith("//"):
            below = [found for _, child in _children(node) for found in self.follow(child, path)]
            return below if isinstance(node, list) else self.follow(node, path[2:]) + below
        steps = self._steps(node, _SEPARATOR.sub("", path))
        return [found for child, rest in steps for found in self.follow(child, rest)]

    def _steps(self, node: Node, path: str) -> list[tuple[Node, str]]:
        """The nodes that the path's first step may mean, each with the rest of the path."""
        if isinstance(node, dict) and (by_key := _key_steps(node, path)):
            return by_key
        if step := _SUBSCRIPTS.match(path):
            at = tuple(map(int, step[1].split(",")))
            elements: Mapping[tuple[int, ...], Node] = node.elements if isinstance(node, FortranArray) else {(1,): node}
            chosen = [elements[at]] if at in elements and not isinstance(node, list) else []
        elif step := _POSITION.match(path):
            chosen = self._at_position(node, int(step[1] or step[2]))
        elif step := _CONDITION.match(path):
            items = [child for _, child in _children(node)] if isinstance(node, list | FortranArray) else [node]
            chosen = [item for item in items if self._holds(item, step["key"], step["value"])]
        else:  # a key of one of a list's items
            return [(child, path) for child in node] if isinstance(node, list) else []
        return [(child, path[step.end() :]) for child in chosen]

    def _at_position(self, node: Node, position: int) -> list[Node]:
        items: dict[int, Node]
        if isinstance(node, FortranArray):
            lowest = min([1, *(at[0] for at in node.elements)])
            items = {at[0] - lowest: child for at, child in node.elements.items() if len(at) == 1}
        elif isinstance(node, list):
            items = dict(enumerate(node, self.first))
        else:
            text = node.get(ELEMENT_TEXT) if isinstance(node, dict) else node
            numbers = text.numbers() if isinstance(text, Value) and not self.first else []
            items = dict(enumerate(numbers)) if len(numbers) > (text is not node) else {self.first: node}
        if position < 0:
            position += max(items, default=0) + 1
        return [items[position]] if position in items else []

    def _holds(self, item: Node, key: str, expected: str) -> bool:
        found = self.follow(item, key)
        return any(isinstance(value, Value) and value.text.strip("'\"") == expected.strip("'\"") for value in found)


def _key_steps(node: dict[str, Node], path: str) -> list[tuple[Node, str]]:
    """A key as it is written beats one in another letter case, or without XML's `@` or prefix."""
    if quoted := _QUOTED_KEY.match(path):
        return [(node[quoted["key"]], path[quoted.end() :])] if quoted["key"] in node else []
    exact: list[tuple[Node, str]] = []
    loose: list[tuple[Node, str]] = []
    for key, child in node.items():
        for spelling in {key, re.split("[@:]", key)[-1]} - {ELEMENT_TEXT}:
            start, rest = path[: len(spelling)], path[len(spelling) :]
            if start.casefold() == spelling.casefold() and _STEP_ENDS.match(rest):
                (exact if start == key else loose).append((child, rest))
    return exact or loose
