"""A single-index (ridge) model plus additive terms. It suits fronts and waves that run across the inputs' axes."""

import dataclasses

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.stack.gaussian_process import GaussianProcess
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features
from sensa.surrogate.stack.shrinkage import CurvePrior, Posterior, ShrinkageModel, linear_posterior

_REACH = 8.0  # in standard deviations of the sum; the link's waves repeat beyond it
_FREQUENCIES = np.arange(1, 33) * np.pi / _REACH
_LINK_TERMS = 2 + 2 * len(_FREQUENCIES)
_SINES, _COSINES = slice(2, 2 + len(_FREQUENCIES)), slice(2 + len(_FREQUENCIES), None)
_NEIGHBOURS = np.exp(-(np.subtract.outer(_FREQUENCIES, _FREQUENCIES) ** 2) / 1.2)
_TABLE = np.linspace(-_REACH, _REACH, 2**14 + 1)


def _link_basis(t: Array) -> Array:
    # The frequencies are multiples of the first, so the waves are powers of one complex exponential.
    waves = np.cumprod(np.broadcast_to(np.exp(1j * _FREQUENCIES[0] * t), (len(_FREQUENCIES), len(t))), axis=0)
    return np.vstack([np.ones(len(t)), t, waves.imag, waves.real]).T


class SingleIndexModel(ShrinkageModel):
    """link(t) + sum(a[j]), where t = sum(w[j]) has variance 1, and the link is a line plus waves."""

    name = "function of a sum"
    _table: Array | None = None  # the link at the points of _TABLE

    def __init__(self, modes: Modes, values: Array, y: Array, direction: Array) -> None:
        """`direction` is a first guess at the coefficients of w, (inputs, modes)."""
        super().__init__(values, y)
        self._inner, self._added = CurvePrior(modes, 1.0, decay=5), CurvePrior(modes, 0.02, decay=3)
        self._line, self._waves = 0.3, 0.2 / (1 + (_FREQUENCIES / 1.2) ** 2) ** 2
        inner = direction.ravel() / np.linalg.norm(direction)
        link = linear_posterior(_link_basis(self.flat @ inner), self._link_variances(), 0.1, self.z).mean
        self.fit(np.r_[link, inner, np.zeros(len(inner))])

    @staticmethod
    def _parts(theta: Array) -> tuple[Array, Array, Array]:
        middle = (len(theta) + _LINK_TERMS) // 2
        return theta[:_LINK_TERMS], theta[_LINK_TERMS:middle], theta[middle:]

    def predict(self, features: Features) -> Array:
        link, inner, added = self._parts(self.theta)
        shape = self.inputs, -1
        t = features.summed(inner.reshape(shape) / np.linalg.norm(inner))
        if t.size < len(_TABLE) / 16:
            linked = (_link_basis(t.ravel()) @ link).reshape(t.shape)
        else:
            self._table = _link_basis(_TABLE) @ link if self._table is None else self._table
            linked = np.interp(t, _TABLE, self._table)
        return self.centre + self.unit * (linked + features.summed(added.reshape(shape)))

    def at_runs(self, theta: Array) -> Array:
        link, inner, added = self._parts(theta)
        return _link_basis(self.flat @ inner / np.linalg.norm(inner)) @ link + self.flat @ added

    def jacobian(self, theta: Array) -> Array:
        link, inner, _ = self._parts(theta)
        length = np.linalg.norm(inner)
        t = self.flat @ inner / length
        basis = _link_basis(t)
        sines, cosines, of_sines, of_cosines = basis[:, _SINES], basis[:, _COSINES], link[_SINES], link[_COSINES]
        slope = link[1] + cosines @ (_FREQUENCIES * of_sines) - sines @ (_FREQUENCIES * of_cosines)
        turning = (self.flat - np.outer(t, inner / length)) / length
        return np.column_stack([basis, slope[:, None] * turning, self.flat])

    def posterior(self, jacobian: Array, noise: float, target: Array) -> Posterior:
        """Return the posterior with one more equation, which holds the length of w at 1, as the runs cannot."""
        row, weight = np.zeros(len(self.theta)), 100 * noise**0.5
        inner = self._parts(self.theta)[1]
        self._parts(row)[1][:] = inner / np.linalg.norm(inner)
        found = super().posterior(np.vstack([jacobian, weight * row]), noise, np.append(target, weight))
        of_constraint = np.log(weight**2 * (row**2 @ self.prior_variances())) / 2
        return dataclasses.replace(found, neg_log_likelihood=found.neg_log_likelihood - of_constraint)

    def _link_variances(self) -> Array:
        return np.concatenate([[4, self._line], self._waves, self._waves])

    def prior_variances(self) -> Array:
        return np.concatenate([self._link_variances(), self._inner.variances, self._added.variances])

    def update_prior(self, freedom: Array, resolution: float) -> None:
        (link, inner, added), (of_link, of_inner, of_added) = self._parts(self.theta), self._parts(freedom)
        self._inner.update_prior(inner, of_inner, resolution)
        self._added.update_prior(added, of_added, resolution)
        # Neighbouring frequencies share what they update_prior, which keeps the link's spectrum smooth.
        squared_scores = (link**2 / self._link_variances())[2:].reshape(2, -1).sum(axis=0)
        freedoms = of_link[2:].reshape(2, -1).sum(axis=0)
        overall = np.clip((squared_scores.sum() + 1e-9) / (freedoms.sum() + 1e-9), 0.2, 5)
        local = (_NEIGHBOURS @ squared_scores / overall + 1e-3) / (_NEIGHBOURS @ freedoms + 1e-3)
        self._waves = self._waves * overall * np.clip(local, 0.2, 5)


def most_curved_direction(process: GaussianProcess) -> Array:
    """Return the direction of the process's greatest curvature, as a first guess for the index."""
    bends, directions = np.linalg.eigh(process.curvature())
    direction = np.zeros(process.main_effects.shape)
    direction[:, 0] = directions[:, np.abs(bends).argmax()]
    return direction
