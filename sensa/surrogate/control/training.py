"""The training set of a form: its features, its whitened residuals and its validation blocks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.control.basis import Dictionary
from sensa.surrogate.control.blocks import BlockInputs, Features
from sensa.surrogate.control.forms import Form, term_columns

_SMALLEST_SPREAD = 0.03  # keeps the rows of a nearly idle input from outweighing the rest


def whitening(y: Array, parents: Array) -> Array:
    """Return a matrix that takes a block's rows to differences from their parents, each of about unit size.

    The rows of a block share most of their inputs, and so most of a surrogate's error. Differences are nearly
    independent, and they are what the indices are made of.
    """
    matrix = np.eye(len(parents))
    children = np.flatnonzero(parents >= 0)
    matrix[parents[children], children] = -1
    return matrix / np.sqrt(np.mean((y @ matrix) ** 2, axis=0) + _SMALLEST_SPREAD)


@dataclass(frozen=True)
class Sample:
    """Blocks of runs, flattened as their features are."""

    features: Features
    y: Array
    whitening: Array

    @cached_property
    def single(self) -> Sample:
        """The same sample in single precision."""
        return Sample(self.features.single, self.y.astype(np.float32), self.whitening.astype(np.float32))

    def whiten(self, values: Array, transposed: bool = False) -> Array:
        """Whiten the last axis of the values."""
        matrix = self.whitening if transposed else self.whitening.T.copy()
        if len(matrix) == 1:
            return matrix[0] * values
        return (matrix @ values.reshape(-1, len(matrix), len(self.y) // len(matrix))).reshape(values.shape)

    def error(self, form: Form) -> float:
        """Return the mean square of the form's whitened residuals."""
        with np.errstate(all="ignore"):
            error = np.mean(self.whiten(self.y - form.value(term_columns(form.terms, self.features))) ** 2)
        return float(error) if np.isfinite(error) else np.inf


class TrainingBlocks:
    """The runs that a form is fitted to. The last sixth of the blocks is set aside at first, for early stopping."""

    def __init__(self, dictionary: Dictionary, x: Array | BlockInputs, y: Array, parents: Array) -> None:
        """x is (blocks, rows, inputs) and y (blocks, rows). `parents` holds each row's parent row, or -1."""
        inputs = x if isinstance(x, BlockInputs) else BlockInputs.of(x)
        self.dictionary, matrix = dictionary, whitening(y, parents)
        features = Features.of(dictionary, inputs, range(len(dictionary.input_of)))
        cut = len(y) - max(1, len(y) // 6)
        self.whole = Sample(features, y.T.ravel(), matrix)
        self.training, self.validation = (
            Sample(features.of_blocks(blocks), y[blocks].T.ravel(), matrix) for blocks in (slice(cut), slice(cut, None))
        )
        # Whitening magnifies a function by about `steady`, plus `gains` for each input that it has.
        weights = np.diag(matrix) ** 2
        self.steady, self.gains = weights[parents < 0].sum(), np.zeros(len(inputs.levels))
        for i in dictionary.bases:
            values = inputs.levels[i][inputs.level_of_row[i]]
            self.gains[i] = 2 * weights @ ((values != values[parents]).mean(axis=1) * (parents >= 0))
