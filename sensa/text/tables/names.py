"""Finding a column by the name that a user typed."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from sensa.errors import AttemptError
from sensa.text.phrases import listing

BRACKETS = r"\s*(?:\([^()]*\)|\[[^][]*\])"  # behind a name, as around a unit
_TRAILING_BRACKETS = re.compile(f"(?:{BRACKETS})+$")


def loosely(name: str) -> str:
    """Return a name without what saving and typing change: letter case, spacing and Unicode composition."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def without_brackets(name: str) -> str:
    return _TRAILING_BRACKETS.sub("", name)


def matching_columns(
    heading: str, names: Sequence[str], bare: Callable[[str], str] = str, is_strict: bool = False
) -> list[int]:
    """List the best matches of a heading: exact, else as `bare` shortens the names, else in another letter case."""
    shortenings: list[Callable[[str], str]] = [str, bare]
    spellings: list[Callable[[str], str]] = [str] if is_strict else [str, loosely]
    for spelled in spellings:
        for shortened in shortenings:
            wanted = spelled(heading)
            if places := [i for i, name in enumerate(names) if name and spelled(shortened(name)) == wanted]:
                return places
    return []


def column_named(heading: str, names: Sequence[str], is_strict: bool = False) -> int | None:
    """Find a column of a model's table, where any brackets behind a name may be left out. Refuse an ambiguous name."""
    places = matching_columns(heading, names, without_brackets, is_strict)
    if len(places) > 1:
        raise AttemptError(f"{heading!r} could be {listing(names[i] for i in places)}; give its number or full name")
    return places[0] if places else None
