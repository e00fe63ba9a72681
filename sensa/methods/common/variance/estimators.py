"""The plain estimators of closed and total indices.

fa and fb are (blocks, 1). ab and ba are (blocks, sets): A with a set from B, and the reverse. All are centred.
Each estimator's statistics are the closed indices, then the totals, then the variance.
"""

from collections.abc import Callable

import numpy as np

from sensa.arrays import Array
from sensa.intervals.bootstrap import Terms
from sensa.methods.common.base import ratio

_PROBABLE = 0.6745


def _terms(parts: list[Array], formula: Callable[..., tuple[Array, Array, Array]]) -> Terms:
    """Return terms whose statistics are `formula` of the parts' means."""
    cuts = np.cumsum([part.shape[1] for part in parts])[:-1]

    def combine(means: Array) -> Array:
        closed, total, variance = formula(*np.split(means, cuts, axis=-1))
        shares = [ratio(closed, variance), ratio(total, variance), variance.mean(axis=-1, keepdims=True)]
        return np.concatenate(shares, axis=-1)

    return Terms(np.hstack(parts), combine, shares=slice(-1))


def saltelli(fa: Array, fb: Array, ab: Array) -> Terms:
    """Saltelli et al. 2010, table 2 (b), with Jansen's totals (f)."""
    change = ab - fa
    return _terms(
        [fb * change, change**2 / 2, (fa + fb) / 2, (fa**2 + fb**2) / 2],
        lambda closed, total, mean, square: (closed, total, square - mean**2),
    )


def sobol(fa: Array, fb: Array, ab: Array) -> Terms:
    """Sobol' 2001: products of runs that share inputs, less the squared mean."""
    return _terms(
        [fb * ab, fa * ab, fa, fa**2],
        lambda shared, others, mean, square: (shared - mean**2, square - others, square - mean**2),
    )


def homma(fa: Array, fb: Array, ab: Array) -> Terms:
    """Homma and Saltelli 1996: the mean of fa * fb corrects for the squared mean, so an idle input gets 0."""
    return _terms([fb * (ab - fa), fa * (fa - ab), fa * (fa - fb)], lambda *means: (means[0], means[1], means[2]))


def jansen(fa: Array, fb: Array, ab: Array) -> Terms:
    """Jansen 1999: squared differences."""
    return _terms(
        [(fb - ab) ** 2 / 2, (fa - ab) ** 2 / 2, (fa + fb) / 2, (fa**2 + fb**2) / 2],
        lambda others, total, mean, square: (square - mean**2 - others, total, square - mean**2),
    )


def janon(fa: Array, fb: Array, ab: Array) -> Terms:
    """Janon et al. 2014: each pair of runs supplies its own mean and variance."""

    def formula(*means: Array) -> tuple[Array, Array, Array]:
        apart_b, mean_b, square_b, apart_a, mean_a, square_a = means
        variance_b, variance_a = square_b - mean_b**2, square_a - mean_a**2
        return variance_b - apart_b, ratio(apart_a, variance_a) * variance_b, variance_b

    return _terms([part for f in (fb, fa) for part in ((f - ab) ** 2 / 2, (f + ab) / 2, (f**2 + ab**2) / 2)], formula)


def mara(fa: Array, fb: Array, ab: Array) -> Terms:
    """Mara et al. 2015: as `saltelli`, over the mean of the variances of the three samples involved."""
    change = ab - fa
    return _terms(
        [fb * change, change**2 / 2, fa, fb, ab, (fa**2 + fb**2 + ab**2) / 3],
        lambda closed, total, a, b, c, square: (closed, total, square - (a**2 + b**2 + c**2) / 3),
    )


def azzini(fa: Array, fb: Array, ab: Array, ba: Array) -> Terms:
    """Azzini, Mara and Rosati 2021: symmetric in A and B, and never gives S1 above ST."""
    from_a, from_b = fa - ab, ba - fb
    return _terms(
        [from_a * from_b / 2, (from_a**2 + from_b**2) / 4, ((fa - fb) ** 2 + (ab - ba) ** 2) / 4],
        lambda *means: (means[0], means[1], means[2]),
    )


PLAIN = {function.__name__: function for function in (saltelli, sobol, homma, jansen, janon, mara)}


def probable_errors(numerators: Array, variance_terms: Array, shares: Array) -> Array:
    """Homma and Saltelli 1996, eq. 37: the error that a random sample exceeds half the time, bounded above."""
    scale = _PROBABLE / np.sqrt(len(numerators))
    return scale * (numerators.std(axis=0) + np.abs(shares) * variance_terms.std()) / variance_terms.mean()
