"""What a fit misses, and what that does to its indices.

Write the output as f = g + r, with g the fit. A variance Q of f is Q(g) + 2 Cov + Q(r). The middle term mostly averages
out over the runs, and gives the replicates. The rest does not, and gives the slack: Q(r) is somewhere from 0 to Var(r),
and r may also cancel a part of g that the model lacks.

The formulas also take arrays with one element for each index, so that many studies can be calibrated at once.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from sensa.arrays import Array
from sensa.intervals.bootstrap import Draws
from sensa.intervals.resampler import Resampler
from sensa.methods.common.base import Label
from sensa.methods.surrogate.calibration import CALIBRATION, Calibration

UNSEEN_DRAWS = CALIBRATION.unseen_draws
_LEAST, _EDGE = 1e-12, 3e-4


@dataclass(frozen=True)
class Misfit:
    """The size of a fit's error. All variances are relative to the fit's variance."""

    held_out: float  # the mean square error on held-out runs
    held_out_error: float  # its relative standard error
    disagreement: float  # between the cross-validation fits and the whole one, on new points
    leveraged_held_out: float  # these two again, with each point weighted by its squared distance from the mean
    leveraged_disagreement: float
    runs: float  # how many independent runs would tell as much
    unseen: float  # allowed for where the runs do not cover the inputs
    sharpness: float  # the weight in the fit of models with jumps
    is_noisy: bool  # whether the model is random
    calibration: Calibration = CALIBRATION

    @classmethod
    def of(
        cls,
        y: Array,
        held_out: Array,
        whole: Array,
        partial: Array,
        runs: float,
        unseen: float,
        is_noisy: bool,
        sharpness: float = 0.0,
    ) -> "Misfit":
        """Measure the error from the cross-validation.

        `y` and `held_out` are for the runs; `whole`, (points,), and `partial`, (folds, points), for new points.
        """
        squares, gaps = (y - held_out) ** 2, np.mean((partial - whole) ** 2, axis=0)
        leveraged = np.mean(squares * held_out**2), np.mean(gaps * whole**2)
        error = squares.std() / max(squares.mean(), _LEAST) / np.sqrt(runs)
        return cls(squares.mean(), error, gaps.mean(), *leveraged, runs, unseen, sharpness, is_noisy)

    def _by_sharpness(self, of_smooth_fit: float, of_jumps: float) -> float:
        return of_smooth_fit + self.sharpness * (of_jumps - of_smooth_fit)

    @property
    def _error_per_disagreement(self) -> float:
        return self._by_sharpness(self.calibration.disagreement, self.calibration.disagreement_of_jumps)

    @cached_property
    def _seen(self) -> float:
        return np.maximum(np.maximum(self.held_out, self._error_per_disagreement * self.disagreement), _LEAST)

    @property
    def size(self) -> float:
        """The fit's mean square error, on the cautious side."""
        return self._seen + self.unseen

    @cached_property
    def angle_error(self) -> float:
        """The standard error of arcsin(sqrt(S)), which is about the same for every index S."""
        constants = self.calibration
        leveraged = np.maximum(self.leveraged_held_out, self._error_per_disagreement * self.leveraged_disagreement)
        seen = constants.angle**2 * np.maximum(self._seen, constants.leverage * leveraged) / self.runs
        return np.sqrt((seen + self.unseen / constants.unseen_draws) / (1 + self.size))

    @property
    def noises(self) -> tuple[float, float, float]:
        """The least, likely and most variance of a random model's own noise."""
        if not self.is_noisy:
            return 0.0, 0.0, 0.0
        least = max(0.0, self.held_out * (1 - 2 * self.held_out_error) - 12 * self.disagreement)
        likely = max(self.held_out - 3 * self.disagreement, self.held_out / 4)
        return least, likely, self.held_out * (1 + 2.5 * self.held_out_error)

    @property
    def likely(self) -> float:
        """The variance that the fit lacks. A smooth fit loses some of its error's, but a misplaced jump loses none."""
        error = np.minimum(self.held_out - self.noises[1], 2.0)
        return (1 - self.sharpness) * self.calibration.likely * error**2 / (error + self.calibration.knee)

    @property
    def most(self) -> float:
        """The most variance that the fit may lack."""
        most = self._by_sharpness(self.calibration.most, self.calibration.most_of_jumps)
        return most * (self.size - self.noises[0]) * (1 + self.held_out_error)

    @property
    def spurious(self) -> float:
        """The largest share of the fit's variance that the model may lack."""
        ratio = self.calibration.spurious * np.maximum(self._seen - self.noises[1], 0)
        return ratio / (1 + 2 * ratio)


@dataclass(frozen=True)
class Shares:
    """For each label: the index of the fit, of the partial fits' differences from it, and of the seed alone."""

    labels: list[Label]
    of_fit: Array
    of_misfit: Array
    of_seed: Array

    @cached_property
    def is_total(self) -> Array:
        return np.array([index.startswith(("ST", "shapley")) for index, _ in self.labels])


def corrected(shares: Shares, misfit: Misfit) -> tuple[Array, Array, Array]:
    """Return the output's indices, with the least and the most that the variance of r could make them."""
    constants, is_total = misfit.calibration, shares.is_total
    likely = shares.of_misfit * np.where(is_total, 1.0, constants.first_order)
    anywhere = (constants.anywhere + constants.anywhere_per_error * misfit.size) * np.where(is_total, 1.0, 0.5)
    of_misfit = likely / 3, np.minimum(1, constants.share * likely + anywhere)
    # Noise may interact with any input, which a fit to the mean cannot see.
    of_noise = shares.of_seed, is_total * 1.0

    def mixed(size: float, of_residual: Array, noise: float, of_noise: Array) -> Array:
        return (shares.of_fit + size * of_residual + noise * of_noise) / (1 + size + noise)

    estimate = mixed(misfit.likely, likely, misfit.noises[1], shares.of_seed)
    corners = itertools.product((-misfit.spurious, misfit.most), of_misfit, misfit.noises[::2], of_noise)
    candidates = np.clip([estimate, *itertools.starmap(mixed, corners)], 0, 1)
    return estimate, candidates.min(axis=0), candidates.max(axis=0)


def _moved(estimate: Array, misfit: Misfit, other_error: Array, by: Array | float) -> Array:
    """Return the indices, moved by this many standard errors."""
    angles = np.arcsin(np.sqrt(estimate)) + misfit.angle_error * by
    turned = np.sin(np.clip(angles, 0, np.pi / 2)) ** 2 - estimate
    return np.clip(estimate + np.sign(by) * np.sqrt(turned**2 + (other_error * by) ** 2), 0, 1)


def limits(shares: Shares, misfit: Misfit, other_error: Array, z: float) -> tuple[Array, Array, Array]:
    """Return the indices, and the low and high limits of their intervals.

    `other_error` is each index's standard error from other causes, and `z` the intervals' normal quantile.
    """
    estimate, least, most = corrected(shares, misfit)
    # The two kinds of error are unrelated, so they add as squares.
    below = np.hypot(estimate - _moved(estimate, misfit, other_error, -z), estimate - least)
    above = np.hypot(_moved(estimate, misfit, other_error, z) - estimate, most - estimate)
    return estimate, np.maximum(estimate - below, 0), np.minimum(estimate + above, 1)


def draws_of(shares: Shares, misfit: Misfit, other_error: Array, resampler: Resampler, z: float) -> Draws:
    """Return the indices with replicates and slack that together give the intervals of `limits`."""
    estimate, low, high = limits(shares, misfit, other_error, z)
    normals = _paired_normals(shares.labels, estimate, resampler, z)
    draws = Draws.of(estimate, _moved(estimate, misfit, other_error, normals))
    draws.slack[0] = _moved(estimate, misfit, other_error, -z) - low
    draws.slack[1] = high - _moved(estimate, misfit, other_error, z)
    return draws


def variance_draws(shares: Shares, misfit: Misfit, variance: float, other_error: float, resampler: Resampler) -> Draws:
    """Return draws of the output's variance, which weights the points of a series. `variance` is that of the fit."""
    _, common = _normals(shares.labels, shares.of_fit, resampler)
    estimate = max(variance, _LEAST) * (1 + misfit.likely + misfit.noises[1])
    error = min(1.0, np.hypot(2 * misfit.angle_error, other_error / estimate))  # of its logarithm
    return Draws.of(np.array([estimate]), estimate * np.exp(error * common)[:, None])


def _normals(labels: list[Label], estimate: Array, resampler: Resampler) -> tuple[Array, Array]:
    """Return normal errors of each label's partial variance, (resamples, labels), and of the whole variance."""
    sets = {factors: i for i, factors in enumerate(dict.fromkeys(factors for _, factors in labels))}
    normals = resampler.normals(len(sets) + 1)
    of_label = normals[:, [sets[factors] for _, factors in labels]]
    is_part = np.array([index in ("S1", "shapley") for index, _ in labels])
    rest = np.sqrt(max(0.05, 1 - estimate[is_part].sum()))
    return of_label, of_label[:, is_part] @ np.sqrt(estimate[is_part]) + rest * normals[:, -1]


def _paired_normals(labels: list[Label], estimate: Array, resampler: Resampler, z: float) -> Array:
    """Return (resamples, labels) normals. A factor's indices move together, and what one gains the others lose."""
    of_label, common = _normals(labels, estimate, resampler)
    paired = of_label - np.sqrt(estimate) * common[:, None]
    # Each column becomes the exact normal quantiles, so that the limits do not depend on chance.
    quantiles, normals = ndtri(np.linspace(0, 1, len(paired)).clip(_EDGE, 1 - _EDGE)), np.empty(paired.T.shape)
    for limit in (-z, z):  # a percentile is interpolated between two neighbours
        above = np.searchsorted(quantiles, limit)
        quantiles[max(above - 1, 0) : above + 1] = limit
    np.put_along_axis(normals, np.ascontiguousarray(paired.T).argsort(axis=1), quantiles[None], axis=1)
    return normals.T
