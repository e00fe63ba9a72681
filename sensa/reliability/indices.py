"""Sobol' indices by pick-freeze on the fit: those of a rare event's indicator, and those of an output."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from sensa.arrays import Array
from sensa.inputs.problem import Problem
from sensa.reliability.estimate import ChanceEstimate
from sensa.reliability.limit_state import LimitState

Label = tuple[str, tuple[str, ...]]
Factors = Mapping[str, Sequence[str]]
_EVENT_POINTS, _OUTPUT_POINTS = 2048, 8192
_BATCHES = 16


@dataclass(frozen=True)
class FittedIndices:
    labels: list[Label]
    estimate: Array
    batches: Array  # the estimates from equal parts of the points: (batches, labels)
    fit_error: Array  # how far the fit's error can move each: (2, labels), below and above


class _PickFreeze:
    """Indices as the means of terms, (3, points): for the fit's lower band, its estimate and its upper band.

    Each point of `kept` is paired with one of `fresh`, from which the inputs that are not kept are drawn anew.
    """

    def __init__(self, problem: Problem, factors: Factors, kept: Array, fresh: Array) -> None:
        self._problem, self._factors, self._kept, self._fresh = problem, factors, kept, fresh
        self._known: dict[tuple[bytes, bool], Array] = {}

    def _predict(self, x: Array) -> Array:
        raise NotImplementedError

    def _closed(self, mixed: Array) -> Array:
        """Return the terms of the kept inputs' closed index, from the predictions at the mixed points."""
        raise NotImplementedError

    def _total(self, mixed: Array) -> Array:
        """Return the terms of the total index of the inputs that were drawn anew."""
        raise NotImplementedError

    def _fit_error(self, estimate: Array, shifts: Array) -> Array:
        raise NotImplementedError

    def indices(self, wanted: Sequence[Label]) -> FittedIndices:
        """Return those of the wanted indices that are Sobol' indices or Shapley effects."""
        terms = {label: found for label in wanted if (found := self._terms(*label)) is not None}
        batches = np.array([found.reshape(3, _BATCHES, -1).mean(axis=2) for found in terms.values()])
        batches = batches.reshape(len(terms), 3, _BATCHES).T
        by_band = batches.mean(axis=0)
        shifts = np.array([by_band[1] - by_band.min(axis=0), by_band.max(axis=0) - by_band[1]])
        place = {label: i for i, label in enumerate(terms)}
        totals = [place.get((index.replace("S1", "ST"), names), i) for (index, names), i in place.items()]
        estimate = np.clip(np.minimum(by_band[1], by_band[1][totals]), 0, 1)
        return FittedIndices(list(terms), estimate, batches[:, 1], self._fit_error(estimate, shifts))

    def _terms(self, index: str, names: tuple[str, ...]) -> Array | None:
        mask = self._mask(names)
        match index:
            case "S1" | "closed":
                return self._closed(self._mixed(mask))
            case "S1_ind":
                return self._closed(self._mixed(mask, keeps_quantiles=True))
            case "ST":
                return self._total(self._mixed(~mask, keeps_quantiles=True))
            case "ST_ind":
                return self._total(self._mixed(~mask))
            case "shapley":
                return self._shapley(names[0])
        if index != f"S{len(names)}":
            return None
        subsets = [part for size in range(len(names)) for part in itertools.combinations(names, size + 1)]
        closed = [(-1) ** (len(names) - len(part)) * self._closed(self._mixed(self._mask(part))) for part in subsets]
        return np.sum(closed, axis=0)

    def _mask(self, names: Sequence[str]) -> Array:
        return self._problem.mask(member for name in names for member in self._factors.get(name, [name]))

    def _mixed(self, is_kept: Array, keeps_quantiles: bool = False) -> Array:
        """Predict with these inputs kept: their values, or only their quantiles conditional on the other inputs."""
        problem = self._problem
        key = is_kept.tobytes(), keeps_quantiles and bool(problem.dependences)
        if key not in self._known:
            pair = (self._kept, self._fresh, ~is_kept) if keeps_quantiles else (self._fresh, self._kept, is_kept)
            self._known[key] = self._predict(problem.values(problem.take(*pair)))
        return self._known[key]

    def _shapley(self, name: str) -> Array:
        """Return what the factor adds to the closed index of those before it, in a random order for each point."""
        names = list(self._factors)
        places = np.random.default_rng(1).random((len(self._kept), len(names)))
        before = (places < places[:, [names.index(name)]]) @ np.array([self._mask([other]) for other in names])
        return self._total(self._mixed(before)) - self._total(self._mixed(before | self._mask([name])))


class EventIndices(_PickFreeze):
    """The indices of the indicator. The chance p must be above 0.

    If a point inside the event stays inside with chance q when only some inputs are kept, their closed index is
    (q - p) / (1 - p). Starting from inside the event makes the cost independent of p (Perrin and Defaux 2019).
    """

    def __init__(self, estimate: ChanceEstimate, factors: Factors) -> None:
        self._estimate = estimate
        space, sample, rng = estimate.limit_state.space, estimate.sample, np.random.default_rng(0)
        is_inside = sample.band < 0
        chances = is_inside @ sample.weights
        shares = is_inside / np.where(chances > 0, chances, 1.0)[:, None]
        mixture = np.array([0.2, 0.7, 0.1]) @ shares
        density = sample.weights * mixture
        rows = rng.choice(len(density), _EVENT_POINTS, p=density / density.sum())
        weights = shares[:, rows] / mixture[rows]
        self._weights = weights / np.maximum(weights.mean(axis=1, keepdims=True), 1e-300)
        self._chances = np.minimum(chances, 0.99)[:, None]
        fresh = rng.standard_normal((_EVENT_POINTS, space.dimension))
        super().__init__(space.problem, factors, space.states(sample.scores[rows]), space.states(fresh))

    def _predict(self, x: Array) -> Array:
        return self._estimate.limit_state.band(x) < 0

    def _closed(self, mixed: Array) -> Array:
        return self._weights * (mixed - self._chances) / (1 - self._chances)

    def _total(self, mixed: Array) -> Array:
        return self._weights * ~mixed / (1 - self._chances)

    def _fit_error(self, estimate: Array, shifts: Array) -> Array:
        chance = self._estimate
        # The band moves the whole boundary in or out. An error of the same size could also tilt it.
        tilt = 0.5 * min(1.0, chance.doubtful / chance.probability) * np.sqrt(estimate * (1 - estimate))
        unseen = min(1.0, (chance.unsearched + chance.failing) / chance.probability) + 3 / _EVENT_POINTS
        return np.hypot(shifts, tilt) + unseen * np.array([estimate, 1 - estimate])


class OutputIndices(_PickFreeze):
    """The distribution and the indices of one of the limit state's fitted outputs."""

    def __init__(self, limit_state: LimitState, output: str, factors: Factors) -> None:
        self._limit_state, self._output = limit_state, output
        space = limit_state.space
        scores = ndtri(np.maximum(qmc.Sobol(2 * space.dimension, seed=0).random(_OUTPUT_POINTS), 1e-16))
        super().__init__(space.problem, factors, space.states(scores[:, ::2]), space.states(scores[:, 1::2]))
        self._at_kept, self._at_fresh = (self._predict(space.problem.values(s)) for s in (self._kept, self._fresh))
        self.values = np.hstack([self._at_kept, self._at_fresh])  # a sample of each of the three bands
        self._means = self.values.mean(axis=1, keepdims=True)
        self._variances = np.maximum(self.values.var(axis=1, keepdims=True), 1e-300)
        # The band's root mean square half width, in standard deviations of the output
        self.relative_error = float(
            np.sqrt(np.mean((self.values[2] - self.values[0]) ** 2) / 4 / self._variances[1, 0])
        )

    def _predict(self, x: Array) -> Array:
        return self._limit_state.output_band(self._output, x)

    def _closed(self, mixed: Array) -> Array:
        return (self._at_kept - self._means) * (mixed - self._at_fresh) / self._variances

    def _total(self, mixed: Array) -> Array:
        return (self._at_kept - mixed) ** 2 / (2 * self._variances)

    def _fit_error(self, estimate: Array, shifts: Array) -> Array:
        """An index is the squared sine of an angle, which an error of relative size e turns by about e."""
        angle = np.arcsin(np.sqrt(estimate))
        turned = np.sin(np.clip(angle + np.array([[-0.5], [0.5]]) * self.relative_error, 0, np.pi / 2)) ** 2
        batch_variances = self._at_kept[1].reshape(_BATCHES, -1).var(axis=1) / self._variances[1, 0]
        of_variance = 2 * batch_variances.std(ddof=1) / np.sqrt(_BATCHES)  # all indices are divided by it
        return np.hypot(np.maximum(shifts, np.abs(turned - estimate)), of_variance * estimate)
