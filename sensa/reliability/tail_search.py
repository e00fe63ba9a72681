"""How far the runs have searched the tails for failure regions that the fit knows nothing of.

A perfect fit says nothing of a failure mode that no run has touched. So such modes are imagined as half-spaces
{u: v.u > t} in standard normal space, which have the chance Phi(-t). A run without the event that lies inside one
refutes it. The runs have searched to depth t when they refute both ends of every single input, and 9 in 10 of the
oblique directions; nearly all of the rest must be refuted at a slightly larger chance.

An oblique mode lowers the margin gradually, so a run with a high margin refutes it from some distance. A single input
may switch the model's behaviour abruptly, so its ends get no such credit.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from sensa.arrays import Array
from sensa.reliability.limit_state import LimitState

MAX_DEPTH = 5.6  # a chance of 1e-8
_OBLIQUE_DIRECTIONS = 1000
_CANDIDATE_DIRECTIONS = 300
# The share of oblique directions that may stay open, and by what factor the chance of a mode there may be larger
_TOLERANCES = ((0.1, 1.0), (0.02, 6.0))
_MAX_STEEPNESS = 3.0  # a hidden mode's margin at the inputs' medians, as a multiple of the known one
_KNOWN_REACH = 0.9  # of the distance at which the fit predicts the event anyway


class TailSearch:
    def __init__(self, limit_state: LimitState, safe_scores: Array) -> None:
        """`safe_scores` are the chosen runs that gave a result outside the event."""
        self._limit_state = limit_state
        dimension = limit_state.space.dimension
        oblique = _random_directions(dimension, _OBLIQUE_DIRECTIONS, np.random.default_rng(0))
        self._directions = np.vstack([np.eye(dimension), -np.eye(dimension), oblique])
        self._is_axis = np.arange(len(self._directions)) < 2 * dimension
        self._central_margin = self._margins(np.zeros((1, dimension)))[0]
        self._entries = self._distances_to_event(self._directions)
        self._depths = np.zeros(len(self._directions))
        self.assume_safe(safe_scores)

    @property
    def unsearched_chance(self) -> float:
        """The chance of the largest failure region that the runs could have missed."""
        return self._unsearched(self._depths)

    def assume_safe(self, scores: Array) -> None:
        """Count runs at these points as safe. They may be only planned, so that no direction is searched twice."""
        if len(scores):
            self._depths = np.maximum(self._depths, self._depths_of(scores, self._margins(scores)).max(axis=0))

    def _unsearched(self, depths: Array) -> float:
        oblique = [ndtr(-np.quantile(depths[~self._is_axis], share)) / factor for share, factor in _TOLERANCES]
        return float(max(ndtr(-min(depths[self._is_axis].min(), MAX_DEPTH)), *oblique))

    def _margins(self, scores: Array) -> Array:
        """Return the fit's margins, with -1 where runs fail."""
        x = self._limit_state.space.values(scores)
        return np.where(self._limit_state.run_fails(x), -1.0, self._limit_state.band(x)[1])

    def _distances_to_event(self, directions: Array) -> Array:
        """Return how far along each direction the fit predicts safe runs, by bisection. It may be infinite."""
        distances = np.full(len(directions), np.inf)
        if len(hit := np.flatnonzero(self._margins(MAX_DEPTH * directions) < 0)):
            low, high = np.zeros(len(hit)), np.full(len(hit), MAX_DEPTH)
            for _ in range(6):
                middle = (low + high) / 2
                is_unsafe = self._margins(middle[:, None] * directions[hit]) < 0
                low, high = np.where(is_unsafe, low, middle), np.where(is_unsafe, middle, high)
            distances[hit] = low
        return distances

    def _depths_of(self, scores: Array, margins: Array) -> Array:
        """Return the depth to which a safe run at each point searches each direction: (points, directions)."""
        is_gradual = (self._central_margin > 0) & (margins != self._central_margin)
        credit = np.clip(margins / (_MAX_STEEPNESS * (self._central_margin or 1.0)), 0, 0.45) * is_gradual
        depths = scores @ self._directions.T / (1 - credit[:, None] * ~self._is_axis)
        return np.where(depths >= _KNOWN_REACH * self._entries, MAX_DEPTH, depths)

    def choose(self, chance: float, fewest: int, most: int, rng: np.random.Generator) -> Array:
        """Return points that search for regions down to this chance, by greedy set cover.

        There are up to `most` while the search is short of that, and otherwise up to `fewest`, which fill its gaps.
        """
        chance = max(chance, ndtr(-MAX_DEPTH))
        levels = [min(-ndtri(min(factor * chance, 0.3)), MAX_DEPTH) for _, factor in _TOLERANCES]
        candidates = self._candidates(levels[0], rng)
        margins = self._margins(candidates)
        candidates = candidates[margins >= 0]
        gains, depths = self._depths_of(candidates, margins[margins >= 0]), self._depths
        covers = [(gains >= level).astype(np.float32) for level in levels]
        axis_worth = 0.5 * _OBLIQUE_DIRECTIONS / max(self._directions.shape[1], 4)
        chosen: list[int] = []
        while len(candidates) and len(chosen) < (most if self._unsearched(depths) > 1.01 * chance else fewest):
            worth = np.zeros(len(candidates))
            for cover, level, (share, _) in zip(covers, levels, _TOLERANCES, strict=True):
                is_open = depths < level
                oblique_worth = (0.1 / share) * (1.0 if is_open[~self._is_axis].mean() > share else 0.05)
                worth += cover @ (is_open * np.where(self._is_axis, axis_worth, oblique_worth)).astype(np.float32)
            if not worth.any():
                break
            chosen.append(int(worth.argmax()))
            depths = np.maximum(depths, gains[chosen[-1]])
        return candidates[chosen]

    def _candidates(self, depth: float, rng: np.random.Generator) -> Array:
        """Return points far out, or just short of the known event. No single input goes much past the depth."""
        dimension, limit = self._directions.shape[1], depth + 0.1
        directions = np.vstack(
            [self._directions[self._is_axis], _random_directions(dimension, _CANDIDATE_DIRECTIONS, rng)]
        )
        near = np.minimum(limit, 0.97 * self._distances_to_event(directions))[:, None] * directions
        # Moving many inputs at once searches more directions in one run.
        radius = depth * max(1.2, 0.62 * np.sqrt(dimension))
        far = [share * radius * _random_directions(dimension, _CANDIDATE_DIRECTIONS, rng) for share in (0.8, 1, 1, 1)]
        points = np.vstack([near, np.clip(np.vstack(far), -limit, limit)])
        # Otherwise the fit would see a bounded input only at its ends and its median.
        is_free = (points == 0) & self._limit_state.space.is_bounded
        return points + is_free * rng.uniform(-1.2, 1.2, points.shape)


def _random_directions(dimension: int, count: int, rng: np.random.Generator) -> Array:
    """Return unit vectors that involve two inputs, three, four or all, as failure modes do."""
    involved = rng.choice([2, 3, 4, dimension], size=(count, 1))
    vectors = rng.standard_normal((count, dimension)) * (rng.random((count, dimension)).argsort(axis=1) < involved)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
