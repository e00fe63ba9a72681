"""What the analysis asks of a stochastic model's fit. Wherever the question is about one outcome, it has the noise."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic, without_codes
from sensa.methods.common.base import Evidence, Findings
from sensa.methods.common.noise import UNDECLARED
from sensa.methods.surrogate.distribution import Condition
from sensa.methods.surrogate.emulator import Emulator
from sensa.methods.surrogate.fit_error import UNSEEN_DRAWS
from sensa.methods.surrogate.fitted_output import FittedOutput
from sensa.methods.surrogate.integration_design import IntegrationDesigns
from sensa.methods.surrogate.noise_floor import noise_floor_warnings
from sensa.methods.surrogate.noisy_distribution import DRAWS, POINTS_FOR_DRAWS, NoisyDistribution, chance_given
from sensa.methods.surrogate.simulator import FitSimulator
from sensa.methods.surrogate.stochastic import StochasticIndices
from sensa.methods.surrogate.training_runs import TrainingRuns
from sensa.surrogate.noise.predictor import NoisyPredictor
from sensa.surrogate.predictor import Points

_POOR = 0.5  # of the expected output's variance
_WHAT_IF_CAUTION = 1.25  # in a part of the inputs' range, errors in the fit's form do not average out
_FEWEST_SEEDS = 30
_HIDDEN = Diagnostic(
    "noisy-fit",
    "{outputs}: the noise hides most of how the expected output changes, so its indices are rough. Add runs, or "
    "make each run longer so that it averages more.",
)
_SHARED_SEEDS = Diagnostic(
    "shared-seeds",
    "{outputs}: the runs share a few seeds, so the expected output is only the average over those, and the intervals "
    "may be too narrow. Give each run a seed of its own.",
)


def _distribution(
    predictor: NoisyPredictor, points: Points, z: float, unseen: float, bounds: tuple[float, float]
) -> NoisyDistribution:
    few = points.head(POINTS_FOR_DRAWS)
    shared = np.hypot(unseen * predictor.noise.unit, predictor.extrapolation_error(few))
    draws = functools.partial(predictor.moments, few, DRAWS)
    return NoisyDistribution(predictor.noise, predictor.moments(points)[:, 0], draws, z, shared, bounds)


@dataclass(frozen=True)
class NoisySimulator(FitSimulator):
    predictor: NoisyPredictor

    def distribution(self, points: Points, changed: tuple[str, ...]) -> NoisyDistribution:  # type: ignore[override]
        return _distribution(self.predictor, points, _WHAT_IF_CAUTION * self.z, self.unseen, self.predictor.bounds)

    def realisations(self, points: Points, count: int, seed: tuple[int, int] = (0, 0), region: float = 1.0) -> Array:
        noise = self.predictor.noise
        draws = min(count - 1, noise.draw_count)
        rows = np.r_[0, 1 + np.arange(count - 1) % max(draws, 1)]
        means, sds = self.predictor.moments(points, draws)[:, rows]
        scores = np.random.default_rng(seed[0]).permutation(ndtri((np.arange(count - 1) + 0.5) / max(count - 1, 1)))
        means[1:] += scores[:, None] * np.hypot(self.unseen * noise.unit, self.predictor.extrapolation_error(points))
        levels = np.random.default_rng([*seed, 0]).random((*means.shape, 1))
        return np.clip(noise.outcomes(means, sds, levels)[..., 0], *self.predictor.bounds)


@dataclass(frozen=True, kw_only=True)
class NoisyOutput(FittedOutput):
    predictor: NoisyPredictor
    indices: StochasticIndices
    names: list[str]  # of the columns of the points

    @functools.cached_property
    def _usual(self) -> NoisyDistribution:  # type: ignore[override]
        design = self.points.of_size(self.points.usual_size, self.emulator.cost)
        return _distribution(self.predictor, Points(self.names, design.x[:, 0]), self.z, self.unseen, self.bounds)

    def chance(self, inside: Condition) -> Array:
        return self._usual.chance(inside)

    def chances(self, inside: Condition) -> tuple[dict[str, Array], Array]:
        return self.points.of_size(self.points.usual_size, self.emulator.cost).columns(), self._usual.chances(inside)

    def event_findings(self, inside: Condition) -> Findings:
        findings, noise = super().event_findings(inside), self.predictor.noise
        if np.isfinite(findings.draws.estimate).any():
            findings.noise = self.indices.of_event(noise, functools.partial(chance_given, noise, self.bounds, inside))
        return findings


class NoiseDescriber:
    """Completes the findings of each output of one set of runs with what concerns noise."""

    def __init__(self, evidence: Evidence, runs: TrainingRuns, designs: Callable[[], list[IntegrationDesigns]]) -> None:
        self._evidence, self._runs, self._designs = evidence, runs, designs

    @functools.cached_property
    def _indices(self) -> StochasticIndices:
        return StochasticIndices(self._evidence, self._runs, self._designs())

    def completed(self, findings: Findings, emulator: Emulator) -> Findings:
        predictor, runs = emulator.predictor, self._runs
        if not isinstance(predictor, NoisyPredictor):
            if findings.fitted and not self._evidence.target:
                findings.warnings += noise_floor_warnings(emulator, runs, self._designs()[0].coarse)
            return findings
        is_observed = bool(self._evidence.manifest.layout.get("observed"))
        unseen = float(np.sqrt(runs.unseen / UNSEEN_DRAWS + is_observed / len(np.unique(runs.clusters.labels))))
        if isinstance(findings.simulator, FitSimulator):
            findings.simulator = NoisySimulator(**_fields(findings.simulator, unseen))
        if isinstance(findings.fitted, FittedOutput):
            fields, names = _fields(findings.fitted, unseen), self._evidence.problem.names
            fields["z"] *= _WHAT_IF_CAUTION if self._evidence.target else 1
            findings.fitted = NoisyOutput(**fields, predictor=predictor, indices=self._indices, names=names)
            findings.noise = self._indices.of_output(predictor.noise)
            findings.warnings = without_codes(findings.warnings, ["poor-fit"]) + self._warnings(
                findings.noise.explained
            )
        return findings

    def _warnings(self, explained: float | None) -> list[Diagnostic]:
        warnings, seed = [_HIDDEN] * ((explained or 0) < _POOR and not self._evidence.target), self._runs.seed_input
        if seed is None:
            return [*warnings, *[UNDECLARED] * (not self._evidence.problem.spec.is_stochastic)]
        seeds = len(np.unique(self._evidence.x[:, 0, seed]))
        return warnings + [_SHARED_SEEDS] * (1 < seeds < min(_FEWEST_SEEDS, len(self._runs) / 2))


def _fields(instance: FitSimulator | FittedOutput, unseen: float) -> dict[str, Any]:
    """Return the fields for a noisy counterpart. Its posterior holds most of what `unseen` did."""
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)} | {"unseen": unseen}
