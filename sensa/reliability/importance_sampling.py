"""Integrating a fitted limit state by adaptive importance sampling, with a mixture of unit normals as the proposal.

The mixture is adapted as in the cross-entropy method (Kurtz and Song 2013), so it finds every region of the event.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from sensa.arrays import Array
from sensa.reliability.limit_state import LimitState

REPLICATES = 8  # independently shifted copies of the Sobol' points, whose scatter gives the sampling error
_ADAPTATIONS = 4
_ADAPTATION_POINTS = 1024
_COMPONENTS = 12
_MIN_EFFECTIVE_POINTS = 60
_DEFENSIVE_SCALES = np.array([1.0, 1.8, 2.8])  # of components at the origin, which bound the weights


@dataclass(frozen=True)
class WeightedSample:
    """Points in standard normal space. The sum of the weights over any set of them estimates that set's chance."""

    scores: Array
    x: Array  # the inputs
    weights: Array
    band: Array  # the margin's lower limit, estimate and upper limit: (3, points)
    run_fails: Array

    def chance(self, is_inside: Array) -> tuple[float, float]:
        """Return the chance of a set of the points, and its standard error."""
        replicates = REPLICATES * (self.weights * is_inside).reshape(REPLICATES, -1).sum(axis=1)
        return float(replicates.mean()), float(replicates.std(ddof=1) / np.sqrt(REPLICATES))


@dataclass(frozen=True)
class Proposal:
    """A mixture of isotropic normal distributions."""

    centres: Array
    scales: Array
    shares: Array

    @classmethod
    def around(cls, centres: Array, shares: Array, defensive_share: float) -> "Proposal":
        count = len(_DEFENSIVE_SCALES)
        shares = np.r_[(1 - defensive_share) * shares, np.full(count, defensive_share / count)]
        origins = np.zeros((count, centres.shape[1]))
        return cls(
            np.vstack([centres, origins]), np.r_[np.ones(len(centres)), _DEFENSIVE_SCALES], shares / shares.sum()
        )

    def sample(self, limit_state: LimitState, points: int, rng: np.random.Generator) -> WeightedSample:
        dimension = self.centres.shape[1]
        base = qmc.Sobol(dimension + 1, seed=rng).random(points // REPLICATES)
        unit = ((base + rng.random((REPLICATES, 1, dimension + 1))) % 1).reshape(points, -1)
        component = np.searchsorted(np.cumsum(self.shares)[:-1], unit[:, 0])
        scores = self.centres[component] + self.scales[component, None] * ndtri(np.maximum(unit[:, 1:], 1e-16))
        squares = (scores**2).sum(axis=1, keepdims=True)
        distances = (squares - 2 * scores @ self.centres.T + (self.centres**2).sum(axis=1)) / self.scales**2
        log_ratios = 0.5 * (squares - distances) + np.log(self.shares) - dimension * np.log(self.scales)
        x = limit_state.space.values(scores)
        weights = 1 / (points * np.exp(np.minimum(log_ratios, 500)).sum(axis=1))
        return WeightedSample(scores, x, weights, limit_state.band(x), limit_state.run_fails(x))


def adapt_proposal(limit_state: LimitState, rng: np.random.Generator) -> Proposal:
    """Return a proposal that covers where the event is likely, where it is possible, and where runs fail."""
    proposal = Proposal.around(np.zeros((0, limit_state.space.dimension)), np.zeros(0), 1.0)
    for step in range(_ADAPTATIONS):
        sample = proposal.sample(limit_state, _ADAPTATION_POINTS * (1 if step else 2), rng)
        targets = [_nearest_to_event(margin) for margin in sample.band[:2]]
        targets += [sample.run_fails] if sample.run_fails.any() else []
        weights = sum(_tempered(sample.weights * is_inside) for is_inside in targets)
        centres, shares = _k_means(sample.scores, np.asarray(weights), rng)
        proposal = Proposal.around(centres, shares, 0.3 if step < _ADAPTATIONS - 1 else 0.12)
    return proposal


def _nearest_to_event(margin: Array) -> Array:
    """Return the points inside the event. If there are few, add those with the lowest margins, to lead towards it."""
    return margin <= max(0.0, np.partition(margin, 20)[20])


def _tempered(weights: Array) -> Array:
    """Return the weights, normalised, and flattened until enough points count."""
    weights = weights / (weights.max() or 1.0)
    wanted = min(_MIN_EFFECTIVE_POINTS, np.count_nonzero(weights) / 2)
    while weights.sum() ** 2 < wanted * (weights @ weights):
        weights = weights**0.8
    return weights / (weights.sum() or 1.0)


def _k_means(points: Array, weights: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return the centres of weighted clusters, and their shares of the proposal."""
    points, weights = points[weights > 0], weights[weights > 0]
    centres: list[Array] = []
    gaps = np.full(len(points), 1e6)
    while len(centres) < _COMPONENTS and gaps.any():  # k-means++
        centres.append(points[rng.choice(len(points), p=weights * gaps / (weights @ gaps))])
        gaps = np.minimum(gaps, ((points - centres[-1]) ** 2).sum(axis=1))
    means = np.array(centres)
    for _ in range(4):
        nearest = (points @ means.T - 0.5 * (means**2).sum(axis=1)).argmax(axis=1)
        membership = (nearest == np.unique(nearest)[:, None]) * weights
        masses = membership.sum(axis=1)
        means = membership @ points / masses[:, None]
    shares = masses**0.7  # small regions get more than their share, so that none is lost
    return means, shares / shares.sum()
