"""An output that is the lowest of several smooth branches, as the margin of a system with several failure modes is.

One Gaussian process rounds off the kinks between branches, and takes many runs to do so. Here the runs are divided
among the branches, and each branch gets a process of its own. A run gives the value of its own branch, and a lower
limit for all others. The evidence of such a model can be compared with that of a single process.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from sensa.arrays import Array
from sensa.reliability.gaussian_process import (
    CONSTANT_VARIANCE,
    SQUARED_EXPONENTIAL,
    GaussianProcess,
    correlation,
    inverse_cholesky,
)
from sensa.reliability.hyperparameters import fit_process
from sensa.reliability.space import Features

_MAX_BRANCHES = 6
_STARTS = 24
_BRANCH_PENALTY = 3.0  # in log evidence, for the hyperparameters that each further branch fits
_SCREENING_AMPLITUDES = (1e-5, 1e-3, 3e-2, 1.0)


@dataclass
class Branches:
    """The lowest of the processes if `sign` is 1. If it is -1, they describe minus the output, which is the highest."""

    processes: list[GaussianProcess]
    members: list[Array]  # for each process, the runs whose values it has
    sign: int = 1

    @property
    def log_evidence(self) -> float:
        return sum(process.log_evidence for process in self.processes) - _BRANCH_PENALTY * (len(self.processes) - 1)

    def band(self, x: Features, z: float) -> Array:
        lowest = np.min([process.band(x, z) for process in self.processes], axis=0)
        return self.sign * lowest[:: self.sign]

    def draws(self, x: Features, count: int, rng: np.random.Generator) -> Array:
        return self.sign * np.min([process.draws(x, count, rng) for process in self.processes], axis=0)


def fit_branches(x: Features, y: Array, blend: Array, rng: np.random.Generator) -> Branches | None:
    """Return the best model with two or more branches, or None if the runs suggest no kink."""
    screen = _Screen(x.blend(blend))
    found = [(*screen.best_partition(sign * y, rng), sign) for sign in (1, -1)]
    _, labels, sign = max(found, key=lambda candidate: candidate[0])
    if not labels.any():
        return None
    y, fitted = sign * y, dict[bytes, GaussianProcess]()
    for _ in range(3):
        members = [np.flatnonzero(labels == label) for label in np.unique(labels)]
        for rows in members:
            if rows.tobytes() not in fitted:
                fitted[rows.tobytes()] = fit_process(x[rows], y[rows], SQUARED_EXPONENTIAL, blend, is_warped=False)
        processes = [fitted[rows.tobytes()] for rows in members]
        means, sds = np.array([_held_out(p, rows, x) for p, rows in zip(processes, members, strict=True)]).swapaxes(
            0, 1
        )
        previous, labels = labels, _likeliest_branches(y, means, sds)
        if np.array_equal(labels, previous):
            break
    for process, rows in zip(processes, members, strict=True):
        others = np.delete(np.arange(len(y)), rows)
        process.add_limits(x[others], y[others])
    return Branches(processes, members, sign)


def _held_out(process: GaussianProcess, rows: Array, x: Features) -> tuple[Array, Array]:
    """Return a branch's prediction of every run, each made without that run."""
    mean, sd = process.latent(x)
    mean[rows], sd[rows] = process.held_out_mean, process.held_out_sd
    return process.warp.inverse(mean), sd


def _likeliest_branches(y: Array, means: Array, sds: Array) -> Array:
    """Return for each run the branch that most likely has its value, while all others are higher."""
    slack = (means - y) / sds
    log_hazard = -0.5 * slack**2 - np.log(sds) - log_ndtr(slack)
    return _numbered(log_hazard.argmax(axis=0))


def _numbered(labels: Array) -> Array:
    """Return the labels as 0, 1, ... in the order of first appearance, so that equal partitions are equal."""
    _, first, which = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[which]


class _Screen:
    """A quick search for a partition, with processes whose only hyperparameter is the amplitude."""

    def __init__(self, z: Array) -> None:
        self._affine = np.column_stack([np.ones(len(z)), z])
        scaled = z / (3 + 3 * np.sqrt(z.shape[1]))
        smooth = correlation(SQUARED_EXPONENTIAL, scaled, scaled)[0] + 1e-5 * np.eye(len(z))
        trend = CONSTANT_VARIANCE + 0.2 * z @ z.T
        self._covariances = [trend + 10 * amplitude * smooth for amplitude in _SCREENING_AMPLITUDES]
        self._branches: dict[bytes, tuple[float, Array, Array]] = {}

    def best_partition(self, y: Array, rng: np.random.Generator) -> tuple[float, Array]:
        """Return the best partition's score and labels. Branches are added for as long as that helps."""
        self._branches = {}
        best = self._improved(y, np.zeros(len(y), int))
        for count in range(2, _MAX_BRANCHES + 1):
            starts = [*self._planes(y, count, rng), self._with_outlier_apart(y, best[1])]
            best = max([best, *(self._improved(y, labels) for labels in starts)], key=lambda found: found[0])
            if count > best[1].max() + 2:
                break
        return best

    def _planes(self, y: Array, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """Yield the partitions of the best fits by the lowest of `count` planes (Magnani and Boyd 2009)."""
        affine = self._affine
        seeds = affine[rng.integers(len(y), size=(_STARTS, count))]
        labels = (seeds @ affine.T - 0.5 * (seeds**2).sum(axis=2, keepdims=True)).argmax(axis=1)
        for _ in range(12):
            is_member = labels[:, None, :] == np.arange(count)[:, None]
            weighted = (is_member + 1e-4)[:, :, None, :] * affine.T
            slopes = np.linalg.solve(weighted @ affine + 1e-4 * np.eye(affine.shape[1]), weighted @ y[:, None])
            heights = slopes[..., 0] @ affine.T
            labels = heights.argmin(axis=1)
        errors = np.abs(heights.min(axis=1) - y).sum(axis=1)
        _, distinct = np.unique(errors.round(6), return_index=True)
        yield from map(_numbered, labels[distinct[:2]])

    def _with_outlier_apart(self, y: Array, labels: Array) -> Array:
        """Return the partition with a new branch for the run that lies furthest below its prediction."""
        _, means, sds = self._evaluate(y, labels)
        shortfall = ((means - y) / sds)[labels, np.arange(len(y))]
        return _numbered(np.where(np.arange(len(y)) == shortfall.argmax(), labels.max() + 1, labels))

    def _improved(self, y: Array, labels: Array) -> tuple[float, Array]:
        best = -np.inf, labels
        for _ in range(6):
            score, means, sds = self._evaluate(y, labels)
            if score == best[0]:
                break
            if score > best[0]:
                best = score, labels
            labels = _likeliest_branches(y, means, sds)
        return best

    def _evaluate(self, y: Array, labels: Array) -> tuple[float, Array, Array]:
        scores, means, sds = zip(*(self._branch(y, labels == k) for k in range(labels.max() + 1)), strict=True)
        return sum(scores) - _BRANCH_PENALTY * labels.max(), np.array(means), np.array(sds)

    def _branch(self, y: Array, is_member: Array) -> tuple[float, Array, Array]:
        """Return a branch's approximate log evidence, and its held-out mean and sd at every run."""
        key = is_member.tobytes()
        if key in self._branches:
            return self._branches[key]
        rows = np.flatnonzero(is_member)
        fits = []
        for amplitude, covariance in zip(_SCREENING_AMPLITUDES, self._covariances, strict=True):
            inverse = inverse_cholesky(covariance[rows][:, rows])
            whitened = inverse @ y[rows]
            log_prior = -0.5 * (np.log(amplitude) / 4) ** 2
            fits.append((np.log(inverse.diagonal()).sum() - 0.5 * whitened @ whitened + log_prior, covariance, inverse))
        score, covariance, inverse = max(fits, key=lambda fit: fit[0])
        whitened, cross = inverse @ y[rows], inverse @ covariance[rows]
        mean, variance = whitened @ cross, covariance.diagonal() - (cross**2).sum(axis=0)
        precision = (inverse**2).sum(axis=0)
        mean[rows], variance[rows] = y[rows] - whitened @ inverse / precision, 1 / precision
        sd = np.sqrt(np.maximum(variance, 1e-12))
        # The limits at the other runs are far from independent, so only the most surprising few count.
        score += np.sort(log_ndtr((mean - y) / sd)[~is_member])[:4].sum()
        self._branches[key] = score, mean, sd
        return self._branches[key]
