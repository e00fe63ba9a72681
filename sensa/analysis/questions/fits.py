"""The fits behind an analysis, ready to be evaluated at any points."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensa.analysis.analyser import Analyser
from sensa.analysis.batches import Batch, sort_into_batches
from sensa.analysis.estimation import Estimated, Estimation
from sensa.analysis.failures import uncovered_share
from sensa.analysis.outcomes.bounds import usable_bounds
from sensa.analysis.outcomes.chances import fitted_chance
from sensa.analysis.outcomes.events import Event
from sensa.analysis.question import question_of
from sensa.analysis.questions.what_if import Inputs
from sensa.arrays import Array
from sensa.data.analysis import defined
from sensa.data.outcomes import UNSEEN_EVENTS, Chance, Quantile
from sensa.data.question import Question
from sensa.diagnostics import Diagnostic
from sensa.inputs.target import Target
from sensa.methods.common.samplers import unit_points
from sensa.methods.common.simulator import ConstantOutput, Simulator
from sensa.methods.given_data.assumptions import sample_warnings
from sensa.methods.surrogate.training_runs import TrainingRuns
from sensa.spec.distributions import Constant
from sensa.spec.schema import SEED_INPUT
from sensa.surrogate.cache import reusing_fits
from sensa.surrogate.fitted import FittedInput, FittedOutputs
from sensa.surrogate.predictor import Points, Predictor

_POINTS_FOR_FIGURES = 2**14
_POINTS_FOR_COVERAGE = 1024


class Fits:
    """A simulator for each output and threshold. It shares its fits with the analysis, through the cache in use."""

    def __init__(self, analyser: Analyser, inputs: Inputs) -> None:
        self.analyser, self.inputs = analyser, inputs
        self._options = dataclasses.replace(analyser.options, fit_only=True, transform=None, regression=False)
        self._of_events: dict[str, Simulator] = {}
        self._others: dict[str, Simulator] = {}
        self._lost: dict[str, float] = {}
        with reusing_fits() as self._cache:
            pass

    def _estimation(self, batch: Batch) -> Estimation:
        whole = self.analyser.whole
        return Estimation(whole.spec, whole.design, batch.blocks, len(batch.columns), self._options, True)

    def _simulators(self, batches: list[Batch]) -> Iterator[tuple[str, Simulator]]:
        reporter = self.analyser.reporter
        reporter.start("Fitting", sum(len(batch.columns) for batch in batches))
        try:
            for batch in (batch for batch in batches if batch.columns):
                for estimated in self._estimation(batch).of_outputs(self.analyser.whole.results, batch.columns):
                    if not estimated.points:
                        yield estimated.output, self._simulator(estimated)
                        reporter.advance()
        finally:
            reporter.finish()

    def _simulator(self, estimated: Estimated) -> Simulator:
        simulator, spec, name = estimated.findings.simulator, self.inputs.spec, estimated.output
        if simulator is None:
            assert estimated.y is not None
            return ConstantOutput(float(estimated.y.flat[0]))
        return simulator.within(usable_bounds(name, simulator.cross_validation()[0], spec))

    @cached_property
    def outputs(self) -> dict[str, Simulator]:
        """Those of the analysed outputs. Each point of a series has one."""
        with reusing_fits(self._cache):
            return dict(self._simulators(self.analyser.batches.usable))

    def including(self, names: Iterable[str]) -> dict[str, Simulator]:
        """Return the simulators of the analysed outputs, and of these others."""
        whole, known = self.analyser.whole, self.outputs | self._others
        if columns := [whole.results.outputs.index(name) for name in dict.fromkeys(names) if name not in known]:
            options = dataclasses.replace(self._options, needs_every_output=True)
            self._others |= self._simulators(
                sort_into_batches(whole.design, whole.results, columns, [], options).usable
            )
        return self.outputs | self._others

    def of_event(self, event: Event) -> Simulator:
        """Return the simulator of the quantity that decides an event."""
        quantity = event.with_margin().quantity
        assert quantity is not None
        if quantity.name in self.outputs:
            return self.outputs[quantity.name]
        if event.name not in self._of_events:
            (batch,) = (batch for batch in self.analyser.batches.usable if event in batch.events)
            estimated = self._estimation(batch).of_output(quantity.name or event.name, quantity.values)
            self._of_events[event.name] = self._simulator(estimated)
        return self._of_events[event.name]

    def chance(self, event: Event, limits: Iterable[float]) -> Chance:
        """Return a chance, given as (estimate, low, high), under another distribution than the runs'."""
        population = self.analyser.under(Target(self.inputs.problem, {}, ()))
        chance = fitted_chance(event, population, limits, self._options.confidence)
        chance.at_any_point = event.is_on_a_series
        if event.name not in self._lost:
            self._lost[event.name] = uncovered_share(population.design, population.results, np.isnan(event.indicator))
        if lost := self._lost[event.name]:  # the event may go either way where the runs fail
            low, high = chance.proven
            chance.proven_low, chance.proven_high, chance.is_uncovered = max(low - lost, 0), min(high + lost, 1), True
        return chance

    def quantiles(self, numbers: Array) -> list[Quantile]:
        """Return the quantiles at the analysis's levels, from (levels, 3): each one's estimate, low and high."""
        runs, quantiles = len(self.analyser.batches.usable[0].blocks), []
        for level, (estimate, low, high) in zip(self._options.quantiles, numbers, strict=True):
            is_far_out = min(level, 1 - level) * runs < UNSEEN_EVENTS
            quantiles.append(Quantile(level, defined(estimate), defined(low), defined(high), is_far_out))
        return quantiles

    def question(self) -> Question:
        """Return what the spec asks, for the advice."""
        evidence = self._estimation(self.analyser.batches.usable[0]).evidence
        return question_of(self.analyser.whole, self.analyser.events, evidence)

    def draw(self, target: Target | None, count: int, batch: int = 0) -> Points:
        """Return quasi-random draws of the inputs. Other batches are independent of this one."""
        target = target or Target(self.inputs.problem, {}, ())
        u = unit_points("sobol", len(target.problem.names), [count], [count, batch])
        return Points(self.inputs.problem.names, target.draw(u, self.inputs.problem.names))

    def coverage_warnings(self, target: Target | None) -> list[Diagnostic]:
        """Warn where the target leaves the runs, and raise SensaError where it lies far outside them."""
        if target is None:
            return []
        points = self.draw(target, _POINTS_FOR_COVERAGE)
        fitted = {
            each.predictor.domain: each for each in self.outputs.values() if isinstance(each.predictor, Predictor)
        }
        found = (warning for each in fitted.values() for warning in each.coverage_warnings(points, target))
        return list(dict.fromkeys(found))

    def sample_warnings(self) -> list[Diagnostic]:
        """Warn where the runs do not follow the distribution that is assumed for them, as an analysis of them does."""
        evidence = self._estimation(self.analyser.batches.usable[0]).evidence
        return [*TrainingRuns(evidence).warnings, *sample_warnings(evidence)]

    def values_in_runs(self, name: str) -> Array:
        """Return an input's values in the runs that were fitted."""
        return self.inputs.design.select([name])[self.analyser.batches.usable[0].blocks, 0]

    def predictors(self, with_outputs: bool = True) -> FittedOutputs:
        """Return what a `Surrogate` needs, or only its inputs."""
        inputs, whole, outputs = self.inputs, self.analyser.whole, self.outputs if with_outputs else {}
        is_stochastic = bool(inputs.spec and inputs.spec.is_stochastic)
        fitted = [
            FittedInput(name, marginal.labels, marginal.is_integer, inputs.default(name))
            for name, marginal in zip(inputs.problem.names, inputs.problem.marginals, strict=True)
            if not (is_stochastic and name == SEED_INPUT)
        ]
        x = whole.design.select([fitted_input.name for fitted_input in fitted])
        y = {name: whole.results.values[:, whole.results.outputs.index(name)] for name in outputs}
        declared = inputs.spec.inputs if inputs.spec else {}
        constants = {name: each.value for name, each in declared.items() if isinstance(each, Constant)}
        return FittedOutputs(
            fitted, {name: simulator.predictor for name, simulator in outputs.items()}, x, y, constants
        )


@dataclass(frozen=True)
class FitsUnder:
    """The fits under one distribution of the inputs. See `FitView`."""

    fits: Fits
    target: Target | None
    points: Points | None = None  # those that agree with --given

    @property
    def outputs(self) -> list[str]:
        return [name for name, simulator in self.fits.outputs.items() if not isinstance(simulator, ConstantOutput)]

    @property
    def is_of_runs(self) -> bool:
        return self.target is None and self.points is None

    def predictors(self, with_outputs: bool) -> FittedOutputs:
        return self.fits.predictors(with_outputs)

    def held_out(self, output: str) -> tuple[Array, Array]:
        return self.fits.outputs[output].cross_validation()

    def sample(self, outputs: list[str]) -> tuple[dict[str, Array], dict[str, Array]]:
        points = self.points or self.fits.draw(self.target, _POINTS_FOR_FIGURES)
        return points.columns(), {name: self.fits.outputs[name].realisations(points, 1)[0] for name in outputs}
