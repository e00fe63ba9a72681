"""Bootstrap replicates of statistics that are smooth functions of per-block means."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from sensa.arrays import Array
from sensa.intervals.resampler import Resampler

_CHUNK_CELLS = 1_000_000


@dataclass
class Terms:
    """Statistics, stated as a smooth function of the means of per-block terms."""

    values: Array  # (blocks, terms)
    combine: Callable[[Array], Array]  # from means (..., terms) to statistics (..., statistics)
    outside_error: Array | None = None  # E, where E'E is covariance of the means that no resample shows
    shares: slice | None = None  # the statistics whose true values lie between 0 and 1


@dataclass
class Draws:
    """Statistics with their bootstrap replicates."""

    estimate: Array  # (statistics,)
    replicates: Array  # (resamples, statistics)
    acceleration: Array  # BCa's
    slack: Array  # (2, statistics): known bias to allow for, below and above

    @classmethod
    def of(cls, estimate: Array, replicates: Array | None = None) -> Draws:
        """Return draws with no acceleration or slack. Without replicates, the values are exact."""
        replicates = estimate[None] if replicates is None else replicates
        return cls(estimate, replicates, np.zeros(len(estimate)), np.zeros((2, len(estimate))))

    @classmethod
    def joined(cls, parts: Sequence[Draws]) -> Draws:
        fields = ("estimate", "replicates", "acceleration", "slack")
        return cls(*(np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in fields))

    def select(self, columns: Sequence[int]) -> Draws:
        at = np.array(columns, dtype=int)
        return Draws(self.estimate[at], self.replicates[:, at], self.acceleration[at], self.slack[:, at])

    def summed(self, columns: Sequence[int], times: float = 1.0, plus: float = 0.0) -> Draws:
        """Return `plus` + `times` * the sum of these statistics."""
        part = self.select(columns)
        total = Draws.of(
            plus + times * part.estimate.sum(keepdims=True), plus + times * part.replicates.sum(axis=1, keepdims=True)
        )
        total.slack += abs(times) * part.slack.max(initial=0.0)
        return total


def normal_quantile(confidence: float) -> float:
    """Return the z of a two-sided interval."""
    return NormalDist().inv_cdf(0.5 + confidence / 2)


def bootstrap(terms: Terms, resampler: Resampler, widen_for: float | None = None) -> Draws:
    """Resample the blocks and return the statistics with their replicates.

    With `widen_for`, a confidence level, the replicates are spread as Student's t is against the normal.
    """
    centre = terms.values.mean(axis=0)
    means = resampler.means(terms.values)
    with np.errstate(all="ignore"):
        estimate, replicates = terms.combine(centre), terms.combine(means)
        squares, cubes, fourths = _influence_sums(terms, centre, estimate)
        if widen_for is not None:
            factors = _widening(squares, fourths, len(terms.values), widen_for)
            replicates = _spread(estimate, replicates, factors, terms.shares)
        if terms.outside_error is not None:
            shifts = terms.combine(centre + 1e-3 * terms.outside_error) - estimate
            replicates = replicates + resampler.normals(len(shifts)) @ (1e3 * shifts)
        draws = Draws.of(estimate, replicates)
        draws.acceleration = np.nan_to_num(cubes / (6 * squares**1.5), posinf=0, neginf=0)
    return draws


def _influence_sums(terms: Terms, centre: Array, estimate: Array) -> Array:
    """Return the sums of the second, third and fourth powers of the blocks' jackknife influence."""
    blocks, width = terms.values.shape
    sums = np.zeros((3, len(estimate)))
    step = max(1, _CHUNK_CELLS // width)
    for start in range(0, blocks, step):
        left_out = centre + (centre - terms.values[start : start + step]) / max(1, blocks - 1)
        influence = np.nan_to_num(estimate - terms.combine(left_out), posinf=0, neginf=0)
        square = influence * influence
        sums += [square.sum(axis=0), (square * influence).sum(axis=0), (square * square).sum(axis=0)]
    return sums


def _spread(estimate: Array, replicates: Array, factors: Array, shares: slice | None) -> Array:
    """Move the replicates away from the estimate by these factors, but no share further beyond 0 or 1."""
    spread = estimate + (replicates - estimate) * factors
    if shares:
        plain = replicates[:, shares]
        spread[:, shares] = np.clip(spread[:, shares], np.minimum(plain, 0), np.maximum(plain, 1))
    return spread


def _widening(squares: Array, fourths: Array, blocks: int, confidence: float) -> Array:
    """Return Student's quantile over the normal one, with Satterthwaite's degrees of freedom.

    These are few where a few blocks hold most of the variance.
    """
    from scipy.special import stdtrit

    spread = np.nan_to_num(fourths / squares**2) - 1 / blocks
    freedom = np.minimum(2 / np.maximum(spread, 1e-12), max(1, blocks - 1))
    student = stdtrit(freedom, 0.5 + confidence / 2)
    return student / normal_quantile(confidence) * np.sqrt(blocks / max(1, blocks - 1))
