"""An output as the fits see it. Of many outputs only a few are fitted, and the others are sums of those."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensa.arrays import Array
from sensa.methods.common.base import standardised
from sensa.methods.surrogate.integration_design import Fresh
from sensa.methods.surrogate.training_runs import Runs
from sensa.surrogate.control.basis import Dictionary
from sensa.surrogate.control.forms import Expansion, Form
from sensa.surrogate.control.greedy import fit_expansion, fit_product
from sensa.surrogate.control.training import Training
from sensa.surrogate.stack.stacking import fit_stack

_CONTROL_TERMS = 100
_REMOTE_POINTS = 128
_USUAL_REMOTENESS, _GREAT_REMOTENESS = 2, 50  # the ratio of the two doubts
_TAIL_RUNS = 6
_LEAST_COST = 100
_NEAR_ZERO = 100  # in standard deviations
_NEGLIGIBLE = 1e-5  # a share of an output's variance


@dataclass(frozen=True)
class Output:
    """One output in the order of `Runs`: raw = centre + unit * y."""

    raw: Array
    y: Array
    centre: float
    unit: float

    @classmethod
    def of(cls, runs: Runs, values: Array) -> Output:
        """values is (blocks in use, 1)."""
        raw = values[runs.order]
        y, unit = standardised(raw)
        return cls(raw[:, 0], y[:, 0], float(raw[0, 0] - unit * y[0, 0]), unit)


class Fit:
    """The stack of one output, with its values on the fresh designs."""

    def __init__(self, runs: Runs, output: Output) -> None:
        # The stack must know where zero lies, for the logarithm of a positive output.
        is_near_zero = abs(output.centre) < _NEAR_ZERO * output.unit
        y, self._level = (output.raw / output.unit, output.centre / output.unit) if is_near_zero else (output.y, 0.0)
        self.runs, self.stack = runs, fit_stack(runs.modes, runs.values, y, runs.folds)
        self.held_out = self.stack.held_out - self._level
        self.error = float(np.mean((output.y - self.held_out) ** 2))
        self._whole: dict[Fresh, Array] = {}
        self._partial: dict[Fresh, Array] = {}
        self._controlled: dict[Fresh, Array] = {}
        self._doubts: tuple[float, float] | None = None
        self.control: Form | None = None

    def on(self, fresh: Fresh) -> Array:
        """(blocks, rows)"""
        if fresh not in self._whole:
            self._whole[fresh] = fresh.evaluated(self.stack.whole.predict)[0] - self._level
        return self._whole[fresh]

    def partial_on(self, fresh: Fresh) -> Array:
        """The fits that each lack one fold: (folds, blocks, rows)."""
        if fresh not in self._partial:
            self._partial[fresh] = fresh.evaluated(*(blend.predict for blend in self.stack.partial)) - self._level
        return self._partial[fresh]

    def doubts(self, fresh: Fresh) -> tuple[float, float]:
        """How unsure a Gaussian process is over the inputs' distribution, and among the runs."""
        if self._doubts is None:
            points = self.runs.modes.at(fresh.x[:_REMOTE_POINTS, 0, self.runs.inputs])
            self._doubts = self.stack.process.doubts(points, self.runs.folds)
        return self._doubts

    @property
    def at_stake_in_tails(self) -> float:
        """Beyond the last run of an unbounded input, a curve with several bends may go on in any way."""
        is_unbounded = [not marginal.is_bounded for marginal in self.runs.marginals]
        bends = self.stack.process.main_effects[is_unbounded, 2:]
        return float(np.sum(bends**2)) * (_TAIL_RUNS / len(self.runs)) ** 2

    def find_control(self, pilot: Fresh, dictionary: Dictionary, may_multiply: bool) -> None:
        """Approximates the fit by a form whose indices are known exactly, so that only the rest is sampled."""
        x, y = pilot.x[:, :2].reshape(-1, 1, pilot.x.shape[2]), self.on(pilot)[:, :2].reshape(-1, 1)
        data = Training(dictionary, x, y, np.array([-1]))
        fitters = (fit_expansion, fit_product) if may_multiply else (fit_expansion,)
        forms = [fitter(data, _CONTROL_TERMS) for fitter in fitters]
        self.control = min(forms, key=lambda form: np.nan_to_num(np.var(y - form.predict(x)), nan=np.inf))

    def control_on(self, fresh: Fresh) -> Array:
        if fresh not in self._controlled:
            assert self.control is not None
            self._controlled[fresh] = self.control.predict(fresh.x)
        return self._controlled[fresh]


@dataclass(frozen=True)
class Emulator:
    """A weighted sum of fits. All values are standardised, and in the order of `Runs`."""

    fits: list[Fit]
    weights: Array
    output: Output
    held_out: Array

    @classmethod
    def of_output(cls, runs: Runs, output: Output) -> Emulator:
        fit = Fit(runs, output)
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
    def cost(self) -> float:
        """Of one prediction, in units of what a Gaussian process spends on each run. A series may take longer."""
        costs = [_LEAST_COST + sum(model.cost for model in fit.stack.whole.models) for fit in self.fits]
        return sum(costs) / len(costs) ** 0.5

    def _summed(self, part: Callable[[Fit], Array]) -> Array:
        return np.tensordot(self.weights, [part(fit) for fit in self.fits], axes=1)

    def on(self, fresh: Fresh) -> Array:
        return self._summed(lambda fit: fit.on(fresh))

    def partial_on(self, fresh: Fresh) -> Array:
        return self._summed(lambda fit: fit.partial_on(fresh))

    def control_on(self, fresh: Fresh) -> Array:
        return self._summed(lambda fit: fit.control_on(fresh))

    def unseen(self, fresh: Fresh) -> float:
        """The share of the variance that it may miss, beyond its held-out error, where there are no runs."""
        doubts = [fit.doubts(fresh) for fit in self.fits]
        anywhere, among_runs = np.average(doubts, axis=0, weights=self.weights**2 + 1e-30)
        in_proportion = (anywhere / among_runs / _USUAL_REMOTENESS - 1) * self.unexplained
        in_tails = min(2 * self.unexplained, self.weights**2 @ [fit.at_stake_in_tails for fit in self.fits])
        return float(max(in_tails, in_proportion, anywhere - _GREAT_REMOTENESS * among_runs))

    def control(self, pilot: Fresh, dictionary: Dictionary) -> Form:
        """A form close to it whose indices are known exactly."""
        for fit in self.fits:
            if fit.control is None:
                fit.find_control(pilot, dictionary, may_multiply=len(self.fits) == 1)
        forms = [fit.control for fit in self.fits if fit.control]
        return forms[0].scaled(float(self.weights[0])) if len(forms) == 1 else Expansion.summed(forms, self.weights)


def emulators_of_many(runs: Runs, outputs: list[Output], most_fits: int) -> list[Emulator]:
    """One for each. Outputs are fitted until they span the rest as well as they are known.

    Real outputs keep their structure, such as being positive or a product, which principal components would lose.
    """
    fits: list[Fit] = []
    ys = left = np.column_stack([output.y for output in outputs])
    while len(fits) < min(most_fits, len(runs) // 4):
        chosen = _most_telling(left)
        fits.append(Fit(runs, outputs[chosen]))
        direction = left[:, chosen] / np.linalg.norm(left[:, chosen])
        left = left - np.outer(direction, direction @ left)
        if np.mean(left**2, axis=0).max() < max(_NEGLIGIBLE, float(np.median([fit.error for fit in fits])) / 2):
            break
    # Weights found from held-out predictions cannot lean on small differences between uncertain fits.
    predictions = np.column_stack([fit.held_out for fit in fits])
    solver = np.linalg.pinv(predictions)
    weights, leverages = solver @ ys, np.einsum("ij,ji->i", predictions, solver)
    held_out = ys - (ys - predictions @ weights) / np.maximum(1 - leverages, 0.1)[:, None]
    return [Emulator(fits, *parts) for parts in zip(weights.T, outputs, held_out.T, strict=True)]


def _most_telling(left: Array) -> int:
    """The column that explains most of all the columns."""
    sizes = (left**2).sum(axis=0)
    explained = (np.linalg.multi_dot([left, left.T, left]) * left).sum(axis=0)
    return int(np.argmax(explained / np.maximum(sizes, 1e-3 * sizes.max())))
