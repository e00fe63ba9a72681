"""Completing the commands that messages suggest, so that they can be pasted.

A message writes a command in backticks as if the study were the default one: `sensa run --retry-failed`. Before it
is shown, `pasteable` adds the spec and the options that name the study in hand.
"""

import contextlib
import re
import shlex
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

Text = TypeVar("Text", bound=str)
_SUGGESTION = re.compile(r"`sensa (?P<command>[a-z]+)(?P<rest> [^`]*)?`")


@dataclass(frozen=True)
class StudyArguments:
    """What one command needs in order to act on the study in hand."""

    spec: str | None
    options: tuple[tuple[str, ...], ...]  # each is a flag, with its value if it takes one


_ARGUMENTS: ContextVar[Mapping[str, StudyArguments] | None] = ContextVar("study_arguments", default=None)


@contextlib.contextmanager
def suggesting(arguments: Mapping[str, StudyArguments]) -> Iterator[None]:
    """Complete suggested commands with these arguments, by the command's name, until the block ends."""
    token = _ARGUMENTS.set(arguments)
    try:
        yield
    finally:
        _ARGUMENTS.reset(token)


def pasteable(text: Text) -> Text:
    """Complete the commands that the text suggests. A warning keeps its code, and a second call is harmless."""
    completed = _SUGGESTION.sub(_completed, text)
    if completed == text:
        return text
    return getattr(text, "reworded", str)(completed)  # type: ignore[return-value]


def _completed(found: re.Match[str]) -> str:
    arguments, written = (_ARGUMENTS.get() or {}).get(found["command"]), (found["rest"] or "").split()
    if arguments is None or (written and not written[0].startswith("-")):  # it names a spec of its own
        return found[0]
    spec = [arguments.spec] if arguments.spec else []
    added = [word for option in arguments.options if option[0] not in written for word in option]
    return f"`{shlex.join(['sensa', found['command'], *spec, *added])}{found['rest'] or ''}`"


def path_argument(path: object) -> str:
    """Return a path as a word that no command takes for an option."""
    return f"./{path}" if str(path).startswith("-") else str(path)
