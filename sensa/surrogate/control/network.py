"""A small neural network, for ridges and thresholds that lie across the inputs' axes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.control.forms import Form, term_columns
from sensa.surrogate.control.least_squares import LeastSquares
from sensa.surrogate.control.training import TrainingBlocks

_MOST_UNITS = 12
_MOST_ROUNDS, _STEPS = 14, 3


@dataclass(frozen=True)
class Network(Form):
    """One layer of tanh units beside a linear part."""

    units: int
    name = "neural network"

    def _layer(self, columns: Array) -> tuple[Array, Array]:
        """Return the units' output weights and their activations."""
        weights = self.theta[1 : 1 + self.units * (len(columns) + 2)].reshape(self.units, -1)
        return weights[:, 0], np.tanh(weights[:, 1:2] + weights[:, 2:] @ columns)

    def value(self, columns: Array) -> Array:
        outputs, activations = self._layer(columns)
        return self.theta[0] + outputs @ activations + self.coefficients @ columns

    def jacobian(self, columns: Array) -> Array:
        outputs, activations = self._layer(columns)
        jacobian = np.empty((len(self.theta), columns.shape[1]), columns.dtype)
        units = jacobian[1 : -len(columns)].reshape(self.units, len(columns) + 2, -1)
        units[:, 0], units[:, 1] = activations, outputs[:, None] * (1 - activations**2)
        np.multiply(units[:, 1:2], columns, out=units[:, 2:])
        jacobian[0], jacobian[-len(columns) :] = 1, columns
        return jacobian

    def damping_scales(self, curvatures: Array) -> Array:
        return np.full(len(curvatures), curvatures.mean())  # a saturated unit must not take huge steps


def train_network(data: TrainingBlocks, most_terms: int) -> Iterator[Form]:
    """Yield a network with random weights, and then the network after each few steps of Levenberg-Marquardt."""
    terms: list[tuple[int, ...]] = [(feature,) for feature in data.dictionary.linear]
    y, columns = data.whole.y, term_columns(terms, data.whole.features)
    units = int(np.clip(most_terms // (len(terms) + 2), 1, _MOST_UNITS))
    slopes = columns @ (y - y.mean()) / len(y)
    scales = np.r_[0.1, 0.7, np.full(len(terms), 0.7 / len(terms) ** 0.5)]
    weights = np.random.default_rng(0).standard_normal((units, len(terms) + 2)) * scales
    aligned = (units + 2) // 3  # these units start near the direction of the linear trend
    weights[:aligned, 2:] = 0.3 * weights[:aligned, 2:] + slopes / (np.linalg.norm(slopes) + 1e-9)
    form = Network(data.dictionary, terms, np.r_[y.mean(), weights.ravel(), slopes], units)
    yield form
    fit = LeastSquares(data.training, form, damping=1.0)
    for _ in range(_MOST_ROUNDS):
        for _ in range(_STEPS):
            fit.relinearise()
            fit.improve(steps=1)
        yield fit.form


def train_small_network(data: TrainingBlocks, most_terms: int) -> Iterator[Form]:
    return train_network(data, most_terms // 2)
