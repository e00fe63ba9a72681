"""Checking the match of two files against the data: do the outputs follow the inputs in some other order?"""

from collections.abc import Iterator

import numpy as np

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.files.given.ids import label_order
from sensa.files.given.source import Source
from sensa.methods.common.regression import mid_ranks
from sensa.methods.given_data.polynomial import fit_polynomial, polynomial_features

_MOST_OUTPUTS, _MOST_ROWS, _FEWEST_ROWS = 5, 1000, 20
_CLEAR_TREND = 12  # squared standard errors; only then is a fit worth its time
_LITTLE, _MUCH = 0.2, 0.4  # shares of an output's variance that the inputs explain


def misalignment_warning(
    x: Array, is_category: list[bool], y: Array, results: Source, rows: Array, inputs_file: str
) -> list[Diagnostic]:
    """Warn if an output follows the inputs after a usual slip is undone, and not as the files are matched.

    `rows` holds each run's row in `results`.
    """
    runs = np.flatnonzero(np.isfinite(x).all(axis=1))
    runs = np.random.default_rng(0).permutation(runs)[:_MOST_ROWS]
    if len(runs) < _FEWEST_ROWS:
        return []
    x, orders = x[runs], list(_other_orders(results, rows))
    ranks = np.array([mid_ranks(column) for column in x.T])
    for output in y.T[np.unique(np.linspace(0, y.shape[1] - 1, _MOST_OUTPUTS).astype(int))]:
        needed = 2 * _strongest_trend(ranks, output[runs]) + _CLEAR_TREND
        for slip, sources in orders:
            moved = np.where(sources >= 0, output[sources], np.nan)[runs]
            if _strongest_trend(ranks, moved) < needed:
                continue
            now, then = _explained(x, is_category, output[runs]), _explained(x, is_category, moved)
            if now < _LITTLE and then > _MUCH:
                message = (
                    f"{results.name} seems to be matched wrongly with {inputs_file}: the inputs explain {now:.0%} of "
                    f"an output's variance, but {then:.0%} if {slip}. Give both files a `run` column, with the same "
                    "name for the same run."
                )
                return [Diagnostic("assumed-row-order", message)]
    return []


def _other_orders(results: Source, rows: Array) -> Iterator[tuple[str, Array]]:
    """Yield each usual slip in words, and for each run the run whose outputs would then be its own, or -1."""
    runs = np.arange(len(rows))
    yield "each run takes the outputs of the next", np.r_[runs[1:], -1]
    yield "each run takes the outputs of the one before", runs - 1
    if not np.array_equal(rows, runs):
        return
    for first in (0, 1):
        as_text = np.argsort((runs + first).astype(str), kind="stable")
        yield "its rows were sorted as text, with run 10 before run 2", np.argsort(as_text)
    for field in dict.fromkeys([*results.fields[:3], results.fields[-1]]):
        if (order := label_order(field)) is not None:
            yield f"its rows are sorted by {field.name or 'the first column'}", order


def _strongest_trend(ranks: Array, y: Array) -> float:
    """Return the largest squared rank correlation of an input with y, in standard errors. `ranks` is (inputs, rows)."""
    is_known = np.isfinite(y)
    if is_known.sum() < _FEWEST_ROWS:
        return 0.0
    both = np.vstack([ranks[:, is_known], mid_ranks(y[is_known])])
    both -= both.mean(axis=1, keepdims=True)
    both /= np.maximum(np.linalg.norm(both, axis=1, keepdims=True), 1e-12)
    return float(np.max((both[:-1] @ both[-1]) ** 2) * is_known.sum())


def _explained(x: Array, is_category: list[bool], y: Array) -> float:
    """Return the share of the variance of y's ranks that a quick fit explains."""
    rows = np.flatnonzero(np.isfinite(y))
    if len(rows) < _FEWEST_ROWS or not np.ptp(y[rows]):
        return 1.0
    features = [polynomial_features(column, kind) for column, kind in zip(x[rows].T, is_category, strict=True)]
    return 1 - fit_polynomial(features, mid_ranks(y[rows])).unexplained
