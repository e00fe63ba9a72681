"""A model of an output that is clipped at a floor or a ceiling: a censored (Tobit) Gaussian process."""

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.stack.gaussian_process import GaussianProcess
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features
from sensa.surrogate.stack.sign_constraints import SignConstraints

_FEWEST_CLIPPED, _FEWEST_FREE = 2, 8
_MOST_CONSTRAINTS = 200
_LEAST_SHARE = 0.03  # of the runs, on one limit
_TOLERANCE = 1e-5  # of the output's range; a solver's zero is often only nearly 0


def limits_of(y: Array) -> tuple[float, float] | None:
    """Return the floor and the ceiling that several runs lie on, either of which may be infinite, or None."""
    tolerance, fewest = _TOLERANCE * np.ptp(y), max(_FEWEST_CLIPPED, _LEAST_SHARE * len(y))
    low, high = y.min() + tolerance, y.max() - tolerance
    low = low if np.sum(y <= low) >= fewest else -np.inf
    high = high if np.sum(y >= high) >= fewest else np.inf
    free = np.unique(y[(y > low) & (y < high)])
    return (float(low), float(high)) if np.isfinite([low, high]).any() and len(free) >= _FEWEST_FREE else None


class ClippedProcess:
    """A smooth function, cut off at the limits. A run on a limit only says that the function lies beyond it."""

    name = "clipped Gaussian process"

    def __init__(self, modes: Modes, values: Array, y: Array, limits: tuple[float, float]) -> None:
        self.low, self.high = limits
        is_free = (y > self.low) & (y < self.high)
        if is_free.sum() < 3:
            raise np.linalg.LinAlgError("Too few runs lie between the limits.")
        process = GaussianProcess(modes, values[:, is_free], y[is_free])
        if is_free.all():  # the few clipped runs all lie in the fold that is held out
            self.process, self.neg_log_likelihood, self.cost = process, process.neg_log_likelihood, process.cost
            return
        clipped, levels = values[:, ~is_free], y[~is_free]
        signs = np.where(levels >= self.high, 1.0, -1.0)
        means = process.predict(Features.of_rows(clipped))[:, 0]
        covariance = process.posterior_covariance(clipped)
        # Only the runs that the process might put on the wrong side of their limit can teach it anything.
        margins = signs * (means - levels)
        near = np.argsort(margins / np.sqrt(np.maximum(np.diag(covariance), 1e-300)), kind="stable")[:_MOST_CONSTRAINTS]
        variances, vectors = np.linalg.eigh(covariance[np.ix_(near, near)])
        constraints = SignConstraints(vectors * signs[near, None], margins[near], 1e-8 * process.unit**2)
        posterior = constraints.posterior(np.maximum(variances, 0), sweeps=20)
        self.process = process.conditioned(clipped[:, near], means[near] + vectors @ posterior.mean)
        self.neg_log_likelihood = process.neg_log_likelihood + posterior.neg_log_likelihood
        self.cost = self.process.cost

    def predict(self, features: Features) -> Array:
        """Return the predictions: (blocks, rows)."""
        return np.clip(self.process.predict(features), self.low, self.high)
