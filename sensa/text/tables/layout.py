"""What locating a table finds out: the names of its columns, and where its rows are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

Row = tuple[int, list[str]]  # a line number, from 1, and the cells as they are written
Chunk = tuple[list[int], list[Sequence[str]]]  # line numbers, and the cells column by column


@dataclass
class Layout:
    """A located table. This class holds the rows; a subclass may stream them instead."""

    names: list[str]  # one for each column; '' where it has none
    separator: str
    held_rows: list[Row] = field(default_factory=list)  # all of the rows, or the first ones if they are streamed
    has_header: bool = True
    units: Sequence[str] = ()  # the row under the header, if it holds no data
    numbered_headings: Sequence[str] = ()  # pandas' header 0, 1, 2, which gives the columns no names

    def rows(self, after: int = 0, may_be_short: bool = False) -> Iterator[Row]:
        """Yield the rows below line `after`, each with one cell for each name."""
        return (row for row in self.held_rows if row[0] > after)

    def plain_chunks(self, size: int) -> Iterator[Chunk]:
        """Yield the leading rows in chunks, for as long as there is a quicker way than `rows`."""
        return iter(())
