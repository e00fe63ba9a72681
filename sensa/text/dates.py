"""Dates and clock times as programs write them. A date is held as a number of days."""

import datetime
import re
from collections.abc import Sequence

from sensa.text.phrases import excerpt

MONTH_FIRST, DAY_FIRST, YEAR_FIRST = "month-first", "day-first", "year-first"
LABEL = r"[0-9]{4}-[0-9]{2}-[0-9]{2}|(?:[0-9]{4}-)?[0-9]{2}-[0-9]{2}T[0-9:.]+"  # as `label_of` writes it

_NO_YEAR = 1  # stands in where a date has none, as in a typical year of weather
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH_NAME = rf"(?:{'|'.join(_MONTHS)})[a-z]*"
_CLOCK = r"(?P<hour>\d+):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?(?:\s*(?P<half>[ap])m)?"
_TIME = rf"(?:(?:T|_|,?\s+){_CLOCK}\s*(?:Z|UTC|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?)?"
_DATES = [
    re.compile(date + _TIME, re.IGNORECASE)
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<year>\d{4})-(?P<month>\d\d)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4}|\d\d)",
        r"(?P<one>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4}|\d\d)",
        r"(?P<month>\d\d)[-/](?P<day>\d\d)",
        rf"(?P<day>\d\d?)[- /]?(?P<month>{_MONTH_NAME})[- /]?(?P<year>\d{{4}}|\d\d)",
        rf"(?P<month>{_MONTH_NAME})[- /](?P<day>\d\d?)(?:[-/]|,? )(?P<year>\d{{4}})",
    )
]
_COMPACT = re.compile(r"^([12][0-9]{3})(0[1-9]|1[0-2])([0-3][0-9])(?:\.0)?$")  # 20200301
_CLOCK_ALONE = re.compile(_CLOCK, re.IGNORECASE)
Parts = dict[str, str | None]


class DateError(ValueError):
    """Text that is not a valid date. The caller adds the file and the place."""


def _parts(text: str) -> Parts | None:
    matches = (pattern.fullmatch(text.strip()) for pattern in _DATES)
    return next((match.groupdict() for match in matches if match), None)


def is_date(text: str) -> bool:
    """Whether the text has the form of a date, with or without a time of day."""
    return _parts(text) is not None


def could_be_compact_date(position: float) -> bool:
    """Whether the number reads as a date such as 20200301."""
    return bool(_COMPACT.match(str(position)))


def clock_hours(text: str) -> float | None:
    """Parse a clock time as hours: `25:30:00` is 25.5. Return None for other text."""
    match = _CLOCK_ALONE.fullmatch(text.strip())
    return _hours(match.groupdict()) if match else None


def _hours(parts: Parts) -> float:
    hour = int(parts["hour"] or 0)
    if parts["half"]:
        hour = hour % 12 + (12 if parts["half"].lower() == "p" else 0)
    return hour + int(parts["minute"] or 0) / 60 + float((parts["second"] or "0").replace(",", ".")) / 3600


def days_of(texts: Sequence[str], order: str | None = None) -> list[float]:
    """Parse a column of dates as days. `order` settles 01/02/2020, where no other date of the column does."""
    dates = []
    for text in texts:
        parts = _parts(_COMPACT.sub(r"\1-\2-\3", text.strip()) if order == YEAR_FIRST else text)
        if parts is None:
            raise DateError(f"{excerpt(text)} is not a date; write it like 2020-03-01 06:00")
        dates.append(parts)
    order = order or _order_of(texts, dates)
    return [_days(text, parts, order) for text, parts in zip(texts, dates, strict=True)]


def _order_of(texts: Sequence[str], dates: list[Parts]) -> str:
    pairs = [(int(parts.get("one") or 0), int(parts.get("other") or 0)) for parts in dates]
    if any(one > 12 for one, _ in pairs):
        return DAY_FIRST
    doubtful = [text for text, (one, other) in zip(texts, pairs, strict=True) if one != other]
    if doubtful and all(other <= 12 for _, other in pairs):
        raise DateError(
            f"in {excerpt(doubtful[0])} the day or the month could come first; "
            f"add `dates: {MONTH_FIRST}` or `dates: {DAY_FIRST}` to the output's rule"
        )
    return MONTH_FIRST


def _days(text: str, parts: Parts, order: str) -> float:
    month, day = parts.get("month") or "", parts.get("day") or "1"
    if parts.get("one"):
        month, day = str(parts["one"]), str(parts["other"])
        if order == YEAR_FIRST:
            raise DateError(f"{excerpt(text)} does not begin with a year of four digits; change `dates`")
        if order == DAY_FIRST:
            month, day = day, month
    year = int(parts.get("year") or _NO_YEAR)
    if len(parts.get("year") or "") == 2:
        year += 2000 if year < 69 else 1900  # as POSIX has it
    try:
        date = datetime.date(year, int(month) if month.isdecimal() else _MONTHS.index(month[:3].lower()) + 1, int(day))
    except ValueError:
        raise DateError(f"{excerpt(text)} is not a day of the calendar; write it like 2020-03-01") from None
    zone = parts["zone"] or "+0"
    offset = int(zone) + int(zone[0] + (parts["zone_minutes"] or "0")) / 60
    return date.toordinal() + round((_hours(parts) - offset) * 3600, 3) / 86_400


def label_of(days: float) -> str:
    """Format days as `2020-03-01T06:00:00`, or `2020-03-01` at midnight. Without a year, the time always shows."""
    moment = datetime.datetime.min + datetime.timedelta(milliseconds=round((days - 1) * 86_400_000))
    label = moment.isoformat(timespec="milliseconds").removesuffix(".000")
    if label == f"{_NO_YEAR + 1:04}-01-01T00:00:00":
        return "12-31T24:00:00"
    return label.partition("-")[2] if moment.year == _NO_YEAR else label.removesuffix("T00:00:00")
