"""A sheet of an .xlsx workbook as the user sees it, in the text of a table with tabs. Line n is the sheet's row n."""

from __future__ import annotations

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sensa import limits
from sensa.diagnostics import Diagnostic
from sensa.errors import SensaError
from sensa.text.phrases import counted, id_ranges, listing
from sensa.text.tables.cells import is_value
from sensa.text.units import without_unit

if TYPE_CHECKING:
    from sensa.text.tables.sheet_structure import Area

_SEARCHED_ROWS = 50
# The parts of a number format that are no codes: quoted or escaped text, padding, colours and conditions.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^]]*\]')


@dataclass(frozen=True)
class Sheet:
    text: str
    warnings: list[Diagnostic]
    percent_signs: set[tuple[int, int]]  # the (line, column) of cells whose format adds a % to the number as it is


def is_workbook(path: Path) -> bool:
    """Whether the file is an .xlsx workbook, whatever its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def read_sheet(path: Path, expected: Collection[str] = ()) -> Sheet:
    """Read the first visible sheet of those with most of the expected names. Formulas give their stored values."""
    try:
        import openpyxl
    except ImportError:
        raise SensaError(
            f"{path}: reading a workbook needs openpyxl. Install it with `pip install 'sensa-gsa[xlsx]'`, "
            "or save the sheet as CSV."
        ) from None
    from sensa.text.tables.sheet_structure import read_structure

    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > 4 * limits.TEXT_FILE_BYTES:
            raise SensaError(f"{path}: the workbook is too large to read. Save the sheet as CSV.")
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions that openpyxl does not know
            book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
            title, *rivals = _best_sheets(path, book, {name.casefold() for name in expected})
            percent_signs: set[tuple[int, int]] = set()
            rows = list(_rows(book[title], percent_signs))
        structure = read_structure(path, title)
    except SensaError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise SensaError(f"{path}: the workbook is damaged ({error}). Save it again, or as CSV.") from None
    if structure.uncomputed:
        raise SensaError(
            f"{path}: cell {structure.uncomputed} of sheet {title!r} has a formula that was never computed. Open the "
            "workbook in a spreadsheet program, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it."
        )
    used = {i for row in rows for i, cell in enumerate(row) if cell}
    first, end = min(used), max(used) + 1
    rows = [(row + [""] * end)[:end] for row in rows]
    _spread_merged_cells(rows, structure.merged, percent_signs)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(row[first:] for row in rows)
    hidden = [line for line in structure.hidden_rows if line <= len(rows) and any(rows[line - 1])]
    signs = {(line, column - first) for line, column in percent_signs}
    return Sheet(text.getvalue(), _warnings(path, title, rivals, hidden), signs)


def _warnings(path: Path, title: str, rivals: list[str], hidden: list[int]) -> list[Diagnostic]:
    found = []
    if rivals:
        message = f"{path}: sheet {title!r} is read, and not {listing(map(repr, rivals))}."
        found.append(Diagnostic("other-sheets", f"{message} To read another, move it to the front."))
    if hidden:
        message = f"{path}: sheet {title!r} has {counted(len(hidden), 'hidden row')} ({id_ranges(hidden)})."
        found.append(
            Diagnostic("hidden-rows", f"{message} Hidden rows are read too; delete any that should not count.")
        )
    return found


def _best_sheets(path: Path, book: Any, wanted: set[str]) -> list[str]:
    counts = {}
    for sheet in book.worksheets:
        head = itertools.islice(_rows(sheet, set()), _SEARCHED_ROWS)
        rows = [{without_unit(cell.strip()).casefold() for cell in row if cell} for row in head]
        if sheet.sheet_state == "visible" and any(rows):
            counts[sheet.title] = max(len(row & wanted) for row in rows)
    if not counts:
        raise SensaError(f"{path}: every sheet is empty. Is it the right file?")
    return [title for title, count in counts.items() if count == max(counts.values())]


def _rows(sheet: Any, percent_signs: set[tuple[int, int]]) -> Iterator[list[str]]:
    """Yield the text of each row's cells, and add to `percent_signs` those whose format only appends a % sign."""
    sheet.reset_dimensions()  # some programs store wrong ones, which would cut the table short
    for line, cells in enumerate(sheet.iter_rows(), 1):
        row = []
        for column, cell in enumerate(cells):
            if type(cell.value) not in (int, float) or "%" not in cell.number_format:
                row.append(_text_of(cell.value))
                continue
            codes, literals = _format_for(cell.value, cell.number_format)
            row.append(f"{Decimal(repr(cell.value)).scaleb(2):f}%" if "%" in codes else str(cell.value))
            if "%" in literals and "%" not in codes:
                percent_signs.add((line, column))
        yield row


def _format_for(value: float, number_format: str) -> tuple[str, str]:
    """Return the codes of the section of a number format that shows this value, and all the format's literal text."""
    sections = _LITERAL.sub("", number_format).split(";")
    literals = "".join(quoted + escaped for quoted, escaped in _LITERAL.findall(number_format))
    return sections[1 if value < 0 and len(sections) > 1 else 0], literals


def _text_of(value: Any) -> str:
    """Write a cell's value as a CSV file would have it. An elapsed time is a clock time that may pass 24 hours."""
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        sign = "-" if value.total_seconds() < 0 else ""
        return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return " ".join(str(value).splitlines())


def _spread_merged_cells(rows: list[list[str]], areas: list[Area], percent_signs: set[tuple[int, int]]) -> None:
    """Give a merged cell's value to each row that it spans, and a number to each column too.

    Text that spans columns is a title or a heading over several, and stays in the first.
    """
    for top, left, bottom, right in areas:
        value = rows[top][left] if top < len(rows) and left < len(rows[top]) else ""
        columns = range(left, min(right + 1, len(rows[0])) if is_value(value) else left + 1)
        for i, column in itertools.product(range(top, min(bottom + 1, len(rows))), columns) if value else ():
            rows[i][column] = value
            if (top + 1, left) in percent_signs:
                percent_signs.add((i + 1, column))
    _qualify_subheadings(rows, areas)


def _qualify_subheadings(rows: list[list[str]], areas: list[Area]) -> None:
    """Put a merged heading before those below it, where they repeat: `flow` over `max` gives `flow max`."""
    groups: dict[int, list[Area]] = {}
    for area in areas:
        if area.left < area.right < len(rows[0]) and area.bottom + 1 < min(len(rows), _SEARCHED_ROWS):
            groups.setdefault(area.bottom + 1, []).append(area)
    for i, above in groups.items():
        names = list(filter(None, rows[i]))
        if len(above) < 2 or len(set(names)) == len(names) or any(map(is_value, names)):
            continue
        for top, left, _, right in above:
            for column in range(left, right + 1):
                if names.count(rows[i][column]) > 1:
                    rows[i][column] = f"{rows[top][left]} {rows[i][column]}".strip()
