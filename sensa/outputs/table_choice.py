"""Choosing the table that a `column` rule means: the whole text, one table inside it, or several stages joined."""

import itertools
import re
from collections.abc import Sequence

from sensa.errors import AttemptError, SensaError
from sensa.outputs.sections import Section
from sensa.spec.outputs import OutputRule
from sensa.text.numbers import NumberError
from sensa.text.phrases import listing, suggestion
from sensa.text.tables import Row, Table
from sensa.text.tables.cells import SPACES, looks_like_value
from sensa.text.tables.embedded import find_headers, tables_under, unnamed_tables
from sensa.text.tables.layout import Layout
from sensa.text.tables.names import column_named

_VECTOR_PART = re.compile(r"[([][-+.0-9]|[-+.0-9]\S* +[-+.0-9][^:]*$|.*[0-9][])]$")


def choose_table(section: Section, rule: OutputRule) -> tuple[Table, list[int]]:
    """Return the table, and the places of the rule's `column` and `along` in it."""
    return _Choice(section, rule).chosen()


def place_of(heading: str, names: Sequence[str]) -> int:
    """Find the column with this heading, or with this number from 1."""
    place = column_named(heading, names)
    if place is not None:
        return place
    if heading.isdecimal() and 0 < int(heading) <= len(names):
        return int(heading) - 1
    if heading.isdecimal():
        raise AttemptError(f"there is no column {heading}; they count from 1 to {len(names)}")
    hint = suggestion(heading, filter(None, names)) if any(names) else "add a header line, or give its number"
    raise AttemptError(f"no column is named {heading!r}; {hint}")


class _Choice:
    def __init__(self, section: Section, rule: OutputRule) -> None:
        self.text, self.takes_first, self.rule = section.text, section.takes_first, rule
        self.lines = self.text.split("\n")
        self.headings = [heading for heading in (rule.column, rule.along) if heading]
        self.named = [heading for heading in self.headings if not heading.isdecimal()]
        # Whether the rule reads all rows of a table, and does not say of which.
        self.is_open = bool(rule.along or rule.reduce) and "pick" not in rule.given

    def chosen(self) -> tuple[Table, list[int]]:
        if self.rule.after is not None and (inside := self._inside()):
            return inside
        try:
            table = Table.from_text(self.text, self.rule.source, self.named)
            rows = list(table.rows())
            places = self._places(table)
            self._require_plain(table, rows, places)
            header = self._header_line(table, rows[0]) if self.named and rows else ""
        except (SensaError, AttemptError) as error:
            if inside := self._inside():
                return inside
            message = str(error).removeprefix(self.rule.source).lstrip(": ")
            raise AttemptError(f"line {message}" if message[:1].isdigit() else message) from None
        return (header and self._is_doubtful(table, header) and self._inside()) or (table, places)

    def _places(self, table: Table) -> list[int]:
        return [place_of(heading, table.names) for heading in self.headings]

    def _require_plain(self, table: Table, rows: list[Row], places: list[int]) -> None:
        """Raise where a name may stand over another column's numbers, or where a second table follows."""
        width = max((i + 1 for i, name in enumerate(table.names) if name), default=len(table.names))
        for line, row in rows:
            if self.named and any(cell.strip() for cell in row[width:]):
                raise AttemptError(f"line {line} has {len(row)} cells where the header has {width} names")
            if not row[0][:1].isdigit() and not any(looks_like_value(cell.strip()) for cell in row):
                raise AttemptError(f"line {line} is text, where a row of the table should be")
        for line, row in rows[:1]:
            if any(_VECTOR_PART.match(row[i].strip()) for i in places):
                raise AttemptError(f"line {line} has a vector where a number should be; name one of its components")

    def _header_line(self, table: Table, first_row: Row) -> str:
        """Return the header's text. Raise if it is a name short, as that may be a number split in two."""
        line, row = first_row
        *above, written = self.lines[:line]
        header = next((text for text in reversed(above) if all(name in text for name in table.names)), "")
        is_short = not table.names[0] and header.lstrip(' "#').startswith(next(filter(None, table.names)))
        if is_short and looks_like_value(row[0]) and not written.lstrip().startswith('"'):
            raise AttemptError(
                f"line {line} has {len(row)} cells where the header has {len(row) - 1} names; "
                "name every column, or give the column's number"
            )
        return header

    def _is_doubtful(self, table: Table, header: str) -> bool:
        """Whether a text that reads as one table may have units among its names, or be several tables."""
        if any(name.startswith(("(", "[")) for name in table.names) or set(self.named) & set(table.units.values()):
            return True
        if self.lines.count(header) > 1:
            return True
        mentions = re.findall(rf"{re.escape(self.named[0])}(?![\w+-])", self.text)
        headers = find_headers(self.lines, self.named, every_kind=True) if len(mentions) > 1 else {}
        reads_earlier = self.is_open or self.rule.pick == "first"
        return len(headers) > 1 and (reads_earlier or max(headers) >= next(table.rows())[0])

    def _inside(self) -> tuple[Table, list[int]] | None:
        """Look for the table inside the text."""
        tables = self._named_tables() if self.named else self._unnamed_tables()
        if len(tables) > 1 and self.is_open and not self._are_copies(tables):
            return self._joined(tables)
        if not tables:
            return None
        table = tables[0 if self.rule.pick == "first" else -1]
        return table, self._places(table)

    def _named_tables(self) -> list[Table]:
        is_introduced = self.takes_first and self.rule.after is not None  # then the first table is meant
        every_kind = not is_introduced and (self.is_open or self.rule.pick == "first")
        headers = find_headers(self.lines, self.named, is_introduced, every_kind)
        layouts = tables_under(headers, self.lines, ends_at_gap=is_introduced)
        return [Table(self.rule.source, layout) for layout in (layouts[:1] if is_introduced else layouts)]

    def _unnamed_tables(self) -> list[Table]:
        """Return the first table, or else the last one with those above it that have the same form."""
        takes_first = self.takes_first or self.rule.after is not None
        found = unnamed_tables(self.lines, max(map(int, self.headings)), ends_at_gap=takes_first)
        layouts = list(itertools.islice(found, 1 if takes_first else None))
        alike = [other for other in layouts[:-1] if other.names == layouts[-1].names and len(other.held_rows) > 1]
        return [Table(self.rule.source, layout) for layout in alike + layouts[-1:]]

    def _cells(self, table: Table, places: list[int]) -> list[Row]:
        return [(line, [row[place] for place in places]) for line, row in table.rows()]

    def _are_copies(self, tables: list[Table]) -> bool:
        first, *others = ([cells for _, cells in self._cells(table, self._places(table))] for table in tables)
        return all(other == first for other in others)

    def _joined(self, stages: list[Table]) -> tuple[Table, list[int]]:
        """Join the stages of one simulation into a table of positions and values, or else ask which table is meant."""
        rows: list[Row] = []
        names: set[tuple[str, str]] = set()
        for stage in stages:
            column, position, *_ = *self._places(stage), 0  # without `along`, the first column has the positions
            names.add((stage.names[position], stage.names[column]))
            cells = self._cells(stage, [position, column])
            if rows and rows[-1][1] == cells[0][1]:  # a stage often begins by printing the last state again
                del cells[0]
            rows += cells
        joined = Table(self.rule.source, Layout(list(min(names)), SPACES, rows))
        if len(names) > 1 or not self.named or len(set(joined.names)) < 2 or not _rises(joined):
            lines = listing((next(stage.rows())[0] for stage in stages), 4)
            raise AttemptError(
                f"tables with the column {self.headings[0]!r} begin at lines {lines}; choose one with after"
            )
        return joined, [1, 0][: len(self.headings)]


def _rises(table: Table) -> bool:
    """Whether the first column holds numbers that rise from each row to the next."""
    try:
        positions = [table.parse(row[0]) for _, row in table.rows()]
    except NumberError:
        return False
    return all(earlier < later for earlier, later in itertools.pairwise(positions))
