"""A fitted output at any points, with the fit's error there."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.inputs.target import Target
from sensa.methods.surrogate.distribution import FitErrors, FittedDistribution
from sensa.methods.surrogate.relevance import Relevance, check_coverage
from sensa.surrogate.predictor import Points, Predictor

_POINTS_FOR_ERRORS = 512
_NEARLY_EXACT = 1e-3  # a share of the variance
_SCATTERS = (0.0, 1.0, 0.0, 1.4)
_RUNS_PER_FREEDOM = 4  # neighbouring runs' errors are alike, so this many count as one


def shared_error(predictor: Predictor, points: Points, relevance: Relevance) -> float:
    """Return the standard error that predictions at the points have in common, in the output's units.

    Over the runs' own distribution a fit's errors mostly cancel. In a slice or a corner of it they need not. The
    jackknife over the folds measures the common part, and the errors of the runs nearby limit how small it can be.
    """
    few = points.head(_POINTS_FOR_ERRORS)
    shifts = predictor.fold_differences(few).mean(axis=1)
    jackknife = (len(shifts) - 1) * np.mean(shifts**2)
    errors = (predictor.observed - predictor.held_out)[relevance.rows]
    nearby = np.mean(errors**2) * (1 / relevance.share - 1) * _RUNS_PER_FREEDOM / len(errors)
    return float(np.sqrt(jackknife + nearby + np.mean(predictor.extrapolation_error(few)) ** 2))


@dataclass(frozen=True)
class FitSimulator:
    """See `Simulator`. `z`, `unseen` and `knows_tails` are those of `FittedDistribution`."""

    predictor: Predictor
    errors: FitErrors
    z: float
    unseen: float
    knows_tails: bool
    is_noisy: bool

    @property
    def unexplained(self) -> float:
        return self.errors.unexplained

    def coverage_warnings(self, points: Points, target: Target) -> list[Diagnostic]:
        domain = self.predictor.domain
        return check_coverage(domain, points.query(domain).x, target)

    def within(self, bounds: tuple[float, float]) -> FitSimulator:
        return dataclasses.replace(self, predictor=dataclasses.replace(self.predictor, bounds=bounds))

    def cross_validation(self) -> tuple[Array, Array]:
        return self.predictor.observed, self.predictor.held_out

    def _standard(self, points: Points) -> Array:
        output = self.errors.output
        return (self.predictor.mean(points) - output.centre) / output.unit

    def distribution(self, points: Points, changed: tuple[str, ...]) -> FittedDistribution:
        predictor = self.predictor
        relevance = Relevance.of(predictor.domain, points.query(predictor.domain).x, changed)
        unseen = np.hypot(self.unseen, shared_error(predictor, points, relevance) / self.errors.output.unit)
        return FittedDistribution(
            self.errors, self._standard(points), self.z, unseen, predictor.bounds, self.knows_tails
        )

    def _other_fits(self, points: Points, predictions: Array) -> Iterator[Array]:
        """Yield the cross-validation fits' predictions in turn, for ever. They show where a jump or kink may lie."""
        if self.errors.unexplained < _NEARLY_EXACT:
            return itertools.repeat(predictions)
        return itertools.cycle(predictions + self.predictor.fold_differences(points) / self.errors.output.unit)

    def realisations(self, points: Points, count: int, seed: tuple[int, int] = (0, 0), region: float = 1.0) -> Array:
        errors, predictions, rng = self.errors, self._standard(points), np.random.default_rng([*seed, 0])
        rows = [predictions + errors.drawn(predictions, rng)]
        if count > 1:
            in_region = errors.spread(predictions) ** 2 / (1 + region * errors.independent_runs / _RUNS_PER_FREEDOM)
            beyond = self.predictor.extrapolation_error(points) / errors.output.unit
            shared = np.sqrt(errors.shared(predictions) ** 2 + in_region + self.unseen**2 + beyond**2)
            scores = np.random.default_rng(seed[0]).permutation(ndtri((np.arange(count - 1) + 0.5) / (count - 1)))
            for score, other_fit in zip(scores / scores.std(), self._other_fits(points, predictions), strict=False):
                # The scatter stands in for an error that is really a function of the inputs, so it may overstate.
                scatter = 1.0 if self.is_noisy else _SCATTERS[len(rows) % len(_SCATTERS)]
                rows.append(other_fit + score * shared + scatter * errors.drawn(predictions, rng))
        return np.clip(errors.outcomes(np.array(rows)), *self.predictor.bounds)
