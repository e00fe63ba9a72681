"""Confidence intervals, ties and the Monte Carlo error of the bootstrap, from its replicates."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.intervals.bootstrap import Draws, normal_quantile
from sensa.intervals.resampler import Resampler

_ROUND_OFF = 1e-12


@dataclass(frozen=True)
class Intervals:
    low: Array
    high: Array
    standard_error: Array
    bias: Array


def intervals(draws: Draws, kind: str, confidence: float) -> Intervals:
    """Return `percentile`, `bca` or `moment` intervals, leaving out resamples in which a statistic is undefined."""
    estimate = draws.estimate
    replicates = np.where(np.isfinite(draws.replicates), draws.replicates, np.nan)
    z = normal_quantile(confidence)
    with warnings.catch_warnings(action="ignore"):
        deviations = replicates - estimate
        unit = np.maximum(np.nanmax(np.abs(deviations), axis=0), 1e-300)  # squares of tiny units would underflow
        error, bias = unit * np.nanstd(deviations / unit, axis=0), np.nanmean(deviations, axis=0)
        if kind == "moment":
            low, high = estimate - z * error, estimate + z * error
        elif kind == "bca":
            low, high = _quantiles(replicates, _bca_levels(draws, replicates, z))
        else:
            low, high = _quantiles(replicates, np.array([[0.5 - confidence / 2], [0.5 + confidence / 2]]))
    low, high = np.minimum(low, estimate), np.maximum(high, estimate)
    return Intervals(low - draws.slack[0], high + draws.slack[1], error, bias)


def _quantiles(replicates: Array, levels: Array) -> Array:
    ordered = np.sort(replicates, axis=0)
    last = np.maximum(np.isfinite(replicates).sum(axis=0) - 1, 0)
    position = np.nan_to_num(levels) * last
    below, above = (np.take_along_axis(ordered, f(position).astype(int), axis=0) for f in (np.floor, np.ceil))
    return below + (above - below) * (position % 1)


def _bca_levels(draws: Draws, replicates: Array, z: float) -> Array:
    from scipy.special import ndtr, ndtri

    valid = np.maximum(np.isfinite(replicates).sum(axis=0), 1)
    below = ((replicates < draws.estimate).sum(axis=0) + (replicates <= draws.estimate).sum(axis=0)) / (2 * valid)
    z0 = ndtri(np.clip(below, 0.5 / valid, 1 - 0.5 / valid))
    shifted = z0 + np.array([[-z], [z]])
    return ndtr(z0 + shifted / np.maximum(1 - draws.acceleration * shifted, 1e-3))


def ranks_and_ties(draws: Draws, confidence: float) -> tuple[Array, Array]:
    """Return ranks from 1, and for each pair whether the paired bootstrap cannot tell the two apart."""
    unit = np.abs(draws.estimate).max() or 1.0
    estimate = draws.estimate / unit
    deviations = np.nan_to_num(draws.replicates / unit - estimate, posinf=0, neginf=0)
    products = deviations.T @ deviations / len(deviations)
    variances = np.diag(products)[:, None] + np.diag(products) - 2 * products
    margin = normal_quantile(confidence) * np.sqrt(np.maximum(variances, 0)) + _ROUND_OFF
    margin += draws.slack[0][:, None] / unit + draws.slack[0] / unit
    tied = np.abs(estimate[:, None] - estimate) <= margin
    np.fill_diagonal(tied, False)
    return np.argsort(np.argsort(-estimate, kind="stable")) + 1, tied


def resampling_error(draws: Draws, resampler: Resampler) -> float:
    """Return the relative error that a finite number of resamples leaves in the standard errors.

    Jackknife-after-bootstrap: the resamples that lack a block are a bootstrap of the other blocks. Their
    standard errors scatter from block to block by Monte Carlo error, which is scaled here to all resamples.
    """
    with np.errstate(all="ignore"):
        deviations = np.nan_to_num(draws.replicates - draws.estimate, posinf=0, neginf=0)
        deviations = deviations[:, np.ptp(deviations, axis=0) > 0]
        absent = resampler.absent[resampler.absent.sum(axis=1) > 1]
        if len(deviations) != resampler.resamples or not deviations.size or len(absent) < 2:
            return math.nan
        deviations = deviations / np.abs(deviations).max(axis=0)
        weights = absent / absent.sum(axis=1, keepdims=True)
        errors = np.sqrt(np.maximum(weights @ deviations**2 - (weights @ deviations) ** 2, 0))
        share = absent.mean()
        return float(np.median(errors.std(axis=0) / deviations.std(axis=0)) * math.sqrt(share / (1 - share)))
