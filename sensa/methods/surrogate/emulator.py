"""The emulator of an output. Of many outputs only a few are fitted, and the others are weighted sums of those."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sensa.arrays import Array
from sensa.methods.common.base import standardised
from sensa.methods.surrogate.calibration import CALIBRATION
from sensa.methods.surrogate.integration_design import IntegrationDesign
from sensa.methods.surrogate.noisy_fit import is_noisy, with_noise
from sensa.methods.surrogate.training_runs import TrainingRuns
from sensa.surrogate.cache import cached
from sensa.surrogate.control.basis import Dictionary
from sensa.surrogate.control.forms import Expansion, Form
from sensa.surrogate.control.greedy import fit_expansion, fit_product
from sensa.surrogate.control.training import TrainingBlocks
from sensa.surrogate.noise.model import NoiseModel
from sensa.surrogate.noise.predictor import NoisyPredictor
from sensa.surrogate.predictor import Predictor
from sensa.surrogate.stack.stacking import Stack, fit_stack
from sensa.surrogate.stack.training_set import FULL_EFFORT, Effort, has_jump

_CONTROL_TERMS = 100
_REMOTE_POINTS = 128
_LEAST_COST = 100
_NEAR_ZERO = 100  # in standard deviations
_FULL_FITS, _PROVEN_WEIGHT, _MUCH_WORSE = 2, 0.3, 2.0
_CLEAR_SWITCH = 0.08  # see `Effort`
_NEGLIGIBLE = 1e-5  # a share of an output's variance


@dataclass(frozen=True)
class Output:
    """One output in the order of `TrainingRuns`: raw = centre + unit * y."""

    raw: Array
    y: Array
    centre: float
    unit: float

    @classmethod
    def of(cls, runs: TrainingRuns, values: Array) -> Output:
        """Standardise an output, given as (blocks in use, 1)."""
        raw = values[runs.order]
        y, unit = standardised(raw)
        return cls(raw[:, 0], y[:, 0], float(raw[0, 0] - unit * y[0, 0]), unit)


class Fit:
    """The stack of one output, with its values on the integration designs."""

    def __init__(
        self, runs: TrainingRuns, output: Output, like: Fit | None = None, effort: Effort = FULL_EFFORT
    ) -> None:
        """A noisy output can do without a stack of its own, given the fit of another output of the same runs."""
        # The stack must know where zero lies, for the logarithm of a positive output.
        is_near_zero = abs(output.centre) < _NEAR_ZERO * output.unit
        y, self.level = (output.raw / output.unit, output.centre / output.unit) if is_near_zero else (output.y, 0.0)
        self.runs = runs
        self.stack: Stack = like.stack if like else cached(fit_stack, runs.modes, runs.values, y, runs.folds, effort)
        self.noise: NoiseModel | None = None
        if like or is_noisy(runs, output.y):
            scale = 0.0 if is_near_zero else output.centre, output.unit
            self.stack, self.noise = with_noise(runs, output.raw, scale, self.stack, is_rival=not like)
        self.held_out = self.stack.held_out - self.level
        self.error = float(np.mean((output.y - self.held_out) ** 2))
        self._whole: dict[IntegrationDesign, Array] = {}
        self._partial: dict[IntegrationDesign, Array] = {}
        self._controlled: dict[IntegrationDesign, Array] = {}
        self._posterior_variances: tuple[float, float] | None = None
        self.control: Form | None = None

    def on(self, design: IntegrationDesign) -> Array:
        """Return the predictions on a design: (blocks, rows)."""
        if design not in self._whole:
            self._whole[design] = design.evaluated(self.stack.whole.predict)[0] - self.level
        return self._whole[design]

    def partial_on(self, design: IntegrationDesign) -> Array:
        """Return the predictions of the cross-validation fits: (folds, blocks, rows)."""
        if design not in self._partial:
            self._partial[design] = design.evaluated(*(blend.predict for blend in self.stack.partial)) - self.level
        return self._partial[design]

    def posterior_variances(self, design: IntegrationDesign) -> tuple[float, float]:
        """Return the Gaussian process's mean posterior variance over the inputs' distribution, and at held-out runs."""
        if self._posterior_variances is None:
            points = self.runs.modes.at(design.x[:_REMOTE_POINTS, 0, self.runs.inputs])
            self._posterior_variances = self.stack.process.mean_posterior_variance(points, self.runs.folds)
        return self._posterior_variances

    @property
    def at_stake_in_tails(self) -> float:
        """The share of the variance at risk beyond the last run of unbounded inputs, where wavy curves extrapolate."""
        is_unbounded = [not marginal.is_bounded for marginal in self.runs.marginals]
        bends = self.stack.process.main_effects[is_unbounded, 2:]
        return float(np.sum(bends**2)) * (CALIBRATION.tail_runs / len(self.runs)) ** 2

    def find_control(self, pilot: IntegrationDesign, dictionary: Dictionary, may_multiply: bool) -> None:
        """Approximate the fit by a control variate with exactly known indices, so that only the rest is sampled."""
        x, y = pilot.x[:, :2].reshape(-1, 1, pilot.x.shape[2]), self.on(pilot)[:, :2].reshape(-1, 1)
        data = TrainingBlocks(dictionary, x, y, np.array([-1]))
        fitters = (fit_expansion, fit_product) if may_multiply else (fit_expansion,)
        forms = [fitter(data, _CONTROL_TERMS) for fitter in fitters]
        self.control = min(forms, key=lambda form: np.nan_to_num(np.var(y - form.predict(x)), nan=np.inf))

    def control_on(self, design: IntegrationDesign) -> Array:
        if design not in self._controlled:
            assert self.control is not None
            self._controlled[design] = self.control.predict(design.x)
        return self._controlled[design]


@dataclass(frozen=True)
class Emulator:
    """A weighted sum of fits. All values are standardised, and in the order of `TrainingRuns`."""

    fits: list[Fit]
    weights: Array
    output: Output
    held_out: Array
    shared: dict[Hashable, Any] | None = None  # results that many emulators of the same fits have in common

    @classmethod
    def of_output(cls, runs: TrainingRuns, output: Output, like: Fit | None = None) -> Emulator:
        fit = Fit(runs, output, like)
        return cls([fit], np.ones(1), output, fit.held_out)

    @cached_property
    def unexplained(self) -> float:
        """The share of the runs' variance that it misses on held-out runs."""
        return float(np.mean((self.output.y - self.held_out) ** 2))

    @property
    def name(self) -> str:
        leading = self.fits[int(np.abs(self.weights).argmax())]
        return leading.stack.whole.models[0].name

    @property
    def fitted_runs(self) -> float:
        """How many runs its fits learnt from. Further runs do not make its indices more precise."""
        return min(fit.stack.runs for fit in self.fits)

    @property
    def sharpness(self) -> float:
        """The weight in it of models with jumps."""
        of_fits = [fit.stack.whole.weights @ list(map(has_jump, fit.stack.whole.models)) for fit in self.fits]
        return float(np.average(of_fits, weights=self.weights**2 + 1e-30))

    @property
    def cost(self) -> float:
        """The cost of one prediction, in Gaussian process terms (one for each run). A series is allowed more."""
        costs = [_LEAST_COST + sum(model.cost for model in fit.stack.whole.models) for fit in self.fits]
        return sum(costs) / len(costs) ** 0.5

    @cached_property
    def predictor(self) -> Predictor:
        """The same fit in the user's units, for any points."""
        output, weights = self.output, self.output.unit * self.weights
        offset = output.centre - float(weights @ [fit.level for fit in self.fits])
        stacks, held_out = [fit.stack for fit in self.fits], output.centre + output.unit * self.held_out
        parts, noise = (self.fits[0].runs.domain, stacks, weights, offset, output.raw, held_out), self.fits[0].noise
        return NoisyPredictor(*parts, noise=noise) if noise else Predictor(*parts)

    def _summed(self, part: Callable[[Fit], Array]) -> Array:
        return np.einsum("f,f...->...", self.weights, [part(fit) for fit in self.fits])

    def on(self, design: IntegrationDesign) -> Array:
        return self._summed(lambda fit: fit.on(design))

    def partial_on(self, design: IntegrationDesign) -> Array:
        return self._summed(lambda fit: fit.partial_on(design))

    def control_on(self, design: IntegrationDesign) -> Array:
        return self._summed(lambda fit: fit.control_on(design))

    def unseen(self, design: IntegrationDesign) -> float:
        """Return the share of the variance that it may miss, beyond its held-out error, where there are no runs."""
        variances = [fit.posterior_variances(design) for fit in self.fits]
        anywhere, among_runs = np.average(variances, axis=0, weights=self.weights**2 + 1e-30)
        in_proportion = (anywhere / among_runs / CALIBRATION.usual_remoteness - 1) * self.unexplained
        in_tails = min(2 * self.unexplained, self.weights**2 @ [fit.at_stake_in_tails for fit in self.fits])
        return float(max(in_tails, in_proportion, anywhere - CALIBRATION.great_remoteness * among_runs))

    def control(self, pilot: IntegrationDesign, dictionary: Dictionary) -> Form:
        """Return a control variate: a close approximation whose indices are known exactly."""
        for fit in self.fits:
            if fit.control is None:
                fit.find_control(pilot, dictionary, may_multiply=len(self.fits) == 1)
        forms = [fit.control for fit in self.fits if fit.control]
        return forms[0].scaled(float(self.weights[0])) if len(forms) == 1 else Expansion.summed(forms, self.weights)


def emulators_of_many(runs: TrainingRuns, outputs: list[Output], most_fits: int) -> list[Emulator]:
    """Return an emulator for each output. Outputs are fitted until they span the rest to within the fits' error.

    Real outputs keep their structure, such as being positive or a product, which principal components would lose.
    """
    are_noisy = [is_noisy(runs, output.y) for output in outputs]
    if any(are_noisy):  # one output's noise is no sum of the others', so each needs a noise model
        like = Fit(runs, outputs[are_noisy.index(True)]) if most_fits < len(outputs) else None
        plain = [output for output, noisy in zip(outputs, are_noisy, strict=True) if not noisy]
        others = iter(emulators_of_many(runs, plain, most_fits) if plain else [])
        pairs = zip(outputs, are_noisy, strict=True)
        return [Emulator.of_output(runs, output, like) if noisy else next(others) for output, noisy in pairs]
    fits: list[Fit] = []
    ys = residuals = np.column_stack([output.y for output in outputs])
    is_family = _is_family(ys)
    while len(fits) < min(most_fits, len(runs) // 4):
        chosen = _most_explanatory(residuals)
        fits.append(_next_of_family(runs, outputs[chosen], fits) if is_family else Fit(runs, outputs[chosen]))
        direction = residuals[:, chosen] / np.linalg.norm(residuals[:, chosen])
        residuals = residuals - np.outer(direction, direction @ residuals)
        if np.mean(residuals**2, axis=0).max() < max(_NEGLIGIBLE, float(np.median([fit.error for fit in fits])) / 2):
            break
    # Weights found from held-out predictions cannot lean on small differences between uncertain fits.
    predictions = np.column_stack([fit.held_out for fit in fits])
    solver = np.linalg.pinv(predictions)
    weights, leverages = solver @ ys, np.einsum("ij,ji->i", predictions, solver)
    held_out = ys - (ys - predictions @ weights) / np.maximum(1 - leverages, 0.1)[:, None]
    shared: dict[Hashable, Any] | None = {} if len(outputs) > len(fits) * (len(fits) + 3) else None
    return [Emulator(fits, *parts, shared) for parts in zip(weights.T, outputs, held_out.T, strict=True)]


def _is_family(ys: Array) -> bool:
    """Whether the columns are as alike as the points of a series: a tenth as many components hold nearly all."""
    variances = np.linalg.eigvalsh(ys.T @ ys if ys.shape[1] < len(ys) else ys @ ys.T)[::-1]
    return bool(variances[: min(ys.shape) // 10].sum() > 0.99 * variances.sum())


def _next_of_family(runs: TrainingRuns, output: Output, earlier: list[Fit]) -> Fit:
    """Fit one of many related outputs with the kinds of model that suited the earlier ones, unless they do badly."""
    if len(earlier) >= _FULL_FITS:
        kinds = {kind for fit in earlier for kind, weight in fit.stack.kinds.items() if weight >= _PROVEN_WEIGHT}
        fit = Fit(runs, output, effort=Effort(tuple(sorted(kinds)), _CLEAR_SWITCH))
        if fit.error <= _MUCH_WORSE * max(other.error for other in earlier):
            return fit
    return Fit(runs, output, effort=Effort(None, _CLEAR_SWITCH))


def _most_explanatory(residuals: Array) -> int:
    """Return the column that explains most of all the columns."""
    sizes = (residuals**2).sum(axis=0)
    explained = (np.linalg.multi_dot([residuals, residuals.T, residuals]) * residuals).sum(axis=0)
    return int(np.argmax(explained / np.maximum(sizes, 1e-3 * sizes.max())))
