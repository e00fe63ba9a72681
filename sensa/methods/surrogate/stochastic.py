"""The indices of a stochastic model's expected output and standard deviation, from the posterior of its fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.data.noise import MEAN, SD
from sensa.intervals.bootstrap import Draws
from sensa.methods.common.base import VARIANCE, Evidence, Findings
from sensa.methods.common.noise import NoiseFindings, sd_changes, suffixed, without_seed
from sensa.methods.surrogate.fit_error import UNSEEN_DRAWS
from sensa.methods.surrogate.integration import Integral, error_from_marginals
from sensa.methods.surrogate.integration_design import IntegrationDesign, IntegrationDesigns
from sensa.methods.surrogate.training_runs import TrainingRuns
from sensa.surrogate.noise.model import NoiseModel
from sensa.surrogate.stack.points import Features

_MOST_CELLS = 4_000_000  # draws times integration points
_FEWEST_DRAWS, _MOST_DRAWS, _MANY_OUTPUTS = 48, 160, 12
# The basis and the prior are not the truth. This part of an index's plain sampling error is added for that.
_CAUTION = 0.4
_MISFIT_AS_NOISE = 0.3
_CAUTION_OF_LEVEL, _CAUTION_OF_SIGNAL = 0.7, 0.8
_LARGER = 3  # the design for the estimates, relative to that for the draws
_EVIDENT = 0.975  # the posterior probability that the sd varies, from which it has indices
_TINY = 1e-14


@dataclass(frozen=True)
class _Function:
    """A function of the inputs: its fit and then draws from its posterior, each integrated."""

    indices: Array  # (1 + draws, labels), NaN for a constant
    variances: Array  # (1 + draws,)
    mean_squares: Array  # (1 + draws,)
    error: Array  # (labels,): the standard error of the integration
    posterior_variance: float  # at a point, on average


def _missed(function: _Function) -> float:
    """Return the share of its variance that the fit is likely to miss. Near 1, the draws are mostly the prior's."""
    return min(function.posterior_variance / max(float(function.variances[1:].mean()), _TINY), 1.0)


class StochasticIndices:
    """Integrates a noise model over the inputs' distribution."""

    def __init__(self, evidence: Evidence, runs: TrainingRuns, designs: list[IntegrationDesigns]) -> None:
        self._evidence, self._runs, self._designs = evidence, runs, designs
        labels = [*(label for each in designs for label in each.question.labels[:-1]), VARIANCE]
        self._kept = without_seed(labels, runs.seed_input is not None)
        self._most_draws = _FEWEST_DRAWS if evidence.outputs > _MANY_OUTPUTS else _MOST_DRAWS
        self._labels = [labels[i] for i in self._kept]

    def of_output(self, model: NoiseModel) -> NoiseFindings:
        """Return the findings for the output that the model was fitted to."""
        return self._findings(
            model, lambda mean, sd: ((mean - model.origin) / model.unit, sd / model.unit), with_sd=True
        )

    def of_event(self, model: NoiseModel, chance: Callable[[Array, Array], Array]) -> NoiseFindings:
        """Return the findings for an event's indicator, given its chance as a function of the mean and the sd."""

        def moments(mean: Array, sd: Array) -> tuple[Array, Array]:
            chances = np.clip([chance(*draw) for draw in zip(mean, sd, strict=True)], 0, 1)
            return chances, np.sqrt(chances * (1 - chances))

        return self._findings(model, moments, with_sd=False)

    def _findings(
        self, model: NoiseModel, moments: Callable[[Array, Array], tuple[Array, Array]], with_sd: bool
    ) -> NoiseFindings:
        mean, sd = self._integrated(model, moments, self._most_draws if with_sd else _FEWEST_DRAWS)
        precision, noise = model.precision, sd.mean_squares + _TINY
        signal = max(float(np.median(mean.variances[1:])), _TINY)
        missed = _missed(mean)
        of_mean = self._draws(
            mean,
            _CAUTION**2 * (noise[0] / signal / precision.runs + missed**2),
            mean.variances / (mean.variances + noise),
        )
        findings = NoiseFindings(
            self._share(mean, noise, missed, model),
            Findings(suffixed(self._labels, MEAN), of_mean, "surrogate"),
            explained=1 - missed,
            is_measured=precision.is_replicated,
        )
        if with_sd:
            variation = sd.variances / noise
            # What the fit of the mean misses passes for noise.
            misfit = 0.0 if precision.is_replicated else _MISFIT_AS_NOISE * mean.posterior_variance / noise[0]
            sampling = (precision.scale_error**2 + misfit**2) / max(float(np.median(variation[1:])), _TINY)
            sampling += (_CAUTION * _missed(sd)) ** 2
            of_sd, labels = self._draws(sd, sampling, variation), suffixed(self._labels, SD)
            changes = np.nan_to_num(np.clip(sd.indices, 0, 1)) * variation[:, None]
            changes = np.vstack([np.median(changes[1:], axis=0), self._repeated(changes[1:])])
            findings.sd_changes = sd_changes(labels, (np.sqrt(changes) + _CAUTION * precision.scale_error) ** 2)
            if np.mean(variation[1:] > 2 * precision.scale_error**2) < _EVIDENT:
                of_sd.estimate[:-1], of_sd.replicates[:, :-1] = np.nan, np.nan
            findings.sd = Findings(labels, of_sd, "surrogate")
        return findings

    def _integrated(
        self, model: NoiseModel, moments: Callable[[Array, Array], tuple[Array, Array]], most_draws: int
    ) -> list[_Function]:
        """Integrate the mean and the sd. The draws use a small design, whose error the fit itself reveals."""

        def evaluated(design: IntegrationDesign, draws: int) -> Array:
            def predict(features: Features) -> Array:
                return np.stack(moments(*model.moments(features, draws))).transpose(2, 3, 0, 1)

            return design.evaluated(predict)[0].transpose(2, 3, 0, 1)  # (2, 1 + draws, blocks, rows)

        points = max(designs.pilot.x[..., 0].size for designs in self._designs)
        count = min(model.draw_count, most_draws, max(_FEWEST_DRAWS, _MOST_CELLS // points))
        parts: list[list[_Function]] = []
        for designs in self._designs:
            larger = designs.larger(_LARGER, 2 * model.mean.cost)
            pairs = zip(evaluated(designs.pilot, count), evaluated(larger, 0), strict=True)
            parts.append([self._function(designs.pilot, draws, larger, fit[0]) for draws, fit in pairs])
        return [self._joined(functions) for functions in zip(*parts, strict=True)]

    def _function(self, pilot: IntegrationDesign, draws: Array, larger: IntegrationDesign, fit: Array) -> _Function:
        leading = pilot.question.draws
        sample, large_sample = draws[:, :, :leading], fit[:, :leading]
        variances, mean_squares = sample.var(axis=(1, 2)), np.mean(sample**2, axis=(1, 2))
        is_constant = variances <= _TINY * np.maximum(mean_squares, 1)
        indices = np.array([pilot.shares(np.ascontiguousarray(values))[:-1] for values in draws])
        integral = Integral.of(larger, larger.terms((fit - large_sample.mean()) / (large_sample.std() or 1.0)))
        indices += integral.estimate[:-1] - indices[0]
        indices[is_constant] = np.nan
        error = integral.error
        changed = self._evidence.target.changed if self._evidence.target else ()
        if observed := [name for name in self._evidence.manifest.layout.get("observed", ()) if name not in changed]:
            error = np.hypot(error, error_from_marginals(integral, self._runs, observed))
        return _Function(
            indices,
            variances * (large_sample.var() + _TINY) / (variances[0] + _TINY),
            mean_squares * (np.mean(large_sample**2) + _TINY) / (mean_squares[0] + _TINY),
            error[:-1],
            float(np.mean((sample[1:] - sample[0]) ** 2)),
        )

    def _joined(self, parts: tuple[_Function, ...]) -> _Function:
        kept, first = self._kept[:-1], parts[0]
        indices = np.hstack([part.indices for part in parts])[:, kept]
        error = np.concatenate([part.error for part in parts])[kept]
        return _Function(indices, first.variances, first.mean_squares, error, first.posterior_variance)

    def _repeated(self, draws: Array) -> Array:
        """Repeat the posterior's draws until there is one for each resample."""
        return draws[np.arange(self._evidence.resampler.resamples) % len(draws)]

    def _draws(self, function: _Function, sampling_variance: float, variances: Array) -> Draws:
        """Return the indices, and then the given variances. `sampling_variance` is that of arcsin(sqrt(index))."""
        indices = np.clip(function.indices[1:], 0, 1)
        rng, resampler = np.random.default_rng(0), self._evidence.resampler
        indices = np.where(np.isnan(indices), rng.random(indices.shape), indices)
        # A factor's indices move together.
        place = {factors: i for i, factors in enumerate(dict.fromkeys(factors for _, factors in self._labels))}
        normals = resampler.normals(len(place))[:, [place[factors] for _, factors in self._labels[:-1]]]
        angle_error = np.sqrt(sampling_variance + self._runs.unseen / UNSEEN_DRAWS)
        angles = np.arcsin(np.sqrt(self._repeated(indices))) + angle_error * normals
        replicates = np.clip(np.sin(np.clip(angles, 0, np.pi / 2)) ** 2 + function.error * normals, 0, 1)
        estimate = np.median(indices, axis=0)
        totals = [self._labels.index((index.replace("S1", "ST"), factors)) for index, factors in self._labels[:-1]]
        estimate = np.r_[np.minimum(estimate, estimate[totals]), np.median(variances[1:])]
        return Draws.of(estimate, np.column_stack([replicates, self._repeated(variances[1:])]))

    def _share(self, mean: _Function, noise: Array, missed: float, model: NoiseModel) -> Draws:
        """Return the noise's share. Without replicates, a part of it may be what the fit of the mean misses."""
        signal, posterior_variance = mean.variances, mean.posterior_variance
        error = np.hypot(
            _CAUTION_OF_LEVEL * model.precision.level_error, _CAUTION_OF_SIGNAL * model.precision.signal_error
        )
        noises = self._repeated(noise[1:]) * np.exp(error * self._evidence.resampler.normals(1)[:, 0])
        shares = noises / (noises + self._repeated(signal[1:]))
        draws = Draws.of(np.median(shares, keepdims=True), shares[:, None])
        # As much of the draws' variance as the fit misses may not be there at all.
        draws.slack[1] = np.median(noises / (noises + np.median(signal[1:]) * (1 - missed**2))) - draws.estimate[0]
        draws.slack[1] = np.clip(draws.slack[1], 0, 1)
        if not model.precision.is_replicated:
            draws.slack[0] = min(0.5 * posterior_variance / (noise[0] + signal[0]), shares.min())
        return draws
