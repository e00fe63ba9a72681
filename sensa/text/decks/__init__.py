"""A simulator's own input file: where each of its values stands, so that some can be set and all else stays."""

import importlib
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from sensa.errors import SensaError
from sensa.text.decks import paths
from sensa.text.decks.tree import DeckError, Node, Value
from sensa.text.decoding import BYTE_ORDER_MARK, read_verbatim

_SUFFIXES = {
    **dict.fromkeys((".json", ".jsonc"), "JSON"),
    **dict.fromkeys((".yaml", ".yml"), "YAML"),
    **dict.fromkeys((".nml", ".namelist"), "namelist"),
    ".toml": "TOML",
    ".ini": "INI",
    ".xml": "XML",
}
# For any other name, the first of these that is found in the text decides.
_SIGNS = {
    "XML": re.compile(r"\A\s*<[?!\w]"),
    "JSON": re.compile(r'\A(?:\s|//[^\n]*)*+(?:\{\s*["/]|\[\s*\{)'),
    "namelist": re.compile(r"^[ \t]*(?:&[a-z]|\$end\b)", re.MULTILINE | re.IGNORECASE),
    "INI": re.compile(r"^[ \t]*\w[^=:\n]*=|^\[\w[^]\n]*\]\s*^\w[^:\n]*:", re.MULTILINE),
    "YAML": re.compile(r"^\w[^:\n]*:\s", re.MULTILINE),
}


@dataclass(frozen=True)
class Deck:
    kind: str
    text: str
    mark: str  # the byte-order mark before it, if any
    encoding: str
    tree: Node

    def find(self, path: str) -> Value:
        """The value at a path. Raises DeckError, which lists near paths."""
        return paths.find(self.tree, path, is_xml=self.kind == "XML")

    def around(self, values: Sequence[Value]) -> list[str]:
        """The text before, between and after these values, which are in the file's order."""
        kept = []
        for before, after in itertools.pairwise([None, *values, None]):
            if before and after and before.start == after.start:
                kept.append(", ".join(["", *_repeated(before, after.copy - before.copy - 1), ""]))
                continue
            opening = ", ".join(["", *_repeated(before, before.copies - before.copy - 1)]) if before else self.mark
            closing = ", ".join([*_repeated(after, after.copy), ""]) if after else ""
            kept.append(opening + self.text[before.end if before else 0 : after.start if after else None] + closing)
        return kept


def _repeated(value: Value, count: int) -> list[str]:
    """What is left of Fortran's `5*1.5` beside a copy that is set."""
    return [f"{count}*{value.text}"] if count > 1 else [value.text] * count


def read_deck(path: Path) -> Deck:
    """The file with its values, in the format that its name or else its text shows."""
    whole, encoding = read_verbatim(path)
    text = whole.removeprefix(BYTE_ORDER_MARK)
    by_text = (kind for kind, sign in _SIGNS.items() if sign.search(text))
    kind = _SUFFIXES.get(path.suffix.lower()) or next(by_text, None)
    if kind is None:
        raise SensaError(
            f"{path}: this is not JSON, YAML, TOML, INI, a namelist or XML. "
            "Put placeholders into a copy of it, and name that under model.templates."
        )
    try:
        tree = importlib.import_module(f"{__name__}.{kind.lower()}_format").parse(text)
    except DeckError as error:
        place = f"{path}:{error.line}" if error.line else path
        raise SensaError(f"{place}: not valid {kind}: {error}. Fix it, or use model.templates.") from None
    except RecursionError:
        raise SensaError(f"{path}: it is nested too deeply. Use model.templates.") from None
    return Deck(kind, text, whole[: len(whole) - len(text)], encoding, tree)
