"""Stacking: fit every kind of model, cross-validate each, and blend them with weights from their held-out errors."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.stack.gaussian_process import GaussianProcess, LogGaussianProcess, hyperparameter_runs
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features, Model
from sensa.surrogate.stack.product import ProductModel
from sensa.surrogate.stack.single_index import SingleIndexModel, most_curved_direction

_PROCESS_RUNS, _CURVE_RUNS = 2500, 1200  # the most that each kind learns from
# A model's evidence gap is how far its log marginal likelihood is behind the best model's, per run.
_MAX_GAP = 1.0
_MAX_GAP_OF_PROCESS = 3.0  # the evidence flatters the models that kind many variances
_LEAST_WEIGHT = 0.03
_LEAST_EARLY_WEIGHT, _FEWEST_VALIDATION_RUNS = 0.01, 16  # for dropping a model before all folds are done
_DOUBTFUL_ERROR = 0.02  # a share of the variance, missed on held-out runs
_BEATEN = 1.5  # times the least held-out error


@dataclass(frozen=True)
class Blend:
    """A weighted mean of models. The heaviest comes first."""

    models: list[Model]
    weights: Array

    def predict(self, features: Features) -> Array:
        """Return the predictions: (blocks, rows)."""
        return np.tensordot(self.weights, [model.predict(features) for model in self.models], axes=1)


@dataclass(frozen=True)
class Stack:
    """The blend fitted to all runs, with the results of its cross-validation."""

    whole: Blend  # fitted to all runs
    partial: list[Blend]  # the cross-validation blends, each fitted without one fold
    held_out: Array  # each run, as predicted by the blend that never saw it
    process: GaussianProcess  # of the output itself, whatever its weight: its posterior variance shows gaps


class TrainingSet:
    """Some of the runs, and the kinds of model that can be fitted to them."""

    def __init__(self, modes: Modes, values: Array, y: Array) -> None:
        self.runs = len(y)
        self._of_process = modes, values[:, :_PROCESS_RUNS], y[:_PROCESS_RUNS]
        self._of_curves = modes, values[:, :_CURVE_RUNS], y[:_CURVE_RUNS]
        self._fitted: dict[Callable[[TrainingSet], Model], Model] = {}

    @cached_property
    def process(self) -> GaussianProcess:
        return GaussianProcess(*self._of_process)

    def fit(self, kind: Callable[["TrainingSet"], Model]) -> Model:
        """Fit one kind of model, once. The Gaussian process stands in if that fails, as when the output is constant."""
        if kind not in self._fitted:
            try:
                self._fitted[kind] = kind(self) if np.ptp(self._of_curves[2]) else self.process
            except np.linalg.LinAlgError:
                self._fitted[kind] = self.process
        return self._fitted[kind]

    def plain_process(self) -> Model:
        return self.process

    def log_process(self) -> Model:
        return LogGaussianProcess(*self._of_process)

    def softened_log_process(self) -> Model:
        return LogGaussianProcess(*self._of_process, is_softened=True)

    def product(self) -> Model:
        return ProductModel(*self._of_curves)

    def single_index_from_effects(self) -> Model:
        return SingleIndexModel(*self._of_curves, self.process.main_effects)

    def single_index_from_curvature(self) -> Model:
        return SingleIndexModel(*self._of_curves, most_curved_direction(self.process))


@dataclass(eq=False)
class Candidate:
    """One kind of model, with its cross-validation so far."""

    kind: Callable[[TrainingSet], Model]
    trial: Model  # fitted to the runs on which all are compared
    evidence_gap: float = 0.0
    partial: list[Model] = field(default_factory=list)
    held_out: list[Array] = field(default_factory=list)  # for each fold


def fit_stack(modes: Modes, values: Array, y: Array, folds: Array) -> Stack:
    """Fit, cross-validate and blend the models.

    `values` is (inputs, runs, modes), with the runs in random order, and `folds` numbers their folds from 0.
    Every hyperparameter is fitted anew without each fold, so that the held-out errors are not optimistic.
    """
    head, by_fold = slice(hyperparameter_runs(len(values))), np.argsort(folds, kind="stable")
    with np.errstate(all="ignore"):
        first = TrainingSet(modes, values[:, head], y[head])
        candidates = _cross_validated(_promising(first, TrainingSet.log_process), modes, values, y, folds)
        candidates, weights = _stacking_weights(candidates, y[by_fold], _LEAST_WEIGHT)
        if _is_misled_by_small_values(candidates, y[by_fold]):
            known = {candidate.kind for candidate in candidates}
            others = [
                candidate
                for candidate in _promising(first, TrainingSet.softened_log_process)
                if candidate.kind not in known
            ]
            candidates += _cross_validated(others, modes, values, y, folds)
            candidates = _without_beaten_logarithm(candidates, y[by_fold])
            candidates, weights = _stacking_weights(candidates, y[by_fold], _LEAST_WEIGHT)
        everything = TrainingSet(modes, values, y) if len(y) > len(y[head]) else None
        whole = [everything.fit(candidate.kind) if everything else candidate.trial for candidate in candidates]
    held_out = np.empty(len(y))
    held_out[by_fold] = weights @ [np.concatenate(candidate.held_out) for candidate in candidates]
    partial = [
        Blend(list(models), weights) for models in zip(*(candidate.partial for candidate in candidates), strict=True)
    ]
    return Stack(Blend(whole, weights), partial, held_out, first.process)


def _cross_validated(
    candidates: list[Candidate], modes: Modes, values: Array, y: Array, folds: Array
) -> list[Candidate]:
    """Run k-fold cross-validation. Return the candidates that did not fall far behind on the way."""
    by_fold = np.argsort(folds, kind="stable")
    for fold in range(folds.max() + 1):
        is_held = folds == fold
        training, unseen = TrainingSet(modes, values[:, ~is_held], y[~is_held]), Features.of_rows(values[:, is_held])
        for candidate in candidates:
            candidate.partial.append(training.fit(candidate.kind))
            candidate.held_out.append(candidate.partial[-1].predict(unseen)[:, 0])
        validation_y = y[by_fold[: np.sum(folds <= fold)]]
        if len(validation_y) >= _FEWEST_VALIDATION_RUNS and len(candidates) > 1:
            candidates, _ = _stacking_weights(candidates, validation_y, _LEAST_EARLY_WEIGHT)
    return candidates


def _is_misled_by_small_values(candidates: list[Candidate], y: Array) -> bool:
    """Whether the marginal likelihood favours a logarithm that predicts poorly.

    It rewards a logarithm for telling 1e-9 from 1e-12, though the variance is in the large values.
    """
    favourite = min(candidates, key=lambda candidate: candidate.evidence_gap)
    return _is_plain_logarithm(favourite) and _validation_error(favourite, y) > _DOUBTFUL_ERROR * y.var()


def _without_beaten_logarithm(candidates: list[Candidate], y: Array) -> list[Candidate]:
    """Drop a logarithm that predicts clearly worse. Even at a small weight, its wild values would rule the variance."""
    limit = _BEATEN * min(_validation_error(candidate, y) for candidate in candidates)
    return [
        candidate
        for candidate in candidates
        if not _is_plain_logarithm(candidate) or _validation_error(candidate, y) <= limit
    ]


def _is_plain_logarithm(candidate: Candidate) -> bool:
    return isinstance(candidate.trial, LogGaussianProcess) and candidate.trial.floor == 0


def _validation_error(candidate: Candidate, y: Array) -> float:
    """Return the mean squared cross-validation error so far."""
    error = np.mean((np.concatenate(candidate.held_out) - y) ** 2)
    return float(np.clip(np.nan_to_num(error, nan=np.inf), 1e-30, 1e30))


def _promising(training: TrainingSet, of_logarithm: Callable[[TrainingSet], Model]) -> list[Candidate]:
    """Fit each kind of model once; return those whose marginal likelihood makes them worth cross-validating."""

    def tried(*kinds: Callable[[TrainingSet], Model]) -> list[Candidate]:
        return sorted((Candidate(kind, training.fit(kind)) for kind in kinds), key=_neg_log_likelihood)

    if training.process.is_exact:
        return tried(TrainingSet.plain_process)
    processes = tried(TrainingSet.plain_process, of_logarithm)
    candidates = [
        *processes,
        *tried(TrainingSet.product),
        tried(TrainingSet.single_index_from_effects, TrainingSet.single_index_from_curvature)[0],
    ]
    least = min(map(_neg_log_likelihood, candidates))
    for candidate in candidates:
        candidate.evidence_gap = (_neg_log_likelihood(candidate) - least) / training.runs
    return [
        candidate
        for candidate in candidates
        if candidate.evidence_gap < (_MAX_GAP_OF_PROCESS if candidate is processes[0] else _MAX_GAP)
    ]


def _neg_log_likelihood(candidate: Candidate) -> float:
    return float(np.nan_to_num(candidate.trial.neg_log_likelihood, nan=np.inf))


def _stacking_weights(candidates: list[Candidate], y: Array, least: float) -> tuple[list[Candidate], Array]:
    """Return the candidates whose stacking weight is `least` or more, heaviest first, and their weights."""
    errors = np.array([_validation_error(candidate, y) for candidate in candidates])
    merits = (errors.min() / errors) ** 1.5 * np.exp([-candidate.evidence_gap for candidate in candidates])
    order = np.argsort(-merits, kind="stable")
    chosen = order[merits[order] >= least * merits.sum()]
    return [candidates[i] for i in chosen], merits[chosen] / merits[chosen].sum()
