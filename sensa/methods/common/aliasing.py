"""A Sobol' sequence in which no column is aliased with the others.

In a short Sobol' sample of many dimensions, one column can follow another, or the product of two others, so closely
that no fit can tell their effects apart. Here the aliasing is measured, and only dimensions that are free of it are
used as they are. The sequence does not depend on how many of its points are asked for.
"""

import warnings

import numpy as np

from sensa.arrays import Array

_CHECKED_POINTS = 64  # the sequence's columns that are not aliased in its first 2^m points are not in more of them
_LARGEST_CORRELATION = 0.45  # about the largest that a Latin hypercube of that size shows
_SPARE_DIMENSIONS, _MOST_TRIED = 40, 96
_FIRST_STAGE, _LARGEST_STAGE = 16, 1024
CELL_CENTRE = 2.0**-31  # added to a Sobol' point, so that it is never 0


def aliasing(u: Array) -> float:
    """Return the largest correlation of one column's linear or quadratic effect with an effect of other columns.

    Those effects are linear, quadratic, or the product of two columns. u is (points, columns), in the unit cube.
    """
    columns = np.arange(u.shape[1])
    linear = np.sqrt(12) * (u - 0.5)
    single, owner = np.hstack([linear, np.sqrt(5) / 2 * (linear**2 - 1)]), np.tile(columns, 2)[:, None]
    i, j = np.triu_indices(len(columns), 1)
    others = np.hstack([single, linear[:, i] * linear[:, j]])
    is_unrelated = (owner != np.r_[columns, columns, i]) & (owner != np.r_[columns, columns, j])
    return float(np.abs(single.T @ others * is_unrelated).max() / len(u))


def unaliased_sobol(dimensions: int, count: int, seed: int) -> Array:
    """Return the first points of the sequence: (count, dimensions).

    About ten dimensions can be found that are not aliased. Each further column keeps its values, and so its
    stratification, but takes them in a random order within each stage of the sequence.
    """
    from scipy.stats import qmc

    with warnings.catch_warnings(action="ignore"):  # of sizes that are no power of two
        for spare in (0, _SPARE_DIMENSIONS):
            engine = qmc.Sobol(min(dimensions + spare, qmc.Sobol.MAXDIM), rng=np.random.default_rng(seed))
            kept = _unaliased_columns(engine.random(_CHECKED_POINTS), dimensions)
            if len(kept) == dimensions:
                break
        shuffled = np.setdiff1d(np.arange(engine.d), kept)[: dimensions - len(kept)]
        engine.reset()
        stages = []
        while (start := engine.num_generated) < count:
            u = engine.random(min(max(start, _FIRST_STAGE), _LARGEST_STAGE))
            rng = np.random.default_rng([seed, start])
            stages.append(np.hstack([u[:, kept], rng.permuted(u[:, shuffled], axis=0)]))
    return np.concatenate(stages)[:count] + CELL_CENTRE


def _unaliased_columns(u: Array, wanted: int) -> list[int]:
    """Choose up to this many columns greedily, from the left."""
    kept = [0]
    for column in range(1, min(u.shape[1], _MOST_TRIED)):
        if len(kept) < wanted and aliasing(u[:, [*kept, column]]) < _LARGEST_CORRELATION:
            kept.append(column)
    return kept
