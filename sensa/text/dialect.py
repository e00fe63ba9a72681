"""Working out how a table is laid out from its first lines: separator, header and decimal sign."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from sensa.errors import SensaError
from sensa.text.numbers import could_be_thousands, is_number

SPACES = " "
_WORD = re.compile(r'"((?:[^"]|"")*)"|(\S+)')
_COMMENT = re.compile(r"\s*(?:#(?!N/A|NV|NUM!|DIV/0!|VALUE!|REF!|NAME\?)|%|!|//)")
_COMMA_NUMBER = re.compile(r"\s*[+-]?[0-9]+(?:,[0-9]+)?(?:[eE][+-]?[0-9]+)?\s*")
_RULE = re.compile(r"[\s|+:]*[-=]{3}[-=\s|+:]*")


@dataclass(frozen=True)
class Dialect:
    separator: str
    header: list[str] | None
    first_data_line: int  # counted from 0
    width: int
    decimal_comma: bool


def split_line(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return [line]


def is_decoration(line: str) -> bool:
    """A comment, or a rule of dashes."""
    return bool(_COMMENT.match(line) or _RULE.fullmatch(line))


def sniff(lines: Sequence[str], source: str, expected: Collection[str]) -> Dialect:
    """`expected` holds names that the header is likely to have; it tells the header from a title."""
    wanted = {name.casefold() for name in expected}
    content = [line for line in lines if line.strip() and not is_decoration(line)]
    if not content:
        raise SensaError(f"{source}: it holds no table. Check that it was written in full.")
    separator = _separator(content, wanted)
    if separator == "," and _is_column_of_decimal_commas(content):
        if _COMMA_NUMBER.fullmatch(content[0]):
            raise SensaError(
                f"{source}: {content[0].strip()!r} could be two columns or one number with a decimal comma. "
                "Add a header line."
            )
        separator = ";"
    rows = [split_line(line, separator) for line in lines]
    live = [i for i, line in enumerate(lines) if any(rows[i]) and not is_decoration(line)]
    if not live:
        raise SensaError(f"{source}: every cell is empty. Check that it was written in full.")
    width = _usual_width([rows[i] for i in live])
    start = next((i for i in live if _is_data(rows[i], width, wanted)), len(lines))
    header_line, header = _header(lines[:start], separator, width, wanted)
    first = start if header is None else header_line + 1
    cells = [cell for i in live if i >= first for cell in rows[i]]
    return Dialect(separator, header, first, width, _has_decimal_commas(cells, separator))


def _usual_width(rows: list[list[str]]) -> int:
    # Counted from the end, so that a tie goes to the data and not to a title.
    return Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]


def _separator(content: list[str], wanted: set[str]) -> str:
    def merit(separator: str) -> tuple[float, int, bool]:
        rows = [split_line(line[:100_000], separator) for line in content[:10] + content[10:][-20:]]
        body = rows[1:] or rows
        cells = [cell for row in body[-15:] for cell in row[:50]]
        numeric = sum(map(is_number, cells)) / max(1, len(cells))
        named = max(sum(cell.casefold() in wanted for cell in row) for row in rows)
        # A separator that splits nothing leaves `1,5` looking like one good number.
        return numeric if _usual_width(body) > 1 else 0.0, named, _usual_width(body) > 1

    scores = {separator: merit(separator) for separator in ("\t", ";", ",", "|", SPACES)}
    # Text with spaces in it splits at spaces too, so an explicit separator is given the benefit.
    best = max(("\t", ";", ",", "|"), key=lambda separator: (scores[separator][0] > 0, scores[separator][1:]))
    if scores[best][2] and (scores[best][0] > 0 or not scores[SPACES][0]):
        spaces_win = best == "," and scores[SPACES][0] > 0.99 and scores[best][0] < 0.99
        return SPACES if spaces_win else best
    return SPACES if scores[SPACES][0] else ","


def _is_column_of_decimal_commas(content: list[str]) -> bool:
    words = [line for line in content if not _COMMA_NUMBER.fullmatch(line)]
    numbers = [line for line in content if _COMMA_NUMBER.fullmatch(line)]
    return any("," in line for line in numbers) and not any("," in line for line in words)


def _is_data(row: list[str], width: int, wanted: set[str]) -> bool:
    filled = [cell for cell in row if cell]
    if filled[0].casefold() in wanted and not any(map(is_number, filled[1:])):
        return False
    if sum(cell.casefold() in wanted for cell in filled) > len(filled) / 2:
        return False
    if all(map(is_number, filled)):
        return True
    return len(row) >= width and any(map(is_number, filled))


def _header(lines: Sequence[str], separator: str, width: int, wanted: set[str]) -> tuple[int, list[str] | None]:
    """The line above the data that has most expected names; among equals the widest, then the last."""
    candidates = []
    for number, line in enumerate(lines):
        commented = is_decoration(line)
        names = split_line(line.lstrip("#%!/ ") if commented else line, separator)
        if separator == SPACES and len(names) > width:
            names = re.split(r"\s{2,}", line.strip().lstrip("#% "))  # aligned names with spaces in them
        known = sum(name.casefold() in wanted for name in names)
        filled = sum(map(bool, names))
        fits = filled <= width and len(names) >= width - 1
        if filled and not _RULE.fullmatch(line) and (known or (fits and not commented) or filled == width > 1):
            candidates.append((known, not commented, min(filled, width - 1), number, names))
    if not candidates:
        return 0, None
    *_, number, names = max(candidates)
    return number, names


def _has_decimal_commas(cells: list[str], separator: str) -> bool:
    with_comma = [cell for cell in cells if "," in cell and is_number(cell)]
    if any(not could_be_thousands(cell) for cell in with_comma):
        return True
    with_point = any("." in cell and is_number(cell) for cell in cells)
    return separator == ";" and not with_point
