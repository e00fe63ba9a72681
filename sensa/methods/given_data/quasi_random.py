"""Quasi-random samples, whose columns are evenly spread but predict one another while the sample is short.

An inactive input would then be credited with the effect of an active one. A polynomial fit tells which inputs act,
and their part of the output is spread evenly over each other input before that input's indices are computed.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from sensa.arrays import Array
from sensa.methods.common.base import Evidence
from sensa.methods.common.regression import mid_ranks
from sensa.methods.given_data import partition
from sensa.methods.given_data.polynomial import fit_polynomial, polynomial_features, term_values

_MOST_ROWS, _MOST_CELLS = 8192, 2_000_000  # longer samples are even in the projections that matter
_MOST_COLUMNS_COMPARED = 25
_SMALL_CHI_SQUARE = 3.33  # one random 4 x 4 table in 20 is more even than this
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def is_quasi_random(evidence: Evidence) -> bool:
    """Whether sensa drew a Sobol' sequence, or pairs of a table's columns are far more even than chance makes them."""
    if evidence.manifest.history:
        return evidence.manifest.settings.get("sampler") == "sobol"
    x = evidence.x[:, 0, :_MOST_COLUMNS_COMPARED]
    quarters = [partition.classes_of(mid_ranks(column), 4) for column in x.T if len(np.unique(column)) >= 16]
    small = []
    for pair in itertools.combinations(quarters, 2):
        shares = partition.joint_shares(*pair)
        independent = np.outer(shares.sum(axis=1), shares.sum(axis=0))
        small.append(len(x) * np.sum((shares - independent) ** 2 / independent) < _SMALL_CHI_SQUARE)
    return sum(small) >= max(3, 0.4 * len(small))


def truly_dependent(x: Array) -> set[int]:
    """Find inputs whose rank correlation with another is linear. A Sobol' sequence's digits make steps instead."""
    ranks = np.array([mid_ranks(column) for column in x.T])
    centred = ranks - ranks.mean(axis=1, keepdims=True)
    centred /= np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)
    correlation, found = centred @ centred.T, set[int]()
    for i, j in zip(*np.nonzero(np.triu(np.abs(correlation) > 2 / np.sqrt(len(x)), 1)), strict=True):
        off_line = 1 - correlation[i, j] ** 2
        off_steps = min(_unexplained(ranks[one], centred[other]) for one, other in ((i, j), (j, i)))
        if off_line - off_steps < off_line * (0.02 + 12 / len(x)) + 1e-9:
            found |= {int(i), int(j)}
    return found


def _unexplained(ranks: Array, values: Array) -> float:
    return float(np.sum(partition.line_residuals(partition.classes_of(ranks, 4), ranks, values)[0] ** 2))


class QuasiRandomSample:
    """The polynomial features of a quasi-random sample, and which of its inputs are dependent."""

    def __init__(self, evidence: Evidence, is_category: Sequence[bool]) -> None:
        x = evidence.x[:, 0]
        self.fitted_rows = min(len(x), _MOST_ROWS, _MOST_CELLS // x.shape[1])
        self.x, self.is_short = x[: self.fitted_rows], self.fitted_rows == len(x)
        self.features = list(map(polynomial_features, self.x.T, is_category))
        if evidence.manifest.history:
            self.dependent = set(range(x.shape[1])) - set(evidence.problem.independent)
        else:
            self.dependent = truly_dependent(self.x)


class AdjustedOutput:
    """One standardised output of a quasi-random sample, which can be freed of chance correlations."""

    def __init__(self, sample: QuasiRandomSample, y: Array) -> None:
        self.sample, self.y = sample, y
        fit = fit_polynomial(sample.features, y[: sample.fitted_rows])
        self.unexplained, self.acting = fit.unexplained, fit.inputs
        self._parts = {term: weight * term_values(term, sample.features) for term, weight in fit.terms.items() if term}

    def for_input(self, column: int, classes: Array, position: Array) -> tuple[Array, Array]:
        """Remove this input's chance correlation with the others. Return the output for S1, and an order of rows."""
        y, unchanged = self.y, np.arange(len(self.y))
        parts = [part for term, part in self._parts.items() if column not in dict(term)]
        if not parts or not self.sample.is_short or column in self.sample.dependent:
            return y, unchanged
        others = np.sum(parts, axis=0)
        dealt = np.sort(others)[_places(_places(self.sample.x[:, column]) * _GOLDEN_RATIO % 1)]
        level = partition.line_residuals(classes, position, dealt)[0]
        seen = y - others + others.mean() + level * others.std() / (level.std() or 1.0)
        if column not in self.acting:
            return seen, np.argsort(y, kind="stable")[_places(y - others + dealt)]  # y keeps its distribution
        borrowed = others.var() - partition.line_residuals(classes, position, others)[0].var()
        return seen if borrowed > (classes.max() + 1) / len(y) / 4 else y, unchanged


def _places(values: Array) -> Array:
    """Return each value's place in ascending order, from 0."""
    return np.argsort(np.argsort(values, kind="stable"))
