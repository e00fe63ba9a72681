"""A small neural network, for ridges and thresholds that lie across the inputs' axes."""

from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.control.forms import Form, term_columns
from sensa.surrogate.control.training import TrainingBlocks

_MOST_UNITS = 12
_MOST_ROUNDS = 14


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
        jacobian = np.ones((len(self.theta), columns.shape[1]))
        units = jacobian[1 : -len(columns)].reshape(self.units, len(columns) + 2, -1)
        units[:, 0], units[:, 1] = activations, outputs[:, None] * (1 - activations**2)
        np.multiply(units[:, 1:2], columns, out=units[:, 2:])
        jacobian[-len(columns) :] = columns
        return jacobian

    def damping_scales(self, curvatures: Array) -> Array:
        return np.full(len(curvatures), curvatures.mean())  # a saturated unit must not take huge steps


def fit_network(data: TrainingBlocks, most_terms: int) -> Form:
    """Fit a network by Levenberg-Marquardt, with early stopping on the validation rows."""
    terms: list[tuple[int, ...]] = [(feature,) for feature in data.dictionary.linear]
    columns = term_columns(terms, data.features)
    units = int(np.clip(most_terms // (len(terms) + 2), 1, _MOST_UNITS))
    rng = np.random.default_rng(0)
    slopes = columns @ (data.y - data.y.mean()) / len(data.y)
    weights = (
        rng.standard_normal((units, len(terms) + 2)) * np.r_[0.1, 0.7, np.full(len(terms), 0.7 / len(terms) ** 0.5)]
    )
    weights[: (units + 2) // 3, 2:] = 0.3 * weights[: (units + 2) // 3, 2:] + slopes / (np.linalg.norm(slopes) + 1e-9)
    form: Form = Network(data.dictionary, terms, np.r_[data.y.mean(), weights.ravel(), slopes], units)
    best, best_error, rounds_without_gain, damping = form, np.inf, 0, 1.0
    for _ in range(_MOST_ROUNDS):
        form, damping = data.fit(form, columns[:, : data.cut], steps=3, damping=damping)
        error = data.held_out_error(form, columns)
        rounds_without_gain = 0 if error < 0.97 * best_error else rounds_without_gain + 1
        if error < best_error:
            best, best_error = form, error
        if rounds_without_gain == 3:
            break
    return data.fit(best, columns, steps=4, damping=max(damping, 1e-4))[0]
