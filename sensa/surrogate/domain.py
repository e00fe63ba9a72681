"""The part of the inputs' space that a fit's runs cover."""

import numpy as np
from scipy.spatial import cKDTree

from sensa.arrays import Array
from sensa.inputs.marginals import Marginal
from sensa.surrogate.stack.modes import Modes

_MOST_NEIGHBOURS = 4000
_USUAL_GAP = 4  # over the number of runs
_MOST_LEVELS, _NEAR_A_LEVEL = 12, 0.1  # the latter is a share of the runs' range
_REMOTE = 1.25  # times the distance from the loneliest run to its nearest neighbour


class Domain:
    """The inputs of some fits, their basis functions, and the runs' values of them."""

    def __init__(self, names: list[str], marginals: list[Marginal], modes: Modes, x: Array) -> None:
        self.names, self.modes, self.x = names, modes, x
        self.labels = [marginal.labels for marginal in marginals]
        self.is_category = np.array([bool(labels) for labels in self.labels])
        self.is_logarithmic = np.array([marginal.is_logarithmic for marginal in marginals])
        self.support = np.array([[marginal.low, marginal.high] for marginal in marginals]).T

    @property
    def usual_gap(self) -> float:
        """The share of an input's range that a sample of this size may leave empty at each end."""
        return min(0.1, _USUAL_GAP / len(self.x))

    def _scaled(self, x: Array) -> Array:
        """Return the values on the scale that the basis uses."""
        return np.where(self.is_logarithmic, np.log(np.maximum(x, 1e-300)), x)

    def _excess(self, x: Array, low: Array, high: Array) -> Array:
        """Return how far each value lies outside low..high, as a share of the runs' range."""
        span = np.ptp(self._scaled(self.x), axis=0)
        return np.abs(self._scaled(x) - self._scaled(np.clip(x, low, high))) / np.where(span > 0, span, 1e-300)

    def beyond_runs(self, x: Array) -> Array:
        """Return how far each value, (points, inputs), lies beyond the runs' range. An unseen category is infinite."""
        excess = self._excess(x, self.x.min(axis=0), self.x.max(axis=0))
        for place in np.flatnonzero(self.is_category):
            excess[:, place] = np.where(np.isin(x[:, place], self.x[:, place]), 0.0, np.inf)
        return excess

    def beyond_support(self, x: Array) -> Array:
        """Return how far each point lies beyond the distribution that the basis was built for."""
        return self._excess(x, *self.support).max(axis=1)

    def is_between_levels(self, x: Array) -> Array:
        """Mark the values, (points, inputs), that lie far between the few levels that the runs give an input."""
        runs, scaled, marked = self._scaled(self.x), self._scaled(x), np.zeros(x.shape, dtype=bool)
        for place in np.flatnonzero(~self.is_category):
            levels, values = np.unique(runs[:, place]), scaled[:, place]
            if len(levels) <= min(_MOST_LEVELS, len(runs) / 2):
                is_far = np.abs(values[:, None] - levels).min(axis=1) > _NEAR_A_LEVEL * np.ptp(levels)
                marked[:, place] = is_far & (levels[0] < values) & (values < levels[-1])
        return marked

    def is_outside(self, x: Array) -> Array:
        """Mark the points that no run is near: beyond the runs in one input, or in a gap of their joint range."""
        is_beyond = self.beyond_runs(x).max(axis=1) > self.usual_gap
        is_beyond |= self.is_between_levels(x).any(axis=1)
        return is_beyond | (self.beyond_support(x) > 0.01) | (self.remoteness(x) > 1)

    def remoteness(self, x: Array, places: list[int] | slice = slice(None)) -> Array:
        """Return each point's Mahalanobis distance from the nearest run, in the inputs at `places`.

        Above 1, the point is clearly farther from every run than any run is from the others.
        """
        runs = np.unique(self._scaled(self.x[:_MOST_NEIGHBOURS])[:, places], axis=0)
        sds = np.where(runs.std(axis=0) > 0, runs.std(axis=0), 1.0)
        standard = (runs - runs.mean(axis=0)) / sds
        covariance = standard.T @ standard / len(runs) + 1e-4 * np.eye(len(sds))
        whitening = np.linalg.inv(np.linalg.cholesky(covariance)).T / sds[:, None]
        tree = cKDTree(runs @ whitening)
        loneliest = tree.query(tree.data, k=2)[0][:, 1].max()
        # With few inputs the runs lie evenly, and a corner is farther from them than they are from each other.
        return tree.query(self._scaled(x)[:, places] @ whitening)[0] / max(_REMOTE * loneliest, 1.0)
