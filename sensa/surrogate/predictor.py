"""Predicting one output at new points, with a prediction interval."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from sensa.arrays import Array
from sensa.surrogate.domain import Domain
from sensa.surrogate.posterior import relative_posterior_variance
from sensa.surrogate.stack.points import Features
from sensa.surrogate.stack.stacking import Stack

_CHUNK_CELLS = 4_000_000
_FEWEST_NEIGHBOURS = 16
_POOLED = 0.3  # of a local error variance comes from all runs, as a few neighbours can miss a rough spot
_SLOPE_ERROR = 0.3  # of the change along a straight-line extrapolation
_BEND_ERROR = 6.0  # the unseen curvature: an error of this times the squared distance, in standard deviations


class Query:
    """The stacks of one domain at some points. Outputs that share their stacks evaluate each only once."""

    def __init__(self, domain: Domain, x: Array) -> None:
        """`x` is (points, the domain's inputs)."""
        self.domain, self.x = domain, x
        self._known: dict[tuple[int, str], Array] = {}

    def _chunks(self) -> list[Array]:
        modes = self.domain.modes
        step = max(64, min(4096, _CHUNK_CELLS // (len(modes.inputs) * modes.width)))
        return [self.x[start : start + step] for start in range(0, len(self.x), step)]

    def features(self) -> Features:
        return Features.of_rows(self.domain.modes.at(self.x))

    def _evaluated(self, stack: Stack, part: str) -> Array:
        if (id(stack), part) not in self._known:
            blends, found = [stack.whole] if part == "whole" else stack.partial, []
            with np.errstate(all="ignore"):
                for chunk in self._chunks():
                    features = Features.of_rows(self.domain.modes.at(chunk))
                    found.append([blend.predict(features)[:, 0] for blend in blends])
            self._known[id(stack), part] = np.concatenate(found, axis=1)
        return self._known[id(stack), part]

    def whole(self, stack: Stack) -> Array:
        """Return the predictions of the fit to all runs: (points,)."""
        return self._evaluated(stack, "whole")[0]

    def partial(self, stack: Stack) -> Array:
        """Return the predictions of the cross-validation fits: (folds, points)."""
        return self._evaluated(stack, "partial")

    def remoteness(self, stack: Stack) -> Array:
        """Return the Gaussian process's posterior variance at the points, over its mean at held-out runs."""
        if (id(stack), "remoteness") not in self._known:
            self._known[id(stack), "remoteness"] = relative_posterior_variance(stack.process, self.domain.modes, self.x)
        return self._known[id(stack), "remoteness"]


class Points:
    """Values of named inputs, (points, inputs), with what has been evaluated there."""

    def __init__(self, names: list[str], x: Array) -> None:
        self.names, self.x = names, x
        self.queries: dict[Domain, Query] = {}
        self._derived: dict[object, Points] = {}

    def select(self, names: list[str]) -> Array:
        return self.x[:, [self.names.index(name) for name in names]]

    def columns(self) -> dict[str, Array]:
        return dict(zip(self.names, self.x.T, strict=True))

    def query(self, domain: Domain) -> Query:
        if domain not in self.queries:
            self.queries[domain] = Query(domain, self.select(domain.names))
        return self.queries[domain]

    def head(self, count: int) -> "Points":
        """Return the first points."""
        return self._derived.setdefault(count, Points(self.names, self.x[:count]))

    def with_values(self, values: Mapping[str, Array | float]) -> "Points":
        """Return the points with other values of some inputs."""
        x = self.x.copy()
        for name, value in values.items():
            x[:, self.names.index(name)] = value
        return Points(self.names, x)

    def clipped(self, domain: Domain) -> "Points":
        """Return the nearest points within the support of the domain's basis."""
        if domain not in self._derived:
            self._derived[domain] = Points(domain.names, np.clip(self.query(domain).x, *domain.support))
        return self._derived[domain]


@dataclass(frozen=True)
class ConstantPredictor:
    """An output that is the same in every run."""

    value: float

    def predict(self, points: Points, confidence: float) -> Array:
        return np.full((3, len(points.x)), self.value)


@dataclass(frozen=True)
class Predictor:
    """An output as offset + the weighted sum of some stacks, in the user's units."""

    domain: Domain
    stacks: list[Stack]
    weights: Array
    offset: float
    observed: Array  # in each of the domain's runs
    held_out: Array  # each run, as predicted without it
    bounds: tuple[float, float] = (-np.inf, np.inf)  # that the output cannot pass

    def mean(self, points: Points) -> Array:
        """Return the predictions, before any bound is applied: (points,)."""
        query = points.query(self.domain)
        parts = (weight * query.whole(stack) for weight, stack in zip(self.weights, self.stacks, strict=True))
        return sum(parts, np.full(len(points.x), self.offset))

    def fold_differences(self, points: Points) -> Array:
        """Return how far each cross-validation fit is from the whole one: (folds, points)."""
        query, pairs = points.query(self.domain), zip(self.weights, self.stacks, strict=True)
        parts = (weight * (query.partial(stack) - query.whole(stack)) for weight, stack in pairs)
        return sum(parts, np.zeros((1, len(points.x))))

    def extrapolation_error(self, points: Points) -> Array:
        """Return the standard error of continuing the fit in a straight line beyond its basis: (points,)."""
        distance = self.domain.beyond_support(points.query(self.domain).x)
        if not distance.any():
            return distance
        change = self.mean(points) - self.mean(points.clipped(self.domain))
        return np.hypot(_SLOPE_ERROR * change, _BEND_ERROR * distance**2 * self.observed.std())

    def predict(self, points: Points, confidence: float) -> Array:
        """Return the prediction and the ends of its interval: (3, points).

        The interval is a normalised conformal one: its multiplier is the quantile of the cross-validation errors,
        each over its local scale. It widens where the posterior variance is high, or the folds' fits disagree.
        """
        mean = self.mean(points)
        scores = np.abs(self.observed - self.held_out) / self.local_error(self.held_out)
        level = min(1.0, confidence * (len(scores) + 1) / len(scores))
        multiplier = max(float(np.quantile(scores, level, method="higher")), -ndtri((1 - confidence) / 2))
        query = points.query(self.domain)
        remoteness = np.average([query.remoteness(stack) for stack in self.stacks], 0, self.weights**2 + 1e-300)
        variance = self.local_error(mean) ** 2 * (1 + remoteness) / 2
        variance += np.mean(self.fold_differences(points) ** 2, axis=0) + self.extrapolation_error(points) ** 2
        reach = multiplier * np.sqrt(variance)
        return np.clip([mean, mean - reach, mean + reach], *self.bounds)

    def local_error(self, predictions: Array) -> Array:
        """Return the root mean square cross-validation error of the runs whose predictions are near each of these."""
        order = np.argsort(self.held_out)
        squares = (self.observed - self.held_out)[order] ** 2
        size = min(len(order), max(_FEWEST_NEIGHBOURS, len(order) // 6))
        sums = np.r_[0, np.cumsum(squares)]
        starts = np.clip(np.searchsorted(self.held_out[order], predictions) - size // 2, 0, len(order) - size)
        local = np.maximum(sums[starts + size] - sums[starts], 0) / size
        return np.sqrt((1 - _POOLED) * local + _POOLED * np.median(squares) + 1e-300)
