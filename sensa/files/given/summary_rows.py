"""Rows at either end of a table that hold statistics of the others, whatever they are labelled."""

from collections.abc import Callable

import numpy as np

from sensa.arrays import Array

_MOST_ROWS, _FEWEST_RUNS, _FEWEST_COLUMNS, _MOST_COLUMNS = 10, 8, 2, 20
_QUANTILES = (0, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 1)
_CLOSE, _MOST_ROUNDING = 1e-3, 0.03  # of a column's standard deviation, or of the statistic itself
_LONG, _ROUGH = 1000, 0.25  # in a table of more rows, a rough comparison comes first, to save time


def summary_rows(columns: list[Array], rounding: Callable[[int, int], float]) -> Array:
    """Return the first and last rows that are statistics of the rest. `rounding(row, column)` is a cell's last digit.

    A run can lie at the mean or the minimum of every column. So one of the rows must be a count, a sum or a spread,
    with values that no run has.
    """
    places = [i for i, column in enumerate(columns) if _is_measured(column)][:_MOST_COLUMNS]
    if len(places) < _FEWEST_COLUMNS:
        return np.arange(0)
    numbers = np.transpose([np.where(np.isfinite(columns[i]), columns[i], np.nan) for i in places])

    def digits(row: int) -> Array:
        return np.array([rounding(row, i) for i in places])

    rows = np.arange(len(numbers))
    of_middle = _amounts(numbers[_MOST_ROWS:-_MOST_ROWS]) if len(rows) > _LONG else None
    for order in (rows, rows[::-1]):
        ends = numbers[order[-_MOST_ROWS:]]
        if of_middle is not None and not any(_is_one_of(row, of_middle, _ROUGH * abs(of_middle)) for row in ends):
            continue
        for count in range(min(_MOST_ROWS, len(rows) - _FEWEST_RUNS), 0, -1):
            if _sum_up(numbers, order[-count:], numbers[order[:-count]], digits):
                return np.sort(order[-count:])
    return rows[:0]


def _is_measured(column: Array) -> bool:
    """Whether the column holds numbers that vary, and is no count of the rows."""
    is_filled = np.isfinite(column).sum() > max(_FEWEST_RUNS, len(column) / 2)
    steps = np.diff(column[np.isfinite(column)])
    return bool(is_filled and steps.any() and np.mean(steps == 1) < 0.5)


def _amounts(runs: Array) -> Array:
    """Return each column's standard deviations, variances, standard error, count and sum: (statistics, columns)."""
    counts = np.sum(~np.isnan(runs), axis=0)
    with np.errstate(all="ignore"):
        sums = np.nansum(runs, axis=0)
        squares = np.nansum((runs - sums / counts) ** 2, axis=0)
        variances = np.array([squares / (counts - 1), squares / counts])
        return np.array([*np.sqrt(variances), *variances, np.sqrt(variances[0] / counts), counts, sums])


def _is_one_of(row: Array, statistics: Array, slack: Array) -> bool:
    """Whether the row's filled cells all agree with the same statistic."""
    is_filled = ~np.isnan(row)
    agrees = np.abs(row - statistics) <= slack
    return bool(is_filled.sum() >= _FEWEST_COLUMNS and agrees[:, is_filled].all(axis=1).any())


def _sum_up(numbers: Array, block: Array, runs: Array, digits: Callable[[int], Array]) -> bool:
    """Whether each row of the block is one statistic of the runs, and one of them cannot be a run itself."""

    def is_written_as(row: int, statistics: Array, scale: Array) -> bool:
        # The digits are looked up only for a row that comes near, as that takes another pass over the file.
        return _is_one_of(numbers[row], statistics, _MOST_ROUNDING * scale) and _is_one_of(
            numbers[row], statistics, np.maximum(digits(row) / 2, _CLOSE * scale)
        )

    def is_no_run(row: int) -> bool:
        is_new = ~np.isnan(numbers[row]) & ~(runs == numbers[row]).any(axis=0)
        is_new &= np.abs(numbers[row] - mean) > _MOST_ROUNDING * sd  # a grid's centre point can equal its sum or sd
        return bool(is_new.sum() >= _FEWEST_COLUMNS)

    if np.isnan(runs).all(axis=0).any():
        return False
    amounts = _amounts(runs)
    sd, mean = amounts[0], np.nanmean(runs, axis=0)
    of_amounts = [row for row in block if is_written_as(row, amounts, np.abs(amounts))]
    if not any(map(is_no_run, of_amounts)):
        return False
    positions = np.vstack([mean, np.nanquantile(runs, _QUANTILES, axis=0)])
    return all(row in of_amounts or is_written_as(row, positions, sd) for row in block)
