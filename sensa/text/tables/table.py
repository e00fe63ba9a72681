"""Parsing a located table: its columns by name, its cells as numbers, and its footers."""

from __future__ import annotations

import io
import itertools
from collections import deque
from collections.abc import Collection, Iterator
from functools import cached_property
from pathlib import Path

from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.text.decoding import detect_encoding
from sensa.text.numbers import NumberError
from sensa.text.phrases import listing, suggestion
from sensa.text.tables.cells import has_decimal_commas, parse_value
from sensa.text.tables.layout import Chunk, Layout, Row
from sensa.text.tables.marks import is_summary_label
from sensa.text.tables.names import matching_columns
from sensa.text.tables.standalone import locate_standalone
from sensa.text.tables.workbook import is_workbook, read_sheet
from sensa.text.units import without_unit

_CHUNK_CELLS = 100_000
_MOST_SUMMARY_ROWS = 8


class Table:
    """A table whose rows are read on demand. Columns without a name have the name ''."""

    def __init__(self, source: str, layout: Layout) -> None:
        self.source, self._layout = source, layout
        self.names, self.has_header = layout.names, layout.has_header
        self.numbered_headings = layout.numbered_headings
        self.units = dict(enumerate(layout.units))  # from a row under the header, by column
        self.warnings: list[Diagnostic] = []
        # The (line, column) of a workbook's cells whose format adds a % sign to the number as it is.
        self.percent_signs: Collection[tuple[int, int]] = ()
        self._header_line = 0  # of a row that was made the header
        self._last_line: int | None = None

    @classmethod
    def from_file(cls, path: Path, expected: Collection[str] = ()) -> Table:
        """Open a text file or an .xlsx workbook. `expected` holds names that its header is likely to have."""
        source = str(path)
        if not is_workbook(path):
            encoding = detect_encoding(path)
            return cls(source, locate_standalone(lambda: path.open(encoding=encoding, newline=""), source, expected))
        sheet = read_sheet(path, expected)
        table = cls(source, locate_standalone(lambda: io.StringIO(sheet.text, newline=""), source, expected, "\t"))
        table.warnings, table.percent_signs = sheet.warnings, sheet.percent_signs
        return table

    @classmethod
    def from_text(cls, text: str, source: str, expected: Collection[str] = ()) -> Table:
        return cls(source, locate_standalone(lambda: io.StringIO(text, newline=""), source, expected))

    @cached_property
    def decimal_comma(self) -> bool:
        """Whether the table's numbers are written with a decimal comma."""
        cells = [cell for _, row in self._layout.held_rows for cell in row]
        return has_decimal_commas(cells, self._layout.separator)

    def find(self, name: str, with_unit: bool = False) -> int | None:
        """Find the column with this name, or the only one near it. `with_unit` lets `flow` find `flow (m3/s)`."""
        if name in self.names:
            return self.names.index(name)
        near = matching_columns(name, self.names, without_unit if with_unit else str)
        return near[0] if len(near) == 1 else None

    def require(self, name: str) -> int:
        column = self.find(name, with_unit=True)
        if column is None:
            hint = suggestion(name, filter(None, self.names)) if self.has_header else "add a header line"
            raise SensaError(f"{self.source}: no column is named {name!r}; {hint}")
        return column

    def rows(self, may_be_short: bool = False, after: int = 0) -> Iterator[Row]:
        """Yield each data row below line `after` with its line number, padded or trimmed to the header's width."""
        rows, last = self._layout.rows(max(after, self._header_line), may_be_short), self._last_line
        if last is None:
            return rows
        return self._up_to(rows, last)

    @staticmethod
    def _up_to(rows: Iterator[Row], last: int) -> Iterator[Row]:
        for row in rows:
            if row[0] <= last:
                yield row
            if row[0] >= last:  # before the next row is read, as a footer may be too short to pass
                return

    def use_first_row_as_header(self) -> None:
        """Name the columns after the first row, for a caller who knows that its numbers are headings."""
        self._header_line, cells = next(self.rows())
        self.names, self.has_header = [cell.strip() for cell in cells], True

    def leave_out_summaries(self) -> None:
        """End the table above last rows such as `Total` or `Mean`, unless earlier rows have the same word."""
        last_rows = deque(self.rows(may_be_short=True), _MOST_SUMMARY_ROWS + 1)
        summaries: dict[int, str] = {}
        while len(last_rows) > 1 and is_summary_label(label := next(filter(None, map(str.strip, last_rows[-1][1])))):
            summaries[last_rows.pop()[0]] = label
        if not summaries:
            return
        labels, self._last_line = set(summaries.values()), last_rows[-1][0]
        if any(labels.intersection(row) for _, row in self.rows()):
            self._last_line = None
            return
        named = listing(map(repr, reversed(summaries.values())))
        message = f"{self.source}:{min(summaries)}: {named} is taken for a summary of the rows above, and left out."
        self.warnings.append(Diagnostic("summary-row", message))

    def chunks(self) -> Iterator[Chunk]:
        """Yield the rows in chunks of bounded size, column by column."""
        size, line = max(1, _CHUNK_CELLS // len(self.names)), 0
        if self._last_line is None and not self._header_line:
            for plain in self._layout.plain_chunks(size):
                line = plain[0][-1]
                yield plain
        rows = self.rows(after=line)
        while chunk := list(itertools.islice(rows, size)):
            yield [line for line, _ in chunk], list(zip(*(row for _, row in chunk), strict=True))

    def parse(self, cell: str) -> float:
        """Return the cell's value, or raise a NumberError."""
        return parse_value(cell, self.decimal_comma)

    def number(self, cell: str, line: int, column: int) -> float:
        """Return the cell's value, or raise an error that names its place."""
        try:
            return self.parse(cell)
        except NumberError as error:
            name = repr(self.names[column]) if self.names[column] else column + 1
            raise SensaError(
                f"{self.source}:{line}: column {name}: {error}. Correct the cell, or write NA if it has no value."
            ) from None

    def numbers(self, chunk: Chunk, column: int) -> list[float]:
        """Return the values of one column of a chunk."""
        lines, cells = chunk[0], chunk[1][column]
        joined = "".join(cells)
        if not self.decimal_comma and joined.isascii() and "_" not in joined:
            try:
                return list(map(float, cells))
            except ValueError:
                pass
        return [self.number(cell, line, column) for line, cell in zip(lines, cells, strict=True)]

    def column(self, column: int) -> list[float]:
        return [value for chunk in self.chunks() for value in self.numbers(chunk, column)]
