"""First-order indices among the points that agree with --given.

The condition makes the inputs depend on each other in a way that has no formula, so these are correlation ratios,
Var(E[y | x]) / Var(y), estimated from the points themselves by a piecewise linear regression on each input.
"""

import numpy as np

from sensa.arrays import Array
from sensa.data.guide import FIRST_ORDER, Guide
from sensa.intervals.bootstrap import Draws
from sensa.intervals.resampler import Resampler
from sensa.methods.common.base import VARIANCE, Findings, Label

GUIDE = Guide(
    kinds=(FIRST_ORDER,),
    ranked_by="S1",
    tables=(("S1",),),
    bars=("S1",),
    opening=("Taken one at a time, what remains of the variance of {output} is explained most by {leaders} (S1).",),
    closing=("The condition ties the inputs together, so these shares need not add up to 1.",),
    is_fitted=True,
)
_POINTS_PER_BIN, _FEWEST_BINS, _MOST_BINS = 150, 3, 32
_MOST_REALISATIONS = 7


def correlation_ratio(x: Array, y: Array, is_category: bool) -> tuple[float, float]:
    """Return the share of y's variance that x explains, adjusted for the fitted terms, and its standard error."""
    if is_category:
        bins = np.unique(x, return_inverse=True)[1]
    else:
        count = int(np.clip(len(x) // _POINTS_PER_BIN, _FEWEST_BINS, _MOST_BINS))
        bins = np.searchsorted(np.unique(np.quantile(x, np.linspace(0, 1, count + 1)[1:-1])), x)
    sizes = np.maximum(np.bincount(bins), 1)
    y = (y - y.mean()) / y.std()
    offsets = x - (np.bincount(bins, x) / sizes)[bins]
    spreads = np.bincount(bins, offsets**2)
    has_slope = spreads > 1e-20 * np.sum(x**2)
    slopes = np.where(has_slope, np.bincount(bins, offsets * y), 0) / np.where(has_slope, spreads, 1)
    residuals = y - (np.bincount(bins, y) / sizes)[bins] - slopes[bins] * offsets
    terms = len(sizes) + has_slope.sum()
    missed = np.mean(residuals**2) * (len(x) - 1) / max(len(x) - terms, 1)
    influence = np.var(residuals**2 - missed * y**2) / len(x)  # the delta method
    return float(np.clip(1 - missed, 0, 1)), float(np.sqrt(influence + 2 * terms * missed**2 / len(x) ** 2))


def first_order_findings(
    names: list[str], x: Array, is_category: list[bool], y: Array, masks: Array, resampler: Resampler, estimator: str
) -> Findings:
    """Return each input's index. y and masks are (realisations, points), with the likely realisation first."""
    labels: list[Label] = [*(("S1", (name,)) for name in names), VARIANCE]
    rows = [row for row in range(len(y)) if masks[row].sum() > 4 * _FEWEST_BINS and np.ptp(y[row, masks[row]]) > 0]
    if rows[:1] != [0]:
        return Findings(labels, Draws.of(np.full(len(labels), np.nan)), estimator)
    found = np.array(
        [
            [
                correlation_ratio(column[masks[row]], y[row, masks[row]], kind)
                for column, kind in zip(x.T, is_category, strict=True)
            ]
            for row in rows[:_MOST_REALISATIONS]
        ]
    )
    estimate, sampling_error = found[0].T
    fit_error = np.sqrt(np.mean((found[:, :, 0] - estimate) ** 2, axis=0))
    replicates = np.clip(estimate + np.hypot(sampling_error, fit_error) * resampler.normals(len(names)), 0, 1)
    draws = Draws.of(np.r_[estimate, 1.0], np.column_stack([replicates, np.ones(len(replicates))]))
    # The fit's error is scatter here, but in truth it is a function of the inputs, and may belong to any of them.
    gaps = [np.mean((y[row, masks[0]] - y[0, masks[0]]) ** 2) / 2 for row in range(1, len(y))]
    blur = min(1.0, float(np.mean(gaps)) / y[0, masks[0]].var())
    draws.slack[0, :-1] = np.minimum(blur * estimate, replicates.min(axis=0))
    draws.slack[1, :-1] = np.minimum(blur, 1 - replicates.max(axis=0))
    return Findings(labels, draws, estimator, float(y[0, masks[0]].std()))
