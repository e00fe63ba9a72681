"""The Hilbert-Schmidt independence criterion, with Gaussian kernels whose bandwidth is one standard deviation.

Such a kernel is, to many digits, the inner product of a dozen features. HSIC is then the squared norm of the
covariance between the input's features and the output's, and no matrix of rows by rows is ever built.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaincc, gammainccinv

from sensa.arrays import Array
from sensa.intervals.bootstrap import Draws, normal_quantile
from sensa.methods.common.base import standardised
from sensa.methods.common.clusters import sums_by
from sensa.methods.common.row_bootstrap import RowBootstrap

_MOST_FEATURES = 40
_KERNEL_ERROR = 1e-5
_LEAST_EIGENVALUE = 1e-4  # of the largest
_MOST_PERMUTED_UNITS = 1000  # beyond, the limiting distribution is accurate, unless rare rows weigh much
_MOST_OF_RARE_ROWS = 0.02  # of the statistic's variance
_PERMUTATIONS, _FEWEST_PERMUTATIONS = 1000, 200
_MOST_SHUFFLED_ROWS, _ROWS_AT_ONCE = 10_000_000, 200_000
_ENOUGH_EXCEEDING = 20


def kernel_features(values: Array, is_category: bool) -> Array:
    """Return centred, uncorrelated features, (rows, features), whose inner products give the centred kernel."""
    if is_category:
        raw = (values == np.unique(values)[:, None]).astype(float)
    else:
        raw = _pivoted_cholesky(standardised(values[:, None])[0][:, 0])
    raw -= raw.mean(axis=1, keepdims=True)
    variances, directions = np.linalg.eigh(raw @ raw.T)
    return raw.T @ directions[:, variances >= _LEAST_EIGENVALUE * variances[-1]]


def _pivoted_cholesky(z: Array) -> Array:
    """Return L, (features, rows), such that L'L is the Gaussian kernel of z."""
    factor, missing = np.zeros((_MOST_FEATURES, len(z))), np.ones(len(z))
    for rank in range(_MOST_FEATURES):
        # Rows in the bulk go first, so that lone outliers cannot use up the features.
        pivot = int(np.argmax(missing / (1 + z * z)))
        if missing.mean() < _KERNEL_ERROR:
            return factor[:rank]
        column = np.exp(-((z - z[pivot]) ** 2) / 2) - factor[:rank, pivot] @ factor[:rank]
        factor[rank] = column / math.sqrt(missing[pivot])
        missing -= factor[rank] ** 2
    return factor


def _criterion(left: Array, right: Array, units: Array) -> tuple[float, float, Array]:
    """Return the unbiased HSIC, the sampling variance that was subtracted from it, and each row's influence."""
    rows, count = len(left), units.max() + 1
    covariance = left.T @ right / rows
    square = float(np.sum(covariance**2))
    along = np.einsum("ij,ij->i", left @ covariance, right)
    sizes = np.bincount(units)
    lengths = np.sum(_unit_means(left, units) ** 2, axis=1) * np.sum(sums_by(units, right) ** 2, axis=1)
    scatter = np.sum(lengths - 2 * sizes * np.bincount(units, along) + sizes**2 * square)
    noise = float(scatter) / rows**2 * count / max(1, count - 2)
    return square - noise, noise, 2 * (along - square)


def _unit_means(features: Array, units: Array) -> Array:
    return sums_by(units, features) / np.bincount(units)[:, None]


def r2_hsic(x: Array, y: Array, units: Array, bootstrap: RowBootstrap) -> tuple[Draws, float]:
    """Return HSIC(x, y) / sqrt(HSIC(x, x) HSIC(y, y)) for two sets of features, and that denominator.

    `units` labels the rows that share one choice of the input.
    """
    joint, noise, influence = _criterion(x, y, units)
    scale, relative = 1.0, np.zeros(len(x))
    for features, feature_units in ((x, units), (y, np.arange(len(y)))):
        self_hsic, self_noise, self_influence = _criterion(features, features, feature_units)
        self_hsic = max(self_hsic, self_noise, 1e-150)  # with one odd row, all of it is noise
        scale, relative = scale * math.sqrt(self_hsic), relative + self_influence / (2 * self_hsic)
    estimate = joint / scale
    influence = influence / scale - max(estimate, 0) * relative
    draws = bootstrap.draws(np.array([estimate]), influence[bootstrap.rows, None])
    draws.estimate, draws.replicates = np.clip(draws.estimate, 0, 1), np.clip(draws.replicates, 0, 1)
    # A square is flat near 0, so a small estimate understates its own error. This is the part that it misses.
    missed = normal_quantile(bootstrap.confidence) ** 2 * noise / scale / 2
    draws.slack[1] = min(missed, 1 - np.quantile(draws.replicates, 0.5 + bootstrap.confidence / 2))
    return draws, scale


@dataclass(frozen=True)
class _NullDistribution:
    """A shifted gamma distribution with the mean, variance and third cumulant of the statistic under independence."""

    mean: float
    variance: float
    third: float

    @property
    def _shape(self) -> float:
        return 4 / max(self.third / self.variance**1.5, 0.01) ** 2

    def tail(self, value: float) -> float:
        standard = (value - self.mean) / math.sqrt(self.variance)
        return float(gammaincc(self._shape, max(self._shape + standard * math.sqrt(self._shape), 0)))

    def excess(self, tail: float) -> float:
        """Return how far above the mean the value with this tail probability lies."""
        return float(gammainccinv(self._shape, tail) - self._shape) * math.sqrt(self.variance / self._shape)


def independence_test(
    x: Array, y: Array, units: Array, confidence: float, rng: np.random.Generator
) -> tuple[float, float]:
    """Return the p-value of a permutation test over the units, and the HSIC that a dummy input stays under."""
    x, y = _unit_means(x, units), sums_by(units, y) / len(y)
    observed = float(np.sum((x.T @ y) ** 2))
    # The statistic tends to a sum of chi-squares, weighted by the products of these eigenvalues.
    weights = np.outer(np.linalg.eigvalsh(np.atleast_2d(np.cov(x.T))), np.linalg.eigvalsh(y.T @ y))
    limit = _NullDistribution(weights.sum(), 2 * np.sum(weights**2), 8 * np.sum(weights**3))
    if limit.variance < 1e-100:
        return 1.0, 0.0
    # It is far from that limit where it matters which rare row of x meets which rare row of y.
    of_rare_rows = len(x) * np.var(np.sum(x**2, axis=1)) * np.var(np.sum(y**2, axis=1))
    is_regular = of_rare_rows < _MOST_OF_RARE_ROWS * limit.variance
    if is_regular and len(x) > _MOST_PERMUTED_UNITS:
        return limit.tail(observed), limit.excess(1 - confidence)
    shuffled, exceeding = _permutation_statistics(x, y, observed, rng)
    deviations = shuffled - shuffled.mean()
    floor = max(float(np.quantile(deviations, confidence)), 0.0)
    if len(exceeding) >= _ENOUGH_EXCEEDING:  # Besag and Clifford 1991: stopping at a fixed count keeps the level
        return _ENOUGH_EXCEEDING / float(exceeding[_ENOUGH_EXCEEDING - 1] + 1), floor
    p_value = (len(exceeding) + 1) / (len(shuffled) + 1)
    if is_regular and not len(exceeding) and deviations.std() > 1e-50:  # beyond the permutations' reach
        p_value = min(
            p_value, _NullDistribution(shuffled.mean(), deviations.var(), np.mean(deviations**3)).tail(observed)
        )
    return p_value, floor


def _permutation_statistics(x: Array, y: Array, observed: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the statistic under enough permutations, and the places of those that reach the observed one."""
    most = np.clip(_MOST_SHUFFLED_ROWS // len(x), _FEWEST_PERMUTATIONS, _PERMUTATIONS)
    at_once = np.clip(_ROWS_AT_ONCE // len(x), 1, _FEWEST_PERMUTATIONS)
    shuffled, exceeding = np.zeros(0), np.zeros(0, dtype=np.intp)
    while len(shuffled) < (_FEWEST_PERMUTATIONS if len(exceeding) >= _ENOUGH_EXCEEDING else most):
        orders = rng.permuted(np.tile(np.arange(len(x)), (at_once, 1)), axis=1)
        shuffled = np.r_[shuffled, np.sum((y.T @ x[orders]) ** 2, axis=(1, 2))]
        exceeding = np.flatnonzero(shuffled >= observed * (1 - 1e-9))
    return shuffled, exceeding
