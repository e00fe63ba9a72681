"""A Gaussian process with given hyperparameters: its covariance, its warp of the output, and its posterior."""

import copy
import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import log_ndtr

from sensa.arrays import Array
from sensa.reliability.space import Features

SQUARED_EXPONENTIAL, MATERN = "squared exponential", "Matérn 5/2"
CONSTANT_VARIANCE = 4.0
LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_CHUNK = 1024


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
class Kernel:
    """The covariance constant + trend * z.z' + amplitude * k(r) + nugget * [same run].

    z are the blended features, r is the length of (z - z') @ metric, and k is the squared exponential or Matérn 5/2
    (Rasmussen and Williams 2006, chapter 4). The linear trend lets the process reach far into the tails.
    """

    kind: str
    blend: Array
    metric: Array  # inverse length scales on its diagonal; any further columns are oblique directions
    amplitude: float
    trend: float
    nugget: float

    def __call__(self, a: Array, b: Array) -> Array:
        """Return the covariance between the rows of a and b, without the nugget."""
        k, _ = correlation(self.kind, a @ self.metric, b @ self.metric)
        return CONSTANT_VARIANCE + (self.trend * a) @ b.T + self.amplitude * k

    def variance(self, z: Array) -> Array:
        return CONSTANT_VARIANCE + self.trend * (z * z).sum(axis=1) + self.amplitude


@dataclass(frozen=True)
class Warp:
    """The scale on which the output is a Gaussian process (Snelson and others 2004).

    It is asinh((y - centre) / width), standardised, which spans the identity and the logarithm.
    """

    centre: float = 0.0
    width: float = math.inf  # infinite for a linear map
    mean: float = 0.0
    sd: float = 1.0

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
    """The posterior of an output, given its exact values at some runs and perhaps limits at others."""

    def __init__(self, kernel: Kernel, warp: Warp, x: Features, y: Array, log_evidence: float = 0.0) -> None:
        self.kernel, self.warp, self.log_evidence = kernel, warp, log_evidence
        self.inflation = 1.0  # of the predictive sd
        self._train(x.blend(kernel.blend), warp.forward(y), np.zeros(len(y)))
        # Leave-one-out cross-validation, in closed form and on the warped scale
        precision = (self._inverse_factor**2).sum(axis=0)
        self.held_out_mean, self.held_out_sd = self._targets - self._weights / precision, precision**-0.5
        self.held_out_z = self._weights / np.sqrt(precision)

    def _train(self, z: Array, targets: Array, noise: Array) -> None:
        self._z, self._targets = z, targets
        covariance = self.kernel(z, z) + np.diag(noise + self.kernel.nugget)
        self._inverse_factor = inverse_cholesky(covariance) if len(z) else covariance
        self._weights = self._inverse_factor.T @ (self._inverse_factor @ targets)

    def with_kernel(self, kernel: Kernel) -> "GaussianProcess":
        """Return the posterior of the same exact values under a kernel with the same blend."""
        other = copy.copy(self)
        other.kernel = kernel
        other._train(self._z, self._targets, np.zeros(len(self._z)))
        other.log_evidence += other._log_likelihood() - self._log_likelihood()
        return other

    def _log_likelihood(self) -> float:
        return float(np.log(self._inverse_factor.diagonal()).sum() - 0.5 * self._targets @ self._weights)

    def _joint_posterior(self, z: Array) -> tuple[Array, Array]:
        cross = self.kernel(z, self._z)
        whitened = cross @ self._inverse_factor.T
        return cross @ self._weights, self.kernel(z, z) - whitened @ whitened.T + self.kernel.nugget * np.eye(len(z))

    def curved_directions(self, count: int) -> Array:
        """Return the unit vectors along which the fit's slope varies most over the runs: (features, count)."""
        scaled = self._z @ self.kernel.metric
        pull = correlation(self.kernel.kind, scaled, scaled)[1] * self._weights
        slopes = (pull @ scaled - pull.sum(axis=1)[:, None] * scaled) @ self.kernel.metric.T
        return np.linalg.svd(slopes - slopes.mean(axis=0), full_matrices=False)[2][:count].T

    def add_limits(self, x: Features, limits: Array, sides: Array | int = 1) -> None:
        """Add censored observations: the output is above these limits where `sides` is 1, and below where it is -1.

        This is assumed density filtering, with the most surprising limit first. Each becomes a noisy observation.
        Call it at most once.
        """
        z, bounds, signs = x.blend(self.kernel.blend), self.warp.forward(limits), np.broadcast_to(sides, len(x))
        mean, covariance = self._joint_posterior(z)
        rows: list[int] = []
        targets, noise = [], []
        while len(rows) < 2 * len(z):
            sd = np.sqrt(np.maximum(covariance.diagonal(), 1e-3 * self.kernel.nugget))
            slack = signs * (mean - bounds) / sd
            slack[rows] = np.where(slack[rows] < 0, slack[rows], np.inf)  # a limit counts again only if it is broken
            i = int(slack.argmin())
            if slack[i] > 2.5:
                break
            self.log_evidence += log_ndtr(slack[i])
            gap = max(slack[i], -30.0)
            hazard = math.exp(-0.5 * gap**2 - LOG_ROOT_2PI - log_ndtr(gap))
            shrinkage = hazard * (hazard + gap)  # the share of the variance that truncation removes
            rows.append(i)
            targets.append(mean[i] + signs[i] * sd[i] * hazard / shrinkage)
            noise.append(sd[i] ** 2 * (1 / shrinkage - 1))
            column = covariance[:, i] / sd[i]
            mean, covariance = mean + signs[i] * hazard * column, covariance - shrinkage * np.outer(column, column)
        self._train(np.vstack([self._z, z[rows]]), np.r_[self._targets, targets], np.r_[np.zeros(len(self._z)), noise])

    def latent(self, x: Features) -> tuple[Array, Array]:
        """Return the predictive mean and standard deviation on the warped scale."""
        z = x.blend(self.kernel.blend)
        mean, explained = np.empty((2, len(z)))
        for start in range(0, len(z), _CHUNK):
            rows = slice(start, start + _CHUNK)
            cross = self.kernel(z[rows], self._z)
            whitened = cross @ self._inverse_factor.T
            mean[rows], explained[rows] = cross @ self._weights, np.einsum("ij,ij->i", whitened, whitened)
        return mean, np.sqrt(np.maximum(self.kernel.variance(z) - explained, 0) + self.kernel.nugget)

    def band(self, x: Features, z: float) -> Array:
        """Return the output's quantiles at -z, 0 and z predictive standard deviations: (3, points)."""
        mean, sd = self.latent(x)
        return self.warp.inverse(mean + np.array([[-z], [0], [z]]) * self.inflation * sd)

    def draws(self, x: Features, count: int, rng: np.random.Generator) -> Array:
        """Return joint draws from the posterior: (count, points)."""
        mean, covariance = self._joint_posterior(x.blend(self.kernel.blend))
        factor, order, rank, _ = lapack.dpstrf(covariance, lower=True)
        root = np.tril(factor)[np.argsort(order), :rank]
        return self.warp.inverse(mean + self.inflation * rng.standard_normal((count, rank)) @ root.T)
