"""Fortran namelists: splitting the text into groups and assignments."""

import dataclasses
import functools
import re
import warnings
from collections.abc import Iterator
from typing import Any

from sensa.errors import SensaError
from sensa.text.decks.namelist_elements import Assignment, variables_of
from sensa.text.decks.spelling import NUMBER
from sensa.text.decks.tree import DeckError, Node, Value, grouped

_MOST_VALUES = 2_000_000  # in one assignment, with repeat counts written out
_OPENING = r"[ \t]*[&$](?!end\b)([a-z]\w*)"
_GROUP_HERE = re.compile(_OPENING, re.IGNORECASE)
_GROUP = re.compile(rf"(?:^|(?<=[/\r])){_OPENING}", re.MULTILINE | re.IGNORECASE)
_VARIABLE = r"[a-z][\w-]*(?:\s*\([^)]*\))*"
_TOKEN = re.compile(
    rf"""(?P<comment>[!\#][^\r\n]*)
      | (?P<end>/|[&$](?:end\b|(?![\w{{(])))
      | (?P<stray>[&$][^\s,/]*)
      | (?P<target>{_VARIABLE}(?:\s*%\s*{_VARIABLE})*)\s*=
      | (?P<comma>[,;])
      | (?P<nulls>[0-9]+)\*(?=[\s,;/!&$])
      | (?:(?P<copies>[0-9]+)\*)?(?P<value>'(?:[^']|'')*+'|"(?:[^"]|"")*+"|\([^)]*\)|[^\s,;/!&$]+)""",
    re.IGNORECASE | re.VERBOSE,
)
# Between two values, the standard sees one separator in each of these. gfortran 12 sees two, and skips an element.
_COUNTED_DIFFERENTLY = re.compile(r"[=,;][ \t]*!|[^\s,;=][ \t]*\r?\n\s*[,;]")


def _string(quote: str, text: str) -> str:
    return quote + text.replace(quote, 2 * quote) + quote


def _unquoted(text: str) -> str:
    word = text.strip().lower()
    if word in ("true", "false"):
        return f".{word}."
    is_literal = NUMBER.fullmatch(word) or re.fullmatch(r"[tf]|\.(?:t|f|true|false)\.|\(.*,.*\)", word)
    return text if is_literal else _string("'", text)


def parse(text: str) -> Node:
    spellings: dict[str, str] = {}  # Fortran ignores letter case, so `&Layer` and `&LAYER` are one group twice
    return grouped((spellings.setdefault(name.lower(), name), variables_of(group)) for name, group in _groups(text))


def load(text: str) -> Any:
    """Read each assignment's values with f90nml. It gets plain names, as it refuses many valid subscripts."""
    try:
        import f90nml
    except ImportError:
        raise SensaError("Editing a namelist needs f90nml: pip install 'sensa-gsa[namelist]'") from None
    assignments = (assignment for _, group in _groups(text) for assignment in group)
    lines = [f"v{number} = {text[item.start : item.end]}\n" for number, item in enumerate(assignments)]
    parser = f90nml.Parser()
    parser.comment_tokens = "!#"
    try:
        with warnings.catch_warnings(action="error"):  # it warns where it drops a value
            return dict(parser.reads(f"&group\n{''.join(lines)}/\n")["group"])
    except Exception as error:  # f90nml has no error class
        raise DeckError(str(error)) from None


def _groups(text: str) -> Iterator[tuple[str, list[Assignment]]]:
    position = 0
    while opening := _GROUP_HERE.match(text, position) or _GROUP.search(text, position):
        assignments, position = _assignments(opening)
        yield opening[1], assignments


def _line_of(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.end()) + 1


def _assignments(opening: re.Match[str]) -> tuple[list[Assignment], int]:
    """Return the group's assignments, and where the group ends."""
    text = opening.string
    assignments: list[Assignment] = []
    line, counted_to = _line_of(opening), opening.end()
    awaits_value = False  # a comma here leaves an element as it is
    for token in _TOKEN.finditer(text, opening.end()):
        if token["end"]:
            return assignments, token.end()
        if token["stray"]:
            starts_line = not text[text.rfind("\n", 0, token.start()) + 1 : token.start()].strip()
            if starts_line and token[0][0] == opening[0].lstrip()[0]:
                break
            message = f"{token[0]} is no value; if a script fills it in, write a number there and let edit set it"
            raise DeckError(message, _line_of(token))
        if token["target"]:
            line, counted_to = line + text.count("\n", counted_to, token.start()), token.start()
            assignments.append(Assignment(token["target"], line, token.end(), token.end()))
            awaits_value = True
        elif assignments and token["comma"]:
            assignments[-1].values += [None] * awaits_value
            awaits_value = True
        elif assignments and not token["comment"]:
            _add_values(assignments[-1], token)
            awaits_value = False
    raise DeckError(f"the group {opening[1]} does not end with /", _line_of(opening))


def _add_values(assignment: Assignment, token: re.Match[str]) -> None:
    count, text = int(token["nulls"] or token["copies"] or 1), token["value"]
    if len(assignment.values) + count > _MOST_VALUES:
        raise DeckError(f"{assignment.target} has over {_MOST_VALUES:,} values", _line_of(token))
    if text and text[0] in "'\"" and (len(text) == 1 or text[-1] != text[0]):
        raise DeckError(f"the quote before {text[1:]} is not closed", _line_of(token))
    between = re.sub(r"![^\r\n]*", "!,", token.string[assignment.end - 1 : token.start()])
    if not assignment.caveat and _COUNTED_DIFFERENTLY.search(re.sub(r"\n[ \t]*!,", "\n", between)):
        assignment.caveat = (
            f"before line {_line_of(token)}, a comment after a comma or a comma that starts a line makes some "
            "versions of gfortran skip an element"
        )
    assignment.end = token.end()
    if not text:
        assignment.values += [None] * count
        return
    spell = functools.partial(_string, text[0]) if text[0] in "'\"" else _unquoted
    value = Value(*token.span(), text, spell, 0, count, assignment.caveat)
    assignment.values += [value, *(dataclasses.replace(value, copy=copy) for copy in range(1, count))]
