"""Paths to values, such as `layers[0].load`, `layers[*].load`, `layers[name=clay].load` and `physics.k(2)`."""

import difflib
import re
from collections.abc import Iterator, Mapping
from typing import Any

from sensa.text.decks.tree import ELEMENT_TEXT, Alias, FortranArray, Node, Unclear, Value
from sensa.text.phrases import listing

_SEPARATOR = re.compile(r"^[./%]")
_STEP_ENDS = re.compile(r"$|[./%\[(@]")
_QUOTED_KEY = re.compile(r"""\[?(["'])(?P<key>.*?)\1\]?""")
_KEY_IN_BRACKETS = re.compile(r"\[(?P<key>[^]]+)\]")
_EVERY = re.compile(r"\[\s*\*\s*\]|\(\s*[*:]\s*\)|\*(?=$|[./%\[])")
_POSITION = re.compile(r"\[\s*(-?[0-9]+)\s*\]|(-?[0-9]+)(?=$|[./\[])")
_SUBSCRIPTS = re.compile(r"\((\s*-?[0-9]+\s*(?:,\s*-?[0-9]+\s*)*)\)")
CONDITION = re.compile(r"""\[\s*(?P<key>[^]=]+?)\s*==?\s*(?P<value>"[^"]*"|'[^']*'|[^]]*?)\s*\]""")
_SHOWN = 5
Step = tuple[Any, str]  # a node, and the rest of the path


def ends(node: Node, path: str = "") -> Iterator[tuple[str, Node]]:
    """Yield each node without children under this one, with its path."""
    if not isinstance(node, dict | list | FortranArray):
        yield path, node
    for step, child in children(node):
        yield from ends(child, path + step if path else step.removeprefix("."))


def leaves(node: Node) -> Iterator[tuple[str, Value]]:
    """Yield every value under the node, with its path."""
    return ((path, end) for path, end in ends(node) if isinstance(end, Value))


def children(node: Node) -> Iterator[tuple[str, Node]]:
    """Yield the node's children, each with the step that leads to it."""
    if isinstance(node, list):
        yield from ((f"[{position}]", child) for position, child in enumerate(node))
    elif isinstance(node, FortranArray):
        for at, child in node.elements.items():
            yield f"[{at[0] - 1}]" if node.is_record else f"({','.join(map(str, at))})", child
    elif isinstance(node, dict):
        for key, child in node.items():
            is_odd = re.search(r"[.\[\]]|^[/%]", key) and '"' not in key
            yield f'["{key}"]' if is_odd else f".{key}" if key != ELEMENT_TEXT else "", child


def near_paths(tree: Node, path: str) -> str:
    """Name the paths that may have been meant."""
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


class Selection:
    """What a path leads to in a tree. What it reaches through a YAML alias is wrapped in an `Alias`.

    The kind `data` is for plain JSON data, in which a key must match exactly and a number is no list of one.
    """

    def __init__(self, tree: Any, path: str, kind: str) -> None:
        is_xpath = kind == "XML" and "/" in re.sub(r"\[.*?\]", "", path)
        self._is_data, self._first = kind == "data", int(is_xpath)  # XPath counts from 1
        self.has_wildcard = False
        self.is_spread = False  # a step went to every item of a list
        self.has_gaps = False  # and some of those items lack the rest of the path
        self.dead_end: Step = (tree, path)  # the furthest that a fruitless walk came
        steps = path.removesuffix("/text()") if is_xpath else re.sub(r"^\$(?=[.\[]|$)", "", path)
        steps = re.sub(r"^\.(?=/)", "", steps)
        self.nodes = self._follow(tree, steps)
        if not self.nodes and kind == "XML":  # the root element may be left out
            self.nodes = self._follow(next(iter(tree.values())), steps)
        if kind == "XML":
            self.nodes = [node.get(ELEMENT_TEXT, node) if isinstance(node, dict) else node for node in self.nodes]

    def _follow(self, node: Any, path: str) -> list[Any]:
        if isinstance(node, Alias) and path:
            return [Alias(node.anchor, found) for found in self._follow(node.target, path)]
        if not path or isinstance(node, Unclear):
            return [node]
        if path.startswith("//"):
            below = [found for _, child in children(node) for found in self._follow(child, path)]
            return below if isinstance(node, list) else self._follow(node, path[2:]) + below
        step = _SEPARATOR.sub("", path)
        found = self._by_key(node, path, step) if isinstance(node, dict) else []
        found = found or self._by_other_step(node, step)
        if not found and len(step) <= len(self.dead_end[1]) and not self._is_sequence(node, step):
            self.dead_end = (node, step)
        return found

    def _is_sequence(self, node: Any, step: str) -> bool:
        """Whether the step is a key, to be applied to each item of a list."""
        is_index = any(pattern.match(step) for pattern in (_EVERY, _SUBSCRIPTS, _POSITION, CONDITION))
        return isinstance(node, list) and not is_index

    def _by_key(self, node: dict[str, Any], path: str, step: str) -> list[Any]:
        """A key as it is written beats one in another letter case, or without XML's `@` or prefix."""
        steps = _exact_keys(node, step) or _exact_keys(node, path)
        if not steps and (marked := _QUOTED_KEY.match(step) or _KEY_IN_BRACKETS.match(step)):
            steps = [(node[marked["key"]], step[marked.end() :])] if marked["key"] in node else []
        if not (steps or self._is_data):
            steps = _loose_keys(node, step)
        readings = [found for child, rest in steps if (found := self._follow(child, rest))]
        return readings[0] if readings and self._is_data else [node for found in readings for node in found]

    def _by_other_step(self, node: Any, step: str) -> list[Any]:
        if self._is_sequence(node, step):
            return self._spread(node, step)
        if every := _EVERY.match(step):
            return self._every(node, step[every.end() :], is_in_brackets=every[0] != "*")
        if index := _SUBSCRIPTS.match(step):
            at = tuple(map(int, index[1].split(",")))
            elements: Mapping[tuple[int, ...], Node] = node.elements if isinstance(node, FortranArray) else {(1,): node}
            chosen = [elements[at]] if at in elements and not (isinstance(node, list) or self._is_data) else []
        elif index := _POSITION.match(step):
            chosen = self._at_position(node, int(index[1] or index[2]))
        elif index := CONDITION.match(step):
            items = [child for _, child in children(node)] if isinstance(node, list | FortranArray) else [node]
            chosen = [item for item in items if self._holds(item, index["key"], index["value"])]
        else:
            return []
        return [found for child in chosen for found in self._follow(child, step[index.end() :])]

    def _every(self, node: Any, rest: str, is_in_brackets: bool) -> list[Any]:
        """Follow `[*]` or `*`. One XML element or namelist group counts as a list of one."""
        self.has_wildcard = True
        if isinstance(node, Value):
            return self._spread([node] if rest else list(node.numbers()) or [node], rest)
        if isinstance(node, dict) and is_in_brackets and (rest or ELEMENT_TEXT in node) and self._follow(node, rest):
            return self._spread([node], rest)
        return self._spread([child for _, child in children(node)], rest)

    def _spread(self, items: list[Any], rest: str) -> list[Any]:
        each = [self._follow(item, rest) for item in items]
        self.is_spread |= any(each)
        self.has_gaps |= any(each) and not all(each)
        return [node for found in each for node in found]

    def _at_position(self, node: Any, position: int) -> list[Any]:
        items: dict[int, Any]
        if isinstance(node, FortranArray):
            lowest = min([1, *(at[0] for at in node.elements)])
            items = {at[0] - lowest: child for at, child in node.elements.items() if len(at) == 1}
        elif isinstance(node, list):
            items = dict(enumerate(node, self._first))
        elif self._is_data:
            items = {}
        else:
            text = node.get(ELEMENT_TEXT) if isinstance(node, dict) else node
            numbers = text.numbers() if isinstance(text, Value) and not self._first else []
            items = dict(enumerate(numbers)) if len(numbers) > (text is not node) else {self._first: node}
        if position < 0:
            position += max(items, default=0) + 1
        return [items[position]] if position in items else []

    def _holds(self, item: Any, key: str, expected: str) -> bool:
        found = map(unaliased, Selection(item, key, "data" if self._is_data else "").nodes)
        texts = (node.text if isinstance(node, Value) else str(node) for node in found)
        return expected.strip("'\"") in (text.strip("'\"") for text in texts)


def unaliased(node: Any) -> Any:
    """Return what a YAML alias stands for, and any other node as it is."""
    while isinstance(node, Alias):
        node = node.target
    return node.anchored if isinstance(node, Value) and node.anchored else node


def _exact_keys(node: dict[str, Any], path: str) -> list[Step]:
    """Return the children whose keys begin the path, the shortest first. A key may hold dots and brackets."""
    cuts = (end.start() for end in _STEP_ENDS.finditer(path, 1))
    return [(node[path[:cut]], path[cut:]) for cut in cuts if cut and path[:cut] in node]


def _loose_keys(node: dict[str, Any], path: str) -> list[Step]:
    steps = []
    for key, child in node.items():
        for spelling in {key, re.split("[@:]", key)[-1]} - {ELEMENT_TEXT}:
            start, rest = path[: len(spelling)], path[len(spelling) :]
            if start.casefold() == spelling.casefold() and _STEP_ENDS.match(rest):
                steps.append((child, rest))
    return steps
