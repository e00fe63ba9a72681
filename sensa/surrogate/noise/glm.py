"""The two generalised linear models, of the mean and of the noise's size, by iteratively reweighted least squares."""

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.noise.links import Link
from sensa.surrogate.noise.model import Surface
from sensa.surrogate.noise.regression import SparseRegression
from sensa.surrogate.stack.modes import Modes

COVARIATE_DEGREE = 3
_CHAINS = 16
_MEAN_INCLUSION, _SCALE_INCLUSION = 0.5, 0.4  # the prior probability of an input's main effect
_MOST_LEVERAGE = 0.9
_LARGEST_STEP = 3.0  # of the linear predictor in one round
_FLAT = 12.0  # a link has next to no slope below minus this
_LEAST_DISPERSION = 0.5  # of absolute residuals: 0.57 for normal noise
_SHAPE_SLOPE = 0.3  # the prior sd of the change in log(variance / squared mean deviation), for one sd of the mean


def _design_effect(residuals: Array, clusters: Array) -> float:
    """Return by how much the errors that runs share within clusters inflate the variance of a mean (Kish 1965)."""
    centred = residuals - residuals.mean()
    sums = np.bincount(clusters, centred)
    return max(1.0, float(sums @ sums / max(centred @ centred, 1e-300)))


class MeanFit:
    """The expected output under one link."""

    def __init__(self, modes: Modes, values: Array, y: Array, clusters: Array, link: Link, start: Array) -> None:
        """`start` is a first guess at each run's expected output."""
        self.y, self.link, self._clusters, self.design_effect = y, link, clusters, 1.0
        self.regression = SparseRegression(modes, values, _CHAINS, _MEAN_INCLUSION)
        self.linearised_at, self.leverage = link.eta(start, margin=0.1), np.zeros(len(y))

    @property
    def fitted(self) -> Array:
        return self.link.mean(self.regression.eta)

    @property
    def held_out(self) -> Array:
        """Each run as predicted without it, by the leave-one-out formula of a linear smoother."""
        slope = self.link.slope(self.regression.eta)
        shift = (self.y - self.fitted) / np.where(slope == 0, 1, slope) * self.leverage / (1 - self.leverage)
        limit = np.inf if self.link.kind == "identity" else _LARGEST_STEP
        return self.link.mean(self.regression.eta - np.clip(shift, -limit, limit))

    @property
    def residuals(self) -> Array:
        """The residuals, scaled to the variance of the noise."""
        return (self.y - self.fitted) / np.sqrt(1 - self.leverage)

    def update(self, variances: Array, sweeps: int, rng: np.random.Generator, is_scale_known: bool = False) -> None:
        """Run one round. Unless their scale is known, only the ratios of the noise's variances count."""
        eta = self.linearised_at
        slope = self.link.slope(eta)
        weights, z = slope**2 / variances, eta + (self.y - self.link.mean(eta)) / slope
        self.regression.update(z, weights, sweeps, rng, is_scale_known, self.design_effect)
        spread = weights * self.regression.eta_variance
        dispersion = 1.0 if is_scale_known else max(np.mean(weights * (z - self.regression.eta) ** 2 + spread), 1e-12)
        self.leverage = np.minimum(spread / dispersion, _MOST_LEVERAGE)
        self.design_effect = _design_effect((self.y - self.held_out) / np.sqrt(variances), self._clusters)
        if self.link.kind == "identity":
            self.linearised_at = self.regression.eta
        else:
            moved = eta + np.clip(self.regression.eta - eta, -_LARGEST_STEP, _LARGEST_STEP)
            self.linearised_at = np.clip(moved, -_FLAT, _FLAT if self.link.kind == "logit" else np.inf)

    def surface(self) -> Surface:
        ceiling = float(self.regression.eta.max()) + 1.5 if self.link.kind == "log" else np.inf
        return Surface(self.regression.effects, self.regression.coefficients(), self.link, ceiling)


class ScaleFit:
    """The logarithm of the noise's size, from the absolute residuals.

    They lose little against squares where the noise is normal, and one outlier sways them far less (Davidian and
    Carroll 1987, J. Am. Stat. Assoc. 82). The squares only convert the result to a standard deviation.
    """

    def __init__(self, modes: Modes, values: Array, freedom: Array, clusters: Array) -> None:
        """`freedom` is the degrees of freedom in each run's residual."""
        self.regression = SparseRegression(modes, values, _CHAINS, _SCALE_INCLUSION, COVARIATE_DEGREE)
        self._freedom, self._clusters, self.design_effect = np.maximum(freedom, 1e-6), clusters, 1.0
        self._eta, self.dispersion = np.zeros(0), _LEAST_DISPERSION

    def update(self, errors: Array, covariate: Array, sweeps: int, rng: np.random.Generator) -> None:
        """Run one round. `covariate`, (degree, runs), holds the polynomials of the mean."""
        level = max(float(np.average(np.abs(errors), weights=self._freedom)), 1e-9)
        eta = self._eta if len(self._eta) else np.full(len(errors), np.log(level))
        ratios = np.abs(errors) / np.exp(eta)
        squares = (ratios - 1) ** 2 + 2 * self.regression.eta_variance  # what the fit has absorbed still counts
        self.dispersion = max(float(np.average(squares, weights=self._freedom)), _LEAST_DISPERSION)
        self.design_effect = _design_effect(ratios, self._clusters)
        weights = self._freedom / self.dispersion
        self.regression.update(eta + ratios - 1, weights, sweeps, rng, True, self.design_effect, covariate[:, None])
        # Fisher scoring overshoots where the size was too low.
        change = self.regression.eta - eta
        self._eta = np.maximum(eta + np.where(change > 0, np.log1p(np.abs(change)), change), np.log(0.01 * level))

    @property
    def variances(self) -> Array:
        """The noise's variance in each run, if it were normal."""
        return np.pi / 2 * np.exp(2 * self._eta)

    def surface(self, errors: Array, trend: Array) -> tuple[Surface, Array]:
        """Return the logarithm of the standard deviation, and the standard deviation at each run.

        `trend` is the covariate's linear term. The noise's shape may change along it, as that of a count does.
        """
        eta, weights = self.regression.eta, self._freedom
        squares = errors**2 / np.exp(2 * self._eta) + 1e-12
        ratios = squares / np.average(squares, weights=weights)
        dispersion = np.average((ratios - 1) ** 2, weights=weights)
        slope = (weights * trend) @ (ratios - 1) / (weights @ trend**2 + dispersion / _SHAPE_SLOPE**2)
        level = np.log(np.average(squares * np.exp(-slope * trend), weights=weights))
        coefficients = self.regression.coefficients()
        coefficients[:, :2] += [level / 2, slope / 2]
        log_sds = eta + (level + slope * trend) / 2
        return Surface(self.regression.effects, coefficients, Link("log"), float(log_sds.max()) + 0.5), np.exp(log_sds)
