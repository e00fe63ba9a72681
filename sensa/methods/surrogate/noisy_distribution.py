"""The distribution of one outcome of a stochastic model, over a sample of the inputs and the noise."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from sensa.arrays import Array
from sensa.data.outcomes import Bounds
from sensa.methods.surrogate.distribution import Condition
from sensa.surrogate.noise.model import NoiseModel

DRAWS, POINTS_FOR_DRAWS = 64, 1024
_SCORES = np.linspace(-2.875, 2.875, 24)  # of the noise's levels, which reach into its tails
_LEVELS = ndtr(_SCORES)
_WEIGHTS = np.diff(np.r_[0, ndtr((_SCORES[1:] + _SCORES[:-1]) / 2), 1])
_GRID = 4096  # the outcomes at which the distribution function is tabulated
_GOLDEN = (np.sqrt(5) - 1) / 2


def chance_given(noise: NoiseModel, bounds: Bounds, inside: Condition, means: Array, sds: Array) -> Array:
    """Return the chance that one outcome meets the condition, for each mean and standard deviation."""
    if noise.log_sd is None:
        low, high = noise.shape.bounds
        at_low, at_high = inside(np.array([low, high])) * 1.0
        return at_low + (at_high - at_low) * np.clip((means - low) / (high - low), 0, 1)
    return inside(np.clip(noise.outcomes(means, sds, _LEVELS), *bounds)) @ _WEIGHTS


class NoisyDistribution:
    """Moments, quantiles and chances with intervals.

    Three errors are allowed for: that of the mean and the sd, by draws from their posterior; that of the noise's
    shape, as if it were counted in the runs that show it; and that of sampling the points.
    """

    def __init__(
        self, noise: NoiseModel, fit: Array, draws: Callable[[], Array], z: float, shared: Array | float, bounds: Bounds
    ) -> None:
        """`fit` is the mean and the sd at the points, (2, points). `draws` gives `NoiseModel.moments` at the first few.

        `shared` is a further standard error of the mean at those few, in the output's units.
        """
        self._noise, self._fit, self._draws, self._z = noise, fit, draws, z
        self._shared, self._bounds = shared, bounds

    def _outcomes(self, means: Array, sds: Array, repeats: int) -> Array:
        """Return some outcomes at each point, along the last axis. Together their levels are evenly spread."""
        points = means.shape[-1]
        levels = (np.arange(repeats) + ((np.arange(points) + 0.5) * _GOLDEN % 1)[:, None]) / repeats
        outcomes = self._noise.outcomes(means, sds, levels)
        return np.clip(outcomes, *self._bounds).reshape(*means.shape[:-1], -1)

    @functools.cached_property
    def _likely(self) -> Array:
        return np.sort(self._outcomes(self._fit[0], self._fit[1], max(4, 2**17 // self._fit.shape[1])))

    @functools.cached_property
    def _posterior(self) -> Array:
        """Outcomes by the fit and by each draw: (1 + draws, outcomes)."""
        means, sds = self._draws()
        scores = np.random.default_rng(0).permutation(ndtri((np.arange(1, len(means)) - 0.5) / (len(means) - 1)))
        return self._outcomes(means + np.r_[0, scores][:, None] * self._shared, sds, repeats=8)

    def _limits(self, estimate: Array, shares: Array, unexplained: Array | float) -> tuple[Array, Array]:
        """Return the limits of chances, from the shares by the fit and by each draw, (1 + draws, ...).

        `unexplained` is the part of each indicator's variance that is due to the noise.
        """
        angles = np.arcsin(np.sqrt(shares))
        of_shape = unexplained / (4 * self._noise.precision.runs)
        error = np.sqrt(np.mean((angles[1:] - angles[0]) ** 2, axis=0) + of_shape + 1 / (4 * self._fit.shape[1]))
        angle = np.arcsin(np.sqrt(estimate))
        low, high = (np.sin(np.clip(angle + way * self._z * error, 0, np.pi / 2)) ** 2 for way in (-1, 1))
        return low, high

    @functools.cached_property
    def samples(self) -> Array:
        """(3, outcomes): the likely quantiles at even levels, and their lower and upper limits."""
        levels = (np.arange(_GRID) + 0.5) / _GRID
        likely = self._likely[(levels * len(self._likely)).astype(int)]
        ordered = np.sort(self._posterior, axis=1)
        grid = np.unique(np.r_[likely, ordered[:, [0, -1]].ravel()])
        shares = np.array([np.searchsorted(row, grid, side="right") for row in ordered]) / ordered.shape[1]
        estimate = np.searchsorted(self._likely, grid, side="right") / len(self._likely)
        means, sds = self._fit
        low, high = self._limits(estimate, shares, np.sqrt(np.mean(sds**2) / (np.mean(sds**2) + means.var() + 1e-300)))
        bands = np.maximum.accumulate(high), np.minimum.accumulate(low[::-1])[::-1]
        lowest, highest = (grid[np.minimum(np.searchsorted(band, levels), len(grid) - 1)] for band in bands)
        return np.array([likely, np.minimum(lowest, likely), np.maximum(highest, likely)])

    def moments(self) -> tuple[float, float]:
        """Return the mean and the standard deviation."""
        means, sds = self._fit
        unit = self._noise.unit
        spread = unit * np.sqrt(np.var(means / unit) + np.mean((sds / unit) ** 2))
        return float(np.clip(means.mean(), *self._bounds)), float(spread)

    def quantiles(self, levels: Sequence[float]) -> Array:
        """Return (levels, 3): each quantile's estimate, low and high."""
        return self.samples[:, np.minimum((np.array(levels) * _GRID).astype(int), _GRID - 1)].T

    def chances(self, inside: Condition) -> Array:
        """Return the chance that one outcome meets the condition at each point."""
        return chance_given(self._noise, self._bounds, inside, *self._fit)

    def chance(self, inside: Condition) -> Array:
        """Return the chance that one outcome meets the condition, as (estimate, low, high)."""
        estimate = np.asarray(np.mean(inside(self._likely)))
        chances = chance_given(self._noise, self._bounds, inside, *self._fit[:, :POINTS_FOR_DRAWS])
        variance = chances.mean() * (1 - chances.mean())
        unexplained = np.mean(chances * (1 - chances)) / variance if variance > 0 else 1.0
        low, high = self._limits(estimate, np.mean(inside(self._posterior), axis=1), unexplained)
        # The noise's tails end where the residuals do, and a rarer outcome may lie beyond.
        unseen = 2 / self._noise.precision.runs
        low = estimate - np.hypot(estimate - low, unseen * (estimate > 0.5))
        high = estimate + np.hypot(high - estimate, unseen * (estimate <= 0.5))
        return np.clip([estimate, low, high], 0, 1)
