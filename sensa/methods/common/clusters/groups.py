"""Clusters of rows, and what follows from them for resampling and shuffling."""

from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array

# What a table's clusters look like. Only the rows of replicates are equal in every input.
REPLICATES, CROSSED, NESTED = "replicates", "a crossed design", "a nested design"
FEWEST_CLUSTERS = 8  # an input with fewer values is a factor with levels
_LEAST_AGREEMENT = 0.15  # beyond chance, of an input's values within the clusters that carry it


def numbered(*columns: Array) -> Array:
    """Number the distinct combinations of the columns' values, from 0."""
    codes = np.unique(columns[0], return_inverse=True)[1]
    for column in columns[1:]:
        distinct, of_column = np.unique(column, return_inverse=True)
        codes = np.unique(codes * len(distinct) + of_column, return_inverse=True)[1]
    return codes


def tied_pairs(codes: Array) -> float:
    """Count the pairs of rows that have the same code."""
    counts = np.bincount(codes)
    return float(counts @ (counts - 1.0)) / 2


def chance_of_tie(codes: Array) -> float:
    """Return the probability that two rows, picked at random, have the same code."""
    return tied_pairs(codes) / max(1, len(codes) * (len(codes) - 1) / 2)


def sums_by(codes: Array, values: Array) -> Array:
    """Sum (rows, columns) over the rows of each code, giving (codes, columns)."""
    if codes.max() + 1 == len(codes):
        return values[np.argsort(codes, kind="stable")]
    return np.transpose([np.bincount(codes, column) for column in values.T])


@dataclass(frozen=True)
class Way:
    """One dimension of multiway clustering: a division of the rows into clusters."""

    labels: Array  # each row's cluster, from 0
    inputs: tuple[int, ...]  # the inputs that are fixed within a cluster, or that show the design
    design: str  # what it looks like, such as REPLICATES

    @property
    def count(self) -> int:
        return int(self.labels.max()) + 1


@dataclass(frozen=True)
class Clusters:
    """Independent rows have no way; replicates have one; scenarios crossed with policies have two."""

    rows: int
    ways: tuple[Way, ...] = ()

    @property
    def labels(self) -> Array:
        """One label for each row, such that held-out folds should keep equal labels together."""
        return max(self.ways, key=lambda way: way.count).labels if self.ways else np.arange(self.rows)

    def units_of(self, values: Array) -> Array:
        """Label each independent draw of one input. A dummy input is permuted among these units."""
        units = np.arange(self.rows)
        for way in self.ways:
            joint, chance = numbered(way.labels, values), chance_of_tie(numbered(values))
            agreement = tied_pairs(joint) / tied_pairs(way.labels)
            if agreement - chance > _LEAST_AGREEMENT * (1 - chance) and joint.max() < units.max():
                units = joint
        return units

    def effective_rows(self, values: Array) -> float:
        """Return the effective sample size for the mean of `values`. It is at least the number of clusters."""
        deviations = values - values.mean()
        if not self.ways or not deviations.any():
            return min([self.rows, *(way.count for way in self.ways)])
        deviations = deviations / np.abs(deviations).max()
        spread = sum(np.var(np.bincount(way.labels, deviations), ddof=1) * way.count for way in self.ways)
        inflation = max(1.0, float(spread / (deviations @ deviations)))
        return max(self.rows / inflation, min(way.count for way in self.ways))
