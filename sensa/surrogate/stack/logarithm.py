"""Models of an output's logarithm (a warping of the output)."""

from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.stack.points import Features, Model


@dataclass(frozen=True)
class Logarithm:
    """The logarithm of an output's distance from a floor. It suits power laws and long tails."""

    sign: float
    floor: float
    ceiling: float  # of the logarithm; it keeps a wild prediction finite

    @classmethod
    def of(cls, y: Array, is_softened: bool) -> "Logarithm":
        """Choose the floor. With `is_softened` it lies well below the runs, so that tiny values count as alike."""
        sign, floor = (float(np.sign(y[0])), 0.0) if _suits_logarithm(y) and not is_softened else _sign_and_floor(y)
        logs = np.log(sign * y - floor)
        return cls(sign, floor, logs.max() + 3 * logs.std())

    def __call__(self, y: Array) -> Array:
        return np.log(self.sign * y - self.floor)

    def inverse(self, logs: Array) -> Array:
        return self.sign * (self.floor + np.exp(np.minimum(logs, self.ceiling)))


class LogModel:
    """A model of the output's logarithm, with predictions and marginal likelihood on the output's scale."""

    def __init__(self, logarithm: Logarithm, model: Model, logs: Array) -> None:
        """`logs` are the logarithms of the runs that the model's marginal likelihood is for."""
        self.logarithm, self.model = logarithm, model
        self.name, self.cost = f"{model.name} of the logarithm", model.cost
        self.neg_log_likelihood = model.neg_log_likelihood + logs.sum()

    def predict(self, features: Features) -> Array:
        """Return the predictions: (blocks, rows)."""
        return self.logarithm.inverse(self.model.predict(features))


def _suits_logarithm(y: Array) -> bool:
    """Whether the output has one sign, and varies enough for a logarithm to make a difference."""
    sizes = np.abs(y)
    return bool((y.min() > 0 or y.max() < 0) and sizes.max() > 1.5 * sizes.min())


def _sign_and_floor(y: Array) -> tuple[float, float]:
    """Return the sign that points the long tail upwards, and a floor just below the other end."""
    sign = 1.0 if np.mean((y - y.mean()) ** 3) >= 0 else -1.0
    lowest = np.min(sign * y)
    return sign, float(lowest - 0.2 * (np.mean(sign * y) - lowest))
