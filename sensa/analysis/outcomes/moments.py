"""An output's mean and standard deviation over the inputs' distribution."""

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Manifest
from sensa.intervals.bootstrap import Draws, Terms, bootstrap
from sensa.intervals.resampler import Resampler
from sensa.methods import method_named
from sensa.methods.common.base import standardised


def sampled_by(manifest: Manifest) -> str:
    """Return the method that laid out the rows, which need not be the one that analyses them."""
    layout = manifest.layout
    return layout.get("looks_like") or layout.get("source", {}).get("method", manifest.method)


def has_distribution(manifest: Manifest) -> bool:
    """Return whether some rows are draws of the inputs, or points of a weighted grid. A screening has neither."""
    return method_named(sampled_by(manifest)).base_rows > 0 or "weights" in manifest.layout


def no_sample(manifest: Manifest) -> str:
    """Return how a message about a design without a distribution begins."""
    return f"The runs of a {sampled_by(manifest)} design are no sample of the inputs"


def row_weights(manifest: Manifest) -> Array:
    """Return the weights of a block's rows that give the output's distribution: (rows,), summing to 1."""
    grid = np.ones(())
    for axis in manifest.layout.get("weights", ()):
        grid = np.multiply.outer(grid, axis)
    draws = method_named(manifest.method).base_rows or manifest.block_rows
    weights = grid.ravel() * (np.arange(manifest.block_rows) < draws)
    return weights / weights.sum()


def moments(manifest: Manifest, y: Array) -> tuple[float, float]:
    """Return the mean and sd of y, (blocks, rows)."""
    z, unit = standardised(y)
    weights = row_weights(manifest)
    centre = float(np.mean(z @ weights))
    variance = float(np.mean((z - centre) ** 2 @ weights))
    return y.flat[0] + (centre - z.flat[0]) * unit, unit * variance**0.5


def moment_draws(manifest: Manifest, y: Array, resampler: Resampler) -> Draws:
    """Return the mean and sd of y with their bootstrap replicates."""
    z, unit = standardised(y)
    weights = row_weights(manifest)

    def combine(means: Array) -> Array:
        mean, square = np.moveaxis(means, -1, 0)
        sd = np.sqrt(np.maximum(square - mean**2, 0))
        return np.stack([y.flat[0] + unit * (mean - z.flat[0]), unit * sd], axis=-1)

    return bootstrap(Terms(np.column_stack([z @ weights, z**2 @ weights]), combine), resampler)
