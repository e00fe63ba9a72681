"""Functions of one input, each with mean 0 and variance 1 under the input's own distribution."""

from collections.abc import Callable, Sequence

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
        others = self._other_functions(x)
        self._others = [function for _, function in others]
        # A polynomial's degree, or what a function counts as beside one.
        self.complexity = [*range(1, len(self._recurrence) + 1), *(complexity for complexity, _ in others)]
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

    def _other_functions(self, nodes: Array) -> list[tuple[int, Callable[[Array, Array], Array]]]:
        """Each with its complexity. It takes the values x and their coordinate t."""
        marginal = self.marginal
        if isinstance(marginal, Finite) and (marginal.labels or len(nodes) <= _MOST_INDICATORS):
            likeliest = nodes[np.argsort(-marginal.weights, kind="stable")[:_MOST_INDICATORS]]
            return [
                (1 if marginal.labels else 3, _indicator(value))
                for value in likeliest[: 1 if len(nodes) == 2 else None]
            ]
        margin = 0 if marginal.is_bounded else 1e-3
        knots = self._coordinate(marginal.ppf(np.clip(np.linspace(0, 1, _HAT_CELLS + 1), margin, 1 - margin)))
        functions = []
        for level in range(1, _HAT_CELLS.bit_length()):
            half = _HAT_CELLS >> level
            spans = (knots[peak - half : peak + half + 1 : half] for peak in range(half, _HAT_CELLS, 2 * half))
            functions += [(1 + 2 * level, _hat(*span)) for span in spans if span[0] < span[1] < span[2]]
        size = np.abs(marginal.ppf(np.array([0.25, 0.75]))).max() or 1.0
        is_coordinate = not marginal.is_logarithmic and (marginal.is_bounded or marginal.is_gaussian)
        if not is_coordinate and np.isfinite(marginal.moments[1]):
            functions.append((1, lambda x, t: x / size))
        if marginal.low > 0 or (marginal.low == 0 and marginal.is_logarithmic):
            functions += [(2, lambda x, t: size / np.maximum(x, 1e-300)), (2, lambda x, t: np.sqrt(x / size))]
            if not marginal.is_logarithmic:
                functions.append((1, lambda x, t: np.log(x / size)))
        return functions

    def evaluate(self, x: Array, wanted: Sequence[int]) -> Array:
        """Return the wanted functions at x: (wanted, rows)."""
        t = self._coordinate(x)
        degree = len(self._recurrence)
        polynomials: list[Array] = [np.zeros(1), np.ones(1)]
        for shift, previous_norm, norm in self._recurrence[: max((i + 1 for i in wanted if i < degree), default=0)]:
            polynomials.append(((t - shift) * polynomials[-1] - previous_norm * polynomials[-2]) / norm)
        values = np.empty((len(wanted), len(x)))
        for row, i in zip(values, wanted, strict=True):
            np.subtract(polynomials[i + 2] if i < degree else self._others[i - degree](x, t), self._means[i], out=row)
            row /= self._sds[i]
        return values


def _indicator(value: float) -> Callable[[Array, Array], Array]:
    return lambda x, t: (x == value).astype(float)


def _hat(left: float, peak: float, right: float) -> Callable[[Array, Array], Array]:
    return lambda x, t: np.maximum(np.minimum((t - left) / (peak - left), (right - t) / (right - peak)), 0)


class Dictionary:
    """The bases of some inputs, with their functions (features) numbered in one sequence."""

    def __init__(self, bases: dict[int, InputBasis]) -> None:
        self.bases = bases
        self.input_of = np.array([i for i, basis in bases.items() for _ in range(basis.size)], dtype=int)
        self.position = np.array([j for basis in bases.values() for j in range(basis.size)], dtype=int)
        self.complexity = np.array([c for basis in bases.values() for c in basis.complexity])
        self.linear = [f for f, i in enumerate(self.input_of) if self.position[f] in bases[i].linear]

    def evaluate(self, x: Array, features: Sequence[int]) -> Array:
        """Return the features, which must ascend, at the rows of x: (features, rows)."""
        chosen = np.array(features, dtype=int)
        owners = self.input_of[chosen]
        values = np.empty((len(chosen), len(x)))
        for i in np.unique(owners):
            rows = np.flatnonzero(owners == i)
            values[rows] = self.bases[i].evaluate(np.ascontiguousarray(x[:, i]), self.position[chosen[rows]].tolist())
        return values

    def gram(self, features: Sequence[int]) -> Array:
        """Return the covariances of some features of one input."""
        positions = self.position[list(features)]
        return self.bases[self.input_of[features[0]]].gram[np.ix_(positions, positions)]
