"""Locating the table in a text that holds just one, and streaming its rows."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from typing import TextIO

from sensa import limits
from sensa.errors import SensaError
from sensa.text.decoding import BYTE_ORDER_MARK
from sensa.text.tables.cells import SPACES, VECTORS, is_decoration, is_value, split_line
from sensa.text.tables.dialect import SNIFFED_LINES, sniff
from sensa.text.tables.layout import Chunk, Layout, Row

_INDEX_NAME = re.compile(r"|Unnamed: \d+|\.\.\.1")
_QUOTED_LINE = re.compile(r'"((?:[^"]|"")*+)"[;,\t]*(\r?\n?)')
_QUOTE_BESIDE_SEPARATOR = re.compile(r'""[,;\t]""|[,;\t]""[^"]*""(?:[,;\t]|$)')


def locate_standalone(
    opener: Callable[[], TextIO], source: str, expected: Collection[str], separator: str | None = None
) -> Layout:
    """Locate the table. `expected` holds names that its header is likely to have; they tell it from a preamble."""
    return _Streamed(opener, source, expected, separator)


class _Streamed(Layout):
    """A table that is read again from its file for each pass, and never held whole."""

    def __init__(
        self, opener: Callable[[], TextIO], source: str, expected: Collection[str], separator: str | None
    ) -> None:
        self._opener, self._source = opener, source
        self._repair: Callable[[str], str] | None = None
        if separator is None:
            self._repair = _repair_for(
                [line for line in itertools.islice(self._lines(), SNIFFED_LINES) if line.strip()]
            )
        dialect = sniff((line.rstrip("\r\n") for line in self._lines()), source, expected, separator)
        self._first_data_line = dialect.first_data_line
        names = ["" if _INDEX_NAME.fullmatch(name) else name for name in dialect.names]
        super().__init__(
            names, dialect.separator, dialect.first_rows, dialect.has_header, dialect.units, dialect.numbered_headings
        )
        repeated = [name for name, count in Counter(names).items() if name and count > 1]
        if repeated:
            raise SensaError(f"{source}: two columns are named {repeated[0]!r}. Rename or remove one.")

    def _lines(self) -> Iterator[str]:
        return map(self._repair, self._written_lines()) if self._repair else self._written_lines()

    def _written_lines(self) -> Iterator[str]:
        most = limits.TABLE_LINE_CHARACTERS
        with self._opener() as file:
            for number, line in enumerate(iter(lambda: file.readline(most), ""), 1):
                if len(line) == most:
                    raise SensaError(f"{self._source}:{number}: a line is over the limit of {most:,} characters.")
                yield line.lstrip(BYTE_ORDER_MARK) if number == 1 else line

    def rows(self, after: int = 0, may_be_short: bool = False) -> Iterator[Row]:
        width, skipped = len(self.names), max(after, self._first_data_line)
        lines = itertools.islice(self._lines(), skipped, None)
        is_spaced = self.separator in (SPACES, VECTORS)
        reader = csv.reader(lines, delimiter=SPACES if is_spaced else self.separator, skipinitialspace=True)
        numbered: Iterator[Row] = ((reader.line_num, row) for row in reader)
        if is_spaced:
            numbered = enumerate((split_line(line, self.separator) for line in lines), 1)
        try:
            for offset, row in numbered:
                line = offset + skipped
                if len(row) == width and row[0][:1].isdigit():
                    yield line, row
                elif self._holds_data(row):
                    yield line, self._fitted(row + [""] * (width - len(row)) if may_be_short else row, line)
        except csv.Error as error:
            raise SensaError(
                f"{self._source}:{reader.line_num + skipped}: {error}. Look for an unclosed quote."
            ) from None

    def plain_chunks(self, size: int) -> Iterator[Chunk]:
        """Split whole chunks at once, while every line is full, begins with a digit, and has no quote or space."""
        if self.separator in (SPACES, VECTORS):
            return
        width, first = len(self.names), self._first_data_line + 1
        remaining = itertools.islice(self._lines(), self._first_data_line, None)
        while lines := list(itertools.islice(remaining, size)):
            text = "".join(lines).replace("\r\n", "\n").removesuffix("\n")
            if any(mark in text for mark in '" \r\0') or not "".join([line[0] for line in lines]).isdigit():
                return
            if set(map(str.count, lines, itertools.repeat(self.separator))) != {width - 1}:
                return
            cells = text.replace("\n", self.separator).split(self.separator)
            yield list(range(first, first + len(lines))), [cells[i::width] for i in range(width)]
            first += len(lines)

    def _holds_data(self, row: list[str]) -> bool:
        cells = [cell.strip(" \t\u00a0\x1a") for cell in row]
        if not any(cells) or cells == self.names:  # joined files repeat their header
            return False
        # A full row that starts with # or % is data whose first column is text.
        is_full = len(self.names) > 1 and len(cells) == len(self.names) and all(cells)
        is_rule = not any(character.isalnum() for character in "".join(cells))
        return not is_decoration(" ".join(cells)) or (is_full and not is_rule and len(cells[0].split()[0]) > 1)

    def _fitted(self, row: list[str], line: int) -> list[str]:
        width = len(self.names)
        needed = max((i + 1 for i, name in enumerate(self.names) if name), default=width)
        if len(row) < needed or any(cell.strip() for cell in row[width:]):
            remedy = "Complete or remove the line; text that holds the separator needs quotes."
            if len(row) > width and self.separator == "," and "." not in "".join(row):
                remedy = "If its numbers have decimal commas, write them with points (LC_NUMERIC=C), or use semicolons."
            raise SensaError(f"{self._source}:{line}: {len(row)} cells where the table has {width} columns. {remedy}")
        return (row + [""] * width)[:width]


def _repair_for(first_lines: list[str]) -> Callable[[str], str] | None:
    """Choose what must be done to each line of the text before it can be split, if anything."""
    if _has_quoted_lines(first_lines):
        return _unquoted
    if _has_semicolon_comments(first_lines):
        return lambda line: "#" + line.lstrip(" \t;") if line.lstrip().startswith(";") else line
    return None


def _has_quoted_lines(lines: list[str]) -> bool:
    """Whether a spreadsheet took each line for one cell, as it does with another separator, and saved it in quotes."""
    inner = [found[1] for found in map(_QUOTED_LINE.fullmatch, lines) if found]
    if any(map(_QUOTE_BESIDE_SEPARATOR.search, inner)):
        return True
    has_separators = all(re.search("[,;\t]", text) for text in inner)
    return len(inner) == len(lines) > 1 and has_separators and not is_value(inner[0])


def _unquoted(line: str) -> str:
    found = _QUOTED_LINE.fullmatch(line)
    return found[1].replace('""', '"') + found[2] if found else line


def _has_semicolon_comments(lines: list[str]) -> bool:
    """Whether lines that begin with a semicolon are comments, as in SWMM's files, and no rows with an empty cell."""
    marked = [line for line in lines if line.lstrip().startswith(";")]
    others = [line for line in lines if not line.lstrip().startswith(";")]
    if not (marked and others) or any(";" in line for line in others):
        return False
    has_rows = any(sum(map(is_value, filter(None, split_line(line, ";")))) > 1 for line in marked)
    return any(map(str.isdigit, others[-1])) and not has_rows
