"""The one reader of tables: designs, results, given data, matrices, samples and model output."""

from __future__ import annotations

import csv
import io
import itertools
import re
import unicodedata
from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import TextIO

from sensa import limits
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.text.cells import SPACES, VECTORS, is_decoration, parse_value, split_line
from sensa.text.decoding import BYTE_ORDER_MARK, detect_encoding
from sensa.text.dialect import sniff
from sensa.text.numbers import NumberError
from sensa.text.phrases import listing, suggestion
from sensa.text.units import without_unit
from sensa.text.workbook import is_workbook, read_sheet

_CHUNK_CELLS = 100_000
_INDEX_NAME = re.compile(r"|Unnamed: \d+|\.\.\.1")
_SUMMARY = re.compile(
    r"(?:(?:grand )?totals?|sum|summe|gesamt|mean|average|avg|median|min|max|minimum|maximum|sd|std|st\.? ?dev|count):?"
)
_MOST_SUMMARY_ROWS = 8
Chunk = tuple[list[int], list[Sequence[str]]]  # line numbers, and the cells column by column


def loosely(name: str) -> str:
    """A name without what saving and typing change: letter case, spacing and Unicode composition."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def csv_cell(text: str) -> str:
    if re.search(r'[,"\r\n]|^\s|\s$', text):
        return '"' + text.replace('"', '""') + '"'
    return text


class Table:
    """A table that is streamed, never held whole. Columns without a name have the name ''."""

    def __init__(
        self, source: str, opener: Callable[[], TextIO], expected: Collection[str] = (), separator: str | None = None
    ) -> None:
        self.source, self._opener = source, opener
        self._dialect = sniff((line.rstrip("\r\n") for line in self._lines()), source, expected, separator)
        self.has_header = self._dialect.has_header
        self.names = ["" if _INDEX_NAME.fullmatch(name) else name for name in self._dialect.names]
        self.units = dict(enumerate(self._dialect.units))  # from a row under the header, by column
        self.warnings: list[Diagnostic] = []
        self._last_line: int | None = None
        repeated = [name for name, count in Counter(self.names).items() if name and count > 1]
        if repeated:
            raise SensaError(f"{source}: two columns are named {repeated[0]!r}. Rename or remove one.")

    @classmethod
    def from_file(cls, path: Path, expected: Collection[str] = ()) -> Table:
        """A text file or an .xlsx workbook. `expected` holds names that its header is likely to have."""
        if not is_workbook(path):
            encoding = detect_encoding(path)
            return cls(str(path), lambda: path.open(encoding=encoding, newline=""), expected)
        sheet = read_sheet(path, expected)
        table = cls(str(path), lambda: io.StringIO(sheet.text, newline=""), expected, separator="\t")
        if sheet.rivals:
            table.warnings.append(
                Diagnostic(
                    "other-sheets",
                    f"{path}: sheet {sheet.title!r} is read, and not {listing(map(repr, sheet.rivals))}. "
                    "To read another, move it to the front.",
                )
            )
        return table

    @classmethod
    def from_text(cls, text: str, source: str, expected: Collection[str] = ()) -> Table:
        return cls(source, lambda: io.StringIO(text, newline=""), expected)

    def _lines(self) -> Iterator[str]:
        most = limits.TABLE_LINE_CHARACTERS
        with self._opener() as file:
            for number, line in enumerate(iter(lambda: file.readline(most), ""), 1):
                if len(line) == most:
                    raise SensaError(f"{self.source}:{number}: a line is over the limit of {most:,} characters.")
                yield line.lstrip(BYTE_ORDER_MARK) if number == 1 else line

    def find(self, name: str, with_unit: bool = False) -> int | None:
        """The column with this name, or else the only one near it. `with_unit` lets `flow` find `flow (m3/s)`."""
        if name in self.names:
            return self.names.index(name)
        near = [i for i, other in enumerate(self.names) if other and loosely(other) == loosely(name)]
        if with_unit and not near:
            near = [i for i, other in enumerate(self.names) if other and loosely(without_unit(other)) == loosely(name)]
        return near[0] if len(near) == 1 else None

    def require(self, name: str) -> int:
        column = self.find(name, with_unit=True)
        if column is None:
            hint = suggestion(name, filter(None, self.names)) if self.has_header else "add a header line"
            raise SensaError(f"{self.source}: no column is named {name!r}; {hint}")
        return column

    def rows(self, may_be_short: bool = False) -> Iterator[tuple[int, list[str]]]:
        """Each data row with its line number, padded or trimmed to the header's width."""
        dialect, width = self._dialect, len(self.names)
        lines = itertools.islice(self._lines(), dialect.first_data_line, self._last_line)
        is_spaced = dialect.separator in (SPACES, VECTORS)
        reader = csv.reader(lines, delimiter=SPACES if is_spaced else dialect.separator, skipinitialspace=True)
        numbered: Iterator[tuple[int, list[str]]] = ((reader.line_num, row) for row in reader)
        if is_spaced:
            numbered = enumerate((split_line(line, dialect.separator) for line in lines), 1)
        try:
            for offset, row in numbered:
                line = offset + dialect.first_data_line
                if len(row) == width and row[0][:1].isdigit():
                    yield line, row
                elif self._holds_data(row):
                    yield line, self._fitted(row + [""] * (width - len(row)) if may_be_short else row, line)
        except csv.Error as error:
            line = reader.line_num + dialect.first_data_line
            raise SensaError(f"{self.source}:{line}: {error}. Look for an unclosed quote.") from None

    def leave_out_summaries(self) -> None:
        """From now on the table ends above last rows such as `Total` or `Mean`, unless earlier rows have that word."""
        summaries: dict[int, str] = {}
        for line, row in reversed(deque(self.rows(may_be_short=True), _MOST_SUMMARY_ROWS)):
            label = next(filter(None, map(str.strip, row)))
            if not _SUMMARY.fullmatch(label.lower()):
                break
            summaries[line] = label
        if not summaries:
            return
        labels, self._last_line = set(summaries.values()), min(summaries) - 1
        if any(labels.intersection(row) for _, row in self.rows()):
            self._last_line = None
        else:
            self.warnings.append(
                Diagnostic(
                    "summary-row",
                    f"{self.source}:{min(summaries)}: {listing(map(repr, reversed(summaries.values())))} is taken "
                    "for a summary of the rows above, and left out.",
                )
            )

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
            if len(row) > width and self._dialect.separator == "," and "." not in "".join(row):
                remedy = "If its numbers have decimal commas, write them with points (LC_NUMERIC=C), or use semicolons."
            raise SensaError(f"{self.source}:{line}: {len(row)} cells where the table has {width} columns. {remedy}")
        return (row + [""] * width)[:width]

    def chunks(self) -> Iterator[Chunk]:
        rows = self.rows()
        while chunk := list(itertools.islice(rows, max(1, _CHUNK_CELLS // len(self.names)))):
            yield [line for line, _ in chunk], list(zip(*(row for _, row in chunk), strict=True))

    def parse(self, cell: str) -> float:
        """The cell's value, or a NumberError."""
        return parse_value(cell, self._dialect.decimal_comma)

    def number(self, cell: str, line: int, column: int) -> float:
        try:
            return self.parse(cell)
        except NumberError as error:
            name = repr(self.names[column]) if self.names[column] else column + 1
            raise SensaError(
                f"{self.source}:{line}: column {name}: {error}. Correct the cell, or write NA if it has no value."
            ) from None

    def numbers(self, chunk: Chunk, column: int) -> list[float]:
        lines, cells = chunk[0], chunk[1][column]
        joined = "".join(cells)
        if not self._dialect.decimal_comma and joined.isascii() and "_" not in joined:
            try:
                return list(map(float, cells))
            except ValueError:
                pass
        return [self.number(cell, line, column) for line, cell in zip(lines, cells, strict=True)]

    def column(self, column: int) -> list[float]:
        return [value for chunk in self.chunks() for value in self.numbers(chunk, column)]
