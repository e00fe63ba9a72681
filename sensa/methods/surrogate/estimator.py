"""Estimate the indices of one output, or of many, through their emulators."""

import dataclasses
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
from sensa.methods.surrogate.noisy_fit import is_noisy
from sensa.methods.surrogate.noisy_output import NoiseDescriber
from sensa.methods.surrogate.relevance import ALL_RUNS, Relevance
from sensa.methods.surrogate.simulator import FitSimulator, shared_error
from sensa.methods.surrogate.training_runs import TrainingRuns
from sensa.surrogate.control.basis import Dictionary, InputBasis
from sensa.surrogate.predictor import Points

NAME = "surrogate"
_MOST_FITS_OF_SERIES = 8
_SAMPLING_SHARE = 0.2  # of the fit's own error, which the error of sampling it may have
_FINEST = 1e-5  # a standard error that is never worth more work
# A what-if is sampled without a control variate, and often for several values.
_FINEST_OF_WHAT_IF, _FINEST_OF_WHAT_IF_EVENT = 2e-3, 1.5e-2
_NO_SPREAD = 1e-12  # of the runs' standard deviation
_NO_SPREAD_LEFT = 1e-3  # likewise under a what-if, if most of it is the fit's error
_FEWEST_INSIDE = 8  # integration points on each side of a threshold
_POOR = 0.5
_POOR_FIT = Diagnostic(
    "poor-fit",
    "{outputs}: the fit explains less than half of the variance on held-out runs, so the indices are rough. Add "
    "runs; if the output spans decades, try --transform log.",
)


class _Answer(NamedTuple):
    indices: Draws
    variance: Draws


class SurrogateIndices:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.runs = evidence, TrainingRuns(evidence)
        self._questions = questions_for(evidence)
        self.labels = [*(label for question in self._questions for label in question.labels[:-1]), VARIANCE]
        changed = evidence.target.changed if evidence.target else ()
        self._observed = [name for name in evidence.manifest.layout.get("observed", ()) if name not in changed]
        self._points = PlainSamples(evidence, self.runs)
        self.warnings = [*self.runs.warnings, *(() if evidence.fit_only else sample_warnings(evidence))]
        self._noise = NoiseDescriber(evidence, self.runs, lambda: self.designs)
        self.z = normal_quantile(evidence.confidence)

    @functools.cached_property
    def designs(self) -> list[IntegrationDesigns]:
        effort = max((dependence.effort for dependence in self.evidence.analysed_problem.dependences), default=1.0)
        return [IntegrationDesigns(question, self.runs, effort) for question in self._questions]

    @functools.cached_property
    def _target_points(self) -> Points:
        return Points(self.evidence.problem.names, self.designs[0].pilot.x[:, 0])

    @functools.cached_property
    def _relevance(self) -> Relevance:
        """The runs that show the fit's error for the distribution that is analysed."""
        target, domain = self.evidence.target, self.runs.domain
        return Relevance.of(domain, self._target_points.query(domain).x, target.changed) if target else ALL_RUNS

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
        errors = FitErrors(emulator, self.runs, self._relevance.rows)
        of_marginals = 1 / errors.independent_runs if self._observed else 0.0
        unseen = float(np.sqrt(self._unseen(emulator) / UNSEEN_DRAWS + of_marginals))
        if self.evidence.fit_only:
            has_noise = is_noisy(self.runs, output.y)
            simulator = FitSimulator(emulator.predictor, errors, self.z, unseen, not self._observed, has_noise)
            return self._noise.completed(dataclasses.replace(self._undefined(), simulator=simulator), emulator)
        findings = self._findings(emulator, None, output.y)
        findings.unit *= output.unit
        findings.warnings += self.warnings
        if self._unexplained(emulator) > _POOR and not self._is_settled(emulator):
            findings.warnings.append(_POOR_FIT)
        if self.evidence.target:
            shared = shared_error(emulator.predictor, self._target_points, self._relevance)
            unseen = float(np.hypot(unseen, shared / output.unit))
        findings.fitted = FittedOutput(
            emulator,
            errors,
            self._points,
            findings_of=lambda link, y: self._findings(emulator, link, y),
            z=self.z,
            unseen=unseen,
            knows_tails=not self._observed,
        )
        if emulator.unexplained > _POOR and self.runs.seed_input is None:
            _scale_to_sd(findings, findings.fitted.moments()[1])
        return self._noise.completed(findings, emulator)

    def _findings(self, emulator: Emulator, link: Link | None, y: Array) -> Findings:
        """Return the indices of link(emulator), whose true values in the runs are y."""
        first, linked = self.designs[0], link or (lambda values: values)
        draws = linked(emulator.on(first.pilot))[:, :2]
        centre, unit = draws.mean(), draws.std()
        is_one_sided = link and min(centre, 1 - centre) * draws.size < _FEWEST_INSIDE
        if unit < _NO_SPREAD or is_one_sided or self._is_settled(emulator):
            return self._undefined()

        def standard(values: Array) -> Array:
            return (linked(values) - centre) / unit

        partial = standard(emulator.partial_on(first.coarse))
        nearby, unseen = self._relevance, self._unseen(emulator)
        independent_runs = self.runs.clusters.effective_rows(y - linked(emulator.held_out))
        misfit = Misfit.of(
            y=(y[nearby.rows] - centre) / unit,
            held_out=standard(emulator.held_out[nearby.rows]),
            whole=standard(emulator.on(first.coarse)).ravel(),
            partial=partial.reshape(len(partial), -1),
            runs=min(independent_runs, emulator.fitted_runs) * nearby.share,
            unseen=self._unseen_under_target(emulator, unseen) if self.evidence.target else unseen,
            is_noisy=is_noisy(self.runs, emulator.output.y),
            sharpness=0.0 if link else emulator.sharpness,
        )
        answers = [self._answer(emulator, link, designs, misfit) for designs in self.designs]
        joined = Draws.joined([*(answer.indices for answer in answers), answers[0].variance])
        return Findings(list(self.labels), joined, NAME, float(unit), emulator.name, self._unexplained(emulator))

    def _unexplained(self, emulator: Emulator) -> float:
        """Return the share of the variance that the fit misses on held-out runs. A what-if has its own variance."""
        if not self.evidence.target:
            return emulator.unexplained
        missed, fitted = self._variances_under_target(emulator)
        return missed / (missed + fitted + 1e-300)

    def _variances_under_target(self, emulator: Emulator) -> tuple[float, float]:
        """Return the variance that the fit misses and the one that it has, as shares of the runs' variance."""
        missed = np.mean((emulator.output.y - emulator.held_out)[self._relevance.rows] ** 2)
        return float(missed), float(emulator.on(self.designs[0].pilot)[:, :2].var())

    def _is_settled(self, emulator: Emulator) -> bool:
        """Whether a what-if leaves the output constant, but for the tiny errors of a nearly exact fit."""
        if not self.evidence.target:
            return False
        missed, fitted = self._variances_under_target(emulator)
        return fitted / 100 < missed < _NO_SPREAD_LEFT**2 and fitted < _NO_SPREAD_LEFT**2

    def _unseen_under_target(self, emulator: Emulator, unseen: float) -> float:
        """Return `unseen` and the error of extrapolating, as a share of the variance that the target leaves."""
        beyond = emulator.predictor.extrapolation_error(self._target_points) / emulator.output.unit
        return min(1.0, (unseen + float(np.mean(beyond**2))) / emulator.on(self.designs[0].pilot)[:, :2].var())

    def _unseen(self, emulator: Emulator) -> float:
        """Return the share of the variance that the fit may miss where there are no runs."""
        return min(1.0, self.runs.unseen + emulator.unseen(self.designs[0].coarse))

    def _answer(self, emulator: Emulator, link: Link | None, designs: IntegrationDesigns, misfit: Misfit) -> _Answer:
        linked, coarse = link or (lambda values: values), designs.coarse
        finest = (_FINEST_OF_WHAT_IF_EVENT if link else _FINEST_OF_WHAT_IF) if self.evidence.target else _FINEST
        tolerance = max(_SAMPLING_SHARE * misfit.angle_error, finest)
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
        if self._observed:
            error = np.hypot(error, error_from_marginals(integral, self.runs, self._observed))
        resampler = self.evidence.resampler
        return _Answer(
            draws_of(shares, misfit, error[:-1], resampler, self.z),
            variance_draws(shares, misfit, integral.estimate[-1], error[-1], resampler),
        )

    def _shares_of_seed(self, design: IntegrationDesign) -> Array:
        seed = self.runs.seed_input
        if seed is None:
            return np.zeros(len(design.question.labels))
        return design.shares(ndtri(self.evidence.problem.marginals[seed].cdf(design.x[:, :, seed]))).round()


def _scale_to_sd(findings: Findings, sd: float) -> None:
    """Give the findings the output's own variance, which weights a point of a series. A poor fit is much flatter."""
    place = findings.labels.index(VARIANCE)
    draws = findings.draws
    draws.replicates[:, place] /= draws.estimate[place]
    draws.estimate[place] /= draws.estimate[place]
    findings.unit = sd


def _clipped(labels: list[Label], shares: Array) -> Array:
    """Clip the indices to 0..1 and each first-order index to its total, which sampling error can violate."""
    place = {label: i for i, label in enumerate(labels)}
    totals = [place.get((index.replace("S1", "ST"), factors), i) for i, (index, factors) in enumerate(labels)]
    return np.clip(np.minimum(shares, shares[totals]), 0, 1)
