"""Bootstrap intervals for delta and PAWN, which are computed from a contingency table of input by output classes."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sensa.arrays import Array
from sensa.intervals.bootstrap import Draws
from sensa.intervals.resampler import Resampler
from sensa.methods.common.clusters import Clusters
from sensa.methods.given_data.partition import joint_shares

Statistic = Callable[[Array], Array]

_TABLES_AT_ONCE = 200
_RESAMPLES_OF_DUMMY = 30
# Resampling a table of pure noise multiplies its distance from independence by the root of 2.
_NOISE_PER_BIAS = 1 / (math.sqrt(2) - 1)


class TableBootstrap:
    """Resamples the rows behind a contingency table, or their clusters."""

    def __init__(self, clusters: Clusters, given: Resampler, confidence: float) -> None:
        self.ways, self.resamples, self.confidence = clusters.ways, given.resamples, confidence
        self._resamplers = {
            count: [Resampler(way.count, count, given.seed + i) for i, way in enumerate(self.ways)]
            for count in (given.resamples, _RESAMPLES_OF_DUMMY)
        }

    def draws(
        self, statistic: Statistic, classes: Array, levels: Array, floor: float, rng: np.random.Generator
    ) -> Draws:
        """Return a bias-corrected distance and its bootstrap replicates.

        Noise inflates a distance by between 0 and the distance of an inactive input, and the interval spans both.
        Resampling shows too little of that noise in a sparse table, so below the noise `floor` it reaches 0.
        """
        plain, replicates = self._replicates(statistic, classes, levels, self.resamples, rng)
        bias = min(max(replicates.mean() - plain, 0.0), plain)
        centred = np.clip(replicates - replicates.mean() + plain - bias, 0, 1)
        draws = Draws.of(np.array([plain - bias]), centred[:, None])
        low = np.quantile(centred, 0.5 - self.confidence / 2)
        draws.slack[:, 0] = low if plain - bias <= floor else min((_NOISE_PER_BIAS - 1) * bias, low), bias
        return draws

    def of_dummy(self, statistic: Statistic, classes: Array, levels: Array, rng: np.random.Generator) -> float:
        """Return the bias-corrected distance of a dummy input, from a few resamples."""
        plain, replicates = self._replicates(statistic, classes, levels, _RESAMPLES_OF_DUMMY, rng)
        return plain - max(replicates.mean() - plain, 0.0)

    def _replicates(
        self, statistic: Statistic, classes: Array, levels: Array, count: int, rng: np.random.Generator
    ) -> tuple[float, Array]:
        shares = joint_shares(classes, levels)
        if self.ways:
            tables = self._of_clusters(shares, classes * shares.shape[1] + levels, count)
        else:
            sizes = [min(_TABLES_AT_ONCE, count - start) for start in range(0, count, _TABLES_AT_ONCE)]
            tables = (rng.multinomial(len(classes), shares.ravel(), size=size) / len(classes) for size in sizes)
        return float(statistic(shares)), np.concatenate([statistic(part.reshape(-1, *shares.shape)) for part in tables])

    def _of_clusters(self, shares: Array, cells: Array, count: int) -> Iterator[Array]:
        """Yield tables from resampled clusters. With multiway clustering, the changes from each way add up."""
        from scipy.sparse import csr_array

        tables = np.tile(shares.ravel(), (count, 1))
        for way, resampler in zip(self.ways, self._resamplers[count], strict=True):
            of_cluster = csr_array((np.ones(len(cells)), (way.labels, cells)), (way.count, shares.size))
            resampled = np.concatenate([counts @ of_cluster for counts in resampler.counts()])
            tables += resampled / resampled.sum(axis=1, keepdims=True) - shares.ravel()
        tables = np.maximum(tables, 0)
        yield tables / tables.sum(axis=1, keepdims=True)
