"""Jumps and kinks along a boundary in the inputs, and the search for a first guess at one."""

from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.stack.points import Features

JUMP, KINK = "jump", "kink"
_GENERATIONS, _OFFSPRING, _PARENTS = 12, 192, 8
_MOST_INPUTS = 12  # that a first guess may involve
_COST_OF_INPUT = 1.0  # in the log marginal likelihood, for each input that a boundary involves
_QUANTILES = np.array([0.04, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.96])


@dataclass(frozen=True)
class Switch:
    """A boundary t = 0, where t is a sum of one curve for each input, and two functions that live on either side.

    Those are 1 for a jump, and |t| for a kink. A Gaussian process takes them as the modes of one more input.
    """

    shape: str
    offset: float
    coefficients: Array  # (inputs, modes); the switches before this one count as inputs

    def index(self, features: Features) -> Array:
        """Return t: (blocks, rows)."""
        return self.offset + features.summed(self.coefficients)

    def sides(self, t: Array) -> Array:
        """Return the two functions, along a new last axis."""
        both = np.stack([t, -t], axis=-1)
        return np.maximum(both, 0) if self.shape == KINK else 1.0 * (both > 0)


def with_switches(features: Features, switches: list[Switch]) -> Features:
    """Return the features with one more input for each switch."""
    for switch in switches:
        features = features.with_input(switch.sides(switch.index(features)))
    return features


class BoundarySearch:
    """Finds the plane along which a jump or a kink would most raise a Gaussian process's marginal likelihood.

    The likelihood is not smooth in the plane and has many maxima, so the search is an evolution strategy.
    """

    def __init__(self, values: Array, whitener: Array, y: Array, relevance: Array) -> None:
        """`whitener` is the inverse Cholesky factor of the runs' covariance, and `relevance` that of each mode."""
        self._shape, self._whitener, self._whitened_y = relevance.shape, whitener, whitener @ y
        self._columns = np.argsort(-relevance.ravel(), kind="stable")[: min(_MOST_INPUTS, np.count_nonzero(relevance))]
        inputs, modes = np.unravel_index(self._columns, relevance.shape)
        self._x = np.column_stack([np.ones(len(y)), values[inputs, :, modes].T])
        self._sizes = relevance.ravel()[self._columns] ** 0.25

    def best(self, shape: str, guesses: list[Array]) -> tuple[Switch, float]:
        """Return the best switch found and its gain. `guesses` are likely directions, each (inputs, modes)."""
        rng, count = np.random.default_rng(0), len(self._columns)
        random = rng.standard_normal((40, count)) * self._sizes * (rng.random((40, count)) < 4 / count)
        directions = np.vstack([np.eye(count), *(guess.ravel()[self._columns] for guess in guesses), random])
        offsets = -np.quantile(self._x[:, 1:] @ directions.T, _QUANTILES, axis=0)
        planes = np.column_stack([offsets.ravel(), np.tile(directions, (len(_QUANTILES), 1))])
        for _ in range(_GENERATIONS):
            planes = planes[planes[:, 1:].any(axis=1)]
            planes /= np.linalg.norm(planes[:, 1:], axis=1, keepdims=True)
            gains = self._gains(shape, planes)
            best = np.unique(-gains, return_index=True)[1][:_PARENTS]
            plane, gain = planes[best[0]], gains[best[0]]
            planes = np.vstack([planes[best], _mutated(planes[best], rng)])
        coefficients = np.zeros(self._shape)
        coefficients.flat[self._columns] = plane[1:]
        return Switch(shape, float(plane[0]), coefficients), float(gain)

    def _gains(self, shape: str, planes: Array) -> Array:
        """Return each plane's log Bayes factor, for a term whose size has a standard normal prior."""
        t = self._x @ planes.T
        term = np.maximum(t * -np.sign(planes[:, 0] + 1e-12), 0) if shape == KINK else 1.0 * (t > 0)
        whitened = self._whitener @ term
        precisions = 1 + np.einsum("ij,ij->j", whitened, whitened)
        gains = ((self._whitened_y @ whitened) ** 2 / precisions - np.log(precisions)) / 2
        above = np.count_nonzero(t > 0, axis=0)
        is_split = np.minimum(above, len(t) - above) >= 2
        return np.where(is_split, gains - _COST_OF_INPUT * np.count_nonzero(planes[:, 1:], axis=1), -np.inf)


def _mutated(parents: Array, rng: np.random.Generator) -> Array:
    """Return offspring whose coefficients have moved; some have gained an input, and some have lost one."""
    planes = parents[rng.integers(len(parents), size=_OFFSPRING)]
    rows, chosen = np.arange(_OFFSPRING), rng.integers(1, planes.shape[1], size=_OFFSPRING)
    moves = (planes != 0) & (rng.random(planes.shape) < 0.6)
    moves[:, 0], moves[rows[::3], chosen[::3]] = True, True
    planes = planes + moves * rng.standard_normal(planes.shape) * 0.5 * 0.06 ** rng.random((_OFFSPRING, 1))
    planes[rows[1::4], chosen[1::4]] = 0
    return planes
