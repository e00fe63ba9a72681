"""Bayesian nonlinear least squares with automatic relevance determination.

The prior variances are hyperparameters, fitted by maximising the marginal likelihood (MacKay 1992).
"""

import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from sensa.arrays import Array
from sensa.reporting import report_detail
from sensa.surrogate.stack.kernel import side_by_side
from sensa.surrogate.stack.modes import Modes

_MOST_STEPS, _STEPS_OF_REFIT = 40, 8
_MOST_TERMS = 1400  # in one step
_STEPS_BEFORE_UPDATES = 3
_FIRST_NOISE, _LEAST_NOISE = 0.1, 1e-10
_ROUND_OFF = 1e-13
_VISIBLE = 1e-4  # a term's prior variance at the runs, over the noise; smaller terms are left out of a step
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
    sizes = variances * np.einsum("ij,ij->j", columns, columns)
    least = np.partition(sizes, -_MOST_TERMS)[-_MOST_TERMS] if len(sizes) > _MOST_TERMS else 0.0
    visible = np.flatnonzero((sizes > _VISIBLE * noise) & (sizes >= least))
    scaled, z = columns.T[visible], y / np.sqrt(noise)  # one row for each coefficient
    scaled *= np.sqrt(variances[visible, None] / noise)
    is_tall = len(scaled) < len(y)
    gram = scaled @ scaled.T if is_tall else scaled.T @ scaled
    gram.flat[:: len(gram) + 1] += 1 + _ROUND_OFF * np.diag(gram)
    cholesky = linalg.cholesky(gram.T, lower=True, overwrite_a=True, check_finite=False)
    inverse = lapack.dtrtri(cholesky, lower=True)[0] if len(gram) else cholesky
    mean, freedom = np.zeros(len(variances)), np.zeros(len(variances))
    if is_tall:
        scores = inverse.T @ (inverse @ (scaled @ z))
        freedom[visible] = 1 - np.einsum("ij,ij->j", inverse, inverse)
    else:
        whitened = blas.dtrmm(1.0, inverse, scaled.T, lower=True)
        scores = (inverse @ z) @ whitened
        freedom[visible] = np.einsum("ij,ij->j", whitened, whitened)
    mean[visible] = scores * np.sqrt(variances[visible])
    residual = z - scores @ scaled
    squares = residual @ residual + scores @ scores
    return Posterior(mean, freedom, float((squares + len(y) * np.log(noise)) / 2 + np.log(np.diag(cholesky)).sum()))


class ShrinkageModel:
    """A model with coefficients `theta`, fitted by Gauss-Newton steps that alternate with updates of its prior."""

    name: str
    theta: Array
    neg_log_likelihood: float
    cost = 0

    def __init__(self, values: Array, y: Array) -> None:
        self.values, self.flat, self.inputs = values, side_by_side(values), len(values)
        self.centre, self.unit = y.mean(), y.std() or 1.0
        self.z = (y - self.centre) / self.unit

    def __getstate__(self) -> dict[str, Any]:
        """Return what a saved model needs to predict."""
        return {name: getattr(self, name) for name in ("theta", "inputs", "centre", "unit", "neg_log_likelihood")}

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
        """Fit the coefficients, their prior variances and the noise, from these coefficients."""
        self.theta, self.noise = start, _FIRST_NOISE
        self._iterate(range(_MOST_STEPS))

    def refitted(self, values: Array, y: Array) -> Self:
        """Return a fit to other runs that continues from this one."""
        other = object.__new__(type(self))
        vars(other).update({name: copy.copy(value) for name, value in vars(self).items() if name != "_table"})
        other.values, other.flat, other.z = values, side_by_side(values), (y - self.centre) / self.unit
        other._iterate(range(_MOST_STEPS - _STEPS_OF_REFIT, _MOST_STEPS))
        return other

    def _iterate(self, steps: range) -> None:
        noise, runs = self.noise, len(self.z)
        self.neg_log_likelihood, residuals = np.inf, self.z - self.at_runs(self.theta)
        if steps.start:
            noise = max(noise, 0.3 * np.mean(residuals**2))
        for step in steps:
            report_detail(f"{self.name}, step {step + 1}")
            jacobian = self.jacobian(self.theta)
            target = residuals + jacobian @ self.theta
            posterior = self.posterior(jacobian, noise, target)
            self.theta, residuals = self._line_search(posterior.mean, noise, residuals)
            squares, previous = residuals @ residuals, self.neg_log_likelihood
            # The evidence is that of the linearised model, less what the real one falls short of it.
            shortfall = max(0.0, squares - np.sum((target - jacobian @ posterior.mean) ** 2)) / (2 * noise)
            self.neg_log_likelihood = posterior.neg_log_likelihood + min(shortfall, runs) + runs * np.log(self.unit)
            self.noise = noise = max(squares / max(runs - posterior.freedom.sum(), 1), 0.3 * noise, _LEAST_NOISE)
            if step >= _STEPS_BEFORE_UPDATES:
                self.update_prior(posterior.freedom, noise / runs)
            if step > 3 * _STEPS_BEFORE_UPDATES and abs(previous - self.neg_log_likelihood) < _SETTLED:
                break

    def _line_search(self, goal: Array, noise: float, residuals: Array) -> tuple[Array, Array]:
        """Return coefficients and residuals after the longest halved step that raises the posterior density."""
        precisions = 1 / np.maximum(self.prior_variances(), 1e-300)
        present = residuals @ residuals / noise + self.theta**2 @ precisions
        for halvings in range(6):
            trial = self.theta + (goal - self.theta) / 2**halvings
            left = self.z - self.at_runs(trial)
            if left @ left / noise + trial**2 @ precisions < present:
                return trial, left
        return self.theta, residuals
