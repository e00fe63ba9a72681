"""Finding `{name}` and `{name:format}` in commands and templates."""

import re
import shlex
from collections.abc import Collection
from dataclasses import dataclass, replace

from sensa import limits
from sensa.errors import AttemptError
from sensa.text.numbers import NumberError, parse_number
from sensa.text.phrases import suggestion

BUILT_IN = ("run", "seed", "run_dir", "spec_dir", "python")
BRACES = ("{", "}")
_FORMAT = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(?P<width>[0-9]*)[,_]?(?:\.(?P<digits>[0-9]+))?[dDeEfFgGs%]?")
_POWER = re.compile(r"[ \t]*(\.?\^|\*\*)[ \t]*[^\s*^]|([eEdD][-+]?[0-9]+)\b")


class PlaceholderError(ValueError):
    def __init__(self, message: str, line: int = 1) -> None:
        super().__init__(message)
        self.line = line


@dataclass(frozen=True)
class Placeholder:
    name: str
    format: str = ""
    width: int = 0
    digits: int | None = None  # significant ones, in place of a format
    power: str = ""  # what follows it at once, if that is the sign of a power or an exponent such as e-3

    def formatted(self, text: str) -> str:
        """Return a design's cell as the model gets it."""
        style = self.format
        if not style:
            return _rounded(text, self.digits) if self.digits else text
        shown = f"{{{self.name}:{style}}}"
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
        if 0 < self.width < len(result):
            raise AttemptError(f"{result} outgrows the {self.width} characters of {shown}; widen it or cut digits")
        return result


def _rounded(text: str, digits: int) -> str:
    """Round a real number to this many significant digits. Integers and labels stay as they are."""
    try:
        number = float(text)
    except ValueError:
        return text
    return repr(float(f"{number:.{digits}g}")) if repr(number) == text else text


def _is_numeric(text: str) -> bool:
    try:
        return parse_number(text) == parse_number(text)
    except NumberError:
        return False


Pieces = tuple[str | Placeholder, ...]


def split_text(
    text: str, names: Collection[str], delimiters: tuple[str, str] = BRACES, digits: int | None = None
) -> Pieces:
    """Split text into literals and placeholders. `digits` goes to those of `names` that have no format."""
    known = {*names, *BUILT_IN}
    unusual = sorted((name for name in known if not re.fullmatch(r"[^\W\d]\w*", name)), key=len, reverse=True)
    name = "|".join([*map(re.escape, unusual), r"[^\W\d]\w*"])
    left, right = map(re.escape, delimiters)
    style = rf"(?:(?!{left}|{right})[^\n]){{0,40}}"
    not_shell = r"(?<!\$)" if delimiters == BRACES else ""
    pattern = re.compile(
        rf"{left}(?P<escaped>{left}(?:{name})(?::{style})?{right}){right}"
        rf"|{not_shell}{left}(?P<name>{name})(?::(?P<format>{style}))?{right}"
    )
    pieces: list[str | Placeholder] = []
    position = 0
    for found in pattern.finditer(text):
        try:
            piece = found["escaped"] or _placeholder(found, known, delimiters)
        except PlaceholderError as error:
            raise PlaceholderError(str(error), text.count("\n", 0, found.start()) + 1) from None
        if isinstance(piece, Placeholder) and piece.name in names:
            power = _POWER.match(text, found.end())
            piece = replace(piece, digits=None if piece.format else digits, power=power[1] or power[2] if power else "")
        pieces += [text[position : found.start()], piece]
        position = found.end()
    return tuple(piece for piece in [*pieces, text[position:]] if piece)


def _placeholder(found: re.Match[str], known: set[str], delimiters: tuple[str, str]) -> str | Placeholder:
    name, style = found["name"], found["format"] or ""
    parts = _FORMAT.fullmatch(style)
    if name not in known:
        if style and (not parts or style[0] == " " or style.isdigit()):
            return found[0]  # a mapping in JavaScript or YAML, or a CSS rule
        raise PlaceholderError(
            f"unknown placeholder {found[0]}; {suggestion(name, sorted(known))} "
            f"For the text itself write {delimiters[0]}{found[0]}{delimiters[1]}"
        )
    if not parts or max(int(parts["width"] or 0), int(parts["digits"] or 0)) > limits.FORMAT_WIDTH:
        raise PlaceholderError(f"the format in {found[0]} is not valid; write one like .6e, 10.4f or 5d")
    return Placeholder(name, style, int(parts["width"] or 0))


def split_command(command: str, names: Collection[str], digits: int | None = None) -> list[Pieces]:
    """Split a command into words. A placeholder is never split, whatever its name holds."""
    pieces = split_text(command, names, digits=digits)
    masked = "".join(piece if isinstance(piece, str) else f"\0{i}\0" for i, piece in enumerate(pieces))
    try:
        words = shlex.split(masked)
    except ValueError as error:
        raise PlaceholderError(f"cannot split the command into words ({error}); check its quotes") from None
    return [
        tuple(pieces[int(part)] if i % 2 else part for i, part in enumerate(word.split("\0")) if part) for word in words
    ]


def names_in(pieces: Pieces) -> set[str]:
    return {piece.name for piece in pieces if isinstance(piece, Placeholder)}
