"""Working out how a table is laid out from its first lines: its separator and its header."""

import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from sensa.errors import SensaError
from sensa.text.numbers import COMMA_NUMBER
from sensa.text.tables.cells import find_separator, is_decoration, is_value, split_line
from sensa.text.tables.headings import Head
from sensa.text.tables.layout import Row

SNIFFED_LINES = 200
_LONGEST_PREAMBLE = 2_000
_MOST_HEADERS_TRIED = 5
_COMMA_NUMBER = re.compile(rf"\s*{COMMA_NUMBER}\s*")
_BETWEEN_WORDS, _BETWEEN_CELLS = re.compile(r'[\s,;|"#]+'), re.compile(r'[\t,;|"]+')
_ANNOUNCED = re.compile(r'"?sep=([;,|\t])"?', re.IGNORECASE)  # a first line that Excel understands


@dataclass(frozen=True)
class Dialect:
    separator: str
    names: list[str]  # one for each column; '' where it has none
    has_header: bool
    first_data_line: int  # counted from 0
    units: list[str]  # the row under the header, if it holds no data
    numbered_headings: Sequence[str]
    first_rows: list[Row]


def sniff(lines: Iterator[str], source: str, expected: Collection[str], separator: str | None = None) -> Dialect:
    """Work out the table's dialect. `expected` holds names that the header is likely to have."""
    wanted = {name.casefold() for name in expected}
    head = list(itertools.islice(lines, SNIFFED_LINES))
    start = 0
    if head and (announced := _ANNOUNCED.fullmatch(head[0])):
        separator, start = announced[1], 1
    if all(not line.strip() or is_decoration(line) for line in head):
        head += itertools.islice(lines, _LONGEST_PREAMBLE)
    dialect = _dialect(head, start, source, wanted, separator)
    known = _known(dialect.names, wanted)
    if wanted and not known:
        head += itertools.takewhile(lambda line: len(line) < 10_000, itertools.islice(lines, _LONGEST_PREAMBLE))
    for start in _lines_naming(head, wanted, more_than=known):
        try:
            later = _dialect(head[: start + SNIFFED_LINES], start, source, wanted, separator)
        except SensaError:
            continue
        if _known(later.names, wanted) > known and _begins_with_data(later, head):
            return later
    return dialect


def _known(names: Sequence[str], wanted: set[str]) -> int:
    return len(wanted & {name.casefold() for name in names})


def _lines_naming(lines: list[str], wanted: set[str], more_than: int) -> list[int]:
    """List the lines that hold more of the wanted names than the header that was found, the fullest first."""
    if more_than == len(wanted):
        return []
    counts = [_known(_BETWEEN_WORDS.split(line) + _BETWEEN_CELLS.split(line), wanted) for line in lines]
    better = [line for line, count in enumerate(counts) if count > more_than]
    return sorted(better, key=lambda line: -counts[line])[:_MOST_HEADERS_TRIED]


def _begins_with_data(dialect: Dialect, lines: list[str]) -> bool:
    below = (line for line in lines[dialect.first_data_line :] if line.strip() and not is_decoration(line))
    row = split_line(next(below, ""), dialect.separator)
    is_header = not any(is_value(name) for name in dialect.names if name)
    return is_header and len(row) >= len(dialect.names) and any(is_value(cell) for cell in row if cell)


def _dialect(lines: list[str], start: int, source: str, wanted: set[str], separator: str | None) -> Dialect:
    """Work out the dialect of the table that begins at or after line `start`."""
    lines = [""] * start + lines[start:]
    content = [line for line in lines if line.strip() and not is_decoration(line)]
    if not content:
        raise SensaError(f"{source}: it holds no table. Check that it was written in full.")
    separator = separator or _separator(content, list(filter(is_decoration, lines)), source, wanted)
    head = Head(lines, separator, wanted)
    if not head.live:
        raise SensaError(f"{source}: every cell is empty. Check that it was written in full.")
    heading = head.heading()
    return Dialect(
        separator,
        heading.names or [""] * head.width,
        heading.names is not None and not heading.numbered,
        heading.first_data_line,
        [cell.strip("[]") for cell in heading.units],
        heading.numbered,
        [(i + 1, head.rows[i]) for i in head.live if i >= heading.first_data_line],
    )


def _separator(content: list[str], comments: list[str], source: str, wanted: set[str]) -> str:
    separator = find_separator(content, comments, wanted)
    if separator != "," or not _is_column_of_decimal_commas(content):
        return separator
    if _COMMA_NUMBER.fullmatch(content[0]):
        raise SensaError(
            f"{source}: {content[0].strip()!r} could be two columns or one number with a decimal comma. "
            "Add a header line."
        )
    return ";"


def _is_column_of_decimal_commas(content: list[str]) -> bool:
    words = [line for line in content if not _COMMA_NUMBER.fullmatch(line)]
    numbers = [line for line in content if _COMMA_NUMBER.fullmatch(line)]
    return any("," in line for line in numbers) and not any("," in line for line in words)
