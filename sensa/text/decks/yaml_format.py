"""YAML, whose parser gives the place of each value."""

import dataclasses
import re
from collections.abc import Iterator
from typing import Any

import yaml

from sensa.text.decks.spelling import quoted, strict_number
from sensa.text.decks.tree import Alias, DeckError, Node, Value, grouped

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_LINE_END = re.compile("\r\n|[\r\n\x85\u2028\u2029]|\\Z")
_ANCHOR_AND_TAG = re.compile(r"(?:[&!]\S*\s*)*")
_SAFE_WITHOUT_QUOTES = re.compile(r"-?[\w./][\w./+*^() -]*(?<! )")
_WORDS_WITH_A_MEANING = {"y", "n", "yes", "no", "on", "off", "true", "false", "null"}


def _unquoted(text: str) -> str:
    if number := strict_number(text):
        # YAML 1.1 takes 1e-05 and 1.5e3 for text: a real needs a point, and its exponent a sign.
        number = re.sub(r"^(-?[0-9]+)(?=[eE])", r"\1.0", number)
        return re.sub(r"(?<=[eE])(?=[0-9])", "+", number)
    if text.lower() in ("true", "false"):
        return text.lower()
    is_plain = _SAFE_WITHOUT_QUOTES.fullmatch(text) and text.lower() not in _WORDS_WITH_A_MEANING
    return text if is_plain and isinstance(yaml.safe_load(text), str) else quoted(text)


def _switch(text: str) -> str:
    return text if text.lower() in _WORDS_WITH_A_MEANING else _unquoted(text)


def _after_colon(text: str) -> str:
    return " " + _unquoted(text)


def _without_tabs(text: str) -> str:
    """Put a space for each tab that indents nothing. YAML allows these, but its parsers refuse some."""

    def spaced(line: re.Match[str]) -> str:
        is_empty = line[2].strip()[:1] in ("", "#")
        return (line[1].replace("\t", " ") if is_empty else line[1]) + line[2].replace("\t", " ")

    return re.sub(r"^([ \t]*)(.*)", spaced, text, flags=re.MULTILINE) if "\t" in text else text


def _fault(error: yaml.YAMLError) -> DeckError:
    mark = getattr(error, "problem_mark", None)
    return DeckError(str(getattr(error, "problem", error)), mark and mark.line + 1)


def load(text: str) -> Any:
    """Read the text with PyYAML's composer. Scalars stay text, and tags are ignored."""
    made: dict[yaml.Node, Any] = {}  # an alias is the same node as its anchor

    def plain(node: yaml.Node) -> Any:
        if isinstance(node, yaml.ScalarNode):
            return node.value
        if node not in made:
            made[node] = mapping = {}
            is_list = isinstance(node, yaml.SequenceNode)
            for position, item in enumerate(node.value):
                has_name = not is_list and isinstance(item[0], yaml.ScalarNode) and item[0].value != "<<"
                mapping[item[0].value if has_name else position] = plain(item if is_list else item[1])
        return made[node]

    try:
        return [plain(document) for document in yaml.compose_all(_without_tabs(text), Loader=_LOADER)]
    except yaml.YAMLError as error:
        raise _fault(error) from None


def parse(text: str) -> Node:
    events = yaml.parse(_without_tabs(text), Loader=_LOADER)
    builder = _Builder(text, events)
    try:
        documents = [builder.node(next(events)) for event in events if isinstance(event, yaml.DocumentStartEvent)]
    except yaml.YAMLError as error:
        raise _fault(error) from None
    return documents[0] if len(documents) == 1 else documents


class _Builder:
    def __init__(self, text: str, events: Iterator[Any]) -> None:
        self.text, self.events = text, events
        self.anchors: dict[str, Node] = {}
        self.line_starts = [0, *(end.end() for end in _LINE_END.finditer(text))]

    def node(self, event: Any) -> Node:
        node: Node
        if isinstance(event, yaml.AliasEvent):
            target = self.anchors.get(event.anchor or "", {})
            if isinstance(target, Value):
                return dataclasses.replace(self._value(event), anchored=target)
            return Alias(event.anchor or "", target)
        if isinstance(event, yaml.ScalarEvent):
            node = self._value(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = [self.node(item) for item in self._until(yaml.SequenceEndEvent)]
        else:
            node = self._mapping()
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _offset(self, mark: Any) -> int:
        """A mark's index counts bytes in some versions of the C parser, but its column counts characters."""
        return self.line_starts[mark.line] + mark.column

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def _value(self, event: Any) -> Value:
        start = self._offset(event.start_mark)
        written = self.text[start : self._offset(event.end_mark)].rstrip()
        end = start + len(written)
        written = _ANCHOR_AND_TAG.sub("", written, count=1)
        if getattr(event, "style", None):
            spell = quoted
        elif written.lower() in ("yes", "no", "on", "off", "true", "false"):
            spell = _switch
        else:
            spell = _unquoted if written else _after_colon
        return Value(end - len(written), end, written, spell)

    def _mapping(self) -> dict[str, Node]:
        pairs: list[tuple[str, Node]] = []
        for key in self._until(yaml.MappingEndEvent):
            self.node(key)
            pairs.append((getattr(key, "value", "?"), self.node(next(self.events))))
        mapping = grouped(pairs)
        merged = mapping.pop("<<", [])
        for source in merged if isinstance(merged, list) else [merged]:
            if isinstance(source, Alias) and isinstance(source.target, dict):
                mapping = {key: Alias(source.anchor, child) for key, child in source.target.items()} | mapping
            elif isinstance(source, dict):
                mapping = source | mapping
        return mapping
