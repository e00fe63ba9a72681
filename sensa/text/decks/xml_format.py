"""XML: the text of elements without children, and attributes, whose names start with `@`."""

import html
import re
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from sensa.text.decks.spelling import SpellingError
from sensa.text.decks.tree import ELEMENT_TEXT, DeckError, Node, Value, grouped

_ATTRIBUTE = re.compile(r"""([^\s=]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_START_TAG = re.compile(r"""<[^\s/>]+(?P<attributes>(?:[^>"']|"[^"]*"|'[^']*')*+)>""")
_PADDING = r"(?:\s|<!--.*?-->)*"
_CONTENT = re.compile(rf"{_PADDING}(?:<!\[CDATA\[\s*(?P<raw>.*?)\s*\]\]>|(?P<escaped>.*?)){_PADDING}", re.DOTALL)


def _in_cdata(text: str) -> str:
    if "]]>" in text:
        raise SpellingError("]]> would end the CDATA section")
    return text


def load(text: str) -> Any:
    """Read the text with ElementTree, as a list of its elements."""
    try:
        elements = ElementTree.fromstring(text, ElementTree.XMLParser(encoding="utf-8")).iter()
    except ElementTree.ParseError as error:
        raise DeckError(str(error)) from None
    return [[element.tag, element.attrib, element.text or "", element.tail or ""] for element in elements]


def parse(text: str) -> Node:
    builder = _Builder(text)
    try:
        builder.parser.Parse(builder.data, True)
    except expat.ExpatError as error:
        raise DeckError(expat.ErrorString(error.code), error.lineno) from None
    return grouped(builder.children[0])


class _Builder:
    def __init__(self, text: str) -> None:
        self.text, self.data = text, text.encode()
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.tags: list[re.Match[str]] = []  # of the open elements
        self.children: list[list[tuple[str, Node]]] = [[]]
        self._bytes = self._characters = 0

    def _position(self) -> int:
        """Where the parser is, in characters."""
        self._characters += len(self.data[self._bytes : self.parser.CurrentByteIndex].decode())
        self._bytes = self.parser.CurrentByteIndex
        return self._characters

    def _start(self, name: str, attributes: object) -> None:
        tag = _START_TAG.match(self.text, self._position())
        if not tag:
            raise DeckError(f"the element {name} comes from an entity", self.parser.CurrentLineNumber)
        self.tags.append(tag)
        self.children.append([])

    def _end(self, name: str) -> None:
        tag, children = self.tags.pop(), self.children.pop()
        element: dict[str, Node] = {
            f"@{found[1]}": Value(*found.span(3), found[3], html.escape)
            for found in _ATTRIBUTE.finditer(self.text, *tag.span("attributes"))
        }
        if children or tag[0].endswith("/>"):
            element |= grouped(children)
        elif content := _CONTENT.fullmatch(self.text, tag.end(), self._position()):
            kind, spell = ("escaped", html.escape) if content["raw"] is None else ("raw", _in_cdata)
            element[ELEMENT_TEXT] = Value(*content.span(kind), content[kind], spell)
        self.children[-1].append((name, element[ELEMENT_TEXT] if list(element) == [ELEMENT_TEXT] else element))
