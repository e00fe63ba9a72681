"""Recognising a design's values after another program has saved them, perhaps with fewer digits."""

import re
from collections.abc import Sequence

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Column
from sensa.errors import SensaError
from sensa.text.numbers import is_number, parse_cell, rounding_of
from sensa.text.phrases import excerpt, id_ranges
from sensa.text.tables import Chunk, Table, loosely

_COARSEST = 0.01  # of a column's range: rounding beyond this is a change
_SAMPLED_CELLS = 2000


def run_ids(table: Table, chunk: Chunk, column: int, rows: int) -> Array:
    runs = np.array(table.numbers(chunk, column))
    with np.errstate(invalid="ignore"):
        wrong = np.flatnonzero(~((runs % 1 == 0) & (runs >= 0) & (runs < rows)))
    if len(wrong):
        hint = " If it counts from 1, subtract 1." if runs[wrong[0]] == rows else ""
        raise SensaError(
            f"{table.source}:{chunk[0][wrong[0]]}: run {excerpt(chunk[1][column][wrong[0]])} is not in the design, "
            f"whose runs are 0 to {rows - 1}. Is the file from another design?{hint}"
        )
    return runs.astype(int)


class ColumnReader:
    """Reads a column of the design from a table, and learns how many digits the table keeps."""

    def __init__(self, table: Table, position: int, column: Column) -> None:
        self.table, self.position, self.column = table, position, column
        self._codes = {self._plain(label): code for code, label in enumerate(column.labels)}
        self._codes |= {label: code for code, label in enumerate(column.labels)}
        # For cells without and with an exponent: the finest last digit, absolute and relative to the value.
        self._finest = np.full((2, 2), np.inf)

    @staticmethod
    def _plain(label: str) -> object:
        """Normalise a label, as a spreadsheet turns `1.50` into `1.5` and `true` into `TRUE`."""
        if is_number(label) and np.isfinite(value := parse_cell(label, "," in label)):
            return f"{value:.5e}"
        return loosely(label)

    def read(self, chunk: Chunk) -> Array:
        cells = chunk[1][self.position]
        if self.column.labels:
            codes = {
                cell: self._codes.get(cell.strip(), self._codes.get(self._plain(cell), np.nan)) for cell in set(cells)
            }
            return np.array([codes[cell] for cell in cells], dtype=float)
        values = np.array(self.table.numbers(chunk, self.position))
        for cell, value in zip(cells[:_SAMPLED_CELLS], values, strict=False):
            if value and np.isfinite(value):
                finest, unit = self._finest[int(bool(re.search("[eEdD]", cell)))], rounding_of(cell)
                np.minimum(finest, [unit, unit / 10 ** np.floor(np.log10(abs(value)))], out=finest)
        return values

    def excess(self, read: Array, exact: Array) -> Array:
        """Divide each difference by what rounding explains. One short cell among long ones counts as a change."""
        allowed = np.zeros(len(exact))
        if self.column.kind == "real":
            decade = 10 ** np.floor(np.log10(np.maximum(np.abs(exact), 1e-300)))
            for absolute, relative in self._finest[np.isfinite(self._finest[:, 0])]:
                allowed = np.maximum(allowed, np.maximum(absolute, relative * decade))
            allowed = np.maximum(np.minimum(0.999 * allowed, _COARSEST * np.ptp(exact)), 1e-14 * np.abs(exact))
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.where(read == exact, 0, np.abs(read - exact) / allowed), nan=np.inf, posinf=np.inf)


def read_columns(table: Table, readers: Sequence[ColumnReader], rows: int) -> tuple[Array, Array]:
    """Return the values in the order of the runs, and each run's line."""
    values, lines = np.full((rows, len(readers)), np.nan), np.zeros(rows, dtype=int)
    run_column, count = table.require("run"), 0
    for chunk in table.chunks():
        runs = run_ids(table, chunk, run_column, rows)
        values[runs], lines[runs] = np.transpose([reader.read(chunk) for reader in readers]), chunk[0]
        count += len(runs)
    if not lines.all() or count != rows:
        fault = f"lacks run {id_ranges(np.flatnonzero(lines == 0))}" if not lines.all() else "repeats a run"
        raise SensaError(f"{table.source}: the design {fault}. Restore it, or write it again with `sensa sample`.")
    return values, lines


def require_same_values(readers: Sequence[ColumnReader], read: Array, exact: Array, lines: Array, remedy: str) -> None:
    """Raise SensaError if a value differs from the design's by more than rounding. Runs with no line are skipped."""
    worst = (1.0, 0, 0)
    for i, reader in enumerate(readers):
        excess = np.where(lines > 0, reader.excess(read[:, i], exact[:, i]), 0)
        worst = max(worst, (float(excess.max()), -int(excess.argmax()), i), key=lambda found: found[0])
    if worst[0] > 1:
        run, i = -worst[1], worst[2]
        column = readers[i].column
        found = (
            "another value"
            if np.isnan(read[run, i])
            else column.text(read[run, i])
            if column.labels
            else f"{read[run, i]:.17g}"
        )
        raise SensaError(
            f"{readers[i].table.source}:{lines[run]}: run {run} has {found} for {column.name}, where the design has "
            f"{column.text(exact[run, i])}. {remedy}"
        )
