"""Fitting a Gaussian process's hyperparameters: to an output's values, or to the two sides of a boundary."""

import itertools
import math

import numpy as np
from scipy.optimize import minimize

from sensa.arrays import Array
from sensa.reliability.gaussian_process import (
    CONSTANT_VARIANCE,
    LOG_ROOT_2PI,
    MATERN,
    SQUARED_EXPONENTIAL,
    GaussianProcess,
    Kernel,
    Warp,
    correlation,
    inverse_cholesky,
)
from sensa.reliability.space import Features

_JITTER = 1e-11  # of the prior variance
_OPTIONS = {"maxiter": 40, "ftol": 3e-5}
_RIDGE_PENALTY = 1.0  # in log evidence, for each fitted coordinate of an oblique direction
# Prior mean, prior sd and bounds of: log amplitude, log trend, log nugget, the warp's centre, its log width
_PRIORS = np.array([[-1, 3, -18, 7], [-2, 2, -10, 4], [-16, 5, -23, -1], [0, 2, -30, 30], [2, 1.5, -2.5, 6]], float)


def fit_process(
    x: Features,
    y: Array,
    kind: str,
    blend: Array,
    is_warped: bool = True,
    ridges: Array | None = None,
    first_length: float | None = None,
) -> GaussianProcess:
    """Return the process at the posterior mode of its hyperparameters. y should be of order 1.

    `blend` is the prior mean of the features' blend. `ridges`, (features, count), are first guesses of oblique
    directions that get a length scale too. `first_length` starts the search elsewhere than at the prior mean.
    """
    count = len(blend)
    ridges = np.zeros((count, 0)) if ridges is None else ridges
    lengths = np.tile([math.log(2 + 2 * math.sqrt(count)), 1.3, -1.5, 7], (count, 1))
    blends = np.column_stack([blend, np.tile([0.7, 0, 1], (count, 1))])
    priors = np.vstack([lengths, blends, np.tile([0, 0.4, -4, 4], (ridges.size, 1)), _PRIORS])
    start = priors[:, 0].copy()
    start[2 * count : -len(_PRIORS)] = ridges.ravel()
    if first_length:
        start[:count] = math.log(first_length)
    start[-3] = -9  # with a larger nugget at first, the search is less often trapped
    likelihood = _MarginalLikelihood(x, y, kind, is_warped)

    def neg_log_posterior(theta: Array) -> tuple[float, Array]:
        """Per run, which keeps the optimiser's first step short."""
        value, gradient = likelihood.negative_log(theta)
        deviation = (theta - priors[:, 0]) / priors[:, 1]
        return (value + 0.5 * deviation @ deviation) / len(y), (gradient + deviation / priors[:, 1]) / len(y)

    best = minimize(neg_log_posterior, start, jac=True, bounds=priors[:, 2:], options=_OPTIONS)
    log_evidence = -len(y) * best.fun - _RIDGE_PENALTY * ridges.size
    return GaussianProcess(likelihood.kernel(best.x), likelihood.warp(best.x), x, y, log_evidence)


class _MarginalLikelihood:
    """A function of theta: the log length scales, the blend, the oblique directions, and then those of `_PRIORS`."""

    def __init__(self, x: Features, y: Array, kind: str, is_warped: bool) -> None:
        self._x, self._y, self._kind, self._is_warped = x, y, kind, is_warped

    def kernel(self, theta: Array) -> Kernel:
        count = self._x.scores.shape[1]
        ridges = theta[2 * count : -len(_PRIORS)].reshape(count, -1)
        metric = np.hstack([np.diag(np.exp(-theta[:count])), ridges])
        amplitude, trend, nugget = np.exp(theta[-5:-2])
        nugget += _JITTER * (CONSTANT_VARIANCE + amplitude)
        return Kernel(self._kind, theta[count : 2 * count], metric, amplitude, trend, nugget)

    def warp(self, theta: Array) -> Warp:
        if self._is_warped:
            return Warp.standardising(self._y, theta[-2], math.exp(theta[-1]))
        return Warp(mean=float(self._y.mean()))

    def negative_log(self, theta: Array) -> tuple[float, Array]:
        """Return the negative log marginal likelihood and its gradient (Rasmussen and Williams 2006, eq. 5.9)."""
        x, y, kernel, warp = self._x, self._y, self.kernel(theta), self.warp(theta)
        z, targets = x.blend(kernel.blend), warp.forward(y)
        scaled, products = z @ kernel.metric, z @ z.T
        k, slope = correlation(kernel.kind, scaled, scaled)
        covariance = CONSTANT_VARIANCE + kernel.trend * products + kernel.amplitude * k
        covariance.flat[:: len(y) + 1] += kernel.nugget
        inverse = inverse_cholesky(covariance)
        whitened = inverse @ targets
        weights, log_jacobian = inverse.T @ whitened, warp.log_jacobian(y)
        value = 0.5 * whitened @ whitened - np.log(inverse.diagonal()).sum() + len(y) * LOG_ROOT_2PI - log_jacobian

        by_covariance = 0.5 * (inverse.T @ inverse - np.outer(weights, weights))
        pull = by_covariance * slope
        by_scaled = 2 * kernel.amplitude * (pull @ scaled - pull.sum(axis=1)[:, None] * scaled)
        by_z = by_scaled @ kernel.metric.T + 2 * kernel.trend * by_covariance @ z
        by_metric, by_blend = z.T @ by_scaled, (by_z * (x.physical - x.scores)).sum(axis=0)
        by_lengths, by_ridges = -by_metric.diagonal() * kernel.metric.diagonal(), by_metric[:, len(by_metric) :].ravel()
        by_variances = [
            kernel.amplitude * (np.vdot(by_covariance, k) + _JITTER * by_covariance.trace()),
            kernel.trend * np.vdot(by_covariance, products),
            math.exp(theta[-3]) * by_covariance.trace(),
        ]
        by_warp, step = [0.0, 0.0], 1e-6  # by forward differences
        for i in range(2 * self._is_warped):
            moved = self.warp(theta[-2:] + step * np.eye(2)[i])
            by_warp[i] = (weights @ (moved.forward(y) - targets) - moved.log_jacobian(y) + log_jacobian) / step
        return value, np.concatenate([by_lengths, by_blend, by_ridges, by_variances, by_warp])


def fit_classifier(x: Features, is_inside: Array, blend: Array, may_be_random: bool = False) -> GaussianProcess:
    """Return a latent process that is negative at the runs inside a region, and positive at the others.

    The evidence chooses among a nearly flat boundary, curved ones, and if `may_be_random`, runs that are inside
    by chance.
    """
    count, identity = len(blend), np.eye(len(blend))
    shapes = itertools.product((0.01, 0.2, 2.0), (1.5 + np.sqrt(count) / 2, 3 + np.sqrt(count)))
    kernels = [Kernel(MATERN, blend, identity / length, amplitude, 0.3 / count, 1e-7) for amplitude, length in shapes]
    z = x.blend(blend)
    contrast = np.abs(np.median(z[is_inside], axis=0) - np.median(z[~is_inside], axis=0))
    for leading in range(1, min(count, 3)):  # a switch often depends on only one or two inputs
        is_used = contrast >= np.sort(contrast)[-leading]
        kernels.append(Kernel(SQUARED_EXPONENTIAL, blend, identity * is_used / 5, 4.0, 1e-6, 1e-7))
    if may_be_random:
        kernels += [Kernel(SQUARED_EXPONENTIAL, blend, identity, 0.0, trend / count, 1.0) for trend in (1e-3, 0.3)]
    processes = [GaussianProcess(kernel, Warp(), x[:0], np.zeros(0)) for kernel in kernels]
    for process in processes:
        process.add_limits(x, np.zeros(len(x)), np.where(is_inside, -1, 1))
    return max(processes, key=lambda process: process.log_evidence)
