"""Reading an edited deck again, to confirm that the named values have changed and nothing else has."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from sensa.text.decks.deck import Deck, Reading
from sensa.text.decks.namelist_elements import LOGICAL
from sensa.text.decks.tree import DeckError, Value

Fault = tuple[int | None, str]  # the number of the value at fault, if that is known, and what goes wrong
_PROBE = re.compile(r"9([0-9]{8})[.,_]625")


def joined(kept: Sequence[str], texts: Sequence[str]) -> str:
    """Put the texts between the parts that `Deck.around` keeps."""
    return "".join([part + text for part, text in zip(kept, [*texts, ""], strict=True)])


class Verifier:
    """Tries edits of these values, which are in the file's order, on each of the deck's parsers."""

    def __init__(self, deck: Deck, values: Sequence[Value]) -> None:
        self.deck, self.values, self.kept = deck, values, deck.around(values)
        self.originals: list[tuple[Callable[[str], Reading], Reading]] = []
        for parser in deck.parsers():
            try:
                self.originals.append((parser, parser(deck.text)))
            except DeckError:  # the file is in a dialect that this parser does not know
                continue
        self.places: list[dict[int, Any]] = []  # for each parser, where it finds each value

    def _probe(self, number: int, value: Value) -> str:
        """Return a text that tells which value it was written for, and that every parser reads exactly."""
        probe = f"9{number:08d}.625"
        # A namelist's records show by their types, so a logical must stay one. Fortran ignores what follows its T.
        is_logical = self.deck.kind == "namelist" and LOGICAL.match(value.text)
        return f"T{probe}".replace(".", "_") if is_logical else value.spell(probe)

    def misplaced(self) -> Iterator[Fault]:
        """Write a probe for each value, and yield a fault unless just the probes turn up, all of them."""
        text = joined(self.kept, [self._probe(number, value) for number, value in enumerate(self.values)])
        for parser, before in self.originals:
            changes = _changes(parser, before, text)
            places = {int(n): place for place, value in (changes or {}).items() for n in _PROBE.findall(str(value))}
            self.places.append(places)
            if changes is None or not all(_PROBE.search(str(value)) for value in changes.values()):
                yield None, "finds other values or keys changed too; use model.templates for this file"
            else:
                for number, value in enumerate(self.values):
                    if number not in places:
                        yield number, "does not see the new value; remove any later entry that overrides it"
                    elif self.deck.place_of(value) not in (None, places[number]):
                        yield number, "finds the new value in another place; use model.templates for this file"

    def garbled(self, texts: Sequence[str], labels: Sequence[Sequence[str]]) -> Iterator[Fault]:
        """Write these texts, and yield a fault unless each value's labels arrive whole. Call `misplaced` first."""
        text = joined(self.kept, texts)
        for (parser, before), places in zip(self.originals, self.places, strict=True):
            changes = _changes(parser, before, text)
            if changes is None:
                yield None, "finds other keys once the text is written; change the text, or use model.templates"
            elif parser is self.originals[-1][0] and len(self.originals) > 1:  # sensa's own leaves escapes in
                for number, place in places.items():
                    found = changes.get(place, before[place])
                    for label in labels[number]:
                        if isinstance(found, str) and label.strip().casefold() not in found.casefold():
                            yield number, f"reads {label!r} as {found!r}; put quotes around the value in the file"


def _changes(parser: Callable[[str], Reading], before: Reading, text: str) -> Reading | None:
    """Return the values that differ, or None if the text no longer has the same keys."""
    try:
        after = parser(text)
    except DeckError:
        return None
    if after.keys() != before.keys():
        return None
    return {place: value for place, value in after.items() if repr(value) != repr(before[place])}  # NaN equals NaN
