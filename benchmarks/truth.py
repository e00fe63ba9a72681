"""True first-order and total indices, computed without sensa. Each function gives S1 and then ST in one array."""

import itertools
from collections import defaultdict

import numpy as np
from scipy import stats


def nodes(distribution, count):
    """A Gauss rule for a frozen SciPy distribution."""
    if distribution.dist.name in ("norm", "lognorm"):
        z, weights = np.polynomial.hermite_e.hermegauss(count)
        return np.where(
            z < 0, distribution.ppf(stats.norm.cdf(z)), distribution.isf(stats.norm.sf(z))
        ), weights / weights.sum()
    if isinstance(distribution.dist, stats.rv_discrete):
        low, high = distribution.support()
        return np.arange(low, high + 1.0), distribution.pmf(np.arange(low, high + 1))
    t, weights = np.polynomial.legendre.leggauss(count)
    return distribution.ppf((t + 1) / 2), weights / 2


def on_grid(function, rules):
    """The analysis of variance on a tensor grid of (nodes, weights)."""
    values, weights = zip(*rules, strict=True)
    y = np.broadcast_to(function(*np.ix_(*values)), [len(axis) for axis in values])

    def averaged(array, axes):
        for axis in sorted(axes, reverse=True):
            array = np.tensordot(array, weights[axis], (axis, 0))
        return array

    def mean_square(array, axes):
        for axis in reversed(axes):
            array = (array**2 if axis == axes[-1] else array) @ weights[axis]
        return array

    every = list(range(y.ndim))
    y = y - averaged(y, every)
    others = [[axis for axis in every if axis != i] for i in every]
    variance = mean_square(y, every)
    first = [mean_square(averaged(y, others[i]), [i]) for i in every]
    return np.r_[first, [variance - mean_square(averaged(y, [i]), others[i]) for i in every]] / variance


def of_product(variances):
    """A product of independent factors of mean 1."""
    whole = np.prod(1 + variances)
    return np.r_[variances, variances * whole / (1 + variances)] / (whole - 1)


def of_multilinear(coefficients, means, variances):
    """The sum of coefficient * the product of w[i] over each key, for independent w."""
    centred = defaultdict(float)
    for inputs, coefficient in coefficients.items():
        for size in range(1, len(inputs) + 1):
            for part in itertools.combinations(inputs, size):
                centred[part] += coefficient * np.prod([means[i] for i in inputs if i not in part])
    shares = {part: value**2 * np.prod(variances[list(part)]) for part, value in centred.items()}
    first = [shares[(i,)] for i in range(len(means))]
    return np.r_[first, [sum(v for part, v in shares.items() if i in part) for i in range(len(means))]] / sum(
        shares.values()
    )


def by_sampling(function, distributions):
    """SciPy's estimate from about ten million runs, for a function with no other reference."""
    found = stats.sobol_indices(func=lambda x: function(*x), n=2**20, dists=distributions, rng=np.random.default_rng(1))
    return np.r_[found.first_order, found.total_order]
