"""Quantiles of an output, with intervals from its order statistics."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from sensa.arrays import Array
from sensa.data.analysis import defined
from sensa.data.outcomes import Quantile
from sensa.methods.common.heaps import ends_at_a_limit

_FEWEST_FOR_A_TAIL = 8
_TAIL_SHARE = 0.25
_PIVOT_DRAWS = 20_000


def sample_quantiles(y: Array, levels: Sequence[float], confidence: float, worth: float = 1.0) -> list[Quantile]:
    """Estimate quantiles from the draws y, each of which is `worth` this much of an independent draw."""
    ordered = np.sort(y)
    size = max(1, round(len(y) * worth))
    # Related draws are thinned to as many evenly spaced order statistics as they are worth.
    thinned = ordered[np.rint(np.linspace(0, len(y) - 1, size)).astype(int)]
    miss = (1 - confidence) / 2
    estimates = np.quantile(ordered, levels, method="median_unbiased")
    found = []
    for level, estimate in zip(levels, estimates, strict=True):
        low, high = -_upper_bound(-thinned[::-1], 1 - level, miss), _upper_bound(thinned, level, miss)
        found.append(Quantile(level, defined(estimate), defined(min(low, estimate)), defined(max(high, estimate))))
    return found


def grid_quantiles(y: Array, weights: Array, levels: Sequence[float]) -> list[Quantile]:
    """Return the exact quantiles of an output that takes just these values, with these weights."""
    order = np.argsort(y)
    cumulative = np.cumsum(weights[order]) / weights.sum()
    values = y[order][np.searchsorted(cumulative, np.array(levels) - 1e-12)].tolist()
    return [Quantile(level, value, value, value) for level, value in zip(levels, values, strict=True)]


def _upper_bound(ordered: Array, level: float, miss: float) -> float:
    """Return a value that lies below the quantile with a chance of at most `miss`."""
    size = len(ordered)
    place = _safe_place(size, level, miss)
    if place < size:
        return float(ordered[place])
    if ends_at_a_limit(ordered):
        return float(ordered[-1])
    if size < _FEWEST_FOR_A_TAIL:
        return math.inf
    # Even the largest draw may lie below the quantile. Beyond it, the tail is taken to fall off exponentially.
    count = max(3, round(_TAIL_SHARE * size))
    start = ordered[-count - 1]
    excess = np.mean(ordered[-count:] - start)
    return float(max(ordered[-1], start + _tail_reach(size, count, level, miss) * excess))


@functools.cache
def _safe_place(size: int, level: float, miss: float) -> int:
    """Return the first order statistic, from 0, that bounds the quantile in any distribution; `size` if none does."""
    from scipy.special import bdtrc

    return int(np.count_nonzero(bdtrc(np.arange(size), size, level) > miss))


@functools.cache
def _tail_reach(size: int, count: int, level: float, miss: float) -> float:
    """Return how many mean excesses of the `count` largest draws reach the quantile, but for a chance `miss`."""
    rng = np.random.default_rng(0)
    start = -np.log(rng.beta(count + 1, size - count, _PIVOT_DRAWS))
    excess = rng.gamma(count, 1 / count, _PIVOT_DRAWS)
    return float(np.quantile((-math.log1p(-level) - start) / excess, 1 - miss))
