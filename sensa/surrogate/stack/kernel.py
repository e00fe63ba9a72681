"""The covariance function of the Gaussian process, and the fitting of its hyperparameters.

With K[j] the kernel of input j, of unit variance and diagonal in its modes, the covariance is

    1 + sum(main[j] K[j]) + scale * (the terms of two or more factors in prod(1 + joint[j] K[j])) + noise,

so each input has one weight for its main effect, and another for its part in interactions.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from sensa.arrays import Array
from sensa.surrogate.stack.modes import Modes

_ITERATIONS = 25
_LEAST_NOISE = 1e-9  # of the variance; with less, the covariance cannot be factorised

# Each hyperparameter has a normal prior: a mean and sd shared by all inputs, and the sd of one input's deviation.
_SIZE, _BALANCE, _POWER, _RATE, _PARITY, _SCALE, _NOISE = range(7)
_MEANS = np.array([-1.0, -0.7, 1.5, -0.7, 0.0, -1.0, -7.0])
_SHARED_SDS = np.array([1.5, 2.0, 1.5, 1.0, 1.5, 2.0, 4.0])
_PER_INPUT_SDS = np.array([2.5, 2.2, 1.7, 1.0, 2.2])[:, None]
_FIRST_NOISE = -4.0


@dataclass(frozen=True)
class Kernel:
    main: Array  # (inputs, modes): the variance of each mode in the main effect
    joint: Array  # (inputs, modes): its weight in interactions
    scale: float
    noise: float

    @property
    def beside_product(self) -> Array:
        """The main effects' variances, less the first-order terms that the product of the factors already holds."""
        return self.main - self.scale * self.joint

    def factor(self, i: int, left: Array, right: Array) -> Array:
        """Return 1 + joint[i] K[i], between two sets of that input's modes."""
        factor = (left * self.joint[i]) @ right.T
        factor += 1
        return factor

    def covariance(self, values: Array, product: Array | None = None) -> Array:
        """Return the covariance matrix of points with these modes. `product` is that of the factors, if known."""
        if product is None:
            product = np.ones((values.shape[1],) * 2)
            for i, of_input in enumerate(values):
                product *= self.factor(i, of_input, of_input)
        flat = side_by_side(values)
        covariance = (flat * self.beside_product.ravel()) @ flat.T
        covariance += self.scale * product
        covariance += 1 - self.scale
        covariance[np.diag_indices(len(flat))] += self.noise
        return covariance


def side_by_side(values: Array) -> Array:
    """Reshape (inputs, runs, modes) to (runs, inputs * modes)."""
    return values.transpose(1, 0, 2).reshape(values.shape[1], -1)


def inverted(covariance: Array) -> tuple[Array, float]:
    """Return the inverse and half the log determinant. Raises LinAlgError if the matrix is not positive definite."""
    cholesky, failure = lapack.dpotrf(covariance, lower=True)
    if failure or not np.isfinite(cholesky[-1, -1]):
        raise np.linalg.LinAlgError
    half_log_det = float(np.log(np.diag(cholesky)).sum())
    lower = lapack.dpotri(cholesky, lower=True, overwrite_c=True)[0]
    return lower + np.tril(lower, -1).T, half_log_det


class HyperparameterSearch:
    """Fits the hyperparameters by maximising the marginal likelihood times their prior (a MAP estimate).

    The optimiser works on `scores`: each hyperparameter in standard deviations of its prior.
    """

    def __init__(self, modes: Modes, values: Array, y: Array) -> None:
        """y is standardised."""
        self.shares, self.values, self.y = modes.shares, values, y
        self.flat = side_by_side(values)
        # With a constant for a last mode, a factor is one matrix product. Its buffer is reused, and stays in cache.
        self._padded = np.concatenate([values, np.ones((*values.shape[:2], 1))], axis=2)
        self._factor = np.empty((len(y), len(y)))
        # A spectrum falls as a power and as an exponential of the degree, and may favour even or odd modes.
        self.trends = np.array([-np.log(modes.degrees), 1 - modes.degrees, modes.degrees % 2 - 0.5])

    def fit(self) -> tuple[Kernel, float]:
        """Return the best kernel, and its negative log marginal likelihood plus the prior's penalty."""
        start = np.zeros(len(_MEANS) + _PER_INPUT_SDS.size * len(self.values))
        start[_NOISE] = (_FIRST_NOISE - _MEANS[_NOISE]) / _SHARED_SDS[_NOISE]
        options = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "ftol": 1e-5, "maxcor": 20}
        found = optimize.minimize(self.loss, start, jac=True, method="L-BFGS-B", options=options)
        return self._kernel(found.x)[0], float(found.fun)

    def _kernel(self, scores: Array) -> tuple[Kernel, Array, Array]:
        """Build the kernel from the hyperparameters; return (kernel, spectra, decay rates)."""
        shared = _MEANS + _SHARED_SDS * scores[: len(_MEANS)]
        per_input = _PER_INPUT_SDS * scores[len(_MEANS) :].reshape(len(_PER_INPUT_SDS), -1)
        size = shared[_SIZE] + per_input[_SIZE] - np.log(len(self.values))
        main = np.exp(np.clip(size + per_input[_BALANCE] / 2, -40, 8))
        joint = np.exp(np.clip(size - per_input[_BALANCE] / 2 - shared[_BALANCE], -40, 5))
        rate = np.exp(np.minimum(shared[_RATE] + per_input[_RATE], 3))
        slopes = np.array([shared[_POWER] + per_input[_POWER], rate, shared[_PARITY] + per_input[_PARITY]])
        logs = (slopes[:, :, None] * self.trends).sum(axis=0)
        spectrum = self.shares * np.exp(logs - logs.max(axis=1, keepdims=True))
        spectrum /= np.maximum(spectrum.sum(axis=1, keepdims=True), 1e-300)
        scale = np.exp(np.clip(shared[_SCALE] + shared[_BALANCE], -20, 12))
        noise = np.exp(min(shared[_NOISE], 3)) + _LEAST_NOISE
        return Kernel(main[:, None] * spectrum, joint[:, None] * spectrum, scale, noise), spectrum, rate

    def _factors(self, kernel: Kernel) -> Iterator[Array]:
        """Yield each input's factor in turn, in the same array."""
        for padded, joint in zip(self._padded, kernel.joint, strict=True):
            yield np.matmul(padded * np.append(joint, 1), padded.T, out=self._factor)

    def loss(self, scores: Array) -> tuple[float, Array]:
        """Return the negative log marginal likelihood plus the prior's penalty, and its gradient.

        See Rasmussen and Williams (2006), eqs. 5.8 and 5.9.
        """
        kernel, spectrum, rate = self._kernel(scores)
        product = np.ones(self._factor.shape)
        for factor in self._factors(kernel):
            product *= factor
        try:
            inverse, half_log_det = inverted(kernel.covariance(self.values, product))
        except np.linalg.LinAlgError:
            return 1e6 + scores @ scores, 2 * scores
        weights = inverse @ self.y
        by_covariance = (inverse - np.outer(weights, weights)) / 2  # the derivative with respect to the covariance

        # The derivatives by the logarithm of each mode's two weights.
        through_product = by_covariance * product
        pairs = zip(self._factors(kernel), self.values, strict=True)
        by_factor = np.array([np.divide(through_product, factor, out=factor) @ of_input for factor, of_input in pairs])
        alone = ((by_covariance @ self.flat) * self.flat).sum(axis=0).reshape(spectrum.shape)
        together = (by_factor * self.values).sum(axis=1)
        by_main, by_joint = alone * kernel.main, (together - alone) * kernel.scale * kernel.joint

        by_scale = kernel.scale * (through_product.sum() - by_covariance.sum() - (alone * kernel.joint).sum())
        by_size = (by_main + by_joint).sum(axis=1)
        by_slopes = ((by_main + by_joint - spectrum * by_size[:, None]) * self.trends).sum(axis=2)
        per_input = np.array(
            [by_size, (by_main - by_joint).sum(axis=1) / 2, by_slopes[0], by_slopes[1] * rate, by_slopes[2]]
        )
        shared = np.r_[per_input.sum(axis=1), by_scale, np.trace(by_covariance) * (kernel.noise - _LEAST_NOISE)]
        shared[_BALANCE] = by_scale - by_joint.sum()
        gradient = np.r_[shared * _SHARED_SDS, (per_input * _PER_INPUT_SDS).ravel()] + scores
        return float(self.y @ weights / 2 + half_log_det + scores @ scores / 2), gradient
