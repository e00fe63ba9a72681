"""Predicting a stochastic model: its expected output, and the range of one outcome."""

from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.noise.model import NoiseModel
from sensa.surrogate.predictor import Points, Predictor
from sensa.surrogate.stack.points import Features

_CHUNK_POINTS = 4096
_DRAWS = 48


@dataclass(frozen=True, kw_only=True)
class NoisyPredictor(Predictor):
    noise: NoiseModel

    def moments(self, points: Points, draws: int = 0) -> Array:
        """Return the mean and the sd, by the fit and by draws from its posterior: (2, 1 + draws, points)."""
        x, parts = points.query(self.domain).x, []
        for start in range(0, len(x), _CHUNK_POINTS):
            features = Features.of_rows(self.domain.modes.at(x[start : start + _CHUNK_POINTS]))
            parts.append(self.noise.moments(features, draws)[..., 0])
        return np.concatenate(parts, axis=2)

    def predict(self, points: Points, confidence: float) -> Array:
        """Return the expected output, and an interval for one outcome that allows for the fit's error: (3, points)."""
        means, sds = self.moments(points, _DRAWS)
        variance = np.mean(sds[1:] ** 2 + (means[1:] - means[0]) ** 2, axis=0) + self.extrapolation_error(points) ** 2
        # Residuals from few runs understate their tails, so the levels move outwards as conformal ones do.
        tail = max((1 - confidence) / 2 - 1 / len(self.observed), 0.0)
        low, high = self.noise.outcomes(means[0], np.sqrt(variance), np.array([tail, 1 - tail])).T
        mean = np.clip(means[0], *self.noise.shape.bounds)
        return np.clip([mean, np.minimum(low, mean), np.maximum(high, mean)], *self.bounds)
