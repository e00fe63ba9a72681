"""The bootstrap of statistics that are given by each row's influence."""

import numpy as np

from sensa.arrays import Array
from sensa.intervals.bootstrap import Draws, Terms, bootstrap
from sensa.intervals.resampler import Resampler
from sensa.methods.common.base import Evidence
from sensa.methods.common.clusters import Clusters, sums_by

_MOST_RESAMPLED = 8192


class RowBootstrap:
    """Resamples rows, or whole clusters of them. Of very many, a random subsample is used."""

    def __init__(self, clusters: Clusters, evidence: Evidence) -> None:
        given, self.confidence, self.clusters = evidence.resampler, evidence.confidence, clusters
        rng = np.random.default_rng(given.seed)
        counts = [way.count for way in clusters.ways] or [clusters.rows]
        self._chosen = [rng.permutation(count)[:_MOST_RESAMPLED] for count in counts]
        self._resamplers = [
            Resampler(len(chosen), given.resamples, given.seed + i, given.quasi_random)
            for i, chosen in enumerate(self._chosen)
        ]
        self.rows = np.arange(clusters.rows) if clusters.ways else self._chosen[0]  # those whose influence is needed
        self.units = min(counts)

    def draws(self, estimate: Array, influence: Array) -> Draws:
        """Bootstrap statistics from their `influence`, (self.rows, statistics). Errors of crossed ways add up."""
        influence, rows = influence - influence.mean(axis=0), self.clusters.rows
        if not self.clusters.ways:
            return self._resampled(estimate, influence * np.sqrt(len(self.rows) / rows), self._resamplers[0])
        parts = []
        for way, chosen, resampler in zip(self.clusters.ways, self._chosen, self._resamplers, strict=True):
            of_clusters = sums_by(way.labels, influence)[chosen] * np.sqrt(len(chosen) * way.count) / rows
            parts.append(self._resampled(estimate, of_clusters - of_clusters.mean(axis=0), resampler))
        parts[0].replicates = estimate + sum(part.replicates - estimate for part in parts)
        return parts[0]

    def _resampled(self, estimate: Array, influence: Array, resampler: Resampler) -> Draws:
        draws = bootstrap(Terms(influence, lambda means: estimate + means), resampler, self.confidence)
        draws.estimate = estimate
        return draws
