"""A Gaussian process for use far into the tails: it has a linear trend, and learns the scales of inputs and output.

With z the blended features and r their distance in units of the length scales, the covariance is

    constant + trend * z.z' + amplitude * k(r) + nugget * [same run],

where k is the squared exponential or Matérn 5/2 (Rasmussen and Williams 2006, chapter 4). The output is warped by
asinh((y - centre) / width), which spans the identity and the logarithm (Snelson and others 2004).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.special import log_ndtr

from sensa.arrays import Array
from sensa.reliability.space import Features

SQUARED_EXPONENTIAL, MATERN = "squared exponential", "Matérn 5/2"
CONSTANT_VARIANCE = 4.0
_JITTER = 1e-11  # of the prior variance
_MAX_ITERATIONS = 40
_RIDGE_PENALTY = 1.0  # in log evidence, for each fitted coordinate of a ridge
_CHUNK = 1024
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
# Prior mean, prior sd and bounds of: log amplitude, log trend, log nugget, the warp's centre, its log width
_PRIORS = np.array([[-1, 3, -18, 7], [-2, 2, -10, 4], [-16, 5, -23, -1], [0, 2, -30, 30], [2, 1.5, -2.5, 6]], float)


def correlation(kernel: str, a: Array, b: Array) -> tuple[Array, Array]:
    """Return k(r) between the rows of a and b, and -2 dk/d(r²)."""
    squares = np.maximum((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T, 0)
    if kernel == SQUARED_EXPONENTIAL:
        k = np.exp(-0.5 * squares)
        return k, k
    r = np.sqrt(5 * squares)
    decay = np.exp(-r)
    slope = (5 / 3) * (1 + r) * decay
    return 0.6 * slope + (5 / 3) * squares * decay, slope


def inverse_cholesky(covariance: Array) -> Array:
    """Return the inverse of the lower Cholesky factor, adding to the diagonal as much as round-off demands."""
    for jitter in (0.0, 1e-9, 1e-6, 1e-3):
        factor, failed = lapack.dpotrf(covariance + np.diag(jitter * covariance.diagonal()), lower=True)
        if not failed:
            break
    return lapack.dtrtri(factor, lower=True)[0]


@dataclass(frozen=True)
class Warp:
    """A monotone map of the output to the scale on which it is a Gaussian process."""

    centre: float
    width: float  # infinite for a linear map
    mean: float
    sd: float

    @classmethod
    def standardising(cls, y: Array, centre: float, width: float) -> "Warp":
        warped = np.arcsinh((y - centre) / width)
        return cls(centre, width, float(warped.mean()), float(warped.std()))

    def forward(self, y: Array) -> Array:
        warped = y if self.width == math.inf else np.arcsinh((y - self.centre) / self.width)
        return (warped - self.mean) / self.sd

    def inverse(self, latent: Array) -> Array:
        warped = self.mean + self.sd * latent
        return warped if self.width == math.inf else self.centre + self.width * np.sinh(np.clip(warped, -60, 60))

    def log_jacobian(self, y: Array) -> float:
        stretch = 0.0 if self.width == math.inf else np.log(np.hypot(y - self.centre, self.width)).sum()
        return float(-stretch - len(y) * math.log(self.sd))


class GaussianProcess:
    """Fitted on construction, by the posterior mode of its hyperparameters. y should be of order 1."""

    def __init__(
        self, x: Features, y: Array, kernel: str, blend: Array, is_warped: bool = True, ridges: Array | None = None
    ) -> None:
        """`ridges`, (features, count), are first guesses of oblique directions that get a length scale too."""
        self.kernel, self._x, self._y, self._is_warped = kernel, x, y, is_warped
        ridges = np.zeros((len(blend), 0)) if ridges is None else ridges
        count = len(blend)
        lengths = np.tile([math.log(2 + 2 * math.sqrt(count)), 1.3, -1.5, 7], (count, 1))
        blends = np.column_stack([blend, np.tile([0.7, 0, 1], (count, 1))])
        self._priors = np.vstack([lengths, blends, np.tile([0, 0.4, -4, 4], (ridges.size, 1)), _PRIORS])
        start = self._priors[:, 0].copy()
        start[2 * count : -len(_PRIORS)] = ridges.ravel()
        start[-3] = -9  # with a larger nugget at first, the search is less often trapped
        options = {"maxiter": _MAX_ITERATIONS, "ftol": 3e-5}
        best = minimize(self._neg_log_posterior, start, jac=True, bounds=self._priors[:, 2:], options=options)
        self.log_evidence = -len(y) * self._neg_log_posterior(best.x)[0] - _RIDGE_PENALTY * ridges.size
        self._train(x.blend(self.blend), self.warp.forward(y), np.zeros(len(y)))
        # Leave-one-out cross-validation, in closed form
        precision = (self._inverse_factor**2).sum(axis=0)
        self.held_out_mean, self.held_out_sd = self._targets - self._weights / precision, precision**-0.5
        self.held_out_z = self._weights / np.sqrt(precision)
        self.inflation = 1.0  # of the predictive sd

    def _set_hyperparameters(self, theta: Array) -> None:
        count = self._x.scores.shape[1]
        self._lengths, self.blend = np.exp(theta[:count]), theta[count : 2 * count]
        ridges = theta[2 * count : -len(_PRIORS)].reshape(count, -1)
        self._metric = np.hstack([np.diag(1 / self._lengths), ridges])
        self._amplitude, self._trend, self._nugget = np.exp(theta[-5:-2])
        self._nugget_floor = _JITTER * (CONSTANT_VARIANCE + self._amplitude)
        self.warp = self._warp_at(*theta[-2:])

    def _warp_at(self, centre: float, log_width: float) -> Warp:
        if self._is_warped:
            return Warp.standardising(self._y, centre, math.exp(log_width))
        return Warp(0.0, math.inf, float(self._y.mean()), 1.0)

    def _neg_log_posterior(self, theta: Array) -> tuple[float, Array]:
        """Return the negative log marginal likelihood plus the negative log prior, per run; and its gradient."""
        self._set_hyperparameters(theta)
        x, y = self._x, self._y
        z, targets = x.blend(self.blend), self.warp.forward(y)
        scaled, products = z @ self._metric, z @ z.T
        k, slope = correlation(self.kernel, scaled, scaled)
        covariance = CONSTANT_VARIANCE + self._trend * products + self._amplitude * k
        covariance.flat[:: len(y) + 1] += self._nugget + self._nugget_floor
        inverse = inverse_cholesky(covariance)
        whitened = inverse @ targets
        weights, log_jacobian = inverse.T @ whitened, self.warp.log_jacobian(y)
        value = 0.5 * whitened @ whitened - np.log(inverse.diagonal()).sum() + len(y) * _LOG_ROOT_2PI - log_jacobian

        by_covariance = 0.5 * (inverse.T @ inverse - np.outer(weights, weights))
        pull = by_covariance * slope
        by_scaled = 2 * self._amplitude * (pull @ scaled - pull.sum(axis=1)[:, None] * scaled)
        by_z = by_scaled @ self._metric.T + 2 * self._trend * by_covariance @ z
        by_variances = [
            self._amplitude * (np.vdot(by_covariance, k) + _JITTER * by_covariance.trace()),
            self._trend * np.vdot(by_covariance, products),
            self._nugget * by_covariance.trace(),
        ]
        by_warp, step = [0.0, 0.0], 1e-6
        for i in range(2 * self._is_warped):
            moved = self._warp_at(*(theta[-2:] + step * np.eye(2)[i]))
            by_warp[i] = (weights @ (moved.forward(y) - targets) - moved.log_jacobian(y) + log_jacobian) / step
        by_metric, by_blend = z.T @ by_scaled, (by_z * (x.physical - x.scores)).sum(axis=0)
        by_lengths, by_ridges = -by_metric.diagonal() / self._lengths, by_metric[:, len(by_metric) :].ravel()
        gradient = np.concatenate([by_lengths, by_blend, by_ridges, by_variances, by_warp])
        deviation = (theta - self._priors[:, 0]) / self._priors[:, 1]
        return (value + 0.5 * deviation @ deviation) / len(y), (gradient + deviation / self._priors[:, 1]) / len(y)

    def _covariance(self, a: Array, b: Array) -> Array:
        k, _ = correlation(self.kernel, a @ self._metric, b @ self._metric)
        return CONSTANT_VARIANCE + (self._trend * a) @ b.T + self._amplitude * k

    def _train(self, z: Array, targets: Array, noise: Array) -> None:
        self._z, self._targets = z, targets
        covariance = self._covariance(z, z) + np.diag(noise + self._nugget + self._nugget_floor)
        self._inverse_factor = inverse_cholesky(covariance)
        self._weights = self._inverse_factor.T @ (self._inverse_factor @ targets)

    def _joint_posterior(self, z: Array) -> tuple[Array, Array]:
        cross = self._covariance(z, self._z)
        whitened = cross @ self._inverse_factor.T
        covariance = self._covariance(z, z) - whitened @ whitened.T
        return cross @ self._weights, covariance + (self._nugget + self._nugget_floor) * np.eye(len(z))

    def curved_directions(self, count: int) -> Array:
        """Return the unit vectors along which the fit's slope varies most over the runs: (features, count)."""
        scaled = self._z @ self._metric
        pull = correlation(self.kernel, scaled, scaled)[1] * self._weights
        slopes = (pull @ scaled - pull.sum(axis=1)[:, None] * scaled) @ self._metric.T
        return np.linalg.svd(slopes - slopes.mean(axis=0), full_matrices=False)[2][:count].T

    def condition_above(self, x: Features, limits: Array) -> None:
        """Add censored observations: the output exceeds these limits at x. Call it at most once.

        This is assumed density filtering, with the most surprising limit first. Each becomes a noisy observation.
        """
        z, bounds = x.blend(self.blend), self.warp.forward(limits)
        mean, covariance = self._joint_posterior(z)
        rows: list[int] = []
        targets, noise = [], []
        while len(rows) < len(z):
            sd = np.sqrt(np.maximum(covariance.diagonal(), self._nugget_floor))
            slack = (mean - bounds) / sd
            slack[rows] = np.inf
            i = int(slack.argmin())
            if slack[i] > 2.5:
                break
            self.log_evidence += log_ndtr(slack[i])
            gap = max(slack[i], -30.0)
            hazard = math.exp(-0.5 * gap**2 - _LOG_ROOT_2PI - log_ndtr(gap))
            shrinkage = hazard * (hazard + gap)  # the share of the variance that truncation removes
            rows.append(i)
            targets.append(mean[i] + sd[i] * hazard / shrinkage)
            noise.append(sd[i] ** 2 * (1 / shrinkage - 1))
            column = covariance[:, i] / sd[i]
            mean, covariance = mean + hazard * column, covariance - shrinkage * np.outer(column, column)
        self._train(np.vstack([self._z, z[rows]]), np.r_[self._targets, targets], np.r_[np.zeros(len(self._z)), noise])

    def latent(self, x: Features) -> tuple[Array, Array]:
        """Return the predictive mean and standard deviation on the warped scale."""
        z = x.blend(self.blend)
        mean, explained = np.empty((2, len(z)))
        for start in range(0, len(z), _CHUNK):
            rows = slice(start, start + _CHUNK)
            cross = self._covariance(z[rows], self._z)
            whitened = cross @ self._inverse_factor.T
            mean[rows], explained[rows] = cross @ self._weights, np.einsum("ij,ij->i", whitened, whitened)
        prior = CONSTANT_VARIANCE + self._trend * (z * z).sum(axis=1) + self._amplitude
        return mean, np.sqrt(np.maximum(prior - explained, 0) + self._nugget + self._nugget_floor)

    def band(self, x: Features, z: float) -> Array:
        """Return the output's quantiles at -z, 0 and z predictive standard deviations: (3, points)."""
        mean, sd = self.latent(x)
        return self.warp.inverse(mean + np.array([[-z], [0], [z]]) * self.inflation * sd)

    def draws(self, x: Features, count: int, rng: np.random.Generator) -> Array:
        """Return joint draws from the posterior: (count, points)."""
        mean, covariance = self._joint_posterior(x.blend(self.blend))
        factor, order, rank, _ = lapack.dpstrf(covariance, lower=True)
        root = np.tril(factor)[np.argsort(order), :rank]
        return self.warp.inverse(mean + self.inflation * rng.standard_normal((count, rank)) @ root.T)
