"""Reading YAML into plain data, with the line of every key.

Scalars stay text, so that `NO` is a name and `1e-3` is for the schema to read as a number.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from sensa import limits
from sensa.diagnostics import Diagnostic
from sensa.errors import SpecError, SpecProblem

KeyPath = tuple[str | int, ...]
_TOO_DEEP = f"nested deeper than the limit of {limits.SPEC_DEPTH}; flatten it"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# Text pasted from a web page: in the indentation, or after a line's key.
_NO_BREAK_SPACE = re.compile(r"^(?:[ -]*|(?:[ -]* )?[^\s#:'\"]+:)\xa0", re.MULTILINE)


@dataclass(frozen=True)
class Source:
    """Where a spec came from."""

    name: str
    folder: Path
    lines: dict[KeyPath, int] = field(default_factory=dict)
    tables: list[Path] = field(default_factory=list)  # that hold a part of it
    warnings: list[Diagnostic] = field(default_factory=list)  # about those tables
    rows: dict[KeyPath, tuple[str, int]] = field(default_factory=dict)  # the table and line of each input in one

    def problem(self, path: KeyPath, message: str) -> SpecProblem:
        if path[:2] in self.rows:
            return SpecProblem(*self.rows[path[:2]], ".".join(map(str, path[1:])), message)
        prefixes = (path[:length] for length in range(len(path), -1, -1))
        line = next((self.lines[prefix] for prefix in prefixes if prefix in self.lines), None)
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
        return SpecProblem(self.name, line, key.removeprefix("."), message)

    def error(self, path: KeyPath, message: str) -> SpecError:
        return SpecError([self.problem(path, message)])


def parse_yaml(text: str, source: Source) -> tuple[Any, list[SpecProblem]]:
    """Return the document and its repeated keys, and fill in `source.lines`."""
    if found := _NO_BREAK_SPACE.search(text):
        message = "this line has a non-breaking space, which YAML takes for text; replace each with a plain space"
        raise SpecError([SpecProblem(source.name, text.count("\n", 0, found.start()) + 1, "", message)])
    builder = _Builder(yaml.parse(text, Loader=_LOADER), source)
    try:
        return builder.document(), builder.repeated
    except yaml.YAMLError as error:
        raise SpecError([_syntax_problem(error, text, source)]) from None


def _syntax_problem(error: yaml.YAMLError, text: str, source: Source) -> SpecProblem:
    mark, lines = getattr(error, "problem_mark", None), text.split("\n")
    if mark is None:
        number = text[: getattr(error, "position", 0)].count("\n") + 1
        return SpecProblem(source.name, number, "", "a control character is not allowed in YAML; remove it")
    line = lines[min(mark.line, len(lines) - 1)]
    if "\t" in line[: len(line) - len(line.lstrip())]:
        message = "this line is indented with a tab, which YAML forbids; indent with spaces"
    elif "nesting depth" in str(error):  # the parser looks ahead, and may meet its own limit first
        message = _TOO_DEEP
    else:
        message = (
            f"not valid YAML ({getattr(error, 'problem', error)}); check the indentation and brackets, "
            "and put quotes around text that starts with '{' or holds ': '"
        )
    return SpecProblem(source.name, mark.line + 1, "", message)


def _line(event: Any) -> int:
    return event.start_mark.line + 1


class _Builder:
    """Builds from parser events, so that depth and alias expansion are refused before they cost anything."""

    def __init__(self, events: Iterator[Any], source: Source) -> None:
        self.events, self.source = events, source
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.nodes = 0
        self.repeated: list[SpecProblem] = []

    def document(self) -> Any:
        documents: list[Any] = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                if documents:
                    raise self._refusal(event, "a second YAML document starts here; keep one in a file")
                documents.append(self._node(next(self.events), ()))
        return documents[0] if documents else None

    def _refusal(self, event: Any, message: str) -> SpecError:
        return SpecError([SpecProblem(self.source.name, _line(event), "", message)])

    def _node(self, event: Any, path: KeyPath) -> Any:
        self.source.lines.setdefault(path, _line(event))
        if len(path) > limits.SPEC_DEPTH:
            raise self._refusal(event, _TOO_DEEP)
        before = self.nodes
        self.nodes += 1
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._refusal(event, f"*{event.anchor} names no finished anchor; put quotes around text")
            value, size = self.anchors[event.anchor]
            self.nodes += size
        elif (event.tag or "!").removeprefix("tag:yaml.org,2002:") not in ("!", "str", "int", "float", "bool"):
            raise self._refusal(event, f"the tag {event.tag} is not supported; write plain values")
        elif isinstance(event, yaml.ScalarEvent):
            is_name = bool(path) and (isinstance(path[-1], int) or path[-1] == "value")
            empty = ("",) if is_name else ("", "~", "null", "Null", "NULL")
            value = None if not event.style and event.value in empty else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
                value.append(self._node(item, (*path, len(value))))
        else:
            value = self._mapping(path)
        if self.nodes > limits.SPEC_NODES:
            raise self._refusal(
                event, f"over the limit of {limits.SPEC_NODES:,} values with aliases expanded; nest fewer aliases"
            )
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self.anchors[event.anchor] = (value, self.nodes - before)
        return value

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        written: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(key := next(self.events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise self._refusal(key, "a key must be plain text; put quotes around text that starts with '{'")
            here, line = (*path, key.value), _line(key)
            first = self.source.lines.setdefault(here, line)
            value = self._node(next(self.events), here)
            if key.value == "<<" and not key.style:
                for other in value if isinstance(value, list) else [value]:
                    if not isinstance(other, dict):
                        raise self._refusal(key, "<< merges mappings only; give it an alias of one")
                    merged = other | merged
            elif key.value in written:
                problem = self.source.problem(here, f"repeats the key on line {first}; keep one of them")
                self.repeated.append(SpecProblem(problem.file, line, problem.key, problem.message))
            else:
                written[key.value] = value
        return merged | written
