"""Header lines as solvers print them: with units in the names, vectors in brackets, or no name over the labels."""

import re
from collections.abc import Iterator

from sensa.text.dates import clock_hours, is_date
from sensa.text.tables.cells import VECTORS, split_line
from sensa.text.tables.names import BRACKETS

SEPARATORS = (";", "|", ",", "\t")
_DATED_WORDS = "dated words"  # as VECTORS, with a date and its time of day in one cell
_OUTER_COMMAS = "outer commas"  # commas outside brackets, so that `v(in,out)` and `[1, 2]` are one cell each
_NAME_WITH_UNIT = re.compile(rf"[^\s([]+(?:{BRACKETS})*")
_COMMENT_MARKS = "#%!/ \t\f"


def split_printed(line: str, separator: str) -> list[str]:
    """Split a printed line into cells, without any frame of bars around it."""
    if separator == _OUTER_COMMAS:
        return [cell.strip(' "') for cell in re.split(r",(?![^([]*[])])", line.strip())]
    if separator in SEPARATORS:
        return split_line(line.strip().strip("|").rstrip(";"), separator)
    if separator == VECTORS:
        return words(line)
    cells: list[str] = []
    for word in words(line):
        if cells and clock_hours(word) is not None and is_date(cells[-1]):
            word = f"{cells.pop()} {word}"
        cells.append(word)
    return cells


def words(line: str) -> list[str]:
    """Split a line at spaces and brackets."""
    return split_line(line, VECTORS)


def header_readings(header: str, row: str) -> Iterator[tuple[list[str], str]]:
    """Yield the ways to take a line as names, each with the separator of the rows below."""
    line = header.strip(_COMMENT_MARKS)
    for separator in SEPARATORS:
        if separator in line:
            yield split_printed(line, separator), separator
    if "," in line:
        yield split_printed(line, _OUTER_COMMAS), _OUTER_COMMAS
    with_units = _NAME_WITH_UNIT.findall(line)
    readings = [line.split(), with_units, re.split(r"\s{2,}|\t", line), _over_labelled_row(header, row)]
    if re.search(r"[([]", row):
        readings += [words(line), _components(with_units, row)]
    for names in readings:
        if all(name.count("(") == name.count(")") and not name.startswith(("(", "[")) for name in names):
            yield names, VECTORS
            yield names, _DATED_WORDS


def _over_labelled_row(header: str, row: str) -> list[str]:
    """Return the names, with none for the row's first cell, if each stands right above one of the others."""
    names, cells = list(_NAME_WITH_UNIT.finditer(header)), list(re.finditer(r"\S+", row))
    if "\t" in header + row or not names or len(cells) != len(names) + 1 or cells[0].end() >= names[0].start():
        return []
    pairs = zip(names, cells[1:], strict=True)
    are_aligned = all(name.start() < cell.end() and cell.start() < name.end() for name, cell in pairs)
    return ["", *(name[0] for name in names)] if are_aligned else []


def _components(names: list[str], row: str) -> list[str]:
    """Name each component of a vector: `U` over `(1 2 3)` is U_x, U_y and U_z."""
    sizes = [len(words(group)) for group in re.findall(r"\([^()]*\)|\[[^][]*\]|\S+", row)]
    if len(sizes) != len(names):
        return []
    components = []
    for name, size in zip(names, sizes, strict=True):
        endings = "xyz"[:size] if size <= 3 else range(1, size + 1)
        components += [name] if size == 1 else [f"{name}_{ending}" for ending in endings]
    return components
