"""One of the user's files with its edits, ready to be written for any run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from sensa.diagnostics import Diagnostic
from sensa.errors import AttemptError
from sensa.runner.prepare.placeholders import Lookup, fill
from sensa.spec.placeholders import Pieces
from sensa.text.decks.spelling import NUMBER, SpellingError
from sensa.text.decks.verification import joined
from sensa.text.numbers import parse_number

FULL_DIGITS = 15  # more would show the noise of binary arithmetic: 0.1 times 3 as 0.30000000000000004


class Slot(NamedTuple):
    """A place in the file that gets a new value."""

    edit: int  # which of the file's edits fills it
    spell: Callable[[str], str]
    text: str  # what the user's file has there
    number: float = math.nan  # its value, where the edit is an adjustment
    terms: int = 1  # how many of the adjusted numbers it is the total of


Writer = Callable[[Slot], str]


@dataclass(frozen=True)
class Setting:
    """An edit that pastes text."""

    path: str
    pieces: Pieces
    replaces_number: bool = False

    def writer(self, lookup: Lookup) -> Writer:
        text = fill(self.pieces, lookup)
        return lambda slot: slot.spell(text)


@dataclass(frozen=True)
class Adjustment:
    """An edit that multiplies each of the file's own numbers by `times`, and then adds `plus`."""

    path: str
    times: Pieces = ("1",)
    plus: Pieces = ("0",)
    digits: int = FULL_DIGITS

    @property
    def pieces(self) -> Pieces:
        return (*self.times, "\n", *self.plus)

    def writer(self, lookup: Lookup) -> Writer:
        texts = [fill(pieces, lookup).strip() for pieces in (self.times, self.plus)]
        for text in texts:
            if not NUMBER.fullmatch(text):
                raise SpellingError(f"{text!r} is no number; calculate it under `derived`, and give its placeholder")
        factor, shift = map(parse_number, texts)
        keeps_integers = all(map(_is_integer, texts))

        def write(slot: Slot) -> str:
            result = slot.number * factor + shift * slot.terms
            if result == slot.number:
                return slot.text
            if not math.isfinite(result):
                raise SpellingError("the result is too large for a number")
            if keeps_integers and _is_integer(slot.text):
                return slot.spell(str(int(result)))
            return slot.spell(repr(float(f"{result:.{self.digits}g}")))

        return write


def _is_integer(text: str) -> bool:
    return text.strip().lstrip("+-").isdigit()


@dataclass(frozen=True)
class EditedFile:
    """The file is parsed and checked once. A run only joins text, so it needs no parser."""

    source: Path
    kind: str  # its format
    original: str  # its text
    encoding: str
    edits: list[Setting | Adjustment]
    slots: list[Slot]
    kept: list[str]  # the text before, between and after the slots
    warnings: list[Diagnostic]
    aligned_column: str | None = None  # an edited column whose width decides where later ones stand
    is_executable: bool = False

    @property
    def settings(self) -> list[Setting]:
        return [edit for edit in self.edits if isinstance(edit, Setting)]

    @property
    def pieces(self) -> Pieces:
        """Those of the edits, with a line break between one and the next."""
        return tuple(piece for edit in self.edits for piece in (*edit.pieces, "\n"))

    def filled(self, lookup: Lookup) -> str:
        """Return the file's text for one run."""
        writers: dict[int, Writer] = {}
        texts = []
        for slot in self.slots:
            try:
                if slot.edit not in writers:
                    writers[slot.edit] = self.edits[slot.edit].writer(lookup)
                texts.append(writers[slot.edit](slot))
            except SpellingError as error:
                raise AttemptError(f"cannot set {self.edits[slot.edit].path}: {error}") from None
        return joined(self.kept, texts)
