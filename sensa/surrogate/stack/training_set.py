"""The kinds of model, and how each is fitted to a set of runs."""

import copy
from collections.abc import Callable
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
from sensa.surrogate.stack.single_index import SingleIndexModel, most_curved_direction

_PROCESS_RUNS, _CURVE_RUNS, _REGIME_RUNS = 2500, 1200, 800  # the most that each kind learns from
# With fewer runs, hyperparameters that start from a fit to all runs make the cross-validation clearly optimistic.
_WARM_START_RUNS = 150
_REFIT_ROUNDS = 4
_PLAIN, _LOG, _SOFTENED_LOG = "plain", "log", "softened log"  # the scales of the output

Kind = Callable[["TrainingSet"], Model]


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

    def __init__(self, modes: Modes, values: Array, y: Array, first: "TrainingSet | None" = None) -> None:
        """`first` is the set on which the kinds were chosen. Its switches are the starting point for these runs."""
        self.modes, self.values, self.y, self._first = modes, values[:, :_PROCESS_RUNS], y[:_PROCESS_RUNS], first
        self._of_curves = modes, values[:, :_CURVE_RUNS], y[:_CURVE_RUNS]
        self._fitted: dict[Kind, Model] = {}
        self._processes: dict[str, GaussianProcess] = {}
        self._regimes: tuple[str, RegimeFit] | None = None

    def fit(self, kind: Kind) -> Model:
        """Fit one kind of model, once. The Gaussian process stands in if that fails, as when the output is constant."""
        if kind not in self._fitted:
            try:
                self._fitted[kind] = kind(self) if np.ptp(self._of_curves[2]) else self.process
            except np.linalg.LinAlgError:
                self._fitted[kind] = self.process
        return self._fitted[kind]

    @property
    def process(self) -> GaussianProcess:
        """The Gaussian process of the output itself."""
        return self._process_on(_PLAIN)

    def _process_on(self, scale: str) -> GaussianProcess:
        if scale not in self._processes:
            first = self._first
            earlier = first._processes.get(scale) if first and len(self.y) >= _WARM_START_RUNS else None
            start = earlier.scores if earlier else None
            self._processes[scale] = GaussianProcess(self.modes, self.values, self._outputs_on(scale), start)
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
        model = fit.on(self.values[:, :_REGIME_RUNS], self._outputs_on(scale)[:_REGIME_RUNS]).refined(
            rounds=_REFIT_ROUNDS
        )
        return self._back_from(scale, model) if model else self.process

    def _found_regimes(self) -> Model:
        """Search for switches on the output's scale and on its logarithm's, the likelier first."""
        best: Model = self.process
        scales = [_PLAIN]
        if Logarithm.of(self.y, is_softened=False).floor == 0:
            scales.append(_LOG)
        to_beat = min(self._back_from(scale, self._process_on(scale)).neg_log_likelihood for scale in scales)
        for scale in scales:
            found = find_regimes(self.modes, self._outputs_on(scale), self._process_on(scale))
            if found and (model := self._back_from(scale, found[1])).neg_log_likelihood < to_beat:
                best, to_beat, self._regimes = model, model.neg_log_likelihood, (scale, found[0])
                if found[1].process.is_exact:
                    break
        return best
