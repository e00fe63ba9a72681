"""Splitting a table's lines into cells, and finding the separator that does it."""

import contextlib
import csv
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from sensa.text.dates import is_date
from sensa.text.numbers import NumberError, could_be_thousands, is_number, parse_cell

SPACES = " "
VECTORS = "()"  # spaces, with brackets around some of the cells: `1 (0.5 0 2)`
_TRUTH_VALUES = {
    **dict.fromkeys(("true", ".true.", "wahr", "vrai", "verdadero"), 1.0),
    **dict.fromkeys(("false", ".false.", "falsch", "faux", "falso"), 0.0),
}
_EXPLICIT = ("\t", ";", ",", "|")
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_VECTOR = re.compile(r"[(\[]\s*[-+.\d][-+.\deE]*\s+[-+.\d]")
_BRACKETS = str.maketrans("()[]", "    ")
_COMMENT = re.compile(r"\s*(?:#(?!N/A|NV|NUM!|DIV/0!|VALUE!|REF!|NAME\?)|%|!|//)")
_TOUCHING = re.compile(r"(?<=[0-9])(?=-[0-9]*\.[0-9])")  # Fortran's fields, where a sign fills the gap
_STARTS_AS_NUMBER = re.compile(r"[-+]?\.?[0-9]|\*{3,}$")
RULE = re.compile(r"[\s|+:]*[-=]{3}[-=\s|+:]*|```\w*\s*")  # or the fence of a block in Markdown


def split_line(line: str, separator: str) -> list[str]:
    """Split a line into cells, without quotes or the spaces around them."""
    if separator == VECTORS:
        return _TOUCHING.sub(" ", line.translate(_BRACKETS)).split()
    if separator == SPACES:
        return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def csv_cell(text: str) -> str:
    """Quote a text for a CSV file, if it needs that."""
    if re.search(r'[,"\r\n]|^\s|\s$', text):
        return '"' + text.replace('"', '""') + '"'
    return text


def has_decimal_commas(cells: Sequence[str], separator: str) -> bool:
    """Whether these cells of a table show that its numbers have decimal commas."""
    with_comma = [cell.rstrip("% ") for cell in cells if "," in cell]
    if any(is_number(cell) and not could_be_thousands(cell) for cell in with_comma):
        return True
    return separator == ";" and not any("." in cell and is_number(cell.rstrip("% ")) for cell in cells)


def parse_value(cell: str, decimal_comma: bool) -> float:
    """Parse a cell as a spreadsheet does: a number, True or False as 1 or 0, or `20%` as 0.2."""
    word = cell.strip().lower()
    if word in _TRUTH_VALUES:
        return _TRUTH_VALUES[word]
    if word.endswith("%") and is_number(word[:-1]) and any(map(str.isdigit, word)):
        return float(Decimal(repr(parse_cell(word[:-1], decimal_comma))) / 100)
    return parse_cell(cell, decimal_comma)


def is_value(cell: str) -> bool:
    """Whether a table reads the cell as a number, or as a mark for a missing one."""
    for decimal_comma in (False, True):
        with contextlib.suppress(NumberError):
            parse_value(cell, decimal_comma)
            return True
    return False


def looks_like_value(cell: str) -> bool:
    """Whether the cell is a number or a date, or is meant as one, as `1.2.3` and Fortran's `*****` are."""
    return bool(_STARTS_AS_NUMBER.match(cell)) or (bool(cell) and is_number(cell)) or is_date(cell)


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def is_decoration(line: str) -> bool:
    """Whether the line is a comment, or a rule of dashes."""
    return is_comment(line) or bool(RULE.fullmatch(line))


def usual_width(rows: Sequence[list[str]]) -> int:
    """Return the commonest number of cells. A tie goes to the last rows, which are data and not a title."""
    return Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]


class _Merit(NamedTuple):
    numeric: float  # the share of cells that are values
    named: int  # expected names on one line
    splits: bool
    has_header: bool  # a line of words as wide as the data


def _merit(separator: str, content: list[str], comments: list[str], wanted: set[str]) -> _Merit:
    rows = [split_line(line[:100_000], separator) for line in content[:10] + content[10:][-20:]]
    body = rows[1:] or rows
    cells = [cell for row in body[-15:] for cell in row[:50]]
    width = usual_width(body)
    # A separator that splits nothing leaves `1,5` looking like one good number.
    numeric = sum(map(is_value, cells)) / max(1, len(cells)) if width > 1 else 0.0
    named = max(sum(cell.casefold() in wanted for cell in row) for row in rows)
    headings = rows[:10] + [split_line(line.lstrip("#%!/ "), separator) for line in comments[-10:]]
    has_header = any(len(row) == width and not any(map(is_value, row)) for row in headings)
    return _Merit(numeric, named, width > 1, has_header)


def find_separator(content: list[str], comments: list[str], wanted: set[str]) -> str:
    """Find the separator under which most cells are numbers and most headings are `wanted`."""
    blank = VECTORS if _VECTOR.search(content[-1]) else SPACES
    merits = {separator: _merit(separator, content, comments, wanted) for separator in (*_EXPLICIT, blank)}
    # Text with spaces in it splits at spaces too, so an explicit separator is given the benefit.
    best = max(_EXPLICIT, key=lambda mark: (merits[mark].numeric > 0, merits[mark].named, merits[mark].splits))
    explicit, spaced = merits[best], merits[blank]
    if not explicit.splits or (spaced.numeric and not explicit.numeric and explicit.named <= spaced.named):
        return blank if spaced.numeric else ","
    has_spaces_too = best == "," or (best == "\t" and spaced.has_header >= explicit.has_header)
    return blank if has_spaces_too and spaced.numeric > 0.99 > explicit.numeric else best
