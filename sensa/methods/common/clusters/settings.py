"""What the clusters of a table are: replicates, or settings of some inputs that were drawn or chosen by hand."""

import numpy as np

from sensa.arrays import Array
from sensa.methods.common.clusters.groups import CROSSED, FEWEST_CLUSTERS, NESTED, REPLICATES, Way, numbered

MOST_LEVELS = 24  # more settings than this are taken for a sample
_MOST_INPUTS = {CROSSED: 4, NESTED: 2, REPLICATES: 2}  # with many values each; more of them are a sample too
_TYPED_DIGITS = 3


def replicate_labels(x: Array) -> Array:
    """Number the rows of x, (rows, inputs), so that true replicates, equal in every input, share a number."""
    return numbered(*x.T)


def described(labels: Array, x: Array) -> Way:
    """Describe clusters of repeated settings: which inputs they fix, and how the others vary within them."""
    count = labels.max() + 1
    fixed = [i for i, column in enumerate(x.T) if np.ptp(column) > 0 and numbered(labels, column).max() < 1.1 * count]
    if len(fixed) == x.shape[1] or replicate_labels(x).max() < 1.5 * count:
        return Way(labels, tuple(fixed), REPLICATES)
    others = replicate_labels(np.delete(x, fixed, axis=1))
    return Way(labels, tuple(fixed), CROSSED if others.max() < len(x) / 4 else NESTED)


def are_levels(way: Way, x: Array) -> bool:
    """Whether the settings are the levels of one factor, such as twelve shapes of a hull, and no random draws.

    Levels are all the settings that there are, so they bring no sampling error and make no clusters.
    """
    if way.design not in _MOST_INPUTS:
        return False
    varied = [values for values in (np.unique(x[:, i]) for i in way.inputs) if len(values) >= FEWEST_CLUSTERS]
    if len(varied) == 1 and _is_regular(varied[0]):
        return True
    if way.count > MOST_LEVELS or len(varied) > _MOST_INPUTS[way.design] or not (varied or way.design == CROSSED):
        return False
    return 2 * sum(_is_regular(values) or _is_typed(values) for values in varied) >= len(varied)


def _is_regular(values: Array) -> bool:
    """Whether ascending values lie at equal steps or equal ratios."""
    steps = [np.diff(values), *([np.diff(np.log(values))] if values[0] > 0 else [])]
    return any(np.ptp(step) <= 0.02 * step.mean() for step in steps)


def _is_typed(values: Array) -> bool:
    """Whether the values are whole, or have no more digits than a person would type."""
    return all(value % 1 == 0 or np.isclose(float(f"{value:.{_TYPED_DIGITS}g}"), value, 1e-9, 0) for value in values)
