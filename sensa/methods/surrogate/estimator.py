"""Estimate the indices of one output, or of many, through their emulators."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.intervals.bootstrap import Draws, normal_quantile
from sensa.methods.common.base import VARIANCE, Evidence, Findings, Label
from sensa.methods.given_data.assumptions import sample_warnings
from sensa.methods.surrogate.distribution import FitErrors
from sensa.methods.surrogate.emulator import Emulator, Output, emulators_of_many
from sensa.methods.surrogate.estimands import questions_for
from sensa.methods.surrogate.fit_error import UNSEEN_DRAWS, Misfit, Shares, draws_of, variance_draws
from sensa.methods.surrogate.fitted_output import FittedOutput, PlainSamples
from sensa.methods.surrogate.integration import Link, error_from_marginals, integrate
from sensa.methods.surrogate.integration_design import IntegrationDesign, IntegrationDesigns
from sensa.methods.surrogate.training_runs import TrainingRuns
from sensa.surrogate.control.basis import Dictionary, InputBasis

NAME = "surrogate"
_MOST_FITS_OF_SERIES = 8
_SAMPLING_SHARE = 0.2  # of the fit's own error, which the error of sampling it may have
_FINEST = 1e-5  # a standard error that is never worth more work
_FEWEST_INSIDE = 8  # integration points on each side of a threshold
_POOR = 0.5
_POOR_FIT = Diagnostic(
    "poor-fit",
    "{outputs}: the fit explains less than half of the variance on held-out runs, so the indices are rough. Add "
    "runs; if the output spans decades, try --transform log.",
)
_NOISY_FIT = Diagnostic(
    "noisy-fit",
    "{outputs}: the model's own noise, and what the fit misses, hold over half of the variance. A fit cannot tell "
    "whether that noise interacts with an input, so the totals stay rough. The sobol method can.",
)


class _Answer(NamedTuple):
    indices: Draws
    variance: Draws
    design: IntegrationDesign  # the largest design that it took


class SurrogateIndices:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.runs = evidence, TrainingRuns(evidence)
        effort = max((dependence.effort for dependence in evidence.problem.dependences), default=1.0)
        self.designs = [IntegrationDesigns(question, self.runs, effort) for question in questions_for(evidence)]
        self.labels = [*(label for designs in self.designs for label in designs.question.labels[:-1]), VARIANCE]
        self._points = PlainSamples(evidence, self.runs)
        self.warnings = [*self.runs.warnings, *sample_warnings(evidence)]
        self.z = normal_quantile(evidence.confidence)

    def __call__(self, values: Array) -> Findings:
        output = Output.of(self.runs, values)
        return self._described(Emulator.of_output(self.runs, output)) if output.y.any() else self._undefined()

    def of_many(self, outputs: list[Array], is_series: bool) -> Iterator[Findings]:
        """Yield each output's findings (see `ManyAtOnce`). Unrelated outputs may each need a fit."""
        most_fits = _MOST_FITS_OF_SERIES if is_series else len(outputs)
        emulators = emulators_of_many(self.runs, [Output.of(self.runs, values) for values in outputs], most_fits)
        for emulator in emulators:
            yield self._described(emulator) if emulator.output.y.any() else self._undefined()

    def _undefined(self) -> Findings:
        return Findings(list(self.labels), Draws.of(np.full(len(self.labels), np.nan)), NAME)

    @functools.cached_property
    def _dictionary(self) -> Dictionary:
        return Dictionary(dict(zip(self.runs.inputs, map(InputBasis, self.runs.marginals), strict=True)))

    def _described(self, emulator: Emulator) -> Findings:
        output = emulator.output
        findings = self._findings(emulator, None, output.y)[0]
        findings.unit *= output.unit
        findings.warnings += self.warnings
        if emulator.unexplained > _POOR:
            findings.warnings.append(_POOR_FIT if self.runs.seed_input is None else _NOISY_FIT)
        errors, is_observed = FitErrors(emulator, self.runs), bool(self.evidence.manifest.layout.get("observed"))
        of_marginals = 1 / errors.independent_runs if is_observed else 0.0
        findings.fitted = FittedOutput(
            emulator,
            errors,
            self._points,
            findings_of=lambda link, y: self._findings(emulator, link, y)[0],
            z=self.z,
            unseen=float(np.sqrt(self._unseen(emulator) / UNSEEN_DRAWS + of_marginals)),
            knows_tails=not is_observed,
        )
        return findings

    def _findings(self, emulator: Emulator, link: Link | None, y: Array) -> tuple[Findings, IntegrationDesign]:
        """Return the indices of link(emulator), whose true values in the runs are y; and the largest design it took."""
        first, linked = self.designs[0], link or (lambda values: values)
        draws = linked(emulator.on(first.pilot))[:, :2]
        centre, unit = draws.mean(), draws.std()
        if unit == 0 or (link and min(centre, 1 - centre) * draws.size < _FEWEST_INSIDE):
            return self._undefined(), first.pilot

        def standard(values: Array) -> Array:
            return (linked(values) - centre) / unit

        partial = standard(emulator.partial_on(first.coarse))
        misfit = Misfit.of(
            y=(y - centre) / unit,
            held_out=standard(emulator.held_out),
            whole=standard(emulator.on(first.coarse)).ravel(),
            partial=partial.reshape(len(partial), -1),
            runs=self.runs.clusters.effective_rows(y - linked(emulator.held_out)),
            unseen=self._unseen(emulator),
            is_noisy=self.runs.seed_input is not None,
        )
        answers = [self._answer(emulator, link, designs, misfit) for designs in self.designs]
        joined = Draws.joined([*(answer.indices for answer in answers), answers[0].variance])
        findings = Findings(list(self.labels), joined, NAME, float(unit), emulator.name, emulator.unexplained)
        return findings, answers[0].design

    def _unseen(self, emulator: Emulator) -> float:
        """Return the share of the variance that the fit may miss where there are no runs."""
        return min(1.0, self.runs.unseen + emulator.unseen(self.designs[0].coarse))

    def _answer(self, emulator: Emulator, link: Link | None, designs: IntegrationDesigns, misfit: Misfit) -> _Answer:
        linked, coarse = link or (lambda values: values), designs.coarse
        tolerance = max(_SAMPLING_SHARE * misfit.angle_error, _FINEST)
        integral = integrate(emulator, link, designs, tolerance, lambda: self._dictionary)
        differences = linked(emulator.partial_on(coarse)) - linked(emulator.on(coarse))
        labels = designs.question.labels[:-1]
        shares = Shares(
            labels,
            of_fit=_clipped(labels, integral.estimate[:-1]),
            of_misfit=np.mean([coarse.shares(difference) for difference in differences], axis=0)[:-1],
            of_seed=self._shares_of_seed(designs.pilot)[:-1],
        )
        error = integral.error
        if observed := self.evidence.manifest.layout.get("observed"):
            error = np.hypot(error, error_from_marginals(integral, self.runs, observed))
        resampler = self.evidence.resampler
        return _Answer(
            draws_of(shares, misfit, error[:-1], resampler, self.z),
            variance_draws(shares, misfit, integral.estimate[-1], error[-1], resampler),
            integral.design,
        )

    def _shares_of_seed(self, design: IntegrationDesign) -> Array:
        seed = self.runs.seed_input
        if seed is None:
            return np.zeros(len(design.question.labels))
        return design.shares(ndtri(self.evidence.problem.marginals[seed].cdf(design.x[:, :, seed]))).round()


def _clipped(labels: list[Label], shares: Array) -> Array:
    """Clip the indices to 0..1 and each first-order index to its total, which sampling error can violate."""
    place = {label: i for i, label in enumerate(labels)}
    totals = [place.get((index.replace("S1", "ST"), factors), i) for i, (index, factors) in enumerate(labels)]
    return np.clip(np.minimum(shares, shares[totals]), 0, 1)
