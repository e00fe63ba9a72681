"""`name = value` in a text, and which of several is the answer."""

import functools
import re
from typing import NamedTuple

from sensa.errors import AttemptError
from sensa.outputs.values import is_position
from sensa.text.numbers import NUMBER, NumberError, is_number, parse_number, rounding_of
from sensa.text.phrases import excerpt

# What the words before a name say about it.
_FINAL_WORD = r"(?<!not )\b(?:final|converged|results?|answer|solution)\b"
_FINAL = re.compile(rf"{_FINAL_WORD}(?: value(?: of)?)?\W*$|^\W*(?:final|converged)\b.*[:,;]$", re.IGNORECASE)
MAY_BE_FINAL = re.compile(rf"{_FINAL_WORD}|\b(?:best|optim\w+|computed|calculated|last|new)\b", re.IGNORECASE)
EARLY = re.compile(r"\b(?:initial|init|start(?:ing)?|guess|inputs?|iter(?:ation)?|it)\b", re.IGNORECASE)
_GIVEN = re.compile(r"\b(?:initial|guess|inputs?)\W*$", re.IGNORECASE)
_GIVEN_BEHIND = re.compile(r"[ \t]*\((?:initial|guess|input)\b", re.IGNORECASE)
_ASIDE = re.compile(r"^[#!%]|\b(?:warning|note|error|residual|tolerance)\b|\b(?:max|min|mean)$", re.IGNORECASE)

# Loose on purpose: a malformed number must be found, so that it is refused and not skipped.
_ITEM = r"(?:[0-9]+\*)?[-+]?(?:\.?[0-9][-+.0-9eEdD]*|(?i:nan?|inf(?:inity)?))(?![^\s,])"
_ROW = re.compile(rf"(?:\n[ \t]+)?({_ITEM}(?:[ \t,]+{_ITEM})*)[ \t,]*$", re.MULTILINE)
LEAST_IN_A_ROW = 3  # numbers that make a vector without brackets; two may be a value and its error


@functools.cache
def assignment_pattern(name: str, flags: int = 0) -> re.Pattern[str]:
    """Return the pattern of `name = value`, `name[position] = value` and `name (unit) = value`.

    A value may be a vector in brackets.
    """
    suffix = r"(?:\[(?P<index>[^\]\n]+)\]|[ \t]*(?P<unit>\([^)\n]*\)|\[[^\]\n]*\]))?"
    sign = rf"(?P<sign>=(?!=)(?:\s+(?={NUMBER}[ \t]*(?:\n|\Z)))?|:(?![ \t]*\n\s*\S))"
    value = r"(?P<value>\[[^\]]{0,100000}\]|\([^)\n]*\)|(?:[^\s;,]|,(?![^\W\d]))*)"
    return re.compile(rf"(?P<name>{re.escape(name)}){suffix}[ \t]*{sign}[ \t]*{value}", flags)


class Assignment(NamedTuple):
    """One place in a text where a name is given a value."""

    match: re.Match[str]
    prefix: str  # what stands before it on its line

    @property
    def word(self) -> str:
        word = self.match["value"].strip().rstrip(",")
        return word[:-1] if word.endswith(".") and "." in word[:-1] else word  # the end of a sentence

    @property
    def row(self) -> list[str]:
        """The numbers that follow `=`, if nothing else does, and those that Fortran wraps onto indented lines."""
        words: list[str] = []
        reached = self.match.start("value")
        while self.match["sign"] != ":" and (row := _ROW.match(self.match.string, reached)):
            for item in re.split(r"\s*,\s+|\s+", row[1]):
                count, _, word = item.rpartition("*")  # a namelist's 3*2.5
                words += [word] * min(int(count or 1), 1_000_000)
            if len(words) < LEAST_IN_A_ROW:
                break
            reached = row.end()
        return words

    @property
    def position(self) -> str | None:
        index = self.match["index"] or (self.match["unit"] or "")[1:-1]
        return index if index and is_position(index.strip()) else None

    @property
    def unit(self) -> str:
        return "" if self.position else self.match["index"] or self.match["unit"] or ""

    @property
    def quantity(self) -> str:
        """The words that make it another quantity, as in `max y`; none if they end in a number or a mark."""
        return re.sub(r"[-+.0-9]+", "", self.prefix).lower() if re.search(r"(?:^|\s)[^\W\d]+$", self.prefix) else ""

    @property
    def is_final(self) -> bool:
        return bool(_FINAL.search(self.prefix))

    @property
    def is_given(self) -> bool:
        """Whether the line calls it an input or a first guess."""
        return bool(_GIVEN.search(self.prefix) or _GIVEN_BEHIND.match(self.match.string, self.match.end()))

    @property
    def line(self) -> str:
        return " ".join(f"{self.prefix} {self.match[0]}".split())


def assignments_of(name: str, text: str, flags: int = 0) -> list[Assignment]:
    """Find each place where the name, as a whole word, is given a value."""
    found = []
    for match in assignment_pattern(name, flags).finditer(text):
        before = text[max(0, match.start() - 200) : match.start()].rpartition("\n")[2]
        if not before.strip() or before[-1] in " \t,;":
            found.append(Assignment(match, before.strip()))
    return found


def answers_among(name: str, found: list[Assignment], takes_first: bool) -> list[Assignment]:
    """Return the assignments that can be the output. Raise if a different kind of line could as well be it.

    Those that start their line beat those inside one, such as `max y = 3`, unless these follow and are called final.
    """
    leading = [one for one in found if not one.prefix]
    if takes_first or len(found) == 1:
        return leading or found
    later = [one for one in found if not leading or one.match.start() > leading[-1].match.start()]
    if final := [one for one in later if one.is_final and _is_meant_as_number(one.word)]:
        return final
    answers = leading or [one for one in found if not one.quantity] or found
    last = answers[-1]
    if leading:
        rivals = [one for one in later if _may_outdate(one, leading)][-1:]
    else:
        rivals = [one for one in answers if one.quantity != last.quantity and not EARLY.search(one.prefix)]
    if not last.position:
        for rival in [*rivals, *(one for one in answers if one.unit != last.unit)]:
            require_same(name, last, rival.line, rival.word)
    return answers


def _is_meant_as_number(word: str) -> bool:
    return is_number(word) or word[0] in "*+-.0123456789"


def _may_outdate(later: Assignment, leading: list[Assignment]) -> bool:
    if not is_number(later.word) or _ASIDE.search(later.prefix):
        return False
    return has_iterates(leading) or not later.quantity or bool(MAY_BE_FINAL.search(later.prefix))


def has_iterates(found: list[Assignment]) -> bool:
    """Whether the name is given several values."""
    return len({one.word for one in found}) > 1


def require_same(name: str, chosen: Assignment, rival_line: str, rival: str) -> None:
    """Raise unless the two values agree to the digits that both have."""
    if chosen.word != rival and not (is_rounded(chosen.word, rival) or is_rounded(rival, chosen.word)):
        raise AttemptError(
            f"both {excerpt(chosen.line)} and {excerpt(rival_line)} could be {name}; "
            "say which with a regex, or with after"
        )


def is_rounded(written: str, exact: str) -> bool:
    """Whether `written` equals `exact`, rounded to as many digits as `written` has."""
    try:
        gap = abs(parse_number(written) - parse_number(exact))
    except NumberError:
        return False
    return gap <= 0.5000001 * rounding_of(written)
