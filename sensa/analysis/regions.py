"""Finding the parts of the inputs' range in which runs fail.

A region is a box. Each side is the range of one input that best parts failed runs from the others, by the likelihood
ratio of a scan statistic, and counts only where runs that fail at random would seldom give as good a one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from sensa.arrays import Array
from sensa.data.design import Column
from sensa.data.support import Region

_MOST_REGIONS = _MOST_SIDES = 3
_MOST_EDGES = 64
_MOST_CELLS = 1_000_000
# Log-likelihood ratios that chance reaches in about one study in twenty, for a single input
_CHANCE_AT_AN_END, _CHANCE_INSIDE = 5.0, 9.0
# Chance makes regions in which most runs still succeed, so these need more evidence.
_FAINT_RATE, _MORE_IF_FAINT = 0.5, 3.5


@dataclass(frozen=True)
class _Side:
    position: int  # of its column
    values: Array  # ascending: those that the runs inside have
    evidence: float  # beyond what chance explains

    def holds(self, x: Array, column: Column) -> Array:
        values = x[:, self.position]
        return (
            np.isin(values, self.values) if column.labels else (values >= self.values[0]) & (values <= self.values[-1])
        )

    def text(self, column: Column) -> str:
        if column.labels:
            return f"{column.name} = {' or '.join(map(column.text, self.values))}"
        low, high = self.values[0], self.values[-1]
        return f"{column.name} = {low:.4g}" if low == high else f"{column.name} from {low:.4g} to {high:.4g}"


def failure_regions(columns: Sequence[Column], x: Array, failed: Array, blocks: Array) -> list[Region]:
    """Find the boxes that hold the failures, clearest first. x is (runs, columns); `blocks` is each run's block."""
    regions: list[Region] = []
    searched = _thinned(failed, blocks, len(columns))
    while len(regions) < _MOST_REGIONS:
        sides = _box(columns, x[searched], failed[searched], blocks[searched])
        if not sides:
            break
        inside = np.all([side.holds(x, columns[side.position]) for side in sides], axis=0)
        rate, evidence = float(failed[inside].mean()), max(side.evidence for side in sides) - math.log(len(columns))
        if rate < _FAINT_RATE and evidence < _MORE_IF_FAINT:
            break
        where = " with ".join(side.text(columns[side.position]) for side in sides)
        inputs = [columns[side.position].name for side in sides]
        regions.append(Region(where=where, inputs=inputs, failure_rate=rate))
        searched &= ~inside
    return regions


def _thinned(failed: Array, blocks: Array, columns: int) -> Array:
    """Mark the runs to search. Of a large design, these are the first blocks with a failure and the first without."""
    has_failure = np.isin(blocks, blocks[failed])
    position_in_kind = np.where(has_failure, np.cumsum(has_failure), np.cumsum(~has_failure))
    return position_in_kind <= _MOST_CELLS / columns / 2


def _box(columns: Sequence[Column], x: Array, failed: Array, blocks: Array) -> list[_Side]:
    sides: dict[int, _Side] = {}
    is_shared = _fail_as_one(failed, blocks)
    for _ in range(_MOST_SIDES):
        if failed.all() or not failed.any():
            break
        found = (_best_side(i, column, x[:, i], failed, blocks, is_shared) for i, column in enumerate(columns))
        best = max(found, key=lambda side: side.evidence)
        if best.evidence < math.log(len(columns)):
            break
        sides[best.position] = best  # a second range of the same input lies within the first
        inside = best.holds(x, columns[best.position])
        x, failed, blocks, is_shared = x[inside], failed[inside], blocks[inside], is_shared[inside]
    return list(sides.values())


def _fail_as_one(failed: Array, blocks: Array) -> Array:
    """Mark the runs that may have failed with their whole block, as when a machine goes down."""
    in_lost_block = ~np.isin(blocks, blocks[~failed])
    return np.ones_like(failed) if in_lost_block[failed].all() else in_lost_block


def _best_side(position: int, column: Column, x: Array, failed: Array, blocks: Array, is_shared: Array) -> _Side:
    values, level = np.unique(x, return_inverse=True)
    if column.labels:  # categories have no order, so give them that of their failure rates
        order = np.argsort(np.bincount(level, failed) / np.bincount(level), kind="stable")
        values, level = values[order], np.argsort(order)[level]
    edges = np.unique(np.quantile(level[failed], np.linspace(0, 1, _MOST_EDGES), method="nearest"))
    first, last = np.r_[0, edges][:, None], np.r_[edges, len(values) - 1]
    ratios = _likelihood_ratios(level, failed, _weights(level, is_shared, blocks), first, last)
    is_at_an_end = (first == 0) | (last == len(values) - 1)
    evidence = ratios - np.where(is_at_an_end, _CHANCE_AT_AN_END, _CHANCE_INSIDE)
    i, j = np.unravel_index(evidence.argmax(), evidence.shape)
    return _Side(position, np.sort(values[first[i, 0] : last[j] + 1]), float(evidence[i, j]))


def _weights(level: Array, is_shared: Array, blocks: Array) -> Array:
    """Weigh each run by 1, but let those marked `is_shared` count once for each value that their block holds."""
    _, kind, repeats = np.unique(blocks * (level.max() + 1) + level, return_inverse=True, return_counts=True)
    return np.where(is_shared, 1 / repeats[kind], 1.0)


def _sums(level: Array, weights: Array, first: Array, last: Array) -> Array:
    """Return the weight of the runs in each range of levels, ends included."""
    below = np.r_[0, np.cumsum(np.bincount(level, weights))]
    return np.maximum(below[last + 1] - below[first], 0)


def _likelihood_ratios(level: Array, failed: Array, weights: Array, first: Array, last: Array) -> Array:
    """Return each range's log-likelihood ratio: a higher failure rate inside it against one rate for all runs."""

    def log_likelihood(bad: Array, good: Array) -> Array:
        return xlogy(bad, bad) + xlogy(good, good) - xlogy(bad + good, bad + good)

    all_bad, all_good = weights[failed].sum(), weights[~failed].sum()
    bad, good = (_sums(level, weights * kind, first, last) for kind in (failed, ~failed))
    outside = log_likelihood(np.maximum(all_bad - bad, 0), np.maximum(all_good - good, 0))
    ratios = log_likelihood(bad, good) + outside - log_likelihood(all_bad, all_good)
    return np.where(bad * all_good > good * all_bad, ratios, 0)
