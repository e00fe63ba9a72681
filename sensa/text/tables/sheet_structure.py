"""What openpyxl does not tell of a sheet that it streams: merged cells, hidden rows, and formulas never computed."""

import posixpath
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from openpyxl.utils import range_boundaries

_TRUE, _FALSE = ("1", "true"), ("0", "false")


class Area(NamedTuple):
    """A rectangle of cells, counted from 0, with its last row and column."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Structure:
    merged: list[Area] = field(default_factory=list)
    hidden_rows: list[int] = field(default_factory=list)  # from 1
    uncomputed: str | None = None  # the first cell, such as B2, whose formula has no true stored value


def read_structure(path: Path, title: str) -> Structure:
    """Read the structure of the sheet with this title."""
    found, line = Structure(), 0
    with zipfile.ZipFile(path) as archive:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        has_placeholders = _awaits_calculation(book)
        with archive.open(_part_of(archive, book, title)) as sheet:
            for _, element in ElementTree.iterparse(sheet):
                if element.tag.endswith("}row"):
                    line = int(element.get("r") or line + 1)
                    if element.get("hidden") in _TRUE:
                        found.hidden_rows.append(line)
                    for cell in element:
                        if not found.uncomputed and _is_uncomputed(cell, has_placeholders):
                            found.uncomputed = cell.get("r") or f"in row {line}"
                    element.clear()
                elif element.tag.endswith("}mergeCell"):
                    left, top, right, bottom = range_boundaries(element.attrib["ref"])
                    found.merged.append(Area(top - 1, left - 1, bottom - 1, right - 1))
    return found


def _part_of(archive: zipfile.ZipFile, book: ElementTree.Element, title: str) -> str:
    """Find the name of the sheet's file inside the archive."""
    sheet = next(sheet for sheet in book.iterfind("{*}sheets/{*}sheet") if sheet.get("name") == title)
    key = next(value for name, value in sheet.items() if name.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _awaits_calculation(book: ElementTree.Element) -> bool:
    """Whether the program that wrote the workbook left its formulas for a spreadsheet program to compute."""
    settings = book.find("{*}calcPr")
    return settings is not None and (settings.get("fullCalcOnLoad") in _TRUE or settings.get("calcOnSave") in _FALSE)


def _is_uncomputed(cell: ElementTree.Element, has_placeholders: bool) -> bool:
    """Whether the cell has a formula with no stored value, or with the 0 that XlsxWriter stores in place of one."""
    if len(cell) == 0 or not cell[0].tag.endswith("}f"):
        return False
    stored = cell.findtext("{*}v") or ""
    if has_placeholders and stored in ("", "0"):
        return True
    return not stored and cell.get("t", "n") == "n"
