"""Fitting every kind of model, to all runs and again without each fold, and blending them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.stack.gaussian_process import LogProcess, Process, searched_runs
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features, Model
from sensa.surrogate.stack.product import Product
from sensa.surrogate.stack.single_index import Ridge, most_bent

_PROCESS_RUNS, _CURVE_RUNS = 2500, 1200  # the most that each kind learns from
# A model's lag is how far its log evidence is behind the best, for each run.
_HOPELESS_LAG = 1.0
_HOPELESS_LAG_OF_PROCESS = 3.0  # the evidence flatters the models that learn many variances
_LEAST_WEIGHT = 0.03
_LEAST_EARLY_WEIGHT, _FEWEST_JUDGES = 0.01, 16  # for dropping a model before all folds are done
_DOUBTFUL_ERROR = 0.02  # a share of the variance, missed on held-out runs
_BEATEN = 1.5  # times the least held-out error


@dataclass(frozen=True)
class Blend:
    """A weighted mean of models. The heaviest comes first."""

    models: list[Model]
    weights: Array

    def predict(self, features: Features) -> Array:
        """(blocks, rows)"""
        return np.tensordot(self.weights, [model.predict(features) for model in self.models], axes=1)


@dataclass(frozen=True)
class Stack:
    whole: Blend  # fitted to all runs
    partial: list[Blend]  # each fitted without one fold
    held_out: Array  # each run, as predicted by the blend that never saw it
    process: Process  # of the output itself, whatever its weight: it knows where runs are lacking


class Lesson:
    """Some of the runs, and the kinds of model that can learn from them."""

    def __init__(self, modes: Modes, values: Array, y: Array) -> None:
        self.runs = len(y)
        self._of_process = modes, values[:, :_PROCESS_RUNS], y[:_PROCESS_RUNS]
        self._of_curves = modes, values[:, :_CURVE_RUNS], y[:_CURVE_RUNS]
        self._learnt: dict[Callable[[Lesson], Model], Model] = {}

    @cached_property
    def process(self) -> Process:
        return Process(*self._of_process)

    def learnt(self, learn: Callable[["Lesson"], Model]) -> Model:
        """The process stands in for a model that these runs defeat, as when they all have one value."""
        if learn not in self._learnt:
            try:
                self._learnt[learn] = learn(self) if np.ptp(self._of_curves[2]) else self.process
            except np.linalg.LinAlgError:
                self._learnt[learn] = self.process
        return self._learnt[learn]

    def plain_process(self) -> Model:
        return self.process

    def log_process(self) -> Model:
        return LogProcess(*self._of_process)

    def softened_log_process(self) -> Model:
        return LogProcess(*self._of_process, is_softened=True)

    def product(self) -> Model:
        return Product(*self._of_curves)

    def ridge_of_effects(self) -> Model:
        return Ridge(*self._of_curves, self.process.main_effects)

    def ridge_of_bend(self) -> Model:
        return Ridge(*self._of_curves, most_bent(self.process))


@dataclass(eq=False)
class Candidate:
    learn: Callable[[Lesson], Model]
    trial: Model  # fitted to the runs on which all are compared
    lag: float = 0.0
    partial: list[Model] = field(default_factory=list)
    held_out: list[Array] = field(default_factory=list)  # for each fold


def fit_stack(modes: Modes, values: Array, y: Array, folds: Array) -> Stack:
    """values is (inputs, runs, modes), with the runs in random order, and `folds` numbers their folds from 0.

    Every setting is learnt anew without each fold, so that the held-out errors are not optimistic.
    """
    head, by_fold = slice(searched_runs(len(values))), np.argsort(folds, kind="stable")
    with np.errstate(all="ignore"):
        first = Lesson(modes, values[:, head], y[head])
        candidates = _validated(_promising(first, Lesson.log_process), modes, values, y, folds)
        candidates, weights = _weighted(candidates, y[by_fold], _LEAST_WEIGHT)
        if _is_misled_by_small_values(candidates, y[by_fold]):
            known = {own.learn for own in candidates}
            others = [own for own in _promising(first, Lesson.softened_log_process) if own.learn not in known]
            candidates += _validated(others, modes, values, y, folds)
            candidates = _without_beaten_logarithm(candidates, y[by_fold])
            candidates, weights = _weighted(candidates, y[by_fold], _LEAST_WEIGHT)
        everything = Lesson(modes, values, y) if len(y) > len(y[head]) else None
        whole = [everything.learnt(own.learn) if everything else own.trial for own in candidates]
    held_out = np.empty(len(y))
    held_out[by_fold] = weights @ [np.concatenate(own.held_out) for own in candidates]
    partial = [Blend(list(models), weights) for models in zip(*(own.partial for own in candidates), strict=True)]
    return Stack(Blend(whole, weights), partial, held_out, first.process)


def _validated(candidates: list[Candidate], modes: Modes, values: Array, y: Array, folds: Array) -> list[Candidate]:
    """Fits each again without each fold. Returns those that did not fall far behind on the way."""
    by_fold = np.argsort(folds, kind="stable")
    for fold in range(folds.max() + 1):
        is_held = folds == fold
        lesson, unseen = Lesson(modes, values[:, ~is_held], y[~is_held]), Features.of_rows(values[:, is_held])
        for own in candidates:
            own.partial.append(lesson.learnt(own.learn))
            own.held_out.append(own.partial[-1].predict(unseen)[:, 0])
        judges = y[by_fold[: np.sum(folds <= fold)]]
        if len(judges) >= _FEWEST_JUDGES and len(candidates) > 1:
            candidates, _ = _weighted(candidates, judges, _LEAST_EARLY_WEIGHT)
    return candidates


def _is_misled_by_small_values(candidates: list[Candidate], y: Array) -> bool:
    """The evidence rewards a logarithm for telling 1e-9 from 1e-12, though the variance is in the large values."""
    favourite = min(candidates, key=lambda own: own.lag)
    return _is_plain_logarithm(favourite) and _error(favourite, y) > _DOUBTFUL_ERROR * y.var()


def _without_beaten_logarithm(candidates: list[Candidate], y: Array) -> list[Candidate]:
    """Even a small weight would let its wild values between the runs rule the variance."""
    limit = _BEATEN * min(_error(own, y) for own in candidates)
    return [own for own in candidates if not _is_plain_logarithm(own) or _error(own, y) <= limit]


def _is_plain_logarithm(candidate: Candidate) -> bool:
    return isinstance(candidate.trial, LogProcess) and candidate.trial.floor == 0


def _error(candidate: Candidate, y: Array) -> float:
    """The mean square, on the held-out runs so far."""
    error = np.mean((np.concatenate(candidate.held_out) - y) ** 2)
    return float(np.clip(np.nan_to_num(error, nan=np.inf), 1e-30, 1e30))


def _promising(lesson: Lesson, of_logarithm: Callable[[Lesson], Model]) -> list[Candidate]:
    """The models that are worth the cost of the folds."""

    def tried(*ways: Callable[[Lesson], Model]) -> list[Candidate]:
        return sorted((Candidate(learn, lesson.learnt(learn)) for learn in ways), key=_surprise)

    if lesson.process.is_exact:
        return tried(Lesson.plain_process)
    processes = tried(Lesson.plain_process, of_logarithm)
    candidates = [*processes, *tried(Lesson.product), tried(Lesson.ridge_of_effects, Lesson.ridge_of_bend)[0]]
    least = min(map(_surprise, candidates))
    for own in candidates:
        own.lag = (_surprise(own) - least) / lesson.runs
    return [own for own in candidates if own.lag < (_HOPELESS_LAG_OF_PROCESS if own is processes[0] else _HOPELESS_LAG)]


def _surprise(candidate: Candidate) -> float:
    return float(np.nan_to_num(candidate.trial.surprise, nan=np.inf))


def _weighted(candidates: list[Candidate], y: Array, least: float) -> tuple[list[Candidate], Array]:
    """Those whose predictions of y earn this weight or more, heaviest first, and their weights."""
    errors = np.array([_error(own, y) for own in candidates])
    merits = (errors.min() / errors) ** 1.5 * np.exp([-own.lag for own in candidates])
    order = np.argsort(-merits, kind="stable")
    chosen = order[merits[order] >= least * merits.sum()]
    return [candidates[i] for i in chosen], merits[chosen] / merits[chosen].sum()
