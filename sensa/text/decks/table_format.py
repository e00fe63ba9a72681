"""A table as a deck, such as a file of rainfall. Paths name a column, as in `rain`, `rain[0]` or `[site=A].rain`."""

import functools
import itertools
import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from sensa.errors import SensaError
from sensa.text.decks.deck import Deck, Reading
from sensa.text.decks.paths import CONDITION
from sensa.text.decks.spelling import number_only
from sensa.text.decks.tree import DeckError, Value
from sensa.text.numbers import NumberError, is_missing, is_number, parse_cell, rounding_of
from sensa.text.phrases import excerpt, listing
from sensa.text.tables import Table
from sensa.text.tables.marks import is_summary_label, is_total_label

_PATH = re.compile(rf"(?:{CONDITION.pattern}\.?|\[\*\]\.?)?(?P<column>.+?)(?:\[(?P<row>\*|-?[0-9]+)\])?")
_LINE_END = re.compile(r"\r\n?|\n|\Z")
_TERMS_BEYOND_CHANCE = 4  # fewer numbers may add up to the next by accident
SHIFTS_COLUMNS = "its columns are aligned, and a longer number moves those to its right"


def headings_in(paths: Collection[str]) -> list[str]:
    """Return the headings that the paths name. They tell the table's header from other lines above it."""
    columns = (match["column"] for match in map(_PATH.fullmatch, paths) if match)
    return [column for column in columns if not column.isdecimal() and column != "*"]


def _spelled(width: int, has_comma: bool, text: str) -> str:
    return (number_only(text).replace(".", ",") if has_comma else number_only(text)).rjust(width)


def _is_comment(cells: list[str]) -> bool:
    """Whether the row is a further line of a header that is commented out, such as its units."""
    return cells[0].startswith("#") and not any(map(is_number, cells))


def _is_sum(total: tuple[Value, float], terms: Sequence[tuple[Value, float]]) -> bool:
    """Whether a number is the sum of the terms, as far as their written digits tell, rather than their mean."""
    exact = math.fsum(number for _, number in terms)
    roundings = [rounding_of(value.text) / 2 for value, _ in [total, *terms] if not value.text.strip().isdigit()]
    slack = max(sum(roundings), rounding_of(total[0].text) / 2)
    error = abs(total[1] - exact)
    return error <= slack and error < abs(total[1] - exact / len(terms))


@dataclass(frozen=True)
class TableDeck(Deck):
    """Only the cells that a path names are located, so it has no tree."""

    source: str = ""
    headings: Collection[str] = ()
    places: dict[int, tuple[int, int]] = field(default_factory=dict)  # the line and column of each cell, by its end

    @functools.cached_property
    def table(self) -> Table:
        return Table.from_text(self.text, self.source, self.headings)

    @functools.cached_property
    def rows(self) -> list[tuple[int, list[str]]]:
        rows = ((line, [cell.strip() for cell in row]) for line, row in self.table.rows())
        return list(itertools.dropwhile(lambda row: _is_comment(row[1]), rows))

    def _writes_commas(self, column: int) -> bool:
        """Whether new numbers get a decimal comma. A column of whole numbers follows the others."""
        for cells in ([row[column] for _, row in self.rows], [cell for _, row in self.rows for cell in row]):
            if decimals := next((cell for cell in cells if ("," in cell or "." in cell) and is_number(cell)), None):
                return self.table.decimal_comma and "," in decimals
        return False

    def has(self, path: str) -> bool:
        return self.table.find(path, with_unit=True) is not None

    def find_all(self, path: str, takes_lists: bool = False) -> list[Value]:
        if path == "*" and takes_lists:
            return [cell for column in range(len(self.table.names)) for cell in self._cells(self.rows, column)]
        parts = _PATH.fullmatch(path)
        if parts is None or self.table.find(path) is not None:  # a heading may end in brackets
            rows, column, index = self.rows, self._column(path), None
        else:
            rows, column, index = self.rows, self._column(parts["column"]), parts["row"]
            if parts["key"]:
                key, expected = self._column(parts["key"]), parts["value"].strip("'\"")
                rows = [(line, row) for line, row in rows if row[key] == expected]
        if index not in (None, "*"):
            rows = [rows[int(index)]] if -len(rows) <= int(index) < len(rows) else []
        if not rows:
            raise DeckError(f"{path} is not there; no row of the table fits it")
        if len(rows) > 1 and not (takes_lists or "[*]" in path):
            raise DeckError(f'{path} is not one value; name a row, as in {path}[0], or scale it with {{times: "..."}}')
        return self._cells(rows, column)

    def _column(self, heading: str) -> int:
        names, heading = self.table.names, re.sub(r"""^\[(["'])(.*)\1\]$""", r"\2", heading)
        column = self.table.find(heading, with_unit=True)
        if column is None and heading.isdecimal() and 0 < int(heading) <= len(names):
            return int(heading) - 1
        if column is None:
            has = f"{listing(filter(None, names), 10)}, or 1" if any(names) else "1"
            raise DeckError(
                f"{heading} is not there; as a table, the file has the columns {has} to {len(names)}. "
                "If it is no table, put placeholders into a copy of it, and name that under model.templates"
            )
        return column

    def _cells(self, rows: list[tuple[int, list[str]]], column: int) -> list[Value]:
        """Locate the column's cells. Where they are aligned on the right, a new number takes the same room."""
        starts = [0, *(end.end() for end in _LINE_END.finditer(self.text))]
        spans, right_edges = [], set()
        for line, row in rows:
            start = end = starts[line - 1]
            for cell in row[: column + 1]:
                written = cell.rpartition('"')[2]  # a quote within a cell is doubled in the file
                start = self.text.find(written, end, starts[line])
                if start < 0:
                    raise DeckError(f"cannot find the cells of line {line}; keep each row on one line")
                end = start + len(written)
            if start < end:
                spans.append((start, end))
                self.places[end] = (line, column)
                right_edges.add(end - starts[line - 1])
        is_aligned = len(right_edges) == 1 and any(self.text.endswith("  ", 0, start) for start, _ in spans)
        caveat = SHIFTS_COLUMNS if is_aligned and any(rows[0][1][column + 1 :]) else ""
        cells, has_commas = [], self._writes_commas(column)
        for start, end in spans:
            while is_aligned and self.text.endswith("  ", 0, start):
                start -= 1
            spell = functools.partial(_spelled, (end - start) * is_aligned, has_commas)
            cells.append(Value(start, end, self.text[start:end], spell, caveat=caveat))
        return cells

    def numbers_in(self, value: Value) -> list[tuple[Value, float]]:
        try:
            return [] if is_missing(value.text) else [(value, parse_cell(value.text, self.table.decimal_comma))]
        except NumberError:
            text, line = excerpt(value.text.strip()), self.line_of(value)
            raise DeckError(f"line {line} has {text}, which is no number; fix it, or write NA for no value") from None

    def totals_among(self, numbers: Sequence[tuple[Value, float]]) -> dict[Value, int]:
        """Find the totals at the foot of each column. A total has a label, in any language, and the sum's value."""
        labels = {line: next(filter(None, row), "") for line, row in self.rows}
        totals: dict[Value, int] = {}
        for _, pairs in itertools.groupby(numbers, lambda pair: self.place_of(pair[0])[1]):
            terms, footers = list(pairs), []
            while len(terms) > 2 and is_summary_label(label := labels[self.place_of(terms[-1][0])[0]]):
                footers.append((label, terms.pop()))
            label = labels[self.place_of(terms[-1][0])[0]]
            if (
                not footers
                and label[:1].isalpha()
                and sum(bool(term) for _, term in terms[:-1]) >= _TERMS_BEYOND_CHANCE
            ):
                totals |= {terms[-1][0]: len(terms) - 1} if _is_sum(terms[-1], terms[:-1]) else {}
            totals |= {cell[0]: len(terms) for label, cell in footers if is_total_label(label) and _is_sum(cell, terms)}
        return totals

    def place_of(self, value: Value) -> tuple[int, int]:
        return self.places[value.end]

    def parsers(self) -> list[Callable[[str], Reading]]:
        return [self._all_cells]

    def _all_cells(self, text: str) -> Reading:
        try:
            rows = Table.from_text(text, self.source, self.headings).rows()
            return {(line, column): cell.strip() for line, row in rows for column, cell in enumerate(row)}
        except SensaError as error:
            raise DeckError(str(error)) from None
