"""Putting a row's values in place of the placeholders."""

import re
from collections.abc import Callable, Iterator

from sensa.errors import AttemptError
from sensa.spec.placeholders import Pieces, Placeholder
from sensa.text.numbers import NumberError, parse_number

Lookup = Callable[[str], str]
_INERT_IN_A_SHELL = re.compile(r"[A-Za-z0-9_.+/,:@%-]+")
_SHELL_TOKEN = re.compile(r"""\\.|\$\(|['"()]""", re.DOTALL)


def rounded(text: str, digits: int) -> str:
    """A design's real number with this many significant digits at most. Integers and labels stay as they are."""
    try:
        number = float(text)
    except ValueError:
        return text
    return repr(float(f"{number:.{digits}g}")) if repr(number) == text else text


def formatted(placeholder: Placeholder, text: str) -> str:
    """A design's cell as the model gets it."""
    style = placeholder.format
    if not style:
        return rounded(text, placeholder.digits) if placeholder.digits else text
    shown = f"{{{placeholder.name}:{style}}}"
    try:
        if style[-1] == "s" or (not style[-1].isalpha() and style[-1] != "%" and not _is_numeric(text)):
            result = format(text, style)
        elif style[-1] == "d":
            if not parse_number(text).is_integer():
                raise AttemptError(f"{shown} needs a whole number, not {text}; use .0f, or an integer input")
            result = format(int(parse_number(text)), style)
        elif style[-1] == "D":
            result = format(parse_number(text), style[:-1] + "E").replace("E", "D")
        else:
            is_whole = text.lstrip("-").isdigit() and style[-1].isdigit() and "." not in style
            result = format(int(text) if is_whole else parse_number(text), style)
    except ValueError:
        raise AttemptError(f"{shown} cannot format {text!r}; for text use a format such as 10s, or none") from None
    if 0 < placeholder.width < len(result):
        raise AttemptError(f"{result} outgrows the {placeholder.width} characters of {shown}; widen it or cut digits")
    return result


def _is_numeric(text: str) -> bool:
    try:
        return parse_number(text) == parse_number(text)
    except NumberError:
        return False


def fill(pieces: Pieces, lookup: Lookup) -> str:
    return "".join([piece if isinstance(piece, str) else formatted(piece, lookup(piece.name)) for piece in pieces])


def fill_script(pieces: Pieces, lookup: Lookup, env: dict[str, str]) -> str:
    """For a shell. A value with any special character goes through a variable in `env`, and is never parsed."""
    parts: list[str] = []
    for piece, quote in _with_quotes(pieces):
        text = piece if isinstance(piece, str) else formatted(piece, lookup(piece.name))
        if not isinstance(piece, str) and not _INERT_IN_A_SHELL.fullmatch(text):
            variable = f"SENSA_VALUE_{len(env)}"
            env[variable] = text
            text = {'"': "${%s}", "'": "'\"${%s}\"'"}.get(quote, '"${%s}"') % variable
        parts.append(text)
    return "".join(parts)


def _with_quotes(pieces: Pieces) -> Iterator[tuple[str | Placeholder, str]]:
    """Each piece, with the quote that is open where it starts."""
    opened = [""]
    for piece in pieces:
        yield piece, opened[-1]
        for token in _SHELL_TOKEN.findall(piece) if isinstance(piece, str) else ():
            if opened[-1] == "'":
                if token[-1] == "'":
                    opened.pop()
            elif token == opened[-1] == '"' or (token == ")" and opened[-1] == "("):
                opened.pop()
            elif token == "$(" or (opened[-1] != '"' and token in "'\"("):
                opened.append(token[-1])
