"""`observed`: a table of measurements, and how far a model's series is from it."""

import math
import re
import statistics
from collections.abc import Collection, Sequence
from pathlib import Path

from sensa.errors import AttemptError, SensaError
from sensa.outputs.columns import position_cells
from sensa.outputs.values import Series, positions_of
from sensa.spec.outputs import OutputRule
from sensa.text.dates import is_date
from sensa.text.numbers import is_missing
from sensa.text.phrases import listing
from sensa.text.tables import Row, Table
from sensa.text.tables.cells import looks_like_value
from sensa.text.tables.marks import likely_gap_codes
from sensa.text.tables.names import column_named
from sensa.text.units import surely_differ

_UNIT_IN_HEADING = re.compile(r"[([]([^()[\]]+)[])]\s*$")


def read_observed(path: Path, name: str, rule: OutputRule, missing: Collection[float]) -> Series:
    """Read the measurements, in the order of their positions. Rows without a value are left out."""
    headings = [rule.along or "", rule.column or rule.data_path or rule.variable or name]
    table = Table.from_file(path, [heading for heading in headings if heading and not heading.isdecimal()])
    table.leave_out_summaries()
    rows = list(table.rows())
    try:
        where, what = _places(table, headings, rows)
        numbers = [table.number(row[what], line, what) for line, row in rows]
        kept = [(row, y) for row, y in zip(rows, numbers, strict=True) if not math.isnan(y) and y not in missing]
        if not kept:
            raise AttemptError("it holds no measurements; give a row for each, with its position and its value")
        for (line, row), y in kept:
            if is_missing(row[where]) or math.isinf(y):
                raise SensaError(f"{path}:{line}: a measurement needs a position and a finite value. Fix the row.")
        _refuse_marks(path, {y: line for (line, _), y in reversed(kept)})
        rows = [row for row, _ in kept]
        cells: Sequence[object] | None = position_cells(rows, where)
        cells = cells or [table.number(row[where], line, where) for line, row in rows]
        positions, is_dated = _positions(path, cells, [line for line, _ in rows], rule.dates)
    except AttemptError as error:
        raise SensaError(f"{path}: {error}") from None
    positions, values = zip(*sorted(zip(positions, (y for _, y in kept), strict=True)), strict=True)
    if rule.metric in ("nse", "kge") and min(values) == max(values):
        raise SensaError(f"{path}: {rule.metric} needs measurements that vary; use metric: rmse")
    if rule.metric == "kge" and math.fsum(values) == 0:
        raise SensaError(f"{path}: kge divides by the measurements' mean, which is 0; use metric: nse")
    return Series(positions, values, is_dated, (table.names[where], table.names[what]))


def _refuse_marks(path: Path, lines: dict[float, int]) -> None:
    """Raise for a number such as -999 that seems to mark a gap, as it would dominate every metric.

    `lines` gives the first line on which each value stands.
    """
    for mark in likely_gap_codes(lines):
        raise SensaError(
            f"{path}:{lines[mark]}: {mark:g} is unlike the other measurements. If it means no value, "
            f"add `missing: [{mark:g}]` to the model, or empty the cell."
        )


def require_same_units(simulated: Series, observed: Series, rule: OutputRule) -> None:
    """Raise if the headings of the two tables give units that surely differ."""
    for heading, other in zip(simulated.headings, observed.headings, strict=True):
        units = [_UNIT_IN_HEADING.search(text) for text in (heading, other)]
        if units[0] and units[1] and surely_differ(units[0][1], units[1][1]):
            raise AttemptError(f"the model gives {heading}, but {rule.observed} has {other}; convert the measurements")


def _positions(
    path: Path, cells: Sequence[object], lines: list[int], order: str | None
) -> tuple[Sequence[float], bool]:
    try:
        return positions_of("the measurements", cells, order)
    except AttemptError as error:
        line = next((line for line, cell in zip(lines, cells, strict=True) if repr(cell) in str(error)), lines[0])
        raise SensaError(f"{path}:{line}: {error}") from None


def _places(table: Table, headings: list[str], rows: list[Row]) -> tuple[int, int]:
    """Return the columns of the positions and of the values: by their headings, or else as the only two."""
    where, what = (column_named(heading, table.names) if heading else None for heading in headings)
    if where is not None and what is not None:
        return where, what
    used = [
        i for i in range(len(table.names)) if any(looks_like_value(row[i].strip()) for _, row in rows if row[i].strip())
    ]
    if len(used) != 2:
        used = [i for i, name in enumerate(table.names) if name and (i in used or len(table.names) == 2)]
    remedy = f"head them {headings[0]!r} and {headings[1]!r}, or " if headings[0] else ""
    if len(used) != 2:
        has = f" among {listing(filter(None, table.names))}" if table.has_header else ""
        raise AttemptError(f"cannot tell the positions and the values{has}; {remedy}keep just those two columns")
    first, second = used
    if where == second or what == first or (rows and is_date(rows[0][1][second])):
        return second, first
    is_named = where is not None or what is not None
    if not (is_named or _is_in_order(table, rows, first)) and _is_in_order(table, rows, second):
        raise AttemptError(f"only its second column is in order; {remedy}put the positions first and sort by them")
    return first, second


def _is_in_order(table: Table, rows: list[Row], place: int) -> bool:
    if not rows or position_cells(rows, place):
        return True
    numbers = [table.number(row[place], line, place) for line, row in rows]
    numbers = [number for number in numbers if not math.isnan(number)]
    return numbers in (sorted(numbers), sorted(numbers, reverse=True))


def misfit(metric: str, simulated: Sequence[float], observed: Sequence[float]) -> float:
    """Compute the metric, or NaN where it has no value. `bias` is positive where the model is too high."""
    errors = [model - measured for model, measured in zip(simulated, observed, strict=True)]
    if metric == "bias":
        return statistics.fmean(errors)
    if metric == "mae":
        return statistics.fmean(map(abs, errors))
    rmse = math.hypot(*errors) / math.sqrt(len(errors))
    if metric == "rmse":
        return rmse
    spread = statistics.pstdev(observed)
    if metric == "nse":
        return 1 - (rmse / spread) ** 2
    if min(simulated) == max(simulated):  # a constant has no correlation
        return math.nan
    return 1 - math.hypot(
        statistics.correlation(simulated, observed) - 1,
        statistics.pstdev(simulated) / spread - 1,
        statistics.fmean(simulated) / statistics.fmean(observed) - 1,
    )
