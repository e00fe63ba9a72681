"""What the readers find, a number or a series, and the columns that it becomes."""

import dataclasses
import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from sensa.data.results import point_name
from sensa.diagnostics import Diagnostic
from sensa.errors import AttemptError
from sensa.text.dates import DateError, clock_hours, days_of, is_date, label_of
from sensa.text.numbers import DECIMAL, EXPONENT, NumberError, could_be_thousands, is_number, parse_cell, parse_number
from sensa.text.phrases import excerpt

Values = dict[str, float]

_NO_VALUE = ("failed", "undefined")
_SPICE_POWERS = {"meg": 6, "t": 12, "g": 9, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "f": -15}
_SPICE = re.compile(rf"([-+]?{DECIMAL}(?:e[-+]?[0-9]+)?)(mil|{'|'.join(_SPICE_POWERS)})?[^\W\d]*")
_DECIMAL_COMMA = re.compile(rf"[-+]?[0-9.]*,[0-9]+{EXPONENT}?")
_MIL = 25.4e-6


class Readings(dict[str, float]):
    """One run's columns. Those without a value hold NaN, and `undefined` says why, for each such output."""

    def __init__(self) -> None:
        super().__init__()
        self.undefined: dict[str, str] = {}
        self.by_position = False  # whether the order of the spec's outputs decided which is which
        self.units: dict[str, str] = {}  # as the model wrote them
        self.warnings: list[Diagnostic] = []


class Absent(AttemptError):
    """The model did not give the output at all."""


class TimeAxis(NamedTuple):
    """How numbers stand for dates, by the CF conventions."""

    units: str  # such as `days since 2020-03-01`
    calendar: str


@dataclass(frozen=True)
class Series:
    positions: Sequence[float]
    values: Sequence[float]
    is_dated: bool = False  # the positions are days of the calendar
    headings: tuple[str, str] = ("", "")  # over the positions and the values, where it comes from a table
    time_axis: TimeAxis | None = None

    def with_dates(self, name: str) -> "Series":
        """Return the series with dates as positions, if its time axis says which they are."""
        if self.time_axis is None:
            return self
        import cftime

        units, calendar = self.time_axis
        try:
            moments = cftime.num2date(list(self.positions), units, calendar.lower())
            days = [datetime.date(moment.year, moment.month, moment.day).toordinal() for moment in moments]
        except (ValueError, OverflowError) as error:
            raise AttemptError(
                f"the times of {name} ({units}, in the {calendar} calendar) are no ordinary dates: {error}; "
                "use the file's own numbers as positions"
            ) from None
        seconds = (3600 * at.hour + 60 * at.minute + at.second + at.microsecond / 1e6 for at in moments)
        positions = [day + round(second, 3) / 86_400 for day, second in zip(days, seconds, strict=True)]
        return dataclasses.replace(self, positions=positions, is_dated=True, time_axis=None)

    def label(self, position: float) -> str:
        return label_of(position) if self.is_dated else f"{position:.15g}"

    def columns(self, name: str) -> Values:
        """Return `name[position]` with its value, for each point."""
        if self.is_dated:
            return {f"{name}[{label_of(x)}]": y for x, y in zip(self.positions, self.values, strict=True)}
        return {point_name(name, x): y for x, y in zip(self.positions, self.values, strict=True)}


Found = float | Series


def number(name: str, word: object, style: str | None = None) -> float:
    """Parse a whole word. `style` is the rule's `numbers`. A mark for no value gives NaN."""
    if isinstance(word, float):
        return word
    text = str(int(word) if isinstance(word, bool) else word).strip()
    if text.lower() in _NO_VALUE:
        return math.nan
    spice = _SPICE.fullmatch(text.lower())
    try:
        if spice and style == "spice":
            return _scaled(spice[1], spice[2])
        if style == "thousands" and could_be_thousands(text):
            return parse_number(text.replace(",", ""))
        return parse_cell(text, decimal_comma=True) if style == "comma" else parse_number(text)
    except NumberError as error:
        remedies = []
        if style is None and "," in text:
            if _DECIMAL_COMMA.fullmatch(text):
                remedies.append("if the comma marks decimals add `numbers: comma`, or set LC_ALL: C under env")
            if could_be_thousands(text):
                remedies.append("if the comma marks thousands add `numbers: thousands`")
        elif spice and spice[2]:
            remedies.append("if the letter is a scale factor, add `numbers: spice`")
        raise AttemptError("; ".join([f"{name}: {error}", *remedies])) from None


def _scaled(digits: str, suffix: str | None) -> float:
    value = parse_number(digits)
    if suffix == "mil":
        return value * _MIL
    mantissa, _, exponent = digits.partition("e")
    return float(f"{mantissa}e{int(exponent or 0) + _SPICE_POWERS.get(suffix or '', 0)}")  # rounds only once


def positions_of(name: str, words: Sequence[object], order: str | None = None) -> tuple[list[float], bool]:
    """Parse numbers, clock times as hours, or dates as days. Also return whether they are dates."""
    first = words[0] if words else None
    if order is not None or (isinstance(first, str) and is_date(first)):
        try:
            return days_of(list(map(str, words)), order), True
        except DateError as error:
            raise AttemptError(f"a position of {name}: {error}") from None
    positions = []
    for word in words:
        hours = clock_hours(word) if isinstance(word, str) else None
        position = number(f"a position of {name}", word) if hours is None else hours
        if not math.isfinite(position):
            raise AttemptError(f"a position of {name} is {excerpt(str(word))}, not a finite number")
        positions.append(position)
    return positions, False


def series(name: str, where: Sequence[object] | None, values: Sequence[float], order: str | None = None) -> Series:
    """Make a series of the values at the positions that `where` spells, or else at 0, 1, 2 and so on."""
    if not values:
        raise AttemptError(f"{name} has no values")
    if where is None:
        return Series(range(len(values)), values)
    if len(where) != len(values):
        raise AttemptError(f"{name} has {len(values)} values for {len(where)} positions")
    positions, is_dated = positions_of(name, where, order)
    return Series(positions, values, is_dated)


def among_columns(name: str, columns: Values) -> Found | None:
    """Return the column of that name, or the series of its points. This is the inverse of `Series.columns`."""
    if name in columns:
        return columns[name]
    points = {column[len(name) + 1 : -1]: value for column, value in columns.items() if is_point_of(name, column)}
    return series(name, list(points), list(points.values())) if points else None


def is_point_of(name: str, column: str) -> bool:
    """Whether the column is `name[position]`."""
    return column.startswith(f"{name}[") and column.endswith("]") and is_position(column[len(name) + 1 : -1])


def is_position(word: str) -> bool:
    """Whether the word is a number, a date or a clock time."""
    has_digit = any(character.isdigit() for character in word)
    return has_digit and (is_number(word) or is_date(word) or clock_hours(word) is not None)
