"""Stacking: fit every kind of model, cross-validate each, and blend them with weights from their held-out errors."""

from dataclasses import dataclass, field

import numpy as np

from sensa.arrays import Array
from sensa.reporting import report_detail
from sensa.surrogate.stack.gaussian_process import GaussianProcess, hyperparameter_runs
from sensa.surrogate.stack.logarithm import LogModel
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features, Model
from sensa.surrogate.stack.training_set import (
    FULL_EFFORT,
    MOST_RUNS,
    Effort,
    Kind,
    TrainingSet,
    most_runs,
    posterior_draw,
)

# A model's evidence gap is how far its log marginal likelihood is behind the best model's, per run.
_MAX_GAP = 1.0
_MAX_GAP_OF_PROCESS = 3.0  # the evidence flatters the models that learn many variances
_MAX_GAP_OF_REGIMES = 0.1
_CHUNK = 2048  # held-out runs that are predicted at once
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
    kinds: dict[str, float]  # the weight of each kind of model
    runs: float  # that the whole blend learnt from, as each kind takes only so many


@dataclass(eq=False)
class Candidate:
    """One kind of model, with its cross-validation so far."""

    kind: Kind
    trial: Model  # fitted to the runs on which all are compared
    evidence_gap: float = 0.0
    partial: list[Model] = field(default_factory=list)
    held_out: list[Array] = field(default_factory=list)  # for each fold


def fit_stack(modes: Modes, values: Array, y: Array, folds: Array, effort: Effort = FULL_EFFORT) -> Stack:
    """Fit, cross-validate and blend the models.

    `values` is (inputs, runs, modes), with the runs in random order, and `folds` numbers their folds from 0.
    The hyperparameters are fitted again without each fold, so that the held-out errors are not optimistic.
    """
    head, by_fold = slice(hyperparameter_runs(len(values))), np.argsort(folds, kind="stable")
    first = TrainingSet(modes, values[:, head], y[head], effort=effort)

    def cross_validated(candidates: list[Candidate]) -> list[Candidate]:
        return _cross_validated(candidates, first, values, y, folds)

    with np.errstate(all="ignore"):
        candidates = cross_validated(_promising(first, TrainingSet.log_process))
        candidates, weights = _stacking_weights(candidates, y[by_fold], _LEAST_WEIGHT)
        if _is_misled_by_small_values(candidates, y[by_fold]):
            known = {candidate.kind for candidate in candidates}
            others = _promising(first, TrainingSet.softened_log_process)
            candidates += cross_validated([other for other in others if other.kind not in known])
            candidates = _without_beaten_logarithm(candidates, y[by_fold])
            candidates, weights = _stacking_weights(candidates, y[by_fold], _LEAST_WEIGHT)
        everything = TrainingSet(modes, values, y, first) if len(y) > len(y[head]) else first
        whole = [everything.fit(candidate.kind) for candidate in candidates]
    held_out = np.empty(len(y))
    held_out[by_fold] = weights @ [np.concatenate(candidate.held_out) for candidate in candidates]
    partial = [
        Blend(list(models), weights) for models in zip(*(candidate.partial for candidate in candidates), strict=True)
    ]
    names = [candidate.kind.__name__ for candidate in candidates]
    runs = weights @ [min(len(y), most_runs(candidate.kind)) for candidate in candidates]
    weight_of = dict(zip(names, weights.tolist(), strict=True))
    return Stack(Blend(whole, weights), partial, held_out, first.process, weight_of, float(runs))


def _cross_validated(
    candidates: list[Candidate], first: TrainingSet, values: Array, y: Array, folds: Array
) -> list[Candidate]:
    """Run k-fold cross-validation. Return the candidates that did not fall far behind on the way."""
    by_fold = np.argsort(folds, kind="stable")
    for fold in range(folds.max() + 1):
        report_detail(f"cross-validation, fold {fold + 1} of {folds.max() + 1}")
        is_held = folds == fold
        kept, held = np.flatnonzero(~is_held)[:MOST_RUNS], np.flatnonzero(is_held)
        training = TrainingSet(first.modes, values[:, kept], y[kept], first)
        chunks = np.array_split(held, 1 + len(held) // _CHUNK)
        for candidate in candidates:
            model = training.fit(candidate.kind)
            candidate.partial.append(posterior_draw(model))
            candidate.held_out.append(
                np.vstack([model.predict(Features.of_rows(values[:, rows])) for rows in chunks])[:, 0]
            )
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
    return isinstance(candidate.trial, LogModel) and candidate.trial.logarithm.floor == 0


def _validation_error(candidate: Candidate, y: Array) -> float:
    """Return the mean squared cross-validation error so far."""
    error = np.mean((np.concatenate(candidate.held_out) - y) ** 2)
    return float(np.clip(np.nan_to_num(error, nan=np.inf), 1e-30, 1e30))


def _promising(training: TrainingSet, of_logarithm: Kind) -> list[Candidate]:
    """Fit each kind of model once; return those whose marginal likelihood makes them worth cross-validating."""

    def tried(*kinds: Kind) -> list[Candidate]:
        allowed = filter(training.effort.allows, kinds)
        return sorted((Candidate(kind, training.fit(kind)) for kind in allowed), key=_neg_log_likelihood)

    if training.process.is_exact:
        return tried(TrainingSet.plain_process)
    processes = tried(TrainingSet.plain_process, of_logarithm)
    single_index = tried(TrainingSet.single_index_from_effects, TrainingSet.single_index_from_curvature)[:1]
    candidates = [*processes, *tried(TrainingSet.product), *single_index]
    _set_evidence_gaps(candidates, len(training.y))
    candidates = [
        candidate
        for candidate in candidates
        if candidate.evidence_gap < (_MAX_GAP_OF_PROCESS if candidate is processes[0] else _MAX_GAP)
    ]
    for regimes in tried(TrainingSet.regimes):
        if regimes.trial is not training.process:
            # Its marginal likelihood shows nothing of the boundaries' errors, so the others stay in the running.
            _set_evidence_gaps([*candidates, regimes], len(training.y))
            candidates += [regimes] * (regimes.evidence_gap < _MAX_GAP_OF_REGIMES)
    # A chance of lying on a limit cannot be compared with the others' densities, so cross-validation alone decides.
    return candidates + (tried(TrainingSet.clipped_process) if training.limits else [])


def _set_evidence_gaps(candidates: list[Candidate], runs: int) -> None:
    least = min(map(_neg_log_likelihood, candidates))
    for candidate in candidates:
        candidate.evidence_gap = min((_neg_log_likelihood(candidate) - least) / runs, _MAX_GAP_OF_PROCESS)


def _neg_log_likelihood(candidate: Candidate) -> float:
    return float(np.nan_to_num(candidate.trial.neg_log_likelihood, nan=np.inf))


def _stacking_weights(candidates: list[Candidate], y: Array, least: float) -> tuple[list[Candidate], Array]:
    """Return the candidates whose stacking weight is `least` or more, heaviest first, and their weights."""
    errors = np.array([_validation_error(candidate, y) for candidate in candidates])
    merits = (errors.min() / errors) ** 1.5 * np.exp([-candidate.evidence_gap for candidate in candidates])
    order = np.argsort(-merits, kind="stable")
    chosen = order[merits[order] >= least * merits.sum()]
    return [candidates[i] for i in chosen], merits[chosen] / merits[chosen].sum()
