"""Bayesian nonlinear least squares with automatic relevance determination.

The prior variances are hyperparameters, fitted by maximising the marginal likelihood (MacKay 1992).
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from sensa.arrays import Array
from sensa.surrogate.stack.kernel import side_by_side
from sensa.surrogate.stack.modes import Modes

_MOST_STEPS = 40
_STEPS_BEFORE_UPDATES = 3
_FIRST_NOISE, _LEAST_NOISE = 0.1, 1e-10
_ROUND_OFF = 1e-13
_SETTLED = 0.03  # a change in the logarithm of the evidence


class CurvePrior:
    """The variances of the coefficients of one curve for each input.

    Each is a product of three learnt factors: the input's, the mode's, and the coefficient's.
    """

    def __init__(self, modes: Modes, variance: float, decay: float) -> None:
        self._base = modes.shares * modes.degrees**-decay
        self._of_input = np.full((len(self._base), 1), variance / len(self._base))
        self._of_mode, self._of_coefficient = np.ones(modes.width), np.ones(self._base.shape)

    @property
    def variances(self) -> Array:
        return (self._base * self._of_input * self._of_mode * self._of_coefficient).ravel()

    def update_prior(self, coefficients: Array, freedom: Array, resolution: float) -> None:
        """Update the variances by one of MacKay's fixed-point steps.

        `freedom` is each coefficient's effective degrees of freedom, and `resolution` the least variance the runs show.
        """
        freedom = freedom.reshape(self._base.shape)

        def squared_scores() -> Array:
            return (coefficients**2 / np.maximum(self.variances, 1e-300)).reshape(freedom.shape)

        change = (squared_scores().sum(axis=1) + 1e-9) / (1.1 * freedom.sum(axis=1) + 1e-9)
        # An input that seems idle keeps enough variance to come back, once the others are fitted better.
        least = 0.3 * resolution / np.maximum((self._base * self._of_mode * self._of_coefficient).sum(axis=1), 1e-30)
        self._of_input = np.maximum(self._of_input[:, 0] * np.clip(change, 0.3, 10), least)[:, None]
        self._of_mode = (self._of_mode * squared_scores().sum(axis=0) + 3) / (freedom.sum(axis=0) + 3)
        self._of_coefficient = (self._of_coefficient * squared_scores() + 1) / (freedom + 1)


@dataclass(frozen=True)
class Posterior:
    mean: Array
    freedom: Array  # for each coefficient, from 0 (the prior decides) to 1 (the runs decide)
    neg_log_likelihood: float


def linear_posterior(columns: Array, variances: Array, noise: float, y: Array) -> Posterior:
    """Return the posterior of c in y = columns @ c + noise, solving in the smaller of the two dimensions."""
    visible = np.flatnonzero(variances * np.einsum("ij,ij->j", columns, columns) > 1e-4 * noise)
    scaled, z = columns[:, visible] * np.sqrt(variances[visible] / noise), y / np.sqrt(noise)
    is_tall = scaled.shape[1] < len(y)
    gram = scaled.T @ scaled if is_tall else scaled @ scaled.T
    gram[np.diag_indices(len(gram))] += 1 + _ROUND_OFF * np.diag(gram)
    cholesky = linalg.cholesky(gram, lower=True, overwrite_a=True, check_finite=False)
    inverse_cholesky = lapack.dtrtri(cholesky, lower=True)[0]
    mean, freedom = np.zeros(len(variances)), np.zeros(len(variances))
    if is_tall:
        scores = inverse_cholesky.T @ (inverse_cholesky @ (scaled.T @ z))
        freedom[visible] = 1 - (inverse_cholesky**2).sum(axis=0)
    else:
        whitened = inverse_cholesky @ scaled
        scores = whitened.T @ (inverse_cholesky @ z)
        freedom[visible] = (whitened**2).sum(axis=0)
    mean[visible] = scores * np.sqrt(variances[visible])
    residual = z - scaled @ scores
    neg_log_likelihood = (residual @ residual + scores @ scores + len(y) * np.log(noise)) / 2 + np.log(
        np.diag(cholesky)
    ).sum()
    return Posterior(mean, freedom, float(neg_log_likelihood))


class ShrinkageModel:
    """A model with coefficients `theta`, fitted by Gauss-Newton steps that alternate with updates of its prior."""

    theta: Array
    neg_log_likelihood: float
    cost = 0

    def __init__(self, values: Array, y: Array) -> None:
        self.values, self.flat = values, side_by_side(values)
        self.centre, self.unit = y.mean(), y.std() or 1.0
        self.z = (y - self.centre) / self.unit

    def at_runs(self, theta: Array) -> Array:
        raise NotImplementedError

    def jacobian(self, theta: Array) -> Array:
        """Return the derivatives of the predictions: (runs, coefficients)."""
        raise NotImplementedError

    def prior_variances(self) -> Array:
        raise NotImplementedError

    def update_prior(self, freedom: Array, resolution: float) -> None:
        raise NotImplementedError

    def posterior(self, jacobian: Array, noise: float, target: Array) -> Posterior:
        return linear_posterior(jacobian, self.prior_variances(), noise, target)

    def fit(self, start: Array) -> None:
        self.theta, noise, runs = start, _FIRST_NOISE, len(self.z)
        self.neg_log_likelihood = np.inf
        for step in range(_MOST_STEPS):
            jacobian = self.jacobian(self.theta)
            target = self.z - self.at_runs(self.theta) + jacobian @ self.theta
            posterior = self.posterior(jacobian, noise, target)
            self.theta = self._line_search(posterior.mean, noise)
            residual = np.sum((self.z - self.at_runs(self.theta)) ** 2)
            # The evidence is that of the linearised model, less what the real one falls short of it.
            shortfall = max(0.0, residual - np.sum((target - jacobian @ posterior.mean) ** 2)) / (2 * noise)
            before, self.neg_log_likelihood = (
                self.neg_log_likelihood,
                posterior.neg_log_likelihood + min(shortfall, runs) + runs * np.log(self.unit),
            )
            noise = max(residual / max(runs - posterior.freedom.sum(), 1), 0.3 * noise, _LEAST_NOISE)
            if step >= _STEPS_BEFORE_UPDATES:
                self.update_prior(posterior.freedom, noise / runs)
            if step > 3 * _STEPS_BEFORE_UPDATES and abs(before - self.neg_log_likelihood) < _SETTLED:
                break

    def _line_search(self, goal: Array, noise: float) -> Array:
        """Step towards the goal, halving the step until it raises the posterior density."""
        precisions = 1 / np.maximum(self.prior_variances(), 1e-300)

        def loss(theta: Array) -> float:
            return float(np.sum((self.z - self.at_runs(theta)) ** 2) / noise + theta**2 @ precisions)

        present = loss(self.theta)
        trials = (self.theta + (goal - self.theta) / 2**halvings for halvings in range(6))
        return next((trial for trial in trials if loss(trial) < present), self.theta)
