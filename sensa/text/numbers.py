"""Numbers as programs and spreadsheets spell them. A cell is read whole or not at all."""

import math
import re

from sensa.text.phrases import excerpt

# The grammar of numbers, as pieces of regular expressions without groups. Other patterns are built from these.
DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
EXPONENT = r"(?:[eEdDqQ][+-]?[0-9]+)"  # Fortran marks double and quadruple precision with D and Q
BARE_EXPONENT = r"(?:[+-][0-9]{3})"  # and drops the letter from an exponent of three digits: 1.2-104
UNSIGNED = rf"(?:{DECIMAL}{EXPONENT}?)"
NUMBER = rf"(?:[+-]?{UNSIGNED})"
COMMA_NUMBER = rf"(?:[+-]?[0-9]+(?:,[0-9]+)?{EXPONENT}?)"  # with a decimal comma, if it has decimals
JSON_NUMBER = r"(?:-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?)"  # which every language reads alike
GROUP_MARKS = "\u00a0\u202f'\u2019"  # between thousands, besides commas and points

_PLAIN = re.compile(NUMBER)
_WITH_BARE_EXPONENT = re.compile(rf"([+-]?(?=[0-9]*\.){DECIMAL})({BARE_EXPONENT})")
_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|1\.#inf0*)")
_EXPONENT_LETTERS = str.maketrans("dDqQ", "eeee")
_MISSING = re.compile(
    r"|[+-]?nan(?:\(\w*\))?|n/?a|<na>|null|none|missing|-?1\.#(?:ind|qnan)0*"
    r"|#(?:n/a|nv|num!|div/0!|value!|ref!|name\?)"
)
_COMMA_GROUPS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]*)?")
_POINT_GROUPS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?")
_SPACE_GROUPS = re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:[{GROUP_MARKS}][0-9]{{3}})+(?:[.,][0-9]*)?")


class NumberError(ValueError):
    """Text that is not a number. The caller adds the file and the place."""


def parse_number(text: str) -> float:
    """Parse a number with a decimal point, in C's or Fortran's spelling. A mark for no value gives NaN."""
    word = text.strip().replace("\u2212", "-")
    if _PLAIN.fullmatch(word):
        return float(word.translate(_EXPONENT_LETTERS))
    if bare := _WITH_BARE_EXPONENT.fullmatch(word):
        return float(f"{bare[1]}e{bare[2]}")
    if _MISSING.fullmatch(word.lower()):
        return math.nan
    if infinity := _INFINITY.fullmatch(word.lower()):
        return float(infinity[1] + "inf")
    if set(word) == {"*"}:
        raise NumberError(f"{excerpt(word)} is a number that outgrew its field; widen the field")
    raise NumberError(f"{excerpt(word)} is not a number")


def parse_cell(text: str, decimal_comma: bool) -> float:
    """Parse a table's cell, which may have a decimal comma or grouped thousands."""
    word = text.strip()
    if _SPACE_GROUPS.fullmatch(word):
        word = re.sub(f"[{GROUP_MARKS}]", "", word)
    grouping, groups = (".", _POINT_GROUPS) if decimal_comma else (",", _COMMA_GROUPS)
    if groups.fullmatch(word):
        if word.count(",") + word.count(".") == 1:
            raise NumberError(
                f"in {excerpt(word)} the '{grouping}' could mark decimals or thousands; "
                "save the file with decimal points and no thousands separators"
            )
        word = word.replace(grouping, "")
    try:
        return parse_number(word.replace(",", ".") if decimal_comma else word)
    except NumberError:
        return parse_number(text)  # fails too, but quotes the text as it was written


def could_be_thousands(text: str) -> bool:
    """Whether the commas in the text could separate thousands, as in 1,234."""
    return bool(_COMMA_GROUPS.fullmatch(text.strip()))


def is_number(text: str) -> bool:
    """Whether the text is a number or a mark for a missing one, with either decimal sign."""
    for decimal_comma in (False, True):
        try:
            parse_cell(text, decimal_comma)
        except NumberError:
            continue
        return True
    return False


def number_or_text(label: str) -> float | str:
    """Return a value as expressions see it: a finite number, or else its text."""
    try:
        number = parse_number(label)
    except NumberError:
        return label
    return number if math.isfinite(number) else label


def typed_label(label: str) -> int | float | str:
    """Return a category as Python code should see it: `3` and `0.5` are numbers, `007` and `NO` are text."""
    if re.fullmatch(r"-?(?:0|[1-9][0-9]{0,14})", label):
        return int(label)
    if re.fullmatch(JSON_NUMBER, label) and not re.search("[eE][+-]?[0-9]{3}", label):
        return float(label) if len(label) < 30 and not label.isdigit() else label
    return label


def rounding_of(text: str) -> float:
    """Return one unit in the last written digit, which is how far rounding may have moved the number."""
    found = re.fullmatch(r"[^.,eEdD]*(?:[.,]([0-9]*))?(?:[eEdD]([+-]?[0-9]{1,3}))?", text.strip())
    if not found:
        return 0.0
    return 10.0 ** min(300, int(found[2] or 0) - len(found[1] or ""))


def is_missing(text: str) -> bool:
    """Whether the text is empty, or a word for no value such as NA, NaN or #N/A."""
    return bool(_MISSING.fullmatch(text.strip().lower()))
