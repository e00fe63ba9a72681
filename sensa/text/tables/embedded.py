"""Locating tables inside a log or a report, where there may be several, and each may go on page after page."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from sensa.errors import AttemptError
from sensa.text.dates import is_date
from sensa.text.numbers import NUMBER, is_number
from sensa.text.phrases import counted, excerpt
from sensa.text.tables.cells import VECTORS, is_comment, looks_like_value
from sensa.text.tables.layout import Layout, Row
from sensa.text.tables.names import column_named, loosely
from sensa.text.tables.printed_headers import SEPARATORS, header_readings, split_printed, words

_MESSAGE = re.compile(r"\b(?:warning|note|info|error)\b", re.IGNORECASE)
_NUMBER_OR_SPACE = re.compile(rf"{NUMBER}|\s")
_LINES_BELOW_HEADER = 4  # of units and the like, before the first row
_ROWS_OF_TREND = 20
_MOST_TRIES = 3  # of lines that differ only in their numbers, as the messages of a solver's iterations do


class Header(NamedTuple):
    """How a header line names the columns, and how the rows below it are split."""

    names: list[str]
    separator: str


def _is_row(cells: list[str]) -> bool:
    return 2 * sum(map(looks_like_value, cells)) > len([cell for cell in cells if cell])


def find_headers(
    lines: list[str], headings: Sequence[str], from_top: bool = False, every_kind: bool = False
) -> dict[int, Header]:
    """Find the last header that has the headings, or the first, and its repeats on other pages, by line from 0.

    With `every_kind`, also find the headers that have these headings beside other ones.
    """
    start = loosely(headings[0]).rpartition("_")[0] or loosely(headings[0])
    candidates = [i for i, line in enumerate(lines) if start in loosely(line) and "=" not in line]
    for is_strict in (True, False):
        kinds: dict[tuple[str, ...], Header] = {}
        tries = Counter[str]()
        for i in candidates if from_top else reversed(candidates):
            if kinds:
                shape = _NUMBER_OR_SPACE.sub("", lines[i])
                tries[shape] += 1
                if tries[shape] > _MOST_TRIES or tuple(lines[i].split()) in kinds:
                    continue
            if header := _as_header(lines, i, headings, is_strict):
                kinds[tuple(lines[i].split())] = header
                if not every_kind:
                    break
        if kinds:
            return {i: kinds[key] for i in candidates if (key := tuple(lines[i].split())) in kinds}
    return {}


def _as_header(lines: list[str], i: int, headings: Sequence[str], is_strict: bool) -> Header | None:
    below = [line for line in lines[i + 1 : i + 20] if re.search(r"\w", line) and not is_comment(line)]
    for row in below[:_LINES_BELOW_HEADER]:
        for names, separator in header_readings(lines[i], row):
            cells = split_printed(row, separator)
            if len(cells) != len(names) or any(name and is_number(name) for name in names):
                continue
            distinct = ["" if name in names[:place] else name for place, name in enumerate(names)]
            places = [column_named(heading, distinct, is_strict) for heading in headings]
            if all(place is not None and looks_like_value(cells[place]) for place in places):
                return Header(names, separator)
        if _is_row(words(row.replace(",", " "))):
            break
    return None


def tables_under(headers: dict[int, Header], lines: list[str], ends_at_gap: bool) -> list[Layout]:
    """Locate the tables under these headers. A repeated header over rows that go on in order begins only a new page."""
    tables: list[Layout] = []
    for (page, (names, separator)), end in zip(headers.items(), [*headers, len(lines)][1:], strict=True):
        rows = _rows_between(lines, page + 1, end, separator, len(names), ends_at_gap)
        if rows and tables and tables[-1].names == names and _continues(tables[-1].held_rows, rows[0][1]):
            tables[-1].held_rows += rows
        elif rows:
            tables.append(Layout(names, separator, rows))
    for table in tables:
        table.names = _without_copies(table.names, table.held_rows)
    return tables


def _without_copies(names: list[str], rows: list[Row]) -> list[str]:
    """Remove the name of a column that repeats an earlier one, as ngspice repeats the time."""
    firsts = [names.index(name) for name in names]
    is_copy = [first < i and all(row[i] == row[first] for _, row in rows) for i, first in enumerate(firsts)]
    return ["" if copied else name for name, copied in zip(names, is_copy, strict=True)]


def unnamed_tables(lines: list[str], least_width: int, ends_at_gap: bool) -> Iterator[Layout]:
    """Locate each table of numbers in a text, whatever stands above it."""
    start = 0
    while start < len(lines):
        line, start = lines[start], start + 1
        marks = [mark for mark in SEPARATORS if mark != "\t" and mark in line and _is_row(split_printed(line, mark))]
        separator = marks[0] if marks else VECTORS
        cells = split_printed(line, separator)
        if len(cells) >= least_width and _is_row(cells) and not is_comment(line):
            above = split_printed(lines[start - 2] if start > 1 else "", separator)
            if marks and 1 < len(above) < len(cells):
                raise AttemptError(_wrong_width(start, cells, len(above)))
            if rows := _rows_between(lines, start - 1, len(lines), separator, len(cells), ends_at_gap):
                yield Layout([""] * len(cells), separator, rows, has_header=False)
                start = rows[-1][0]


def _rows_between(lines: list[str], start: int, end: int, separator: str, width: int, ends_at_gap: bool) -> list[Row]:
    """Collect the rows of one table. It goes on past a solver's messages, and ends where another begins."""
    rows: list[Row] = []
    between: list[str] = []
    for number, line in enumerate(lines[start:end], start + 1):
        is_banner = set(line.strip()) == {"*"} and width > 1 and (between or not rows)  # else numbers too wide to print
        cells = (
            [] if is_banner or is_comment(line) else _without_remark(split_printed(line, separator), width, separator)
        )
        is_labelled = len(cells) == width and any(map(looks_like_value, cells[1:]))
        if not (_is_row(cells) or (is_labelled and not (rows and looks_like_value(rows[0][1][0])))):
            between.append(line)
            continue
        text = [line for line in between if re.search(r"\w", line) and (ends_at_gap or not is_comment(line))]
        if len(cells) != width:
            if text and rows:
                break
            raise AttemptError(_wrong_width(number, cells, width))
        if rows and between and _is_another_table(rows, between, text, cells, separator, ends_at_gap):
            break
        rows.append((number, cells))
        between = []
    return rows


def _without_remark(cells: list[str], width: int, separator: str) -> list[str]:
    """Drop the words after a full row of numbers, such as EPANET's `Tank`."""
    if len(cells) <= width or separator != VECTORS or width == 1:
        return cells
    return (
        cells[:width]
        if all(map(looks_like_value, cells[1:width])) and not any(map(looks_like_value, cells[width:]))
        else cells
    )


def _is_another_table(
    rows: list[Row], between: list[str], text: list[str], cells: list[str], separator: str, ends_at_gap: bool
) -> bool:
    if text and all(map(_MESSAGE.search, text)):
        return False
    is_set_apart = not between[0].strip()
    if text and not is_set_apart and looks_like_value(cells[0]) and not _direction(rows):
        raise _unclear_end(rows, text)  # no column shows whether the table goes on
    if not (looks_like_value(cells[0]) and _continues(rows, cells)):
        return bool(text) or ends_at_gap
    has_header = any(len(split_printed(line, separator)) == len(cells) for line in text)
    if not text or not (is_set_apart or has_header):
        return False
    if is_set_apart and (has_header or ends_at_gap):
        return True
    raise _unclear_end(rows, text)


def _unclear_end(rows: list[Row], text: list[str]) -> AttemptError:
    return AttemptError(
        f"line {rows[-1][0] + 1}: the rows below {excerpt(text[0].strip())} may belong to this table or to another; "
        "choose with after, or have the model write the table to a file of its own"
    )


def _continues(rows: list[Row], cells: list[str]) -> bool:
    """Whether the first column goes on rising or falling, as times and depths do, or has a new date or label."""
    first, last, new = rows[0][1][0], rows[-1][1][0], cells[0]
    try:
        if _direction(rows) < 0:
            return float(new) < float(last)
        return new != first and float(new) > float(last)
    except ValueError:
        return new != first and is_date(last) == is_date(new) and looks_like_value(last) == looks_like_value(new)


def _direction(rows: list[Row]) -> int:
    """Return -1 if the first column of the last rows falls, 0 if it goes up and down, and else 1."""
    try:
        steps = [float(later[0]) - float(earlier[0]) for (_, earlier), (_, later) in pairwise(rows[-_ROWS_OF_TREND:])]
    except ValueError:
        return 1
    if steps and max(steps) < 0:
        return -1
    return 0 if steps and min(steps) < 0 < max(steps) else 1


def _wrong_width(line: int, cells: list[str], width: int) -> str:
    cause = "it may be cut short" if len(cells) < width else "decimal commas may have split its numbers"
    return f"line {line} has {counted(len(cells), 'cell')} where the table has {width} columns; {cause}"
