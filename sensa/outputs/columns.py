"""`column`: one row of a table, all its rows, or a series along another column."""

import dataclasses
import re

from sensa.errors import AttemptError
from sensa.outputs.printed import without_colours
from sensa.outputs.sections import Section
from sensa.outputs.table_choice import choose_table
from sensa.outputs.values import Found, number, series
from sensa.spec.outputs import OutputRule
from sensa.text.dates import clock_hours, is_date
from sensa.text.numbers import NumberError, is_number
from sensa.text.phrases import excerpt
from sensa.text.tables import Row, Table
from sensa.text.tables.cells import looks_like_value
from sensa.text.tables.marks import is_summary_label, is_total_label

_TIMING = re.compile(r"elapsed|cpu|wall|time", re.IGNORECASE)
_MOST_FOOTER_LINES = 3
_ELIDED_ROWS = re.compile(r"^\.{2,3}(?: +\.\.)* +\.\.\.", re.MULTILINE)  # as pandas prints a long table


def by_column(name: str, rule: OutputRule, section: Section) -> Found:
    """Read an output from a column, which goes by its heading, or by its number from 1."""
    table, places = choose_table(section._replace(text=without_colours(section.text)), rule)
    rows = list(table.rows())
    if not rows:
        raise AttemptError("the table has no rows")
    reads_all = bool(rule.along or rule.reduce)
    if reads_all and "..." in section.text and _ELIDED_ROWS.search(section.text):
        raise AttemptError("the table is printed with rows left out; have the model write all of them")
    rows = _without_footer(rows, rule, places)
    if reads_all or rule.pick == "last":
        _require_whole_last_cell(section.text, rows, places)
    if not reads_all:
        rows = rows[:1] if rule.pick == "first" else rows[-1:]
    values = _numbers(name, rows, places[0], table, rule.numbers)
    if not rule.along:
        return series(name, None, values) if reads_all else values[0]
    where = position_cells(rows, places[1]) or _numbers(f"a position of {name}", rows, places[1], table, rule.numbers)
    found = series(name, where, values, rule.dates)
    return dataclasses.replace(found, headings=(table.names[places[1]], table.names[places[0]]))


def position_cells(rows: list[Row], place: int) -> list[str] | None:
    """Return the cells of a column of dates or clock times, and None for any other. A date takes the time beside it."""
    first = rows[0][1]
    if is_date(first[place]):
        has_time = ":" not in first[place] and clock_hours("".join(first[place + 1 : place + 2])) is not None
        return [" ".join(cell.strip() for cell in row[place : place + 1 + has_time]) for _, row in rows]
    if clock_hours(first[place]) is None:
        return None
    has_date = place > 0 and ":" not in first[place - 1] and is_date(first[place - 1])
    return position_cells(rows, place - 1) if has_date else [row[place] for _, row in rows]


def _without_footer(rows: list[Row], rule: OutputRule, places: list[int]) -> list[Row]:
    """Drop lines such as `Total 5 6` below the rows. A total can be the last row, but is no part of a series."""
    start = _after_time_stamp(rows, places)
    line, (label, *cells) = rows[-1][0], [cell.strip() for cell in rows[-1][1][start:]]
    reads_last = not (rule.along or rule.reduce or rule.pick == "first")
    if len(rows) == 1 or looks_like_value(label or "0"):
        return rows
    if reads_last and is_total_label(label):
        return rows
    if not reads_last and is_summary_label(label) and not is_summary_label(rows[0][1][start]):
        return _without_footer(rows[:-1], rule, places)
    above = [row[start].strip() or "0" for _, row in rows[:-1]]
    if not all(map(looks_like_value, above[:1] + above[:-_MOST_FOOTER_LINES])):  # labels are usual in this table
        return rows
    is_unread = places[1:] == [start] or rule.reduce == "first" or (rule.pick == "first" and not rule.along)
    if is_unread or _TIMING.match(label) or not all(map(is_number, cells)):
        return _without_footer(rows[:-1], rule, places)
    raise AttemptError(
        f"line {line}, {excerpt(' '.join([label, *cells]))}, may be the table's last row or a remark; "
        f"leave it out with `until: {label.rstrip(':')}`, or read it with a regex"
    )


def _after_time_stamp(rows: list[Row], places: list[int]) -> int:
    """Return the table's first column. A logger's date and level may stand before it, on remarks too."""
    first, last = rows[0][1], rows[-1][1]
    if not (is_date(first[0]) and is_date(last[0])):
        return 0
    start = next((i for i, cell in enumerate(first) if is_number(cell)), 0)
    return start if start < places[0] and not looks_like_value(last[start] or "0") else 0


def _require_whole_last_cell(text: str, rows: list[Row], places: list[int]) -> None:
    """Raise if the text stops inside its last number, which shows only against the format of the rows above."""
    line, row = rows[-1]
    last = row[-1].strip()
    if len(rows) < 3 or len(row) - 1 not in places or not (last[-1:].isdigit() and text.endswith(last)):
        return
    above = [row[-1].strip() for _, row in rows[-20:-1]]
    usual, *others = set(map(_decimals_of, above))
    is_padded = any(cell.endswith("0") for cell in above) if usual.isdigit() else usual.startswith("000")
    decimals = _decimals_of(last)
    if not others and is_padded and len(usual) > 1 and usual.startswith(decimals) and decimals != usual:
        raise AttemptError(f"line {line} is cut short: it ends in {last!r}, below {above[-1]!r}")


def _decimals_of(cell: str) -> str:
    """Return the form of what follows the point, such as 000e+00."""
    return re.sub("[0-9]", "0", cell.partition(".")[2].replace("-", "+"))


def _numbers(name: str, rows: list[Row], place: int, table: Table, style: str | None) -> list[float]:
    values = []
    for line, row in rows:
        try:
            if style is None:
                values.append(table.parse(row[place]))
                continue
        except NumberError:
            pass  # read once more, for a remedy that suits a model's output
        values.append(number(f"line {line}: {name}", row[place], style))
    return values
