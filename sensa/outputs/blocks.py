"""Finding a table inside a log or a report, where it may be one of several and go on page after page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from sensa.errors import AttemptError
from sensa.outputs.headers import SEPARATED, Splitter, column_named, header_readings, is_value, words
from sensa.text.dates import is_date
from sensa.text.numbers import is_number
from sensa.text.phrases import counted, excerpt
from sensa.text.tables import loosely

Rows = list[tuple[int, list[str]]]  # each with its line number

_MESSAGE = re.compile(r"\b(?:warning|note|info|error)\b", re.IGNORECASE)
_LINES_BELOW_HEADER = 4  # of units and the like, before the first row


@dataclass
class Block:
    names: list[str]
    rows: Rows = field(default_factory=list)


def _is_row(cells: list[str]) -> bool:
    return 2 * sum(map(is_value, cells)) > len([cell for cell in cells if cell])


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%", "!", "//"))


def named_blocks(text: str, headings: Sequence[str], ends_at_gap: bool) -> list[Block]:
    """The tables that have these headings. A repeated header over rows that go on rising begins only a new page."""
    lines = text.split("\n")
    start = loosely(headings[0]).rpartition("_")[0] or loosely(headings[0])
    candidates = [i for i, line in enumerate(lines) if start in loosely(line) and "=" not in line]
    for is_strict in (True, False):
        for i in candidates if ends_at_gap else reversed(candidates):
            if header := _as_header(lines, i, headings, is_strict):
                pages = [j for j in candidates if lines[j].split() == lines[i].split()]
                return _blocks_on(pages, lines, *header, ends_at_gap)
    return []


def _as_header(lines: list[str], i: int, headings: Sequence[str], is_strict: bool) -> tuple[list[str], Splitter] | None:
    below = [line for line in lines[i + 1 : i + 20] if re.search(r"\w", line) and not _is_comment(line)]
    for row in below[:_LINES_BELOW_HEADER]:
        for names, split in header_readings(lines[i], row):
            cells = split(row)
            if len(cells) != len(names) or any(name and is_number(name) for name in names):
                continue
            distinct = ["" if name in names[:place] else name for place, name in enumerate(names)]
            places = [column_named(heading, distinct, is_strict) for heading in headings]
            if all(place is not None and is_value(cells[place]) for place in places):
                return names, split
        if _is_row(words(row.replace(",", " "))):
            break
    return None


def _blocks_on(pages: list[int], lines: list[str], names: list[str], split: Splitter, ends_at_gap: bool) -> list[Block]:
    tables: list[Rows] = []
    for page, end in zip(pages, [*pages[1:], len(lines)], strict=True):
        rows = _rows_between(lines, page + 1, end, split, len(names), ends_at_gap)
        if tables and (not rows or _continues(tables[-1], rows[0][1])):
            tables[-1] += rows
        elif rows:
            tables.append(rows)
    return [Block(_without_copies(names, rows), rows) for rows in tables]


def _without_copies(names: list[str], rows: Rows) -> list[str]:
    """The names, less that of a column which repeats an earlier one, as ngspice repeats the time."""
    firsts = [names.index(name) for name in names]
    is_copy = [first < i and all(row[i] == row[first] for _, row in rows) for i, first in enumerate(firsts)]
    return ["" if copied else name for name, copied in zip(names, is_copy, strict=True)]


def unnamed_block(text: str, least_width: int, takes_first: bool) -> Block | None:
    """The first or the last table of numbers in a text, whatever stands above it."""
    lines, found, start = text.split("\n"), None, 0
    while start < len(lines) and not (found and takes_first):
        line, start = lines[start], start + 1
        splits = [split for sign, split in SEPARATED.items() if sign != "\t" and sign in line and _is_row(split(line))]
        split = splits[0] if splits else words
        cells = split(line)
        if len(cells) >= least_width and _is_row(cells) and not _is_comment(line):
            above = lines[start - 2] if start > 1 else ""
            if splits and 1 < len(split(above)) < len(cells):
                raise AttemptError(_wrong_width(start, cells, len(split(above))))
            if rows := _rows_between(lines, start - 1, len(lines), split, len(cells), ends_at_gap=takes_first):
                found, start = Block([""] * len(cells), rows), rows[-1][0]
    return found


def _rows_between(lines: list[str], start: int, end: int, split: Splitter, width: int, ends_at_gap: bool) -> Rows:
    """The rows of one table. It goes on past a solver's messages, and ends where another begins."""
    rows: Rows = []
    between: list[str] = []
    for number, line in enumerate(lines[start:end], start + 1):
        is_banner = set(line.strip()) == {"*"} and width > 1 and (between or not rows)  # else numbers too wide to print
        cells = [] if is_banner or _is_comment(line) else _without_remark(split(line), width, split)
        is_labelled = len(cells) == width and any(map(is_value, cells[1:]))
        if not (_is_row(cells) or (is_labelled and not (rows and is_value(rows[0][1][0])))):
            between.append(line)
            continue
        text = [line for line in between if re.search(r"\w", line) and (ends_at_gap or not _is_comment(line))]
        if len(cells) != width:
            if text and rows:
                break
            raise AttemptError(_wrong_width(number, cells, width))
        if rows and between and _is_another_table(rows, between, text, cells, split, ends_at_gap):
            break
        rows.append((number, cells))
        between = []
    return rows


def _without_remark(cells: list[str], width: int, split: Splitter) -> list[str]:
    """Words after a full row of numbers, such as EPANET's `Tank`, are no cells."""
    if len(cells) <= width or split is not words or width == 1:
        return cells
    return cells[:width] if all(map(is_value, cells[1:width])) and not any(map(is_value, cells[width:])) else cells


def _is_another_table(
    rows: Rows, between: list[str], text: list[str], cells: list[str], split: Splitter, ends_at_gap: bool
) -> bool:
    if text and all(map(_MESSAGE.search, text)):
        return False
    if not (is_value(cells[0]) and _continues(rows, cells)):
        return bool(text) or ends_at_gap
    is_set_apart = not between[0].strip()
    has_header = any(len(split(line)) == len(cells) for line in text)
    if not text or not (is_set_apart or has_header):
        return False
    if is_set_apart and (has_header or ends_at_gap):
        return True
    raise AttemptError(
        f"line {rows[-1][0] + 1}: the rows below {excerpt(text[0].strip())} may belong to this table or to another; "
        "choose with after, or have the model write the table to a file of its own"
    )


def _continues(rows: Rows, cells: list[str]) -> bool:
    """Whether the first column goes on rising, as times and counts do, or gives a date or a label that is new."""
    first, last, new = rows[0][1][0], rows[-1][1][0], cells[0]
    try:
        return new != first and float(new) > float(last)
    except ValueError:
        return new != first and is_date(last) == is_date(new) and is_value(last) == is_value(new)


def _wrong_width(line: int, cells: list[str], width: int) -> str:
    cause = "it may be cut short" if len(cells) < width else "decimal commas may have split its numbers"
    return f"line {line} has {counted(len(cells), 'cell')} where the table has {width} columns; {cause}"
