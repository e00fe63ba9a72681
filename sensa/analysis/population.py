"""The runs that an analysis is about, and how they stand for the inputs' distribution."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sensa.analysis.outcomes.moments import has_distribution, row_weights
from sensa.arrays import Array
from sensa.data.design import Design
from sensa.data.results import Results
from sensa.data.runs import Runs
from sensa.methods import method_named
from sensa.methods.common.clusters import Clusters, find_clusters
from sensa.spec.schema import Spec

if TYPE_CHECKING:
    from sensa.inputs.target import Target


@dataclass
class Population:
    """A whole study, or one scenario of it."""

    spec: Spec | None
    design: Design
    results: Results
    within: Array  # (runs,): whether each run belongs to it
    held: str | None = None  # the input that has one value here
    target: Target | None = None  # the distribution that a fit answers for, of which the runs are then no sample

    @classmethod
    def of(cls, runs: Runs) -> Population:
        """The whole study."""
        return cls(*runs, within=np.ones(len(runs.design), dtype=bool))

    @property
    def is_grid(self) -> bool:
        return method_named(self.design.manifest.method).is_exact

    @property
    def is_coarse_grid(self) -> bool:
        """Whether a few levels stand for a continuous input, so that the tails of the outputs are not seen."""
        manifest = self.design.manifest
        inputs = set(manifest.layout["inputs"]) - {self.held}
        return self.is_grid and any(column.kind == "real" for column in manifest.columns if column.name in inputs)

    @cached_property
    def weights(self) -> Array:
        """Each run's weight: positive for the independent draws of the inputs, and for the points of a grid."""
        manifest = self.design.manifest
        if self.target or not has_distribution(manifest):
            return np.zeros(manifest.rows)
        if source := manifest.layout.get("source"):
            return (np.arange(manifest.rows) % source["rows"] < source["draws"]) * 1.0 * self.within
        return np.tile(row_weights(manifest), manifest.blocks) * self.within

    def own_blocks(self, blocks: Array) -> Array:
        """Return the blocks that lie wholly within it. A grid's one block serves every scenario."""
        if self.is_grid:
            return blocks
        return blocks[self.within.reshape(self.design.manifest.blocks, -1)[blocks].all(axis=1)]

    def draws(self, values: Array) -> tuple[Array, Array]:
        """Return the values of its draws, where they are known, with their weights."""
        rows = (self.weights > 0) & np.isfinite(values)
        return values[rows], self.weights[rows]

    def worth(self, values: Array) -> float:
        """Return the effective sample size per run for the mean of the values, (runs,). NaN marks a missing one."""
        if not self._clusters.ways:
            return 1.0
        values = values[self.within]
        is_known = np.isfinite(values)
        centred = np.where(is_known, values - values[is_known].mean(), 0.0)
        return self._clusters.effective_rows(centred) / len(values)

    @cached_property
    def _clusters(self) -> Clusters:
        """A user's rows may share input values, as replicates do. The blocks that a method laid out do not."""
        manifest = self.design.manifest
        if manifest.history or manifest.block_rows > 1:
            return Clusters(manifest.blocks)
        return find_clusters(self.design.select(manifest.layout["inputs"])[self.within])
