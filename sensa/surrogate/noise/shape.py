"""The distribution of the noise in units of its standard deviation, which may change with the expected output."""

from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array

_SMALLEST_WINDOW, _MOST_WINDOWS, _MOST_LEVELS = 60, 16, 512
_HEAP = 3  # runs with one value


@dataclass(frozen=True)
class NoiseShape:
    """The standardised residuals in windows of runs with neighbouring means, and the values that can occur."""

    edges: Array  # (windows - 1,): the means at which one window gives way to the next
    residuals: Array  # (windows, levels), ascending
    bounds: tuple[float, float]
    step: float  # between the values of a count; 0 for a continuous output

    @classmethod
    def of(cls, y: Array, means: Array, residuals: Array) -> "NoiseShape":
        """Tabulate the standardised residuals of the runs with these outputs and expected outputs."""
        order, size = np.argsort(means), min(len(y), max(_SMALLEST_WINDOW, len(y) // 3))
        starts = np.unique(np.linspace(0, len(y) - size, _MOST_WINDOWS).astype(int))
        middles = means[order][starts + size // 2]
        windows = residuals[order][starts[:, None] + np.arange(size)]
        table = np.quantile(windows, _even_levels(min(size, _MOST_LEVELS)), axis=1, method="hazen").T
        step = _step(y)
        return cls((middles[1:] + middles[:-1]) / 2, table, _bounds(y, means, step), step)

    def outcomes(self, mean: Array, sd: Array, levels: Array) -> Array:
        """Return quantiles of one outcome, along a new last axis, with which `levels` broadcasts."""
        count, window = self.residuals.shape[1], np.searchsorted(self.edges, mean)[..., None]
        place = np.clip(levels * count - 0.5, 0, count - 1)
        below = np.minimum(place.astype(int), count - 2)
        lower, upper = self.residuals[window, below], self.residuals[window, below + 1]
        outcomes = mean[..., None] + sd[..., None] * (lower + (place - below) * (upper - lower))
        if self.step:  # rounded again, so that 3 * 0.1 is the 0.3 that a threshold names
            outcomes = np.round(np.rint(outcomes / self.step) * self.step, 6 - int(np.log10(self.step)))
        return np.clip(outcomes, *self.bounds) + 0.0  # never -0.0


def _even_levels(count: int) -> Array:
    return (np.arange(count) + 0.5) / count


def _step(y: Array) -> float:
    """Return the spacing of the grid on which a count lies, or 0 if there is none."""
    distinct = np.unique(y)
    step = float(np.diff(distinct).min())
    multiples = distinct / step
    is_on_grid = np.abs(multiples).max() < 1e6 and np.allclose(multiples, np.round(multiples), rtol=0, atol=1e-6)
    return step if is_on_grid and len(distinct) < 0.9 * len(y) else 0.0


def _bounds(y: Array, means: Array, step: float) -> tuple[float, float]:
    """Return the limits of an outcome: where runs pile up, or else 0 if neither runs nor means pass that."""
    _, counts = np.unique(y, return_counts=True)

    def lower(values: Array, fitted: Array, at_end: int, next_to_end: int) -> float:
        if at_end >= max(_HEAP, 2 * next_to_end if step else 0):
            return float(values.min())
        return 0.0 if values.min() >= 0 and np.mean(fitted < 0) < 0.05 else -np.inf

    return lower(y, means, counts[0], counts[1]), -lower(-y, -means, counts[-1], counts[-2])
