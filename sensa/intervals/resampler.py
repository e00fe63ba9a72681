"""Which blocks each bootstrap resample holds."""

import warnings
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from sensa.arrays import Array
from sensa.errors import SensaError

_CHUNK_CELLS = 1_000_000
_CACHED_CELLS, _FLOAT_CELLS = 64_000_000, 4_000_000  # counts that are kept as bytes, and as floats too
_MOST_QUASI_RANDOM = 21_201  # the dimensions of SciPy's Sobol' sequence
_MOST_DELETED = 64


class Resampler:
    """Draws the resamples. Every use sees the same ones, so replicates pair up across factors and outputs."""

    def __init__(self, blocks: int, resamples: int, seed: int, quasi_random: bool = False) -> None:
        if quasi_random and blocks > _MOST_QUASI_RANDOM:
            raise SensaError(
                f"Quasi-random resampling takes at most {_MOST_QUASI_RANDOM:,} base samples, not {blocks:,}. "
                "Use --resampling random."
            )
        self.blocks, self.resamples, self.seed, self.quasi_random = blocks, resamples, seed, quasi_random
        self._cache: list[Array] | None = None

    def _draw(self) -> Iterator[Array]:
        rng = np.random.default_rng([self.seed, 0])
        if self.quasi_random:
            from scipy.stats import qmc

            sequence = qmc.Sobol(self.blocks, rng=rng)
        step = max(1, _CHUNK_CELLS // self.blocks)
        for start in range(0, self.resamples, step):
            size = min(step, self.resamples - start)
            if self.quasi_random:  # Archer et al. 1997, appendix: one point picks one resample
                with warnings.catch_warnings(action="ignore"):
                    picks = (sequence.random(size) * self.blocks).astype(np.intp)
            else:
                picks = rng.integers(self.blocks, size=(size, self.blocks))
            yield np.array([np.bincount(row, minlength=self.blocks) for row in picks], dtype=np.uint8)

    def counts(self) -> Iterator[Array]:
        """Yield how often each block is drawn, as (resamples, blocks), some resamples at a time."""
        if self._cache is None and self.resamples * self.blocks <= _CACHED_CELLS:
            self._cache = list(self._draw())
        return self._draw() if self._cache is None else iter(self._cache)

    def means(self, values: Array) -> Array:
        """Return the column means of (blocks, terms) in every resample."""
        if self.resamples * self.blocks <= _FLOAT_CELLS:
            return self._float_counts @ values / self.blocks
        return np.concatenate([counts.astype(float) @ values for counts in self.counts()]) / self.blocks

    @cached_property
    def _float_counts(self) -> Array:
        return np.concatenate(list(self.counts()), dtype=float)

    def normals(self, count: int) -> Array:
        return np.random.default_rng([self.seed, 1]).standard_normal((self.resamples, count))

    @cached_property
    def absent(self) -> Array:
        """For some blocks, the resamples that lack the block: (blocks, resamples)."""
        return np.concatenate([counts[:, :_MOST_DELETED] == 0 for counts in self.counts()]).T
