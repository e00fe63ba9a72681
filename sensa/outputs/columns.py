"""`column`: one row of a table, all its rows, or a series along another column."""

import dataclasses
import re
from collections.abc import Sequence

from sensa.errors import AttemptError, SensaError
from sensa.outputs.blocks import Block, Rows, named_blocks, unnamed_block
from sensa.outputs.headers import column_named, is_value
from sensa.outputs.printed import without_colours
from sensa.outputs.sections import Section
from sensa.outputs.values import Found, number, series
from sensa.spec.outputs import OutputRule
from sensa.text.dates import clock_hours, is_date
from sensa.text.numbers import could_be_thousands, is_number
from sensa.text.phrases import excerpt, listing, suggestion
from sensa.text.tables import Table

_TIMING = re.compile(r"elapsed|cpu|wall|time", re.IGNORECASE)
_TOTAL = re.compile(r"(?:total|sum|mean|average|final|result):?", re.IGNORECASE)
_MOST_FOOTER_LINES = 3
_ELIDED_ROWS = re.compile(r"^\.{2,3} +\.\.\.", re.MULTILINE)  # as pandas prints a long table
_VECTOR_PART = re.compile(r"[([][-+.0-9]|[-+.0-9]\S* +[-+.0-9][^:]*$|.*[0-9][])]$")


def by_column(name: str, rule: OutputRule, section: Section) -> Found:
    """A column goes by its heading, or by its number from 1."""
    headings = [heading for heading in (rule.column, rule.along) if heading]
    block, table = _table_in(section._replace(text=without_colours(section.text)), headings, rule)
    places = [place_of(heading, block.names) for heading in headings]
    if not block.rows:
        raise AttemptError("the table has no rows")
    reads_all = bool(rule.along or rule.reduce)
    if reads_all and "..." in section.text and _ELIDED_ROWS.search(section.text):
        raise AttemptError("the table is printed with rows left out; have the model write all of them")
    rows = _without_footer(block.rows, rule, places)
    if reads_all or rule.pick == "last":
        _require_whole_last_cell(section.text, rows, places)
    if not reads_all:
        rows = rows[:1] if rule.pick == "first" else rows[-1:]
    values = _numbers(name, rows, places[0], table, rule.numbers)
    if not rule.along:
        return series(name, None, values) if reads_all else values[0]
    where = position_cells(rows, places[1]) or _numbers(f"a position of {name}", rows, places[1], table, rule.numbers)
    found = series(name, where, values, rule.dates)
    return dataclasses.replace(found, headings=(block.names[places[1]], block.names[places[0]]))


def place_of(heading: str, names: Sequence[str]) -> int:
    """The place of the column with this heading or number."""
    place = column_named(heading, names)
    if place is not None:
        return place
    if heading.isdecimal() and 0 < int(heading) <= len(names):
        return int(heading) - 1
    if heading.isdecimal():
        raise AttemptError(f"there is no column {heading}; they count from 1 to {len(names)}")
    hint = suggestion(heading, filter(None, names)) if any(names) else "add a header line, or give its number"
    raise AttemptError(f"no column is named {heading!r}; {hint}")


def position_cells(rows: Rows, place: int) -> list[str] | None:
    """The cells of a column of dates or clock times, and None for any other. A date takes the time beside it."""
    first = rows[0][1]
    if is_date(first[place]):
        has_time = ":" not in first[place] and clock_hours("".join(first[place + 1 : place + 2])) is not None
        return [" ".join(cell.strip() for cell in row[place : place + 1 + has_time]) for _, row in rows]
    if clock_hours(first[place]) is None:
        return None
    has_date = place > 0 and ":" not in first[place - 1] and is_date(first[place - 1])
    return position_cells(rows, place - 1) if has_date else [row[place] for _, row in rows]


def _table_in(section: Section, headings: list[str], rule: OutputRule) -> tuple[Block, Table | None]:
    """The text as one plain table where it is one; else the table is looked for inside it."""
    named = [heading for heading in headings if not heading.isdecimal()]
    if rule.after is not None and (block := _table_inside(section, headings, rule)):
        return block, None
    try:
        table = Table.from_text(section.text, rule.source, named)
        plain = Block(table.names, list(table.rows()))
        _require_plain(plain, [place_of(heading, plain.names) for heading in headings], bool(named))
        header = _header_line(section.text, plain) if named else ""
    except (SensaError, AttemptError) as error:
        if block := _table_inside(section, headings, rule):
            return block, None
        message = str(error).removeprefix(rule.source).lstrip(": ")
        raise AttemptError(f"line {message}" if message[:1].isdigit() else message) from None
    mixes_units = any(name.startswith(("(", "[")) for name in plain.names) or set(named) & set(table.units.values())
    is_doubtful = bool(header) and (mixes_units or f"\n{section.text}".count(f"\n{header}\n") > 1)
    block = _table_inside(section, headings, rule) if is_doubtful else None
    return (block, None) if block else (plain, table)


def _header_line(text: str, block: Block) -> str:
    """Raises if it is a name short. That may be R's way with row numbers, but as well a number split in two."""
    if not block.rows:
        return ""
    line, row = block.rows[0]
    *above, first_row = text.split("\n", line)[:line]
    header = next((candidate for candidate in reversed(above) if all(name in candidate for name in block.names)), "")
    is_short = not block.names[0] and header.lstrip(' "#').startswith(next(filter(None, block.names)))
    if is_short and is_value(row[0]) and not first_row.lstrip().startswith('"'):
        raise AttemptError(
            f"line {line} has {len(row)} cells where the header has {len(row) - 1} names; "
            "name every column, or give the column's number"
        )
    return header


def _table_inside(section: Section, headings: list[str], rule: OutputRule) -> Block | None:
    named = [heading for heading in headings if not heading.isdecimal()]
    if not named:
        return unnamed_block(section.text, max(map(int, headings)), section.takes_first or rule.after is not None)
    is_introduced = section.takes_first and rule.after is not None
    blocks = named_blocks(section.text, named, ends_at_gap=is_introduced)
    if len(blocks) > 1 and (rule.along or rule.reduce) and not (is_introduced or "pick" in rule.given):
        rows = [[row for _, row in block.rows] for block in blocks]
        if any(table != rows[0] for table in rows):
            lines = listing((block.rows[0][0] for block in blocks), 4)
            raise AttemptError(f"tables with {named[0]!r} begin at lines {lines}; choose one with after")
    return blocks[0 if is_introduced or rule.pick == "first" else -1] if blocks else None


def _require_plain(block: Block, places: list[int], is_by_name: bool) -> None:
    """Raises where a name may stand over another column's numbers, or where a second table follows."""
    named = max((i + 1 for i, name in enumerate(block.names) if name), default=len(block.names))
    for line, row in block.rows:
        if is_by_name and any(cell.strip() for cell in row[named:]):
            raise AttemptError(f"line {line} has {len(row)} cells where the header has {named} names")
        if not row[0][:1].isdigit() and not any(is_value(cell.strip()) for cell in row):
            raise AttemptError(f"line {line} is text, where a row of the table should be")
    for line, row in block.rows[:1]:
        if any(_VECTOR_PART.match(row[i].strip()) for i in places):
            raise AttemptError(f"line {line} has a vector where a number should be; name one of its components")


def _without_footer(rows: Rows, rule: OutputRule, places: list[int]) -> Rows:
    """Less the lines such as `Total 5 6` below the rows. A total can be the last row, but is no part of a series."""
    line, (label, *cells) = rows[-1][0], [cell.strip() for cell in rows[-1][1]]
    reads_last = not (rule.along or rule.reduce or rule.pick == "first")
    if len(rows) == 1 or is_value(label or "0"):
        return rows
    if _TOTAL.fullmatch(label):
        return rows if reads_last else _without_footer(rows[:-1], rule, places)
    above = [row[0].strip() or "0" for _, row in rows[:-1]]
    if not all(map(is_value, above[:1] + above[:-_MOST_FOOTER_LINES])):  # labels are usual in this table
        return rows
    is_unread = places[1:] == [0] or rule.reduce == "first" or (rule.pick == "first" and not rule.along)
    if is_unread or _TIMING.match(label) or not all(map(is_number, cells)):
        return _without_footer(rows[:-1], rule, places)
    raise AttemptError(
        f"line {line}, {excerpt(' '.join([label, *cells]))}, may be the table's last row or a remark; "
        f"leave it out with `until: {label.rstrip(':')}`, or read it with a regex"
    )


def _require_whole_last_cell(text: str, rows: Rows, places: list[int]) -> None:
    """A text that stops inside its last number shows it only by a format that the rows above keep to."""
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
    """The form of what follows the point, such as 000e+00."""
    return re.sub("[0-9]", "0", cell.partition(".")[2].replace("-", "+"))


def _numbers(name: str, rows: Rows, place: int, table: Table | None, style: str | None) -> list[float]:
    commas = (row[place] for _, row in rows if "," in row[place])
    if style is None and table is None and any(not could_be_thousands(cell) for cell in commas):
        style = "comma"
    values = []
    for line, row in rows:
        try:
            if table and style is None:
                values.append(table.number(row[place], line, place))
                continue
        except SensaError:
            pass  # read once more, for a remedy that suits a model's output
        values.append(number(f"line {line}: {name}", row[place], style))
    return values
