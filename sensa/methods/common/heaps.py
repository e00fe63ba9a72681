"""Point masses in an output's distribution, as counts and clipped values have. A smooth fit would smear them."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sensa.arrays import Array

_FEWEST_IN_A_HEAP, _LEAST_SHARE = 3, 0.03
_FEWEST_OTHERS = 8
_MOSTLY = 0.9
_MOST_STEPS = 1e6  # of a lattice, from the lowest value to the highest
_ROUND_OFF = 1e-6  # of a step


class Heaps(Protocol):
    """The values that an output takes again and again."""

    def snapped(self, outcomes: Array) -> Array:
        """Return the smooth outcomes of a fit, each moved to a value that the output can take."""


@dataclass(frozen=True)
class Lattice:
    """Evenly spaced values, as those of a count or of a coarsely printed number."""

    origin: float
    step: float
    low: float  # infinite unless the runs pile up at that end
    high: float

    def snapped(self, outcomes: Array) -> Array:
        steps = np.rint((outcomes - self.origin) / self.step)
        # Rounding makes 3 * 0.1 the 0.3 that a threshold names.
        decimals = 6 - int(np.floor(np.log10(self.step)))
        return np.clip(np.round(self.origin + steps * self.step, decimals), self.low, self.high)


@dataclass(frozen=True)
class PointMasses:
    """A few values, each of which takes the outcomes between its two cut points."""

    values: Array  # ascending
    starts: Array
    ends: Array

    def snapped(self, outcomes: Array) -> Array:
        # An outcome that no heap takes must stay strictly between the heaps on either side of it.
        place = np.searchsorted(self.ends, outcomes)
        below, above = np.r_[-np.inf, self.values], np.r_[self.values, np.inf]
        between = np.clip(outcomes, np.nextafter(below, np.inf)[place], np.nextafter(above, -np.inf)[place])
        return np.where(outcomes >= np.r_[self.starts, np.inf][place], above[place], between)


def find_heaps(y: Array, unrelated: Array, outcomes: Array, has_large_heap: bool) -> Heaps | None:
    """Find the point masses of an output, or return None if it has none.

    y holds all runs, and `unrelated` the values of those that share no inputs with one another. `outcomes` is
    (runs, levels): what the fit takes to be equally likely in each run when it has not seen that run.
    """
    values, counts = np.unique(unrelated, return_counts=True)
    if has_large_heap and (lattice := _lattice_of(y)):
        return lattice
    is_heap = has_large_heap & (counts >= max(_FEWEST_IN_A_HEAP, _LEAST_SHARE * len(unrelated)))
    is_heap[0] |= values[0] == y.min() and ends_at_a_limit(np.sort(-unrelated))
    is_heap[-1] |= values[-1] == y.max() and ends_at_a_limit(np.sort(unrelated))
    return _point_masses(values[is_heap], y, outcomes) if is_heap.any() else None


def ends_at_a_limit(ordered: Array) -> bool:
    """Return whether the largest draws look held there: at exactly 0, or tied among values that otherwise differ."""
    others = ordered[ordered < ordered[-1]]
    is_tied = len(others) < len(ordered) - 1
    is_continuous = len(others) >= _FEWEST_OTHERS and len(np.unique(others)) > _MOSTLY * len(others)
    return bool(len(others) and (ordered[-1] == 0 or (is_tied and is_continuous)))


def _lattice_of(y: Array) -> Lattice | None:
    values, counts = np.unique(y, return_counts=True)
    span, least_gap = values[-1] - values[0], np.diff(values).min()
    if span > _MOST_STEPS * least_gap:
        return None
    step = span / round(span / least_gap)
    steps = (values - values[0]) / step
    if np.abs(steps - np.rint(steps)).max() > _ROUND_OFF:
        return None
    # A free tail thins out towards its end. Runs that pile up there, or stop at 0, have met a limit.
    is_held = (counts[[0, -1]] >= np.maximum(counts[[1, -2]], _FEWEST_IN_A_HEAP)) | (values[[0, -1]] == 0)
    low, high = np.where(is_held | (len(values) == 2), values[[0, -1]], [-np.inf, np.inf])
    return Lattice(values[0], step, low, high)


def _point_masses(values: Array, y: Array, outcomes: Array) -> PointMasses:
    """Place the cut points so that each heap takes as large a share of the runs' outcomes as it has of the runs."""
    ordered, levels = np.r_[-np.inf, np.sort(outcomes, axis=None), np.inf], outcomes.shape[1]

    def cut(runs_below: int, near: float) -> float:
        if runs_below in (0, len(y)):
            return np.inf if runs_below else -np.inf
        # Any point between two neighbouring outcomes would do. In a wide gap, stay near the heap.
        last, first = ordered[runs_below * levels : runs_below * levels + 2]
        margin = (first - last) / 4
        return float(np.clip(near, last + margin, first - margin))

    starts = [cut(int((y < value).sum()), value) for value in values]
    ends = [cut(int((y <= value).sum()), value) for value in values]
    # Two heaps with no run between them leave no room for other values.
    for i in range(len(values) - 1):
        if not np.any((y > values[i]) & (y < values[i + 1])):
            ends[i] = starts[i + 1] = (ends[i] + starts[i + 1]) / 2
    return PointMasses(values, np.array(starts), np.array(ends))
