"""What a fit misses, and what that does to its indices.

Write the output as f = g + r, with g the fit. A variance Q of f is Q(g) + 2 Cov + Q(r). The middle term averages
out over the runs, and gives the replicates. The last does not: it is somewhere from 0 to Var(r), and gives the slack.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sensa.arrays import Array
from sensa.intervals.bootstrap import Draws
from sensa.intervals.resampler import Resampler
from sensa.methods.common.base import Label

_DISAGREEMENT = 1.5  # the partial fits share most of their runs, so they differ by less than they err
_LEVERAGE = 0.5  # errors where the output is extreme move the indices more; this much of that shows in practice
UNSEEN_DRAWS = 4  # what no run shows does not average out
_LEAST, _EDGE = 1e-12, 3e-4


@dataclass(frozen=True)
class Misfit:
    """The size of a fit's error. All variances are relative to the fit's variance."""

    held_out: float  # the mean square error on held-out runs
    held_out_error: float  # its relative standard error
    disagreement: float  # between the partial fits and the whole one, on new points
    leveraged: float  # the larger of the two, with each point weighted by its squared distance from the mean
    runs: float  # how many independent runs would tell as much
    unseen: float  # allowed for where the runs do not cover the inputs
    is_noisy: bool  # whether the model is random

    @classmethod
    def of(
        cls, y: Array, held_out: Array, whole: Array, partial: Array, runs: float, unseen: float, is_noisy: bool
    ) -> "Misfit":
        """Measure the error from the cross-validation.

        `y` and `held_out` are for the runs; `whole`, (points,), and `partial`, (folds, points), for new points.
        """
        squares, gaps = (y - held_out) ** 2, np.mean((partial - whole) ** 2, axis=0)
        leveraged = max(np.mean(squares * held_out**2), _DISAGREEMENT * np.mean(gaps * whole**2))
        error = squares.std() / max(squares.mean(), _LEAST) / np.sqrt(runs)
        return cls(squares.mean(), error, gaps.mean(), leveraged, runs, unseen, is_noisy)

    @property
    def size(self) -> float:
        return max(self.held_out, _DISAGREEMENT * self.disagreement, _LEAST) + self.unseen

    @property
    def angle_error(self) -> float:
        """The standard error of arcsin(sqrt(S)), which is about the same for every index S."""
        seen = max(self.size - self.unseen, _LEVERAGE * self.leveraged) / self.runs
        return float(np.sqrt((seen + self.unseen / UNSEEN_DRAWS) / (1 + self.size)))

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
        """The variance of r. Held-out errors overstate it, and much so where one more run helps much."""
        error = min(self.held_out - self.noises[1], 2.0)
        return 0.6 * error**2 / (error + 0.2)

    @property
    def most(self) -> float:
        return 2 * (self.size - self.noises[0]) * (1 + self.held_out_error)


@dataclass(frozen=True)
class Shares:
    """For each label: the index of the fit, of the partial fits' differences from it, and of the seed alone."""

    labels: list[Label]
    of_fit: Array
    of_misfit: Array
    of_seed: Array


def corrected(shares: Shares, misfit: Misfit) -> tuple[Array, Array, Array]:
    """Return the output's indices, with the least and the most that the variance of r could make them."""
    is_total = np.array([index.startswith(("ST", "shapley")) for index, _ in shares.labels])
    # The differences between fits are smoother than r, and so have larger first-order indices.
    likely = shares.of_misfit * np.where(is_total, 1.0, 0.6)
    anywhere = (0.05 + 0.75 * misfit.size) * np.where(is_total, 1.0, 0.5)
    of_misfit = likely / 3, np.minimum(1, 2 * likely + anywhere)
    # Noise may interact with any input, which a fit to the mean cannot see.
    of_noise = shares.of_seed, is_total * 1.0

    def mixed(size: float, of_residual: Array, noise: float, of_noise: Array) -> Array:
        return (shares.of_fit + size * of_residual + noise * of_noise) / (1 + size + noise)

    estimate = mixed(misfit.likely, likely, misfit.noises[1], shares.of_seed)
    corners = itertools.product((0.0, misfit.most), of_misfit, misfit.noises[::2], of_noise)
    candidates = np.array([estimate, *itertools.starmap(mixed, corners)])
    return estimate, candidates.min(axis=0), candidates.max(axis=0)


def draws_of(shares: Shares, misfit: Misfit, other_error: Array, resampler: Resampler, z: float) -> Draws:
    """Return the indices with their replicates and slack.

    `other_error` is each index's standard error from other causes, and `z` the intervals' normal quantile.
    """
    estimate, least, most = corrected(shares, misfit)
    angles = np.arcsin(np.sqrt(estimate))
    normals = _paired_normals(shares.labels, estimate, resampler)

    def moved(by: Array | float) -> Array:
        turned = np.sin(np.clip(angles + misfit.angle_error * by, 0, np.pi / 2)) ** 2 - estimate
        return np.clip(estimate + np.sign(by) * np.hypot(turned, other_error * by), 0, 1)

    draws = Draws.of(estimate, moved(normals))
    below, above = estimate - moved(-z), moved(z) - estimate
    # The two kinds of error are unrelated, so they add as squares.
    draws.slack[0] = np.minimum(np.hypot(below, estimate - least), estimate) - below
    draws.slack[1] = np.minimum(np.hypot(above, most - estimate), 1 - estimate) - above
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


def _paired_normals(labels: list[Label], estimate: Array, resampler: Resampler) -> Array:
    """Return (resamples, labels) normals. A factor's indices move together, and what one gains the others lose."""
    of_label, common = _normals(labels, estimate, resampler)
    paired = of_label - np.sqrt(estimate) * common[:, None]
    # Each column becomes the exact normal quantiles, so that the limits do not depend on chance.
    quantiles, normals = ndtri(np.linspace(0, 1, len(paired)).clip(_EDGE, 1 - _EDGE)), np.empty(paired.T.shape)
    np.put_along_axis(normals, np.ascontiguousarray(paired.T).argsort(axis=1), quantiles[None], axis=1)
    return normals.T
