"""The kinds of model, and how each is fitted to a set of runs."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.stack.clipped import ClippedProcess, limits_of
from sensa.surrogate.stack.gaussian_process import GaussianProcess, hyperparameter_runs
from sensa.surrogate.stack.logarithm import Logarithm, LogModel
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Model
from sensa.surrogate.stack.product import ProductModel
from sensa.surrogate.stack.regimes import RegimeFit, RegimeModel, find_regimes
from sensa.surrogate.stack.shrinkage import ShrinkageModel
from sensa.surrogate.stack.single_index import SingleIndexModel, most_curved_direction
from sensa.surrogate.stack.switches import JUMP

MOST_RUNS, _CURVE_RUNS, _REGIME_RUNS = 2500, 1200, 800  # the most that each kind learns from
# With fewer runs, hyperparameters that start from a fit to all runs make the cross-validation clearly optimistic.
_WARM_START_RUNS, _WARM_STEPS = 150, 5
_LARGE = 1.8  # times the runs of the first set
_REFIT_ROUNDS = 4
_PLAIN, _LOG, _SOFTENED_LOG = "plain", "log", "softened log"  # the scales of the output

Kind = Callable[["TrainingSet"], Model]


@dataclass(frozen=True)
class Effort:
    """How widely to search for a model. The fits of a long series are many, and can afford less."""

    kinds: tuple[str, ...] | None = None  # the names of those to try beside the plain Gaussian process; None for all
    least_switch_gain: float = 0.0  # in the log marginal likelihood per run, for a first guess at a switch to be tried

    def allows(self, kind: Kind) -> bool:
        return self.kinds is None or kind.__name__ in (*self.kinds, "plain_process", "softened_log_process")


FULL_EFFORT = Effort()


def has_jump(model: Model) -> bool:
    if isinstance(model, LogModel):
        return has_jump(model.model)
    return isinstance(model, RegimeModel) and any(switch.shape == JUMP for switch in model.switches)


def posterior_draw(model: Model) -> Model:
    """Return the model with its jumps, if it has any, drawn from their posterior.

    The runs may leave a wide gap around a jump. Fits to different folds would all put it in the middle, and agree.
    """
    if isinstance(model, LogModel):
        other = copy.copy(model)
        other.model = posterior_draw(model.model)
        return other
    return model.posterior_draw() if isinstance(model, RegimeModel) else model


class TrainingSet:
    """Some of the runs, and the kinds of model that can be fitted to them."""

    def __init__(
        self, modes: Modes, values: Array, y: Array, first: "TrainingSet | None" = None, effort: Effort = FULL_EFFORT
    ) -> None:
        """`first` is the set on which the kinds were chosen. Its switches are the starting point for these runs."""
        self.modes, self.effort, self._first = modes, effort, first
        self.values, self.y = np.ascontiguousarray(values[:, :MOST_RUNS]), y[:MOST_RUNS]
        self._of_curves = modes, values[:, :_CURVE_RUNS], y[:_CURVE_RUNS]
        self._fitted: dict[Kind, Model] = {}
        self._processes: dict[str, GaussianProcess] = {}
        self._regimes: tuple[str, RegimeFit] | None = None

    @property
    def _is_large(self) -> bool:
        """Whether the first set holds so few of these runs that its fits may be continued without much optimism."""
        return self._first is not None and len(self.y) >= _LARGE * len(self._first.y)

    def fit(self, kind: Kind) -> Model:
        """Fit one kind of model, once. The Gaussian process stands in if that fails, as when the output is constant."""
        if kind not in self._fitted:
            try:
                self._fitted[kind] = self._new_fit(kind) if np.ptp(self._of_curves[2]) else self.process
            except np.linalg.LinAlgError:
                self._fitted[kind] = self.process
        return self._fitted[kind]

    def _new_fit(self, kind: Kind) -> Model:
        earlier = self._first.fit(kind) if self._first and self._is_large else None
        return earlier.refitted(*self._of_curves[1:]) if isinstance(earlier, ShrinkageModel) else kind(self)

    @property
    def process(self) -> GaussianProcess:
        """The Gaussian process of the output itself."""
        return self._process_on(_PLAIN)

    def _process_on(self, scale: str) -> GaussianProcess:
        if scale not in self._processes:
            first = self._first
            earlier = first._processes.get(scale) if first and len(self.y) >= _WARM_START_RUNS else None
            start, steps = (earlier.scores, 0 if self._is_large else _WARM_STEPS) if earlier else (None, None)
            self._processes[scale] = GaussianProcess(self.modes, self.values, self._outputs_on(scale), start, steps)
        return self._processes[scale]

    def _outputs_on(self, scale: str) -> Array:
        return self.y if scale == _PLAIN else Logarithm.of(self.y, scale == _SOFTENED_LOG)(self.y)

    def _back_from(self, scale: str, model: Model) -> Model:
        """Turn a model on this scale into one of the output itself."""
        if scale == _PLAIN:
            return model
        logarithm = Logarithm.of(self.y, scale == _SOFTENED_LOG)
        return LogModel(logarithm, model, logarithm(self.y[: hyperparameter_runs(len(self.values))]))

    def plain_process(self) -> Model:
        return self.process

    def log_process(self) -> Model:
        return self._back_from(_LOG, self._process_on(_LOG))

    def softened_log_process(self) -> Model:
        return self._back_from(_SOFTENED_LOG, self._process_on(_SOFTENED_LOG))

    def product(self) -> Model:
        return ProductModel(*self._of_curves)

    def single_index_from_effects(self) -> Model:
        return SingleIndexModel(*self._of_curves, self.process.main_effects)

    def single_index_from_curvature(self) -> Model:
        return SingleIndexModel(*self._of_curves, most_curved_direction(self.process))

    @cached_property
    def limits(self) -> tuple[float, float] | None:
        """The floor and the ceiling at which the output is clipped, if it is."""
        return self._first.limits if self._first else limits_of(self.y)

    def clipped_process(self) -> Model:
        assert self.limits
        return ClippedProcess(self.modes, self.values, self.y, self.limits)

    def regimes(self) -> Model:
        """Fit a process with switches. Return the plain process if the runs show none."""
        if self._first is None:
            return self._found_regimes()
        assert self._first._regimes
        scale, fit = self._first._regimes
        values, y = self.values[:, :_REGIME_RUNS], self._outputs_on(scale)[:_REGIME_RUNS]
        model = fit.on(values, y, keeps_hyperparameters=self._is_large).refined(rounds=_REFIT_ROUNDS)
        return self._back_from(scale, model) if model else self.process

    def _found_regimes(self) -> Model:
        """Search for switches on the output's scale and on its logarithm's, the likelier first."""
        best: Model = self.process
        scales = [_PLAIN]
        if Logarithm.of(self.y, is_softened=False).floor == 0:
            scales.append(_LOG)
        to_beat = min(self._back_from(scale, self._process_on(scale)).neg_log_likelihood for scale in scales)
        least_gain = self.effort.least_switch_gain * len(self.y)
        for scale in scales:
            found = find_regimes(self.modes, self._outputs_on(scale), self._process_on(scale), least_gain)
            if found and (model := self._back_from(scale, found[1])).neg_log_likelihood < to_beat:
                best, to_beat, self._regimes = model, model.neg_log_likelihood, (scale, found[0])
                if found[1].process.is_exact:
                    break
        return best


def most_runs(kind: Kind) -> int:
    """Return the most runs that this kind of model learns from."""
    curves = TrainingSet.product, TrainingSet.single_index_from_effects, TrainingSet.single_index_from_curvature
    return _REGIME_RUNS if kind is TrainingSet.regimes else _CURVE_RUNS if kind in curves else MOST_RUNS
