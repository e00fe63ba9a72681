"""The control variate: each term becomes terms(f) - terms(g) + E[terms(g)], for a cross-fitted surrogate g."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from sensa.arrays import Array
from sensa.errors import SensaError
from sensa.intervals.bootstrap import Terms, bootstrap, normal_quantile
from sensa.methods.common.base import Evidence, Findings, Label
from sensa.spec.schema import SEED_INPUT
from sensa.text.phrases import listing

if TYPE_CHECKING:
    from sensa.surrogate.control.blocks import BlockInputs
    from sensa.surrogate.control.crossfit import CrossFit, CrossFitter
    from sensa.surrogate.control.forms import Form

NAME = "control-variate"
_FEWEST_BLOCKS = 16
_MANY_OUTPUTS = 24
_SCRAMBLES = 8
_SAMPLED_ROWS = 400_000
_SAMPLED_CELLS = 12_000_000
_LEAST_OVERSAMPLING = 8
_PROJECTIONS = 64
_QUADRATURE_ERROR = 1e-7


class Estimand(Protocol):
    """A method's indices as a function of the means of per-block terms."""

    labels: list[Label]
    parents: Array

    def terms(self, y: Array) -> Array: ...

    def combine(self, means: Array) -> Array: ...

    def differences(self, y: Array, g: Array, fit: CrossFit) -> Array:
        """Return per-block values whose mean is E[terms(f)] - E[terms(g)]."""

    def exact_terms(self, form: Form) -> Array | None:
        """Return E[terms(g)] of a decomposable form, if the method has a formula."""

    def fresh_blocks(self, count: int, seed: list[int]) -> tuple[Array, Callable[[Array], Array]]:
        """Return the inputs of an independent design, and the function that gives its terms."""


class ControlVariate:
    def __init__(self, evidence: Evidence, estimand: Estimand) -> None:
        self.evidence, self.estimand = evidence, estimand
        self.is_asked_for = evidence.estimator == NAME
        if self.is_asked_for and len(evidence.blocks) < _FEWEST_BLOCKS:
            raise SensaError(
                f"The control variate needs {_FEWEST_BLOCKS} base samples or more, not {len(evidence.blocks)}. "
                "Grow the design with `sensa sample --extend`, or choose another estimator."
            )
        mismatched = evidence.manifest.layout.get("observed")
        if self.is_asked_for and mismatched:
            raise SensaError(
                "The control variate needs a sample that follows the spec closely, and the values of "
                f"{listing(mismatched)} do not. Correct the spec, or choose another estimator."
            )
        is_possible = evidence.suits_surrogate and not mismatched and len(evidence.blocks) >= _FEWEST_BLOCKS
        self.is_tried = self.is_asked_for or (evidence.estimator == "auto" and is_possible)

    def fit(self, y: Array) -> CrossFit | None:
        """Return the surrogates of a standardised output, if they are wanted and any input changes it."""
        return self._fitter.fit(y) if self.is_tried else None

    def fit_many(self, outputs: list[Array], standardise: Callable[[Array], Array]) -> Iterator[CrossFit | None]:
        """Yield the surrogates of each output in turn."""
        return self._fitter.fit_many(outputs, standardise) if self.is_tried else iter([None] * len(outputs))

    def findings(self, y: Array, fit: CrossFit) -> Findings | None:
        """Return the indices of a standardised output, or None where its surrogates bring no gain."""
        with np.errstate(all="ignore"):
            exact = [self._exact(form) for form in fit.forms]
        is_sampled = exact[0] is None
        # An expectation from hardly more points than the design has would only add error.
        is_coarse = 2 * self._sampled_blocks * _SCRAMBLES < _LEAST_OVERSAMPLING * len(y)
        if is_sampled and is_coarse and not self.is_asked_for:
            return None
        estimand, plain = self.estimand, self.estimand.terms(y)
        with np.errstate(all="ignore"):
            g = fit.predict(self._fitter.inputs)
            expectations = self._sampled_expectations(fit) if is_sampled else np.array(exact)
            corrected = estimand.differences(y, g, fit)
            for fold, of_fold in zip(fit.folds, np.split(expectations, len(fit.folds)), strict=True):
                corrected[fold] += of_fold.mean(axis=0)
            if not np.isfinite(np.square(corrected).sum()):
                return None
        outside = self._outside_error(expectations)
        if is_sampled:
            outside = np.vstack([outside, self._unseen_error(fit)])
        weights = _shrinkage(plain, corrected, outside)
        values = plain + weights * (corrected - plain)
        unexplained = float(np.mean((y - g) ** 2) / np.var(y))
        if not self.is_asked_for and not values.var(axis=0).sum() < 0.9 * plain.var(axis=0).sum():
            return None
        terms = Terms(values, estimand.combine, outside * weights)
        draws = bootstrap(terms, self.evidence.resampler, widen_for=self.evidence.confidence)
        draws.slack += _QUADRATURE_ERROR * (draws.estimate != 0)
        return Findings(list(estimand.labels), draws, NAME, surrogate=fit.forms[0].name, unexplained=unexplained)

    @cached_property
    def _fitter(self) -> CrossFitter:
        from sensa.surrogate.control.crossfit import CrossFitter

        problem = self.evidence.problem
        marginals = [
            None if name == SEED_INPUT and problem.spec.is_stochastic else marginal
            for name, marginal in zip(problem.names, problem.marginals, strict=True)
        ]
        return CrossFitter(
            marginals, self.evidence.x, self.estimand.parents, self.evidence.outputs, self._sampling_penalty
        )

    @cached_property
    def _sampled_blocks(self) -> int:
        """The number of blocks in each scramble of the integration design."""
        blocks, rows, inputs = self.evidence.x.shape
        effort = max([1.0, *(dependence.effort / 10 for dependence in self.evidence.problem.dependences)])
        effort *= 2 if self.evidence.outputs > _MANY_OUTPUTS else 1
        wanted = max(_SAMPLED_ROWS / effort / rows, _LEAST_OVERSAMPLING * blocks)
        budget = min(wanted, _SAMPLED_CELLS / inputs / rows) / _SCRAMBLES
        return 2 ** max(2, round(math.log2(budget)))

    @cached_property
    def _integration_designs(self) -> list[tuple[BlockInputs, Callable[[Array], Array]]]:
        from sensa.surrogate.control.blocks import BlockInputs

        seed = self.evidence.manifest.seed
        designs = (self.estimand.fresh_blocks(self._sampled_blocks, [seed, 1, i]) for i in range(_SCRAMBLES))
        return [(BlockInputs.of(x), terms) for x, terms in designs]

    def _exact(self, form: Form) -> Array | None:
        is_exact = form.is_decomposable and not self.evidence.problem.dependences
        return self.estimand.exact_terms(form) if is_exact else None

    def _sampling_penalty(self, form: Form) -> float:
        """Return a sampled expectation's error, as the share of unexplained variance that would cost as much."""
        if self._exact(form) is not None:
            return 0.0
        return 0.1 * len(self.evidence.blocks) / (self._sampled_blocks * _SCRAMBLES)

    def _sampled_expectations(self, fit: CrossFit) -> Array:
        """Return rows of E[terms(g)], equally many for each fold in turn."""
        forms = [form for form in fit.forms for _ in range(_SCRAMBLES // len(fit.forms))]
        pairs = zip(forms, self._integration_designs, strict=True)
        return np.array([terms(form.predict_blocks(inputs)).mean(axis=0) for form, (inputs, terms) in pairs])

    def _outside_error(self, expectations: Array) -> Array:
        """Return the error of the mean expectation. The scatter holds both sampling error and the fit's variation."""
        from scipy.special import stdtrit

        count, confidence = len(expectations), self.evidence.confidence
        student = stdtrit(count - 1, 0.5 + confidence / 2) / normal_quantile(confidence) if count == _SCRAMBLES else 1
        return student * (expectations - expectations.mean(axis=0)) / math.sqrt(count * (count - 1))

    def _unseen_error(self, fit: CrossFit) -> Array:
        """Return an allowance for rare residuals (at a threshold, far in a tail) that a small sample may lack.

        Where the folds' surrogates disagree on fresh points, one of them is wrong: half the variance of their
        differences stands in for those residuals. A random projection keeps that covariance in a few rows.
        """
        pairs = zip(fit.forms[::2], fit.forms[1::2], self._integration_designs, strict=False)
        gaps = np.vstack(
            [terms(one.predict_blocks(x)) - terms(other.predict_blocks(x)) for one, other, (x, terms) in pairs]
        )
        projection = np.random.default_rng(0).standard_normal((_PROJECTIONS, len(gaps)))
        return projection @ (gaps - gaps.mean(axis=0)) / math.sqrt(2 * projection.size * len(self.evidence.blocks))


def _shrinkage(plain: Array, corrected: Array, outside: Array) -> Array:
    """Return the weight in [0, 1] on each term's correction that leaves least variance.

    A term that is 0 in every block, as for an input that the model ignores, gets weight 0 and stays 0.
    """
    correction = corrected - plain
    correction = correction - correction.mean(axis=0)
    variance = np.mean(correction**2, axis=0) + len(plain) * np.sum(outside**2, axis=0)
    covariance = np.mean(correction * (plain - plain.mean(axis=0)), axis=0)
    weights = np.clip(-covariance / np.maximum(variance, 1e-300), 0, 1)
    # Near 1 the fitted weight is mostly noise, and would bring back the plain term's error.
    return np.where(weights > 0.7, 1.0, weights)
