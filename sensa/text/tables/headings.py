"""Finding a table's header among its first lines, and the rows of units under it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sensa.text.numbers import is_missing
from sensa.text.tables.cells import RULE, SPACES, is_decoration, is_value, split_line, usual_width
from sensa.text.units import is_unit

_MOST_UNIT_ROWS = 2  # units and descriptions
_FAILURE = re.compile(r"fail|err|crash|time.?out|abort|diverg|\*\*|###|\d[.,]\d", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    names: list[str] | None  # None where the table has no header
    first_data_line: int  # counted from 0
    units: Sequence[str] = ()
    numbered: Sequence[str] = ()  # pandas' header 0, 1, 2, which gives the columns no names


class Head:
    """A table's first lines. `wanted` holds names that the header is likely to have, in lower case."""

    def __init__(self, lines: Sequence[str], separator: str, wanted: set[str]) -> None:
        self.lines, self.separator, self.wanted = lines, separator, wanted
        self.rows = [split_line(line, separator) for line in lines]
        self.live = [i for i, line in enumerate(lines) if any(self.rows[i]) and not is_decoration(line)]
        self.width = usual_width([self.rows[i] for i in self.live]) if self.live else 0

    def heading(self) -> Heading:
        """Find the header's names, one for each column, and where the data begin."""
        if self._has_default_header():
            first = self.rows[self.live[0]]
            return Heading(["" if first[0] else "run"] + [""] * (self.width - 1), self.live[0] + 1, (), first)
        start = self._first_data_line()
        line, names = self._header_above(start)
        if names is None:
            return Heading(None, start)
        units = self._units_below(line)
        first_data_line = max([line, *units]) + 1
        data = [i for i in self.live if i >= first_data_line]
        if len(names) == self.width - 1 and self._has_row_names(data):
            names = ["", *names]
        is_short = any(any(self.rows[i][len(names) :]) for i in data) and len(names) < self.width
        if is_short and not self._known(names) and not self._looks_split(names, data):
            return Heading(None, start)  # it was a title
        return Heading(names, first_data_line, max((self.rows[line] for line in units), key=_are_units, default=()))

    def _known(self, cells: Sequence[str]) -> int:
        return sum(cell.casefold() in self.wanted for cell in cells)

    def _has_default_header(self) -> bool:
        first, *others = (self.rows[i] for i in self.live[:3])
        counted = [str(i) for i in range(len(first))]
        if not others or len(first) != self.width or self.separator == SPACES or self._known(first):
            return False
        if len(first) > 1 and first == ["", *counted[:-1]]:
            return True
        return len(first) > 1 and first == counted and all("." in cell for row in others for cell in row)

    def _is_data(self, line: int) -> bool:
        row = self.rows[line]
        filled = [cell for cell in row if cell]
        if filled[0].casefold() in self.wanted and not any(map(is_value, filled[1:])):
            return False
        if self._known(filled) > len(filled) / 2:
            return False
        return all(map(is_value, filled)) or (len(row) >= self.width and any(map(is_value, filled)))

    def _first_data_line(self) -> int:
        """Find the first row of data. Numbers above a header are a preamble, unless they fill a row as the data do."""
        first = None
        for line in self.live:
            filled = [cell for cell in self.rows[line] if cell]
            if not self._is_data(line):
                is_full = self.width - 1 <= len(filled) <= self.width and len(filled) > 1
                first = None if is_full and not any(map(is_value, filled)) and line != self.live[-1] else first
                continue
            first = line if first is None else first
            if len(self.rows[line]) == self.width and len(filled) > self.width / 2:
                break
        return len(self.lines) if first is None else first

    def _names_on(self, line: int) -> list[str]:
        text = self.lines[line]
        names = split_line(text.lstrip("#%!/ ") if is_decoration(text) else text, self.separator)
        if self.separator != SPACES:
            return names
        bare = text.strip().lstrip("#% ")
        with_units = re.split(r"\s+(?![\s(\[])", bare)
        if len(with_units) == len(names) - 1 == self.width - 1 and self._is_indented(text):
            return with_units  # as R prints `pred (n)` over rows that begin with their number
        if len(names) <= self.width:
            return names
        return with_units if len(with_units) == self.width else re.split(r"\s{2,}|\t", bare)

    def _is_indented(self, text: str) -> bool:
        """Whether the text begins to the right of the last row's first cell."""
        last = self.lines[self.live[-1]]
        first_cell = last.split()[0]
        return len(text) - len(text.lstrip()) >= last.index(first_cell) + len(first_cell)

    def _header_above(self, start: int) -> tuple[int, list[str] | None]:
        """Choose the line that has most expected names; among equals the widest, then the last that is not units."""
        candidates = []
        for line in range(start):
            names, commented = self._names_on(line), is_decoration(self.lines[line])
            known, filled = self._known(names), sum(map(bool, names))
            fits = filled <= self.width and (len(names) >= self.width - 1 or self._looks_split(names, self.live[-5:]))
            is_plausible = known or (fits and not commented) or filled == self.width > 1
            if filled and is_plausible and not RULE.fullmatch(self.lines[line]):
                breadth = min(filled, self.width - 1)
                candidates.append((known, not commented, breadth, not _are_units(names), line, names))
        if not candidates:
            return 0, None
        *_, line, names = max(candidates)
        return line, names

    def _units_below(self, header: int) -> tuple[int, ...]:
        below = [line for line in self.live if line > header]
        data = [self.rows[line] for line in below[1:][-5:] if self._is_data(line) and not _are_units(self.rows[line])]
        numeric = {i for row in data for i, cell in enumerate(row) if is_value(cell) and not is_missing(cell)}
        units: list[int] = []
        for line in below[:_MOST_UNIT_ROWS]:
            if not _describes_columns(self.rows[line], numeric):
                break
            units.append(line)
        return tuple(units)

    def _has_row_names(self, data: list[int]) -> bool:
        """Whether the rows begin with labels that have no heading, as from R: quoted, words, or distinct integers."""
        full = [line for line in data if len(self.rows[line]) == self.width]
        labels = [self.rows[line][0] for line in full]
        if not any(self.rows[line][-1] for line in full):
            return False
        if all(self.lines[line].lstrip().startswith('"') for line in full) or not any(map(is_value, labels)):
            return True
        if self.separator == ",":  # where a decimal comma makes whole numbers too
            return len(labels) > 2 and labels in ([str(i + first) for i in range(len(labels))] for first in (0, 1))
        return all(label.isdigit() for label in labels) and len(set(labels)) == len(labels)

    def _looks_split(self, names: list[str], data: list[int]) -> bool:
        """Whether the rows may be wider than the names because decimal commas split their numbers."""
        is_wider = 1 < len(names) < self.width <= 2 * len(names)
        return self.separator == "," and is_wider and not any("." in self.lines[line] for line in data)


def _are_units(row: list[str]) -> bool:
    filled = [cell for cell in row if not is_missing(cell)]
    has_numbers = any(is_value(cell) and cell != "1" for cell in filled)
    return not has_numbers and sum(map(is_unit, filled)) > len(filled) / 2


def _describes_columns(row: list[str], numeric: set[int]) -> bool:
    """Whether the row has words where the data have numbers, and is no failed run or row of text data."""
    words = {i: cell for i, cell in enumerate(row) if not is_missing(cell)}
    if not numeric & set(words):
        return False
    if _are_units(row):
        return True
    if any(is_value(cell) or _FAILURE.search(cell) for cell in words.values()):
        return False
    return len(set(words.values())) > 1 and all(i in numeric or is_unit(cell) for i, cell in words.items())
