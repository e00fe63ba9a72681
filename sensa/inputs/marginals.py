"""One input's distribution, as a map between its values and its quantiles."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from sensa.arrays import Array
from sensa.spec import distributions as declare
from sensa.spec.schema import Spec
from sensa.spec.tables import empirical_sample
from sensa.text.phrases import listing, suggestion

EDGE = 2.0**-53  # quantiles stay this far inside (0, 1), where unbounded inputs are finite
# The trapezoid rule over normal scores: it resolves both tails of any marginal.
SCORES = np.linspace(-12, 12, 4801)
SCORE_WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


class Marginal:
    """One input's distribution. Values are floats throughout; a category is its position in `labels`."""

    is_discrete = False
    is_integer = False
    is_logarithmic = False
    is_gaussian = False  # on its own scale, or on the logarithmic one
    labels: tuple[str, ...] = ()
    low: float
    high: float

    def ppf(self, q: Array) -> Array:
        raise NotImplementedError

    def cdf(self, x: Array) -> Array:
        """Return the CDF at x. For a discrete input, return the middle of the value's range of quantiles."""
        raise NotImplementedError

    def from_score(self, z: Array) -> Array:
        """Return the values that have these standard normal scores."""
        return self.ppf(ndtr(z))

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        """Values and weights whose sums are expectations."""
        return self.from_score(SCORES), SCORE_WEIGHTS

    @cached_property
    def moments(self) -> tuple[float, float]:
        """Mean and standard deviation; NaN where the tails are too heavy for one."""
        x, weights = self.quadrature
        with np.errstate(all="ignore"):
            mean = float(weights @ x)
            parts = [weights * np.abs(x - mean) ** power for power in (1, 2)]
            converges = [self.is_bounded or part[200:-200].sum() > 0.999 * part.sum() for part in parts]
        return mean if converges[0] else math.nan, math.sqrt(parts[1].sum()) if all(converges) else math.nan


class Continuous(Marginal):
    """A SciPy distribution, truncated to [low, high]."""

    def __init__(self, frozen: Any, low: float | None = None, high: float | None = None) -> None:
        self.frozen = frozen
        support = frozen.support()
        self.low = float(support[0] if low is None else max(low, support[0]))
        self.high = float(support[1] if high is None else min(high, support[1]))
        self.is_logarithmic = frozen.dist.name in ("loguniform", "lognorm") and not frozen.kwds.get("loc")
        self.is_gaussian = frozen.dist.name == "norm" or (frozen.dist.name == "lognorm" and self.is_logarithmic)
        self._below, self._above = float(frozen.cdf(self.low)), float(frozen.sf(self.high))
        # Far in the upper tail only the survival function keeps its digits.
        self._upper = self._below > 0.5
        upper_mass = float(frozen.sf(self.low)) - self._above
        self.mass = upper_mass if self._upper else float(frozen.cdf(self.high)) - self._below

    def _from_below(self, q: Array) -> Array:
        return self.frozen.ppf(self._below + q * self.mass)

    def _from_above(self, q: Array) -> Array:
        return self.frozen.isf(self._above + q * self.mass)

    def ppf(self, q: Array) -> Array:
        q = q if self.is_bounded else np.clip(q, EDGE, 1 - EDGE)
        x = self._from_above(1 - q) if self._upper else self._from_below(q)
        return np.clip(np.where(q <= 0, self.low, np.where(q >= 1, self.high, x)), self.low, self.high)

    def cdf(self, x: Array) -> Array:
        if self._upper:
            return np.clip(1 - (self.frozen.sf(x) - self._above) / self.mass, 0, 1)
        return np.clip((self.frozen.cdf(x) - self._below) / self.mass, 0, 1)

    def from_score(self, z: Array) -> Array:
        x = self.ppf(ndtr(z))
        if self.high == math.inf and (far := z > 4).any():
            with np.errstate(all="ignore"):
                tail = self._from_above(ndtr(-z[far]))
            x[far] = np.where(np.isfinite(tail), tail, x[far])
        return x


class Uniform(Marginal):
    """The commonest distribution, without the half second that `scipy.stats` takes to import.

    It rounds as `Continuous(stats.uniform(...))` does, so that stored designs keep their rows.
    """

    def __init__(self, low: float, high: float) -> None:
        self.low, self._width = float(low), float(high - low)
        self.high = min(float(high), self.low + self._width)
        self._mass = min(1.0, (self.high - self.low) / self._width)

    def ppf(self, q: Array) -> Array:
        return np.clip(np.where(q >= 1, self.high, q * self._mass * self._width + self.low), self.low, self.high)

    def cdf(self, x: Array) -> Array:
        return np.clip((x - self.low) / self._width / self._mass, 0, 1)


@dataclass(eq=False)
class Finite(Marginal):
    """Ascending values with their probabilities."""

    values: Array
    weights: Array
    labels: tuple[str, ...] = ()
    is_integer: bool = False
    is_discrete = True

    def __post_init__(self) -> None:
        self.values, self.weights = self.values[self.weights > 0], self.weights[self.weights > 0]
        self.weights = self.weights / self.weights.sum()
        self.low, self.high = float(self.values[0]), float(self.values[-1])
        self._cumulative = np.cumsum(self.weights)

    def ppf(self, q: Array) -> Array:
        return self.values[np.searchsorted(self._cumulative[:-1], q, side="right")]

    def cdf(self, x: Array) -> Array:
        return (self._cumulative - self.weights / 2)[np.searchsorted(self.values[:-1], x)]

    @cached_property
    def quadrature(self) -> tuple[Array, Array]:
        return self.values, self.weights


@dataclass(eq=False)
class WideInteger(Marginal):
    """Equally likely whole numbers, too many to list."""

    low: float
    high: float
    is_discrete = True
    is_integer = True

    def ppf(self, q: Array) -> Array:
        return np.minimum(self.low + np.floor(q * (self.high - self.low + 1)), self.high)

    def cdf(self, x: Array) -> Array:
        return (x - self.low + 0.5) / (self.high - self.low + 1)


_MAX_LISTED = 20_000


def build_marginal(spec: Spec, name: str) -> Marginal:
    """Build an input's marginal. Raise ValueError for parameters that describe no distribution."""
    declared = spec.all_inputs[name]
    match declared:
        case declare.Uniform(min=low, max=high) if 0 < high - low < math.inf:
            return Uniform(low, high)
        case declare.Integer(min=low, max=high) if high - low >= _MAX_LISTED:
            return WideInteger(low, high)
        case declare.Integer(min=low, max=high):
            return Finite(np.arange(low, high + 1, dtype=float), np.ones(high - low + 1), is_integer=True)
        case declare.Categorical(values=labels, weights=weights):
            codes = np.arange(len(labels), dtype=float)
            return Finite(codes, np.array(weights or [1.0] * len(labels)), labels)
        case declare.Empirical():
            values, counts = np.unique(empirical_sample(spec, name, declared), return_counts=True)
            whole = bool(np.all((values == np.round(values)) & (np.abs(values) < 2**53)))
            return Finite(values, counts.astype(float), is_integer=whole)
    from scipy import stats

    bounds = getattr(declared, "min", None), getattr(declared, "max", None)
    with np.errstate(all="ignore"):
        frozen = _frozen(declared)
        if np.isnan(frozen.support()).any():
            raise ValueError("SciPy rejects these parameters; check their ranges in its documentation")
        if isinstance(frozen.dist, stats.rv_discrete):
            return _discrete_marginal(frozen, *bounds)
        marginal = Continuous(frozen, *bounds)
        if not marginal.mass > 0:
            raise ValueError("the distribution has no probability between min and max; widen or move them")
        ends = marginal.ppf(np.array([EDGE, 1 - EDGE]))
    if not np.isfinite(ends).all() or ends[0] == ends[1]:
        raise ValueError("its values overflow or do not vary in floating point; check the parameters' units")
    return marginal


def _discrete_marginal(frozen: Any, low: float | None, high: float | None) -> Finite:
    first = max(frozen.ppf(1e-14), -math.inf if low is None else math.ceil(low))
    last = min(frozen.isf(1e-14), math.inf if high is None else math.floor(high))
    if not 1 <= last - first <= 1_000_000:
        raise ValueError("a discrete distribution needs from 2 to a million likely values; set min and max")
    values = np.arange(first, last + 1, dtype=float)
    return Finite(values, frozen.pmf(values), is_integer=True)


def _frozen(d: Any) -> Any:
    from scipy import stats

    match d.dist:
        case "uniform":
            return stats.uniform(d.min, d.max - d.min)
        case "loguniform":
            return stats.loguniform(d.min, d.max)
        case "normal":
            return stats.norm(d.mean, d.sd)
        case "lognormal" if d.mean is not None:
            variance_log = np.log1p(np.square(d.sd / d.mean))
            return stats.lognorm(np.sqrt(variance_log), scale=d.mean * np.exp(-variance_log / 2))
        case "lognormal":
            return stats.lognorm(d.sigma_log or np.log(d.gsd), scale=d.median or np.exp(d.mu_log))
        case "triangular":
            return stats.triang((d.mode - d.min) / (d.max - d.min), d.min, d.max - d.min)
        case "beta":
            return stats.beta(d.alpha, d.beta, d.loc, d.scale)
        case "gamma":
            return stats.gamma(d.shape, d.loc, d.scale or 1 / d.rate)
        case "weibull":
            return stats.weibull_min(d.shape, d.loc, d.scale)
        case "exponential":
            return stats.expon(scale=d.scale or d.mean or 1 / d.rate)
        case "gumbel":
            return stats.gumbel_r(d.loc, d.scale)
    return _named_in_scipy(d.name, d.params)


def _named_in_scipy(name: str, params: dict[str, float]) -> Any:
    from scipy import stats

    kinds = (stats.rv_continuous, stats.rv_discrete)
    families = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    family = families.get(name.lower())
    if family is None:
        raise ValueError(f"scipy.stats has no distribution '{name}'; {suggestion(name, families)}")
    shapes = (family.shapes or "").replace(",", " ").split()
    optional = ["loc", "scale"] if isinstance(family, stats.rv_continuous) else ["loc"]
    if not set(shapes) <= set(params) <= {*shapes, *optional}:
        needs = f"{listing(shapes)}, and optionally " if shapes else "only "
        raise ValueError(f"params of {name} takes {needs}{listing(optional)}")
    return family(**params)
