"""A fitted output under the distribution that is being analysed: what the analysis asks of a fit."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.data.outcomes import UNBOUNDED, Bounds
from sensa.inputs.target import Target
from sensa.methods.common.base import Evidence, Findings
from sensa.methods.common.samplers import unit_points
from sensa.methods.surrogate.distribution import Condition, FitErrors, FittedDistribution
from sensa.methods.surrogate.emulator import Emulator
from sensa.methods.surrogate.estimands import Question
from sensa.methods.surrogate.integration import Link
from sensa.methods.surrogate.integration_design import IntegrationDesign
from sensa.methods.surrogate.training_runs import TrainingRuns

_FEWEST_POINTS, _POINTS_FOR_QUANTILES, _POINTS_FOR_CHANCES = 2**12, 2**14, 2**16
_MANY_OUTPUTS = 12
_MOST_CELLS = 4_000_000
_MOST_WORK = 50_000_000  # points times the cost of a prediction: about half a second


class PlainSamples:
    """Quasi-random draws of the inputs, by their number. All outputs share them.

    The rows of a pick-freeze design would not do: most of them repeat another row in all but one input.
    """

    def __init__(self, evidence: Evidence, runs: TrainingRuns) -> None:
        self._target, self._names = evidence.target or Target(evidence.problem, {}, ()), evidence.problem.names
        self._problem, self._runs, self._drawn = evidence.analysed_problem, runs, dict[int, IntegrationDesign]()
        effort = max((dependence.effort for dependence in self._problem.dependences), default=1.0)
        self._most = _MOST_CELLS / len(self._problem.names) / max(1.0, effort / 10)
        self.usual_size = _FEWEST_POINTS if evidence.outputs > _MANY_OUTPUTS else _POINTS_FOR_QUANTILES

    def of_size(self, wanted: int, cost: float) -> IntegrationDesign:
        """Return `wanted` points, or as many as are affordable at this cost of a prediction."""
        cost *= max(1.0, len(self._runs.inputs) / 20)  # a plain point shares no kernel factor with another
        size = 2 ** math.floor(math.log2(max(_FEWEST_POINTS, min(wanted, self._most, _MOST_WORK / cost))))
        if size not in self._drawn:
            question = Question([], rows=1, draws=1, fresh_blocks=self._draw, combine=np.asarray)
            self._drawn[size] = IntegrationDesign(question, size, 1, self._runs)
        return self._drawn[size]

    def _draw(self, count: int, seed: list[int]) -> tuple[Array, Callable[[Array], Array]]:
        u = unit_points("sobol", len(self._problem.names), [count], seed)
        return self._target.draw(u, self._names)[:, None], np.asarray


@dataclass(frozen=True)
class FittedOutput:
    """See `Fitted`. The last four fields are those of `FittedDistribution`."""

    emulator: Emulator
    errors: FitErrors
    points: PlainSamples
    findings_of: Callable[[Link, Array], Findings]  # of a function of the fit, given its true values in the runs
    z: float
    unseen: float
    bounds: Bounds = UNBOUNDED
    knows_tails: bool = True

    def within(self, bounds: Bounds) -> FittedOutput:
        return self if bounds == self.bounds else dataclasses.replace(self, bounds=bounds)

    def distribution_on(self, design: IntegrationDesign) -> FittedDistribution:
        """Return the output's distribution over a plain sample of points."""
        predictions = self.emulator.on(design)
        return FittedDistribution(self.errors, predictions, self.z, self.unseen, self.bounds, self.knows_tails)

    @functools.cached_property
    def _usual(self) -> FittedDistribution:
        return self.distribution_on(self.points.of_size(self.points.usual_size, self.emulator.cost))

    @property
    def _large_sample(self) -> IntegrationDesign:
        return self.points.of_size(_POINTS_FOR_CHANCES, self.emulator.cost)

    def moments(self) -> tuple[float, float]:
        return self._usual.moments()

    def quantiles(self, levels: Sequence[float]) -> Array:
        return self._usual.quantiles(levels)

    def samples(self) -> Array:
        return self._usual.samples

    def chance(self, inside: Condition) -> Array:
        return self.distribution_on(self._large_sample).chance(inside)

    def chances(self, inside: Condition) -> tuple[dict[str, Array], Array]:
        return self._large_sample.columns(), self.distribution_on(self._large_sample).chances(inside)

    def event_findings(self, inside: Condition) -> Findings:
        link = functools.partial(self.distribution_on(self._large_sample).chance_given, inside)
        return self.findings_of(link, inside(self.errors.output.raw) * 1.0)
