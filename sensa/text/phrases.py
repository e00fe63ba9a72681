"""Small pieces of messages."""

import difflib
import re
from collections.abc import Iterable, Sequence


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items as `a, b and c`, cut short after `most` of them."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


def counted(count: int, noun: str, plural: str = "") -> str:
    """Write a count with its noun: `1 run`, `2 runs`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def agree(items: Sequence[object], singular: str, plural: str) -> str:
    """List the items with a verb that agrees: `a matters`, `a and b matter`."""
    return f"{listing(items)} {singular if len(items) == 1 else plural}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """Suggest the known word that is nearest to an unknown one, or else list them all."""
    by_case = {name.casefold(): name for name in known}
    near = difflib.get_close_matches(word.casefold()[:100], by_case, n=1, cutoff=0.5)
    if near:
        return f"did you mean '{by_case[near[0]]}'?"
    return f"the known ones are {listing(by_case.values(), 20)}" if by_case else "none is defined"


def excerpt(text: str, most: int = 80) -> str:
    """Quote a text, cut short after `most` characters."""
    return repr(text if len(text) <= most else text[:most] + "...")


def id_ranges(ids: Iterable[int], most: int = 8) -> str:
    """Write ascending ids as `0-3, 7 and 9-12`."""
    spans: list[list[int]] = []
    for current in map(int, ids):
        if spans and current == spans[-1][1] + 1:
            spans[-1][1] = current
        else:
            spans.append([current, current])
    return listing((str(a) if a == b else f"{a}-{b}" for a, b in spans), most)


def printable(text: str) -> str:
    """Escape control characters, which could drive a terminal or break XML."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", lambda found: repr(found[0])[1:-1], text)
