"""Functions of one input, each with mean 0 and variance 1 under the input's own distribution."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from sensa.arrays import Array
from sensa.inputs.marginals import EDGE, Finite, Marginal

_DEGREE_BOUNDED, _DEGREE_UNBOUNDED = 14, 6  # high degrees run wild in an unbounded tail
_HAT_CELLS = 32
_MOST_INDICATORS = 40


def _quadrature(marginal: Marginal) -> tuple[Array, Array]:
    """Return nodes and weights: Gauss panels that end at every hat's knots, and shrink towards both tails."""
    if isinstance(marginal, Finite):
        return marginal.quadrature
    tail = 0.5 ** np.arange(6, 50)
    edges = np.unique(np.r_[np.linspace(0, 1, _HAT_CELLS + 1), tail, 1 - tail])
    nodes, weights = np.polynomial.legendre.leggauss(8)
    widths = np.diff(edges)[:, None]
    return marginal.ppf((edges[:-1, None] + widths * (nodes + 1) / 2).ravel()), (widths * weights / 2).ravel()


class InputBasis:
    """Orthonormal polynomials for what is smooth, hats for kinks, powers and logarithms, and indicators."""

    def __init__(self, marginal: Marginal) -> None:
        self.marginal = marginal
        x, weights = _quadrature(marginal)
        self._origin, self._unit = 0.0, 1.0
        t = self._coordinate(x)
        self._origin, self._unit = float(weights @ t), float(np.ptp(t)) or 1.0
        t = self._coordinate(x)
        self._recurrence = [] if marginal.labels else self._stieltjes(t, weights)
        self._indicated, self._hats, self._powers = np.zeros(0), np.zeros((0, 3)), list[float]()
        self._power_unit = 1.0
        is_listed = isinstance(marginal, Finite) and (marginal.labels or len(x) <= _MOST_INDICATORS)
        others = self._add_indicators(x, weights) if is_listed else self._add_hats() + self._add_powers()
        # A polynomial's degree, or what a function counts as beside one.
        self.complexity = [*range(1, len(self._recurrence) + 1), *others]
        self.size = len(self.complexity)
        self._means, self._sds = np.zeros(self.size), np.ones(self.size)
        raw = self.evaluate(x, range(self.size))
        self._means = raw @ weights
        spread = np.sqrt((raw - self._means[:, None]) ** 2 @ weights)
        self._sds = np.where(spread > 0, spread, np.inf)
        standard = self.evaluate(x, range(self.size))
        self.gram = (standard * weights) @ standard.T
        self.linear = list(range(self.size)) if marginal.labels else [0]

    def _coordinate(self, x: Array) -> Array:
        marginal = self.marginal
        if marginal.is_logarithmic:
            x = np.log(np.maximum(x, 1e-300))
        elif not (marginal.is_bounded or marginal.is_gaussian):
            x = ndtri(np.clip(marginal.cdf(x), EDGE, 1 - EDGE))
        return (x - self._origin) / self._unit

    def _stieltjes(self, t: Array, weights: Array) -> list[tuple[float, float, float]]:
        """Return the three-term recurrence of the orthonormal polynomials, by Stieltjes's procedure."""
        degree = _DEGREE_BOUNDED if self.marginal.is_bounded else _DEGREE_UNBOUNDED
        steps, previous, current, norm = [], np.zeros(len(t)), np.ones(len(t)), 0.0
        for _ in range(min(degree, len(t) - 1)):
            shift = float(weights @ (t * current**2))
            following = (t - shift) * current - norm * previous
            steps.append((shift, norm, float(np.sqrt(weights @ following**2))))
            norm = steps[-1][2]
            previous, current = current, following / norm
        return steps

    def _add_indicators(self, values: Array, weights: Array) -> list[int]:
        """Choose the values that get an indicator, and return the indicators' complexities."""
        self._indicated = values[np.argsort(-weights, kind="stable")[: 1 if len(values) == 2 else _MOST_INDICATORS]]
        return [1 if self.marginal.labels else 3] * len(self._indicated)

    def _add_hats(self) -> list[int]:
        """Place hats of halving widths between the quantiles, and return their complexities."""
        margin = 0 if self.marginal.is_bounded else 1e-3
        knots = self._coordinate(self.marginal.ppf(np.clip(np.linspace(0, 1, _HAT_CELLS + 1), margin, 1 - margin)))
        hats, complexities = [], []
        for level in range(1, _HAT_CELLS.bit_length()):
            half = _HAT_CELLS >> level
            for centre in range(half, _HAT_CELLS, 2 * half):
                left, peak, right = knots[centre - half : centre + half + 1 : half]
                if left < peak < right:
                    hats.append((left, peak, right))
                    complexities.append(1 + 2 * level)
        self._hats = np.reshape(hats, (-1, 3))
        return complexities

    def _add_powers(self) -> list[int]:
        """Choose powers of the input itself, where 0 stands for its logarithm, and return their complexities."""
        marginal = self.marginal
        self._power_unit = float(np.abs(marginal.ppf(np.array([0.25, 0.75]))).max()) or 1.0
        is_coordinate = not marginal.is_logarithmic and (marginal.is_bounded or marginal.is_gaussian)
        if not is_coordinate and np.isfinite(marginal.moments[1]):
            self._powers.append(1)
        if marginal.low > 0 or (marginal.low == 0 and marginal.is_logarithmic):
            self._powers += [-1, 0.5] if marginal.is_logarithmic else [-1, 0.5, 0]
        return [1 if power in (0, 1) else 2 for power in self._powers]

    def evaluate(self, x: Array, wanted: Sequence[int] | Array) -> Array:
        """Return the wanted functions, whose positions must ascend, at x: (wanted, rows)."""
        t, positions = self._coordinate(x), np.asarray(wanted)
        starts = list(itertools.accumulate([0, len(self._recurrence), len(self._indicated), len(self._hats)]))
        cuts = [*positions.searchsorted(starts).tolist(), len(positions)]
        degrees, indicators, hats, powers = (positions[cuts[i] : cuts[i + 1]] - starts[i] for i in range(4))
        parts = []
        if len(degrees):
            parts.append(self._polynomials(t, degrees[-1] + 1)[degrees])
        if len(indicators):
            parts.append(x == self._indicated[indicators, None])
        if len(hats):
            left, peak, right = self._hats[hats].T[:, :, None]
            parts.append(np.maximum(np.minimum((t - left) / (peak - left), (right - t) / (right - peak)), 0))
        parts += [_power(x / self._power_unit, self._powers[i])[None] for i in powers]
        values = np.concatenate(parts, dtype=float)
        values -= self._means[positions, None]
        values /= self._sds[positions, None]
        return values

    def _polynomials(self, t: Array, degree: int) -> Array:
        """Return the polynomials from degree 1 to this one."""
        values = np.empty((degree + 2, len(t)))
        values[0], values[1] = 0, 1
        for i, (shift, previous_norm, norm) in enumerate(self._recurrence[:degree]):
            np.divide((t - shift) * values[i + 1] - previous_norm * values[i], norm, out=values[i + 2])
        return values[2:]


def _power(x: Array, power: float) -> Array:
    if power == 0:
        return np.log(x)
    return 1 / np.maximum(x, 1e-300) if power == -1 else x**power


class Dictionary:
    """The bases of some inputs, with their functions (features) numbered in one sequence."""

    def __init__(self, bases: dict[int, InputBasis]) -> None:
        self.bases = bases
        self.input_of = np.array([i for i, basis in bases.items() for _ in range(basis.size)], dtype=int)
        self.slot_of = np.repeat(np.arange(len(bases)), [basis.size for basis in bases.values()])  # among the bases
        self.position = np.array([j for basis in bases.values() for j in range(basis.size)], dtype=int)
        self.complexity = np.array([c for basis in bases.values() for c in basis.complexity])
        self.linear = [f for f, i in enumerate(self.input_of) if self.position[f] in bases[i].linear]

    def gram(self, features: Sequence[int]) -> Array:
        """Return the covariances of some features of one input."""
        positions = self.position.take(features)
        return self.bases[self.input_of[features[0]]].gram.take(positions, 0).take(positions, 1)
