"""Gaussian process regression."""

import copy
import dataclasses
import functools
from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from sensa.arrays import Array
from sensa.surrogate.stack.hyperparameters import HyperparameterSearch
from sensa.surrogate.stack.kernel import Kernel, with_ones
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features

_CACHED_CELLS = 24_000  # of one factor; more would not stay in the processor's cache
_EXACT = 1e-6  # of the variance


def hyperparameter_runs(inputs: int) -> int:
    """Return how many runs the hyperparameters are fitted to. Each step's cost grows with the cube of this number."""
    return int(np.clip(12 * inputs, 400, 640))


class GaussianProcess:
    """A Gaussian process with fitted hyperparameters, conditioned on the runs (Rasmussen and Williams 2006, ch. 2)."""

    name = "Gaussian process"

    def __init__(
        self, modes: Modes, values: Array, y: Array, start: Array | None = None, steps: int | None = None
    ) -> None:
        """Fit the hyperparameters and condition on the runs. `values` is (inputs, runs, modes), in random order."""
        self.values, self.centre, self.unit = values, y.mean(), y.std() or 1.0
        z = (y - self.centre) / self.unit
        head = slice(hyperparameter_runs(len(values)))
        best = HyperparameterSearch(modes, values[:, head], z[head]).fit(start, steps)
        self.scores = best.scores
        self.neg_log_likelihood = best.loss + len(z[head]) * np.log(self.unit)
        is_factorised = len(y) == len(best.weights) and not best.is_weak.any()
        self.kernel, self.cholesky = (best.kernel, best.cholesky) if is_factorised else _factorised(best.kernel, values)
        self._solve(z)
        if not is_factorised:
            del self.cholesky  # those of all folds would fill the memory

    def __getstate__(self) -> dict[str, Any]:
        """Return what is saved: all but the Cholesky factor, which is large and seldom needed again."""
        return {name: value for name, value in vars(self).items() if name != "cholesky"}

    @functools.cached_property
    def cholesky(self) -> Array:
        """The lower Cholesky factor of the runs' covariance."""
        return _factorised(self.kernel, self.values)[1]

    def _solve(self, z: Array) -> None:
        self.weights = linalg.cho_solve((self.cholesky, True), z, check_finite=False)
        self._z, self._overlaps, self.cost = z, self.weights @ self.values, len(z)

    def conditioned(self, values: Array, y: Array) -> "GaussianProcess":
        """Return the process with the same hyperparameters, conditioned on these further runs too."""
        other = copy.copy(self)
        other.values = np.concatenate([self.values, values], axis=1)
        other.kernel, other.cholesky = _factorised(self.kernel, other.values)
        other._solve(np.concatenate([self._z, (y - self.centre) / self.unit]))
        return other

    def posterior_covariance(self, values: Array) -> Array:
        """Return the posterior covariance, noise included, of the output at points with these modes."""
        runs = len(self.weights)
        covariance = self.kernel.covariance(np.concatenate([self.values, values], axis=1))
        whitened = linalg.solve_triangular(self.cholesky, covariance[:runs, runs:], lower=True, check_finite=False)
        return self.unit**2 * (covariance[runs:, runs:] - whitened.T @ whitened)

    @property
    def main_effects(self) -> Array:
        """The approximate coefficients of each input's main effect, in standard deviations: (inputs, modes)."""
        return self.kernel.main * self._overlaps

    @property
    def is_exact(self) -> bool:
        """Whether it found no noise, and its leave-one-out predictions are right to three digits."""
        if self.kernel.noise > _EXACT:
            return False
        precisions = np.diag(lapack.dpotri(self.cholesky, lower=True)[0])
        return bool(np.mean((self.weights / precisions) ** 2) < _EXACT)

    def curvature(self) -> Array:
        """Return the approximate mean Hessian with respect to the standardised inputs: (inputs, inputs)."""
        lines = self.values[:, :, 0] * self.kernel.joint[:, :1]
        curvature = self.kernel.scale * (lines * self.weights) @ lines.T
        squares = self.main_effects[:, min(1, self.values.shape[2] - 1)]
        np.fill_diagonal(curvature, 5**0.5 * squares)
        return curvature

    def mean_posterior_variance(self, values: Array, folds: Array) -> tuple[float, float]:
        """Return the mean posterior (predictive) variance at new points, and at the runs of a held-out fold.

        `values` holds the new points' modes. Both means are over the cross-validation folds, and include the noise.
        """
        covariance = self.kernel.covariance(np.concatenate([values, self.values], axis=1))
        folds = folds[: len(self.weights)]
        size, at_points, at_runs = values.shape[1], [], []
        for fold in np.unique(folds):
            is_held = np.r_[np.ones(size, dtype=bool), folds == fold]
            variances = _posterior_variance(covariance, is_held)
            at_points.append(variances[:size].mean())
            at_runs.append(variances[size:].mean())
        return float(np.mean(at_points)), float(np.mean(at_runs))

    def predict(self, features: Features) -> Array:
        """Return the posterior mean: (blocks, rows)."""
        kernel, step = self.kernel, max(8, _CACHED_CELLS // len(self.weights))
        # With a constant for a last mode, a factor is one matrix product.
        of_runs = with_ones(self.values * kernel.joint[:, None, :]).transpose(0, 2, 1).copy()
        starts = range(0, features.values.shape[1], step)
        products = np.vstack([self._products(features, slice(start, start + step), of_runs) for start in starts])
        additive_part = features.summed(kernel.beside_product * self._overlaps)
        z = additive_part + kernel.scale * products + (1 - kernel.scale) * self.weights.sum()
        return self.centre + self.unit * z

    def _products(self, features: Features, blocks: slice, of_runs: Array) -> Array:
        """Return the weighted sum over the runs of the kernel factors' product: (blocks, rows).

        A row's product is that of one of the block's first two rows, with the few factors that differ exchanged.
        """
        columns, picks = with_ones(features.values[:, blocks]), features.picks[:, self.kernel.interacts]
        kept: dict[int, Array] = {}

        def factor(column: int) -> Array:
            found = kept[column] if column in kept else columns[column] @ of_runs[features.owners[column]]
            if len(picks) > 1:  # a plain sample uses each factor once, and they would only crowd the cache
                kept[column] = found
            return found

        bases = [np.tile(self.weights, (columns.shape[1], 1)) for _ in picks[:2]]
        for base, row in zip(bases, picks, strict=False):
            for column in row.tolist():
                base *= factor(column)
        sums = []
        for row, nearest in zip(picks, (picks[:, None] != picks[:2]).sum(axis=2).argmin(axis=1), strict=True):
            product, last = bases[nearest], None
            for i in np.flatnonzero(picks[nearest] != row):
                product = (product if last is None else product * last) / factor(picks[nearest, i])
                last = factor(row[i])
            sums.append(product.sum(axis=1) if last is None else np.einsum("br,br->b", product, last))
        return np.column_stack(sums)


def _posterior_variance(covariance: Array, is_held: Array) -> Array:
    """Return the variance of each held-out point given all the other points (Rasmussen and Williams, eq. 2.26)."""
    known = covariance[np.ix_(~is_held, ~is_held)]
    between = covariance[np.ix_(~is_held, is_held)]
    explained = (between * np.linalg.solve(known, between)).sum(axis=0)
    return np.maximum(np.diag(covariance)[is_held] - explained, 1e-12)


def _factorised(kernel: Kernel, values: Array) -> tuple[Kernel, Array]:
    """Return the kernel and its covariance's Cholesky factor. The noise (nugget) is raised until that exists."""
    covariance = kernel.covariance(values)
    while True:
        try:
            return kernel, linalg.cholesky(covariance, lower=True)
        except np.linalg.LinAlgError:
            covariance[np.diag_indices(len(covariance))] += 9 * kernel.noise
            kernel = dataclasses.replace(kernel, noise=10 * kernel.noise)
