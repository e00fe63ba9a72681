"""The units that a model writes behind its numbers. Some choose one to suit the value: 980 ms, but 1.02 s."""

import itertools
import re
from collections.abc import Sequence

from sensa.errors import AttemptError
from sensa.text.units import meanings_of, surely_differ

REMEDY = (
    "have the model keep to one unit, or read each with a regex of its own and `default: 0`, and add them in an expr"
)

_WORD = r"°?[^\W\d]+"
_TERM = rf"{_WORD}(?:\^?[1-4])?"
_COMPOUND_BEHIND = re.compile(rf"[ \t]?({_TERM}(?:[/*·]{_TERM})*)\b(?![ \t]*[=:])")
_WORD_BEHIND = re.compile(rf"[ \t]?({_WORD})\b(?![ \t]*[=:])")


class Measure(float):
    """A number that was written with a unit. If `may_be_milli`, an `m` touches it."""

    unit: str
    may_be_milli: bool


def with_unit(value: float, text: str, end: int, is_expected: bool = False) -> float:
    """Return the number that ends at this place in the text, as a Measure if a known unit follows."""
    word = _WORD_BEHIND.match(text, end)
    units = [found[1] for found in (_COMPOUND_BEHIND.match(text, end), word) if found and meanings_of(found[1])]
    if not units:
        return value
    measure = Measure(value)
    measure.unit = units[0]
    is_bare_m = bool(word and word[0] == "m" and not text.startswith(("/", "^"), word.end()))
    measure.may_be_milli = is_bare_m and not is_expected
    return measure


def in_one_unit(name: str, values: Sequence[float]) -> list[float]:
    """Return the plain numbers. Raise if they were written on different scales."""
    units = dict.fromkeys(value.unit for value in values if isinstance(value, Measure))
    for unit, other in itertools.combinations(units, 2):
        if surely_differ(unit, other):
            raise AttemptError(f"{name} is written both in {unit} and in {other}; {REMEDY}")
    return list(map(float, values))
