"""A Gaussian process of the output, or of its logarithm."""

import dataclasses

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from sensa.arrays import Array
from sensa.surrogate.stack.kernel import Kernel, KernelSearch
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features

_CACHED_CELLS = 24_000  # of one factor; more would not stay in the processor's cache
_EXACT = 1e-6  # of the variance


def searched_runs(inputs: int) -> int:
    """How many runs choose a model's settings. The cost of each step grows with their cube."""
    return int(np.clip(12 * inputs, 400, 640))


class Process:
    name = "Gaussian process"

    def __init__(self, modes: Modes, values: Array, y: Array) -> None:
        """values is (inputs, runs, modes), with the runs in random order."""
        self.values, self.centre, self.unit = values, y.mean(), y.std() or 1.0
        z = (y - self.centre) / self.unit
        head = slice(searched_runs(len(values)))
        kernel, loss = KernelSearch(modes, values[:, head], z[head]).best()
        self.surprise = loss + len(z[head]) * np.log(self.unit)
        self.kernel, self.root = _factorised(kernel, values)
        self.weights = linalg.cho_solve((self.root, True), z, check_finite=False)
        self._overlaps, self.cost = self.weights @ values, len(y)

    @property
    def main_effects(self) -> Array:
        """About the coefficients of each input's own effect, in standard deviations: (inputs, modes)."""
        return self.kernel.main * self._overlaps

    @property
    def is_exact(self) -> bool:
        """Whether it found no noise, and can tell each run from the others to three digits."""
        if self.kernel.noise > _EXACT:
            return False
        precisions = np.diag(lapack.dpotri(self.root, lower=True)[0])
        return bool(np.mean((self.weights / precisions) ** 2) < _EXACT)

    def curvature(self) -> Array:
        """About the mean second derivatives by the standardised inputs: (inputs, inputs)."""
        lines = self.values[:, :, 0] * self.kernel.joint[:, :1]
        curvature = self.kernel.scale * (lines * self.weights) @ lines.T
        squares = self.main_effects[:, min(1, self.values.shape[2] - 1)]
        np.fill_diagonal(curvature, 5**0.5 * squares)
        return curvature

    def doubts(self, values: Array, folds: Array) -> tuple[float, float]:
        """Its mean variance at the points with these modes, and at a run when that run's fold is held out."""
        covariance = self.kernel.covariance(np.concatenate([values, self.values], axis=1))
        folds = folds[: len(self.weights)]
        size, at_points, at_runs = values.shape[1], [], []
        for fold in np.unique(folds):
            is_held = np.r_[np.ones(size, dtype=bool), folds == fold]
            doubts = _variances_given_rest(covariance, is_held)
            at_points.append(doubts[:size].mean())
            at_runs.append(doubts[size:].mean())
        return float(np.mean(at_points)), float(np.mean(at_runs))

    def predict(self, features: Features) -> Array:
        kernel, step = self.kernel, max(8, _CACHED_CELLS // len(self.weights))
        starts = range(0, features.values.shape[1], step)
        products = np.vstack([self._products(features, slice(start, start + step)) for start in starts])
        own_effects = features.summed(kernel.beside_product * self._overlaps)
        z = own_effects + kernel.scale * products + (1 - kernel.scale) * self.weights.sum()
        return self.centre + self.unit * z

    def _products(self, features: Features, blocks: slice) -> Array:
        """The weighted sum over the runs of the factors' product: (blocks, rows).

        A row's product is that of one of the block's first two rows, with the few factors that differ exchanged.
        """
        columns = zip(features.owners, features.values[:, blocks], strict=True)
        factors = [self.kernel.factor(i, own, self.values[i]) for i, own in columns]
        picks, found = features.picks, []
        bases = [_product([factors[column] for column in row]) for row in picks[:2]]
        for row in picks:
            nearest = int((picks[:2] != row).sum(axis=1).argmin())
            product = bases[nearest]
            for i in np.flatnonzero(picks[nearest] != row):
                product = product * factors[row[i]] / factors[picks[nearest, i]]
            found.append(product @ self.weights)
        return np.column_stack(found)


def _variances_given_rest(covariance: Array, is_held: Array) -> Array:
    known = covariance[np.ix_(~is_held, ~is_held)]
    between = covariance[np.ix_(~is_held, is_held)]
    explained = (between * np.linalg.solve(known, between)).sum(axis=0)
    return np.maximum(np.diag(covariance)[is_held] - explained, 1e-12)


def _product(factors: list[Array]) -> Array:
    product = factors[0].copy()
    for factor in factors[1:]:
        product *= factor
    return product


def _factorised(kernel: Kernel, values: Array) -> tuple[Kernel, Array]:
    """The covariance's Cholesky factor. More runs than the search saw can need more noise to have one."""
    covariance = kernel.covariance(values)
    while True:
        try:
            return kernel, linalg.cholesky(covariance, lower=True)
        except np.linalg.LinAlgError:
            covariance[np.diag_indices(len(covariance))] += 9 * kernel.noise
            kernel = dataclasses.replace(kernel, noise=10 * kernel.noise)


class LogProcess:
    """A process of the logarithm of the distance from a floor: it suits power laws and long tails."""

    name = "Gaussian process of the logarithm"

    def __init__(self, modes: Modes, values: Array, y: Array, is_softened: bool = False) -> None:
        """A softened one keeps its floor well clear of the runs, so that tiny values count as alike."""
        is_from_zero = _spans_ratios(y) and not is_softened
        self.sign, self.floor = (float(np.sign(y[0])), 0.0) if is_from_zero else _beyond_short_tail(y)
        logs = np.log(self.sign * y - self.floor)
        self.process = Process(modes, values, logs)
        self.surprise = self.process.surprise + logs[: searched_runs(len(values))].sum()
        self.ceiling, self.cost = logs.max() + 3 * logs.std(), len(y)

    def predict(self, features: Features) -> Array:
        return self.sign * (self.floor + np.exp(np.minimum(self.process.predict(features), self.ceiling)))


def _spans_ratios(y: Array) -> bool:
    """Whether the output has one sign, and varies enough for its ratios to tell."""
    sizes = np.abs(y)
    return bool((y.min() > 0 or y.max() < 0) and sizes.max() > 1.5 * sizes.min())


def _beyond_short_tail(y: Array) -> tuple[float, float]:
    """The sign that points the long tail upwards, and a floor just below the other end."""
    sign = 1.0 if np.mean((y - y.mean()) ** 3) >= 0 else -1.0
    lowest = np.min(sign * y)
    return sign, float(lowest - 0.2 * (np.mean(sign * y) - lowest))
