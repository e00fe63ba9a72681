"""Header lines as solvers print them: with units in the names, vectors in brackets, or no name over the labels."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence

from sensa.errors import AttemptError
from sensa.text.dates import clock_hours, is_date
from sensa.text.numbers import is_number
from sensa.text.phrases import listing
from sensa.text.tables import loosely

Splitter = Callable[[str], list[str]]

_UNIT = r"\s*(?:\([^()]*\)|\[[^][]*\])"
_NAME_WITH_UNIT = re.compile(rf"[^\s([]+(?:{_UNIT})*")
_TOUCHING = re.compile(r"(?<=[0-9])(?=-[0-9]*\.[0-9])")  # Fortran's fields, where a sign fills the gap
_STARTS_AS_NUMBER = re.compile(r"[-+]?\.?[0-9]|\*{3,}$")
_COMMENT_MARKS = "#%!/ \t\f"


def column_named(heading: str, names: Sequence[str], is_strict: bool = False) -> int | None:
    """The place of a heading: exactly, else without its unit, else in another letter case."""
    bare = [re.sub(f"(?:{_UNIT})+$", "", name) for name in names]
    tries = [(heading, names), (heading, bare)]
    if not is_strict:
        tries += [(loosely(heading), list(map(loosely, spellings))) for spellings in (names, bare)]
    for wanted, spellings in tries:
        places = [i for i, name in enumerate(spellings) if name == wanted]
        if len(places) > 1:
            raise AttemptError(
                f"{heading!r} could be {listing(names[i] for i in places)}; give its number or full name"
            )
        if places:
            return places[0]
    return None


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a date, or is meant as one."""
    return bool(_STARTS_AS_NUMBER.match(cell)) or (bool(cell) and is_number(cell)) or is_date(cell)


def words(line: str) -> list[str]:
    """The cells between spaces and brackets."""
    return _TOUCHING.sub(" ", re.sub(r"[][()]", " ", line)).split()


def _words_with_dates(line: str) -> list[str]:
    """As `words`, with a date and its time of day in one cell."""
    cells: list[str] = []
    for word in words(line):
        if cells and clock_hours(word) is not None and is_date(cells[-1]):
            word = f"{cells.pop()} {word}"
        cells.append(word)
    return cells


def _separated_by(separator: str) -> Splitter:
    def split(line: str) -> list[str]:
        try:
            cells = next(csv.reader([line.strip().strip("|").rstrip(";")], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]
        return [cell.strip() for cell in cells]

    return split


def _outside_brackets(line: str) -> list[str]:
    """The cells between commas, where `v(in,out)` and `[1, 2]` are one each."""
    return [cell.strip(' "') for cell in re.split(r",(?![^([]*[])])", line.strip())]


SEPARATED = {separator: _separated_by(separator) for separator in ";|,\t"}


def header_readings(header: str, row: str) -> Iterator[tuple[list[str], Splitter]]:
    """The ways to take a line as names, each with the way to split the rows below."""
    line = header.strip(_COMMENT_MARKS)
    for separator, split in SEPARATED.items():
        if separator in line:
            yield split(line), split
    if "," in line:
        yield _outside_brackets(line), _outside_brackets
    with_units = _NAME_WITH_UNIT.findall(line)
    readings = [line.split(), with_units, re.split(r"\s{2,}|\t", line), _over_labelled_row(header, row)]
    if re.search(r"[([]", row):
        readings += [words(line), _components(with_units, row)]
    for names in readings:
        if all(name.count("(") == name.count(")") and not name.startswith(("(", "[")) for name in names):
            yield names, words
            yield names, _words_with_dates


def _over_labelled_row(header: str, row: str) -> list[str]:
    """The names, with none for the row's first cell, if each stands right above one of the others."""
    names, cells = list(_NAME_WITH_UNIT.finditer(header)), list(re.finditer(r"\S+", row))
    if "\t" in header + row or not names or len(cells) != len(names) + 1 or cells[0].end() >= names[0].start():
        return []
    pairs = zip(names, cells[1:], strict=True)
    are_aligned = all(name.start() < cell.end() and cell.start() < name.end() for name, cell in pairs)
    return ["", *(name[0] for name in names)] if are_aligned else []


def _components(names: list[str], row: str) -> list[str]:
    """`U` over `(1 2 3)` is U_x, U_y and U_z."""
    sizes = [len(words(group)) for group in re.findall(r"\([^()]*\)|\[[^][]*\]|\S+", row)]
    if len(sizes) != len(names):
        return []
    components = []
    for name, size in zip(names, sizes, strict=True):
        endings = "xyz"[:size] if size <= 3 else range(1, size + 1)
        components += [name] if size == 1 else [f"{name}_{ending}" for ending in endings]
    return components
