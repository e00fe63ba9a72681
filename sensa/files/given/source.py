"""One of a user's tables, held column by column."""

import contextlib
import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sensa.arrays import Array
from sensa.data.results import series_of
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.files.given.summary_rows import summary_rows
from sensa.text.numbers import NumberError, parse_cell, rounding_of
from sensa.text.phrases import id_ranges
from sensa.text.tables import Chunk, Table

_SINGLE_PRECISION = 1e-6


def is_filler(values: Array, missing: Sequence[str]) -> Array:
    """Mark the values that are one of the numbers in `missing`. A huge one may have been in single precision."""
    found = np.zeros(values.shape, dtype=bool)
    for word in missing:
        with contextlib.suppress(NumberError):
            filler = parse_cell(word, decimal_comma="," in word)
            found |= np.isclose(values, filler, rtol=_SINGLE_PRECISION if abs(filler) > 1e15 else 0, atol=0)
    return found


@dataclass(eq=False)
class Field:
    """A column, with one cell for each run."""

    source: "Source"
    position: int
    name: str  # '' if it has none
    numbers: Array  # NaN where there is no value, or a word
    is_word: Array
    alias: str | None = None  # another name by which the user may choose it
    rows: Array | None = None  # in a long table, the row of the file from which each run's cell comes
    changes_in_run: bool = False  # in a long table; if it holds numbers, it is one point of a series

    @property
    def heading(self) -> str:
        """The name of the column in the file."""
        return series_of(self.name) if self.changes_in_run else self.name

    @property
    def is_text(self) -> bool:
        """Whether most filled cells are words. A few words among numbers are a fault."""
        return 0 < self.is_word.sum() >= np.isfinite(self.numbers).sum()

    @property
    def is_whole(self) -> bool:
        return bool(np.all(self.numbers == np.round(self.numbers)))

    @cached_property
    def has_fractions(self) -> bool:
        """Whether any of its numbers is not whole, which shows it to be a measurement and no label."""
        return bool(np.any(self.numbers[np.isfinite(self.numbers)] % 1))

    @cached_property
    def texts(self) -> list[str]:
        texts = self.source.texts_of(self.position)
        return texts if self.rows is None else [texts[row] if row >= 0 else "" for row in self.rows]

    @cached_property
    def keys(self) -> list[float | str]:
        """The cells as values to compare: numbers where they are some, so that 3 is 3.0, and else texts."""
        numbers = self.numbers.tolist()
        if not np.isnan(self.numbers).any():
            return numbers
        return [text if math.isnan(number) else number for text, number in zip(self.texts, numbers, strict=True)]

    @property
    def is_unique(self) -> bool:
        return len(set(self.keys)) == len(self.keys)

    def place(self, row: int) -> str:
        """Return the start of a message about one cell."""
        line = self.source.lines[row] if self.rows is None else self.source.file_lines[self.rows[row]]
        return f"{self.source.name}:{line}: column {self.heading!r}"

    def require_numbers(self, rows: Array) -> None:
        """Refuse a word in any of these rows."""
        for row in rows[self.is_word[rows]][:1]:
            try:
                self.source.table.parse(self.texts[row])
            except NumberError as error:
                raise SensaError(
                    f"{self.place(row)}: {error}. Correct the cell, write NA, or name it with --missing."
                ) from None


class Source:
    """A table's columns, without those that are empty and have no name."""

    def __init__(self, table: Table, missing: Sequence[str]) -> None:
        self.table, self.name, self.missing = table, table.source, missing
        table.leave_out_summaries()
        lines, parts = [], []
        for chunk in table.chunks():
            lines += chunk[0]
            parts.append([self._parsed(chunk, i) for i in range(len(table.names))])
        if not lines:
            raise SensaError(f"{self.name}: it has a header but no rows.")
        self.file_lines = np.array(lines)
        self.lines = self.file_lines  # where each run begins, which in a long table is not on every line
        self._texts: dict[int, list[str]] = {}
        self._kept = slice(None)  # the table's rows that are runs
        self.fields: list[Field] = []
        for position, name in enumerate(table.names):
            numbers, is_word = map(np.concatenate, zip(*(part[position] for part in parts), strict=True))
            if name or is_word.any() or not np.isnan(numbers).all():
                numbers[is_filler(numbers, missing)] = np.nan
                self.fields.append(Field(self, position, name, numbers, is_word))
        self._leave_out_statistics()

    def _leave_out_statistics(self) -> None:
        """Drop the first or last rows if their numbers show them to be statistics of the others."""
        found = summary_rows(
            [field.numbers for field in self.fields], lambda row, i: rounding_of(self.fields[i].texts[row])
        )
        if not len(found):
            return
        message = (
            f"{self.name}: statistics of the other rows, such as sums or spreads, are left out "
            f"(line {id_ranges(self.lines[found])})."
        )
        self.table.warnings.append(Diagnostic("summary-row", message))
        kept = np.delete(np.arange(len(self)), found)
        self.lines = self.file_lines = self.lines[kept]
        self._kept, self._texts = slice(kept[0], kept[-1] + 1), {}
        self.fields = [
            replace(field, numbers=field.numbers[kept], is_word=field.is_word[kept]) for field in self.fields
        ]

    def __len__(self) -> int:
        return len(self.lines)

    def texts_of(self, position: int) -> list[str]:
        """Return the cells of a column of the file, as they are written."""
        if position not in self._texts:
            self._texts[position] = [
                unicodedata.normalize("NFC", row[position].strip()) for _, row in self.table.rows()
            ][self._kept]
        return self._texts[position]

    def _parsed(self, chunk: Chunk, column: int) -> tuple[Array, Array]:
        """Return the column's numbers, and where it has words instead."""
        cells = chunk[1][column]
        with contextlib.suppress(SensaError):
            return np.array(self.table.numbers(chunk, column)), np.zeros(len(cells), dtype=bool)
        known = {cell: math.nan for cell in set(cells) if cell.strip() in self.missing}
        for cell in set(cells) - known.keys():
            with contextlib.suppress(NumberError):
                known[cell] = self.table.parse(cell)
        return np.array([known.get(cell, math.nan) for cell in cells]), np.array([cell not in known for cell in cells])

    def name_columns(self, names: Sequence[str]) -> None:
        """Give names to the columns of a table without a header."""
        for field, name in zip(self.unnamed, names, strict=True):
            field.name = name

    @property
    def unnamed(self) -> list[Field]:
        return [field for field in self.fields if not field.name]

    def find(self, name: str) -> list[Field]:
        """Find the column with this name, or the points of the series with it."""
        found = [field for field in self.fields if name in (field.name, series_of(field.name))]
        position = self.table.find(name, with_unit=True)
        return found or [field for field in self.fields if field.position == position]
