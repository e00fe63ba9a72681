"""YAML, whose parser gives the place of each value."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from sensa.text.decks.spelling import quoted, strict_number
from sensa.text.decks.tree import Alias, DeckError, Node, Value, grouped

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


def parse(text: str) -> Node:
    # The parser in C is far faster, but some of its versions count bytes and not characters.
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader) if text.isascii() else yaml.SafeLoader
    events = yaml.parse(text, Loader=loader)
    builder = _Builder(text, events)
    try:
        documents = [builder.node(next(events)) for event in events if isinstance(event, yaml.DocumentStartEvent)]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        raise DeckError(str(getattr(error, "problem", error)), mark and mark.line + 1) from None
    return documents[0] if len(documents) == 1 else documents


class _Builder:
    def __init__(self, text: str, events: Iterator[Any]) -> None:
        self.text, self.events = text, events
        self.anchors: dict[str, Node] = {}

    def node(self, event: Any) -> Node:
        node: Node
        if isinstance(event, yaml.AliasEvent):
            is_scalar = isinstance(self.anchors.get(event.anchor or ""), Value)
            return self._value(event) if is_scalar else Alias(event.anchor or "")
        if isinstance(event, yaml.ScalarEvent):
            node = self._value(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = [self.node(item) for item in self._until(yaml.SequenceEndEvent)]
        else:
            node = self._mapping()
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def _value(self, event: Any) -> Value:
        written = self.text[event.start_mark.index : event.end_mark.index].rstrip()
        end = event.start_mark.index + len(written)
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
        for alias in merged if isinstance(merged, list) else [merged]:
            if isinstance(alias, Alias) and isinstance(inherited := self.anchors.get(alias.anchor), dict):
                mapping = dict.fromkeys(inherited, alias) | mapping
        return mapping
