"""Where a number in a text begins and ends, so that no part of one is taken for the whole."""

import re

from sensa.errors import AttemptError
from sensa.text.numbers import BARE_EXPONENT, EXPONENT, GROUP_MARKS, is_number
from sensa.text.phrases import excerpt

# A number inside a text. The point of `a.5` begins none, and only a decimal can have a bare exponent.
UNSIGNED = re.compile(
    rf"(?:[0-9]+\.[0-9]*|(?<![.\w])\.[0-9]+)(?:{EXPONENT}|{BARE_EXPONENT}(?![0-9.]))?|[0-9]+{EXPONENT}?"
)
WITH_COMMAS = re.compile(rf"[0-9]+(?:[.,{GROUP_MARKS}][0-9]+)+{EXPONENT}?")
REACH = 60  # characters on each side of a span that can belong to its number

_GOES_ON = re.compile(
    r"""[ ]*[x×*·][ ]*10[ ]*(?:\^|\*\*|[⁻⁰¹²³⁴-⁹]) | \^     # 1.5 x 10^3
      | [eEdD](?:[+-]?\s*\Z|[ ][0-9]{2}\b) | [ ][eE][+-][0-9]  # an exponent that is cut off or set apart
      | \.?\#[A-Z]                                             # 1.#INF
      | _[0-9]{3}\b | (?<=\b0)x[0-9a-fA-F] | :[0-5][0-9]\b     # 1_000, 0x1F, 1:30
      | [ ]?[+-][ ]?[0-9.]+(?:[eE][+-]?[0-9]+)?(?:im|[ij])\b   # 1.5+2j
    """,
    re.VERBOSE,
)
# In a row of a table these would be the next cell; after `=` they are a fraction, a product or a trailing sign.
_GOES_ON_AFTER_EQUALS = re.compile(r"/[0-9]| ?\* ?[0-9]|-\s")
_SPACED_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?: [0-9]{3})+(?![0-9])")
_LEADS_IN = re.compile(r"[=:] *(?:- +|[<>] *)$")


def widened(token: re.Pattern[str], text: str, start: int, end: int) -> tuple[int, int]:
    """Return the span, with the rest of any number that it overlaps."""
    low, high = start, end
    for found in token.finditer(text, max(0, start - REACH), end + REACH):
        if found.start() < end and found.end() > start and is_number(found[0]):
            low, high = min(low, found.start()), max(high, found.end())
    return low, high


def require_begun(name: str, text: str, start: int, end: int) -> None:
    """Raise if what stands before a number changes it, as in `y = - 3` or `p = <0.001`."""
    if lead := _LEADS_IN.search(text, max(0, start - REACH), start):
        raise _not_whole(name, text[lead.start() + 1 : end])


def require_ended(name: str, text: str, start: int, end: int) -> None:
    """Raise if what follows a number continues it, as in `1.5 x 10^3`."""
    if not text[end - 1 : end].isdigit():
        return
    goes_on = _GOES_ON.match(text, end)
    if not goes_on and text[max(0, start - REACH) : start].rstrip(" \t").endswith("="):
        goes_on = _GOES_ON_AFTER_EQUALS.match(text, end) or _SPACED_THOUSANDS.match(text, start)
    if goes_on:
        raise _not_whole(name, text[start : end + 12])


def _not_whole(name: str, written: str) -> AttemptError:
    shown = excerpt(written.strip().partition("\n")[0])
    return AttemptError(
        f"{name}: {shown} cannot be read whole; have the model write it like -1.5e3, "
        "or spell out in a regex what is no part of the number"
    )
