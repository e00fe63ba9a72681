"""Putting values into a shell script so that they arrive as they are.

A value that needs no quoting is pasted. Any other goes through a variable, so that the shell never parses it. Where a
second shell would parse the text again, such a value is refused.
"""

import enum
import functools
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

from sensa.errors import SensaError
from sensa.runner.prepare.placeholders import Lookup, fill
from sensa.spec.placeholders import BUILT_IN, Pieces, Placeholder

_MARK = "\0"  # stands for a placeholder
_NEEDS_NO_QUOTES = re.compile(r"[\w.+/,:@%-]+")
_POSIX_SHELL = r"(?:a|ba|da|k|z)?sh"
_ANY_SHELL = rf"(?:^|[\s/])(?:{_POSIX_SHELL}|t?csh|fish)"
_BEFORE_SCRIPT = re.compile(rf"{_ANY_SHELL}\s(?:.*\s)?-[a-z]*c\s+\S*\Z|^\s*(?:eval|ssh)\s", re.DOTALL)
_READS_SCRIPT = re.compile(rf"(?:{_ANY_SHELL}(?:\s+-\w+)*|^\s*ssh\s.*)\s*$")
_HERE_DOCUMENT = re.compile(r"""(?<!<)<<-?[ \t]*(['"\\]?)([\w.-]+)['"]?""")


class Context(enum.Enum):
    """How the shell treats the text at a placeholder."""

    EXPANDED = '${%s+"$%s"}'  # this is one word whether or not it stands in double quotes
    SINGLE_QUOTED = "'\"$%s\"'"
    VERBATIM = "verbatim"  # in a here-document whose delimiter is quoted
    PARSED_TWICE = "parsed twice"


def fill_command(words: Sequence[Pieces], scripts: dict[int, bool], lookup: Lookup, env: dict[str, str]) -> list[str]:
    """Fill in a command that is started without a shell, though one of its words may be a script, as in `bash -c`.

    `scripts` is what `script_words` has found in the words.
    """
    if not scripts:
        return [fill(word, lookup) for word in words]
    return [
        fill_script(word, lookup, env, scripts[position]) if position in scripts else fill(word, lookup)
        for position, word in enumerate(words)
    ]


def fill_script(pieces: Pieces, lookup: Lookup, env: dict[str, str], is_known_shell: bool = True) -> str:
    """Fill in a script, and add the variables that it needs to `env`. Raises SensaError for a value that is refused."""
    contexts, parts = iter(_contexts(_masked(pieces))), []
    for piece in pieces:
        if isinstance(piece, str):
            parts.append(piece)
        else:
            context = next(contexts) if is_known_shell else Context.PARSED_TWICE
            parts.append(_spelled(piece, piece.formatted(lookup(piece.name)), context, env))
    return "".join(parts)


def _spelled(placeholder: Placeholder, text: str, context: Context, env: dict[str, str]) -> str:
    if _NEEDS_NO_QUOTES.fullmatch(text) or (context is Context.VERBATIM and "\n" not in text):
        return text
    if context in (Context.VERBATIM, Context.PARSED_TWICE):
        if placeholder.name in BUILT_IN or _NEEDS_NO_QUOTES.fullmatch(text.strip(" ")):
            return text
        raise SensaError(
            f"model.command: a shell would take {text!r} for code, and not for the value of {{{placeholder.name}}}. "
            f'Pass it in a variable, with env: {{VALUE: "{{{placeholder.name}}}"}}, or as an argument of a script.'
        )
    variable = f"SENSA_VALUE_{len(env)}"
    env[variable] = text
    return context.value.replace("%s", variable)


def _masked(pieces: Pieces) -> str:
    return "".join(piece if isinstance(piece, str) else _MARK for piece in pieces)


def script_words(words: Sequence[Pieces]) -> dict[int, bool]:
    """Find the words that a shell will parse, each with whether that is a POSIX shell which gets our variables."""
    texts = [re.sub(r"\s", "_", _masked(word)) for word in words]
    names = [os.path.basename(text) for text in texts if not re.match(r"\w+=", text)]
    program = next((name for name in names if name != "env"), "")  # `env A=1 bash` passes our variables on
    is_known_shell = bool(re.fullmatch(_POSIX_SHELL, program))
    return {i: is_known_shell for i in range(1, len(words)) if _BEFORE_SCRIPT.search(" ".join(texts[:i]) + " ")}


@dataclass
class _Frame:
    """An open quote, substitution or here-document."""

    opener: str
    command_start: int
    is_parsed_twice: bool = False


@functools.cache
def _contexts(script: str, opener: str = "") -> list[Context]:
    """Return the context of each mark in a script, or in the body of a here-document if `opener` is "<<"."""
    contexts: list[Context] = []
    frames, documents, at = [_Frame(opener, 0)], [], 0
    while at < len(script):
        frame, character = frames[-1], script[at]
        is_code = frame.opener in ("", "(", "`")
        is_script = is_code and bool(_BEFORE_SCRIPT.search(script[frame.command_start : at]))
        if character == _MARK:
            plain = Context.SINGLE_QUOTED if frame.opener == "'" else Context.EXPANDED
            contexts.append(Context.PARSED_TWICE if is_script or frame.is_parsed_twice else plain)
        elif character == {"(": ")"}.get(frame.opener, frame.opener):
            frames.pop()
        elif frame.opener == "'":
            pass
        elif character == "\\":
            at += script[at + 1 : at + 2] != _MARK
        elif character == "`" or (character == "(" and (is_code or script[at - 1] == "$")):
            frames.append(_Frame(character, at + 1))
        elif not is_code:
            pass
        elif character in "'\"":
            frames.append(_Frame(character, at + 1, is_script))
        elif character == "#" and script[at - 1 : at] in " \t\n;&|(":
            comment = script[at:].partition("\n")[0]
            contexts += [Context.EXPANDED] * comment.count(_MARK)
            at += len(comment) - 1
        elif document := _HERE_DOCUMENT.match(script, at):
            documents.append((document, bool(_READS_SCRIPT.search(script[frame.command_start : at]))))
            at = document.end() - 1
        elif character in "\n;&|":
            while character == "\n" and documents:
                at = _skip_document(script, at, *documents.pop(0), contexts)
            frame.command_start = at + 1
        at += 1
    return contexts


def _skip_document(script: str, start: int, opening: re.Match[str], is_script: bool, contexts: list[Context]) -> int:
    """Add the contexts within the here-document that follows this line break, and return where it ends."""
    closing = re.compile(rf"\n\t*{re.escape(opening[2])}$", re.MULTILINE).search(script, start)
    if closing is None:  # as in $((1 << 2))
        return start
    body = script[start : closing.start()]
    if is_script or opening[1]:
        contexts += [Context.PARSED_TWICE if is_script else Context.VERBATIM] * body.count(_MARK)
    else:
        contexts += _contexts(body, "<<")
    return closing.end()
