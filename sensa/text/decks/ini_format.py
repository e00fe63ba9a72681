"""INI and its kin: `key = value` lines, with or without `[sections]`.

configparser refuses many such files (no section, indented or repeated keys), and knows no places.
"""

import configparser
import functools
import re
from typing import Any

from sensa.text.decks.spelling import SpellingError
from sensa.text.decks.tree import DeckError, Node, Value, grouped
from sensa.text.phrases import excerpt

# The first `=` or `:` ends the key, but for the colons within one word before `=`, as in `mesh:nx = 8`.
_LINE = re.compile(
    r"""^(?P<indent>[ \t]*)(?:
        \[(?P<section>[^\]\n]+)\]
      | (?!//|[\s\#;!%=:])(?P<key>
            [^\s=:]+(?::+[^\W\d][\w.\[\]-]*)+(?=[ \t]*=)
          | (?:(?![ \t](?:[\#;!]|//)[ \t])[^=:\n])+?(?=[ \t]*[=:])
        )[ \t]*(?::?=|:)[ \t]*
        (?P<value>"[^"\n]*"|'[^'\n]*'|[^\r\n]*?)
        (?:[ \t]*\r?$|(?:[ \t]+|(?<=[ \t]))(?:[\#;!]|//)|(?<=[0-9.])(?:\#|;(?![ \t]*[-+.0-9])))
    )""",
    re.MULTILINE | re.VERBOSE,
)
_INLINE_COMMENTS = ("#", ";", "!", "//")


def _on_one_line(quote: str, text: str) -> str:
    if re.search(r"[\r\n]", text) or (quote and quote in text):
        raise SpellingError(f"{excerpt(text)} holds a line break or a quote, which would end the value")
    return quote + text + quote


def _value(line: re.Match[str]) -> Value:
    """Return the line's value, which goes on over the deeper lines below that are neither settings nor comments."""
    further = re.compile(rf"(?:\r?\n{line['indent']}[ \t]+[^\s#;!%=:\[][^=:\r\n]*(?=\r?$))*", re.MULTILINE)
    start, end = line.span("value")
    if continued := further.match(line.string, end):
        end = continued.end()
    text = line.string[start:end]
    quote = text[0] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else ""
    return Value(start, end, text, functools.partial(_on_one_line, quote))


def parse(text: str) -> Node:
    top: list[tuple[str, Node]] = []
    sections: list[tuple[str, list[tuple[str, Node]]]] = []
    for line in _LINE.finditer(re.sub("\r(?!\n)", "\n", text)):
        if line["section"]:
            sections.append((line["section"].strip(), []))
        else:
            (sections[-1][1] if sections else top).append((line["key"], _value(line)))
    return grouped([*top, *((name, grouped(settings)) for name, settings in sections)])


def load(text: str) -> Any:
    """Read the text with configparser. Each key gets a serial number first, so that keys may repeat."""
    lines = ["[file]", "top ="]
    for line in re.split(r"\r\n?|\n", text):
        if not line.strip() or line.lstrip().startswith((*_INLINE_COMMENTS, "%")):
            continue
        line = re.sub(r"^[^=:]*(?=[=:])", lambda key: re.sub(r"(?:[#;!]|//)(?=\S)", "", key[0]), line)  # `Layer #1`
        has_key = re.search("[=:]", re.split(r"\s(?:[#;!]|//)", line)[0])
        lines.append(f"{len(lines)} {line.strip()}" if has_key else f"  {line}")
    readings = []
    for comments in (_INLINE_COMMENTS, ()):
        parser = configparser.ConfigParser(interpolation=None, inline_comment_prefixes=comments)
        try:
            parser.read_file(lines)
        except configparser.Error as error:
            raise DeckError(str(error)) from None
        readings.append(dict(parser["file"]))
    bare, whole = readings  # configparser would see a comment within quotes
    return {key: whole[key] if value.startswith(("'", '"')) else value for key, value in bare.items()}
