"""An orthonormal basis for each input. Its functions, called modes, run from the smoothest to the roughest."""

import copy
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from sensa.arrays import Array
from sensa.inputs.marginals import EDGE, Finite, Marginal

_PANELS = 256
_END_SLOPE_SHARE = 0.02  # of an input's range, over which the slope at each end is measured
_MAX_KURTOSIS = 1000.0  # a polynomial's fourth moment; beyond it, the polynomial is all tail
_MOST_CONTRASTS = 48


def _nodes(marginal: Marginal) -> tuple[Array, Array]:
    """Return quadrature nodes, ascending, and their weights: Gauss panels that shrink towards both tails."""
    if isinstance(marginal, Finite):
        return marginal.quadrature
    tail = 0.5 ** np.arange(9, 48)
    edges = np.unique(np.r_[np.linspace(0, 1, _PANELS + 1), tail, 1 - tail])
    points, weights = np.polynomial.legendre.leggauss(6)
    widths = np.diff(edges)[:, None]
    values = marginal.ppf((edges[:-1, None] + widths * (points + 1) / 2).ravel())
    distinct, which = np.unique(values, return_inverse=True)
    return distinct, np.bincount(which, (widths * weights / 2).ravel())


class InputModes:
    """One input's modes, with mean 0 and variance 1 under its own distribution, held as a table."""

    def __init__(self, marginal: Marginal, count: int) -> None:
        self._is_logarithmic = marginal.is_logarithmic
        values, weights = _nodes(marginal)
        self._knots = self._scale(values)
        if marginal.labels:
            self.table, self.shares = _contrasts(weights)
            self.degrees = np.ones(len(self.shares))
        else:
            self.table = _polynomials_then_waves(self._knots, weights, count)
            self.degrees = np.arange(1.0, self.table.shape[1] + 1)
            self.shares = np.ones(len(self.degrees))

    def _scale(self, x: Array) -> Array:
        return np.log(np.maximum(x, 1e-300)) if self._is_logarithmic else x

    def at(self, x: Array) -> Array:
        """Evaluate the modes at these values: (rows, modes)."""
        scaled = self._scale(x)
        position = np.interp(scaled, self._knots, np.arange(len(self._knots)))
        below = np.minimum(position.astype(int), len(self._knots) - 2)
        beyond = (position - below)[:, None]
        values = self.table[below] * (1 - beyond) + self.table[below + 1] * beyond
        if scaled.size and (scaled.min() < self._knots[0] or scaled.max() > self._knots[-1]):
            values += self._extrapolation(scaled)
        return values

    def _extrapolation(self, scaled: Array) -> Array:
        """Return each mode's change along a straight line that continues it beyond the ends of its table."""
        knots, step = self._knots, _END_SLOPE_SHARE * np.ptp(self._knots)
        first, last = np.searchsorted(knots, knots[0] + step), np.searchsorted(knots, knots[-1] - step) - 1
        slope_below = (self.table[first] - self.table[0]) / (knots[first] - knots[0])
        slope_above = (self.table[-1] - self.table[last]) / (knots[-1] - knots[last])
        below, above = np.minimum(scaled - knots[0], 0), np.maximum(scaled - knots[-1], 0)
        return np.outer(below, slope_below) + np.outer(above, slope_above)


def _contrasts(weights: Array) -> tuple[Array, Array]:
    """Return a categorical input's modes, and the variance shares that leave each category equally free to differ."""
    shares, vectors = np.linalg.eigh(np.diag(weights) - np.outer(weights, weights))
    kept = np.argsort(-shares)[: min(len(weights) - 1, _MOST_CONTRASTS)]
    table = (vectors[:, kept] - weights @ vectors[:, kept]) / np.sqrt(shares[kept])
    return table, shares[kept] / shares[kept].sum()


def _polynomials_then_waves(knots: Array, weights: Array, count: int) -> Array:
    """Return orthonormal polynomials while their tails stay moderate, and after them cosines of the quantile."""
    quantiles = np.cumsum(weights) - weights / 2
    coordinate = _tame_coordinate(knots, weights, quantiles)
    modes = [np.ones(len(knots))]
    while len(modes) <= count:
        following = _orthonormalised(coordinate * modes[-1], modes, weights)
        if following is None or (len(modes) > 1 and weights @ following**4 > _MAX_KURTOSIS):
            break
        modes.append(following)
    for frequency in range(len(modes), count + 1):
        following = _orthonormalised(np.cos(np.pi * frequency * quantiles), modes, weights)
        if following is not None:
            modes.append(following)
    return np.column_stack(modes[1:])


def _tame_coordinate(knots: Array, weights: Array, quantiles: Array) -> Array:
    """Return the standardised input, or its normal score where its own tails are too heavy."""
    centred = (knots - weights @ knots) / np.ptp(knots)
    with np.errstate(all="ignore"):
        standard = centred / np.sqrt(weights @ centred**2)
        is_tame = weights @ standard**4 < _MAX_KURTOSIS / 10
    return standard if is_tame else ndtri(np.clip(quantiles, EDGE, 1 - EDGE))


def _orthonormalised(candidate: Array, modes: list[Array], weights: Array) -> Array | None:
    """Orthonormalise the candidate against the modes (Gram-Schmidt). Return None if they already span it."""
    known, size = np.array(modes), weights @ candidate**2
    for _ in range(2):  # the second pass removes the round-off of the first
        candidate = candidate - (known @ (weights * candidate)) @ known
    left = weights @ candidate**2
    return candidate / np.sqrt(left) if left > 1e-12 * size else None


class Modes:
    """The modes of all inputs, padded with zeros to one width."""

    def __init__(self, marginals: Sequence[Marginal], count: int) -> None:
        self.inputs = [InputModes(marginal, count) for marginal in marginals]
        self.width = max(2, *(len(basis.degrees) for basis in self.inputs))
        self.degrees = np.ones((len(self.inputs), self.width))
        self.shares = np.zeros((len(self.inputs), self.width))  # 0 for the padding
        for i, basis in enumerate(self.inputs):
            self.degrees[i, : len(basis.degrees)], self.shares[i, : len(basis.shares)] = basis.degrees, basis.shares

    def with_sides(self, switches: int) -> "Modes":
        """Return these modes and, for each switch, one more input whose two modes are the switch's sides."""
        degrees, shares = np.ones((switches, self.width)), np.zeros((switches, self.width))
        # Their degrees differ, so that the kernel can learn to favour either. The shares make them equal beforehand.
        degrees[:, 1], shares[:, :2] = 2, (1, 4.6)
        extended = copy.copy(self)
        extended.degrees, extended.shares = np.vstack([self.degrees, degrees]), np.vstack([self.shares, shares])
        return extended

    def at(self, x: Array) -> Array:
        """Evaluate the modes at x, (rows, inputs); return (inputs, rows, modes)."""
        values = np.zeros((len(self.inputs), len(x), self.width))
        for i, basis in enumerate(self.inputs):
            values[i, :, : len(basis.degrees)] = basis.at(x[:, i])
        return values
