"""The outputs of a design's runs."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.text import dates
from sensa.text.numbers import DECIMAL

if TYPE_CHECKING:
    import pandas as pd

OK, FAILED, TIMEOUT, PENDING = STATUSES = ("ok", "failed", "timeout", "pending")
_NUMBER = rf"[+-]?{DECIMAL}(?:[eE][+-]?[0-9]+)?"
_SERIES_POINT = re.compile(rf"(.+)\[(?:({_NUMBER})|({dates.LABEL}))\]")


def point_name(series: str, position: float) -> str:
    return f"{series}[{position:.15g}]"


def series_of(output: str) -> str:
    """`dose` for `dose[20000]`; any other name is its own."""
    found = _SERIES_POINT.fullmatch(output)
    return found[1] if found else output


def find_series(outputs: Iterable[str]) -> dict[str, dict[str, float]]:
    """Each series of two or more points: its columns, with their positions. Dates count as days from the first."""
    series: dict[str, dict[str, float]] = {}
    first_days: dict[str, float] = {}
    for found in filter(None, map(_SERIES_POINT.fullmatch, outputs)):
        name, number, date = found.groups()
        try:
            position = float(number) if number else dates.days_of([date])[0]
        except dates.DateError:
            continue
        origin = first_days.setdefault(name, position) if date else 0.0
        series.setdefault(name, {})[found[0]] = round(position - origin, 9) if date else position
    return {name: points for name, points in series.items() if len(points) > 1}


@dataclass
class Results:
    """One row for each run of the design, in its order."""

    outputs: list[str]
    values: Array  # (runs, outputs), NaN where there is no value
    codes: Array  # positions in STATUSES
    warnings: list[Diagnostic] = field(default_factory=list)
    design: str | None = None  # the design's fingerprint, where it is known
    model: str | None = None  # the model's
    ids: Array | None = None  # each row's number in its file, where that is not its position
    id_name: str = "run"  # what those numbers count: `line` in a table that does not number its runs

    def __len__(self) -> int:
        return len(self.values)

    @property
    def status(self) -> list[str]:
        return [STATUSES[code] for code in self.codes]

    def to_frame(self) -> pd.DataFrame:
        """`status` and one column per output, indexed by `run`."""
        import pandas as pd

        frame = pd.DataFrame(self.values, columns=self.outputs).rename_axis("run")
        frame.insert(0, "status", self.status)
        return frame
