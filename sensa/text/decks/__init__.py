"""A simulator's own files: where each value stands, so that some can be read or set and all else stays."""

import dataclasses
import importlib
import re
from collections.abc import Collection
from pathlib import Path, PurePath

from sensa.errors import SensaError
from sensa.text.decks import table_format
from sensa.text.decks.deck import Deck
from sensa.text.decks.tree import DeckError
from sensa.text.decoding import BYTE_ORDER_MARK, read_verbatim

__all__ = ["FORMATS", "Deck", "kind_by_name", "kind_by_text", "parse_deck", "read_deck"]

FORMATS = "JSON, YAML, TOML, INI, a namelist or XML"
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


def kind_by_name(name: str | PurePath) -> str | None:
    return _SUFFIXES.get(PurePath(name).suffix.lower())


def kind_by_text(text: str) -> str | None:
    return next((kind for kind, sign in _SIGNS.items() if sign.search(text)), None)


def parse_deck(text: str, kind: str) -> Deck:
    """Parse a text of this format. Raises DeckError."""
    module = importlib.import_module(f"{__name__}.{kind.lower()}_format")
    try:
        return Deck(kind, text, module.parse(text), module)
    except RecursionError:
        raise DeckError("it is nested too deeply") from None


def read_deck(path: Path, wanted: Collection[str] = ()) -> Deck:
    """Read a file in the format that its name or else its text shows.

    `wanted` holds the paths that will be looked for. With them, the file may also be a table.
    """
    whole, encoding = read_verbatim(path)
    text = whole.removeprefix(BYTE_ORDER_MARK)
    kind = kind_by_name(path) or kind_by_text(text)
    deck, fault = None, f"{path}: this is not {FORMATS}. Put placeholders into a copy of it, and name that under"
    try:
        deck = parse_deck(text, kind) if kind else None
    except DeckError as error:
        place = f"{path}:{error.line}" if error.line else path
        fault = f"{place}: not valid {kind}: {error}.{_hidden_characters(text, error.line or 0, kind)} Fix it, or use"
    # Lines such as `station = 7` above a table look like another format.
    if wanted and not (kind_by_name(path) or (deck and any(map(deck.has, wanted)))):
        deck = _table(path, text, wanted, is_last_resort=kind is None) or deck
    if deck is None:
        raise SensaError(f"{fault} model.templates.")
    return dataclasses.replace(deck, mark=whole[: len(whole) - len(text)], encoding=encoding)


def _hidden_characters(text: str, line: int, kind: str | None) -> str:
    """Point out what an editor does not show in the line."""
    written = "".join(text.split("\n")[line - 1 : line])
    if "\xa0" in written:
        return " The line has a non-breaking space."
    return " The line is indented with a tab." if kind == "YAML" and re.match(r" *\t", written) else ""


def _table(path: Path, text: str, wanted: Collection[str], is_last_resort: bool) -> Deck | None:
    """Return the text as a table, if it has one of the wanted columns or can be nothing else."""
    headings = table_format.headings_in(wanted)
    deck = table_format.TableDeck("table", text, {}, table_format, source=str(path), headings=headings)
    try:
        is_table = len(deck.table.names) > 1 or deck.table.has_header or is_last_resort
        has_column = not headings or any(map(deck.has, headings))
    except SensaError:
        return None
    return deck if is_table and (has_column or is_last_resort) else None
