"""Statistics of an output within classes of one input."""

import numpy as np

from sensa.arrays import Array


def classes_of(ranks: Array, count: int) -> Array:
    """Bin values, given by their mid-ranks, into about `count` equally full classes, numbered from 0.

    Equal values stay together, and where there are few distinct ones each is a class.
    """
    halves = np.rint(ranks * 2 * len(ranks)).astype(np.intp)  # mid-ranks are multiples of 1 / 2n
    keys = halves if np.count_nonzero(np.bincount(halves)) <= count else (ranks * count).astype(np.intp)
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]


def line_residuals(classes: Array, position: Array, y: Array, together: Array | int = 1) -> tuple[Array, Array]:
    """Return each row's residual from a line within its class, and its leverage. `together` is its unit's size.

    A class of fewer than five units gets a level line.
    """
    sizes = np.bincount(classes)
    t, r = (values - (np.bincount(classes, values) / sizes)[classes] for values in (position, y))
    spread = np.bincount(classes, t * t)
    spread[(spread < 1e-18) | (np.bincount(classes, np.ones(len(y)) / together) < 4.5)] = np.inf
    return r - (np.bincount(classes, t * r) / spread)[classes] * t, 1 / sizes[classes] + t * t / spread[classes]


def unexplained_squares(classes: Array, position: Array, y: Array, units: Array) -> tuple[Array, Array]:
    """Return each row's squared residual from a line within its class: plain, and corrected for its leverage.

    In a random sample the lines fit some noise, and the second estimates E[Var(Y | X)] without that bias.
    In a perfectly even sample there is no noise to fit, and the first does. Rows of one unit pull together.
    """
    together = np.bincount(units)[units]
    residual, pull = line_residuals(classes, position, y, together)
    freedom = 1 - together * pull
    shared = np.bincount(units, residual)[units] / together
    enlarged = residual**2 + shared**2 * (1 / np.maximum(freedom, 1e-6) - 1)
    return residual**2, np.where(freedom > 1e-6, enlarged, y**2)


def share_of_means(classes: Array, y: Array) -> float:
    """Return the share of y's variance that lies between the means of the classes."""
    return float((np.bincount(classes, y) / np.bincount(classes))[classes].var() / y.var())


def joint_shares(rows: Array, columns: Array) -> Array:
    """Return the contingency table of two sets of classes, as shares of the rows."""
    width = columns.max() + 1
    return np.bincount(rows * width + columns, minlength=(rows.max() + 1) * width).reshape(-1, width) / len(rows)


def delta(shares: Array) -> Array:
    """Compute Borgonovo's delta from tables (..., input classes, output classes)."""
    independent = shares.sum(axis=-1, keepdims=True) * shares.sum(axis=-2, keepdims=True)
    return np.abs(shares - independent).sum(axis=(-2, -1)) / 2


def pawn(shares: Array) -> Array:
    """Compute the median, over the input's classes, of the Kolmogorov-Smirnov distance from the whole output."""
    cumulative = shares.cumsum(axis=-1)
    overall = cumulative.sum(axis=-2, keepdims=True)
    sizes = cumulative[..., -1:]
    distances = np.abs(cumulative - overall * sizes) / np.maximum(sizes, 1e-300)
    return np.median(distances.max(axis=-1), axis=-1)
