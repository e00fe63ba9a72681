"""The units that a model writes behind its numbers. Some choose one to suit the value: 980 ms, but 1.02 s."""

import itertools
import re
from collections.abc import Sequence

from sensa.errors import AttemptError

REMEDY = (
    "have the model keep to one unit, or read each with a regex of its own and `default: 0`, and add them in an expr"
)

_WORD_BEHIND = re.compile(r"[ \t]?([^\W\d]+)\b(?![ \t]*[=:])")
_PREFIX = "(?:[fpnuµμmckKMGT]|[KMGT]i)"
_PREFIXED = re.compile(rf"{_PREFIX}?(m|g|V|A|W|Wh|J|N|Pa|Hz|B|b|F|H|L|l|eV|mol|bar|[Oo]hms?|Ω)|[KMG]")
_TIMES = {
    scale: re.compile(spellings)
    for scale, spellings in {
        "ns": "ns|nanoseconds?",
        "us": "[uµμ]s|microseconds?",
        "ms": "ms|msecs?|milliseconds?",
        "s": "s|secs?|seconds?",
        "min": "mins?|minutes?",
        "h": "h|hrs?|hours?",
        "d": "days?",
    }.items()
}


class Measure(float):
    """A number that was written with a unit. If `may_be_milli`, an `m` touches it."""

    unit: str
    may_be_milli: bool


def with_unit(value: float, text: str, end: int, is_expected: bool = False) -> float:
    """The number that ends at this place in the text, as a Measure if a known unit follows."""
    word = _WORD_BEHIND.match(text, end)
    if not (word and _kind_and_scale(word[1])):
        return value
    measure = Measure(value)
    measure.unit = word[1]
    measure.may_be_milli = word[0] == "m" and not (is_expected or text.startswith(("/", "^"), word.end()))
    return measure


def in_one_unit(name: str, values: Sequence[float]) -> list[float]:
    """The plain numbers. Raises if they were written in different scales."""
    units = dict.fromkeys(value.unit for value in values if isinstance(value, Measure))
    for unit, other in itertools.combinations(units, 2):
        if differ_in_scale(unit, other):
            raise AttemptError(f"{name} is written both in {unit} and in {other}; {REMEDY}")
    return list(map(float, values))


def _kind_and_scale(unit: str) -> tuple[str, str] | None:
    if prefixed := _PREFIXED.fullmatch(unit):
        kind = prefixed[1] or ""
        return kind, unit.removesuffix(kind)
    return next((("time", scale) for scale, spellings in _TIMES.items() if spellings.fullmatch(unit)), None)


def differ_in_scale(unit: str, other: str) -> bool:
    """Whether the two are units of one quantity, but not the same."""
    first, second = _kind_and_scale(unit), _kind_and_scale(other)
    return bool(first and second and first[0] == second[0] and first != second)
