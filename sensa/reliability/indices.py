"""Sobol' indices of a rare event's indicator, from points inside the event.

With p the chance, and q the chance that a point inside the event stays inside when only the inputs U are kept,
the closed index of U is (q - p) / (1 - p). The total index of U is 1 minus the closed index of all other inputs.
Starting from inside the event makes the cost independent of p (Perrin and Defaux 2019).
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.reliability.estimate import ChanceEstimate

Label = tuple[str, tuple[str, ...]]
_POINTS = 2048
_BATCHES = 32


@dataclass(frozen=True)
class EventIndices:
    labels: list[Label]
    estimate: Array
    batches: Array  # the estimates from equal parts of the points: (batches, labels)
    fit_error: Array  # how far the fit's band can move each: (2, labels), below and above


def event_indices(
    estimate: ChanceEstimate, wanted: Sequence[Label], factors: Mapping[str, Sequence[str]]
) -> EventIndices:
    """Return those of the wanted indices that are Sobol' indices or Shapley effects. The chance must be above 0."""
    closed = _ClosedIndices(estimate, factors)
    terms = {label: found for label in wanted if (found := closed.terms(*label)) is not None}
    stacked = np.array(list(terms.values())).reshape(len(terms), 3, _POINTS)
    by_band = stacked.mean(axis=2).T
    centre = np.clip(by_band[1], 0, 1)
    # The band moves the whole boundary in or out. An error of the same size could also tilt it.
    tilt = 0.5 * min(1.0, estimate.doubtful / estimate.probability) * np.sqrt(centre * (1 - centre))
    shifts = np.array([by_band[1] - by_band.min(axis=0), by_band.max(axis=0) - by_band[1]])
    unseen = min(1.0, (estimate.unsearched + estimate.failing) / estimate.probability)
    fit_error = np.hypot(shifts, tilt) + unseen * np.array([centre, 1 - centre])
    batches = stacked[:, 1].reshape(len(terms), _BATCHES, -1).mean(axis=2).T
    return EventIndices(list(terms), centre, batches, fit_error)


class _ClosedIndices:
    """Terms whose means are indices, as (3, points): for the fit's lower band, its estimate and its upper band."""

    def __init__(self, estimate: ChanceEstimate, factors: Mapping[str, Sequence[str]]) -> None:
        self._limit_state, self._factors = estimate.limit_state, factors
        space, sample, self._rng = estimate.limit_state.space, estimate.sample, np.random.default_rng(0)
        self._problem = space.problem
        is_inside = sample.band < 0
        chances = is_inside @ sample.weights
        shares = is_inside / np.where(chances > 0, chances, 1.0)[:, None]
        mixture = np.array([0.2, 0.7, 0.1]) @ shares
        density = sample.weights * mixture
        rows = self._rng.choice(len(density), _POINTS, p=density / density.sum())
        weights = shares[:, rows] / mixture[rows]
        self._weights = weights / np.maximum(weights.mean(axis=1, keepdims=True), 1e-300)
        self._chances = np.minimum(chances, 0.99)[:, None]
        self._inside = space.states(sample.scores[rows])
        self._fresh = space.states(self._rng.standard_normal((_POINTS, space.dimension)))
        self._known: dict[tuple[bytes, bool], Array] = {}

    def terms(self, index: str, names: tuple[str, ...]) -> Array | None:
        if index == "shapley":
            return self._shapley(names[0])
        mask = self._mask(names)
        match index:
            case "S1" | "closed":
                return self._closed(mask)
            case "S1_ind":
                return self._closed(mask, is_independent=True)
            case "ST":
                return self._weights - self._closed(~mask, is_independent=True)
            case "ST_ind":
                return self._weights - self._closed(~mask)
        if index != f"S{len(names)}":
            return None
        subsets = [part for size in range(len(names)) for part in itertools.combinations(names, size + 1)]
        return np.sum([(-1) ** (len(names) - len(part)) * self._closed(self._mask(part)) for part in subsets], axis=0)

    def _mask(self, names: Sequence[str]) -> Array:
        return self._problem.mask(member for name in names for member in self._factors.get(name, [name]))

    def _closed(self, kept: Array, is_independent: bool = False) -> Array:
        """Keep these inputs' values; or if `is_independent`, only their quantiles conditional on the other inputs."""
        key = kept.tobytes(), is_independent and bool(self._problem.dependences)
        if key not in self._known:
            problem = self._problem
            pair = (self._inside, self._fresh, ~kept) if is_independent else (self._fresh, self._inside, kept)
            stays = self._limit_state.band(problem.values(problem.take(*pair))) < 0
            self._known[key] = self._weights * (stays - self._chances) / (1 - self._chances)
        return self._known[key]

    def _shapley(self, name: str) -> Array:
        """Return what the factor adds to the closed index of those before it, in a random order for each point."""
        names = list(self._factors)
        places = np.random.default_rng(1).random((_POINTS, len(names)))
        masks = np.array([self._mask([other]) for other in names])
        before = (places < places[:, [names.index(name)]]) @ masks
        return self._closed(before | self._mask([name])) - self._closed(before)
