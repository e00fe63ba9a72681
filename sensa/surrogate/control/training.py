"""The training set of a form, and generalised least squares on it."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.control.basis import Dictionary

if TYPE_CHECKING:
    from sensa.surrogate.control.forms import Form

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


class TrainingBlocks:
    """Blocks of runs, flattened. The rows from `cut` on are the validation rows, for early stopping."""

    def __init__(self, dictionary: Dictionary, x: Array, y: Array, parents: Array) -> None:
        blocks, rows, inputs = x.shape
        self.dictionary, self.y = dictionary, y.ravel()
        self.rows = x.reshape(-1, inputs)
        self.matrix = whitening(y, parents)
        self.cut = (blocks - max(1, blocks // 6)) * rows
        moved = (x != x[:, parents]).mean(axis=0) * (parents >= 0)[:, None]
        weights = np.diag(self.matrix) ** 2
        # Whitening magnifies a function by about `steady`, plus `gains` for each input that it has.
        self.steady, self.gains = weights[parents < 0].sum(), 2 * weights @ moved

    @cached_property
    def features(self) -> Array:
        """Every feature at every row: (features, rows)."""
        return self.dictionary.evaluate(self.rows, range(len(self.dictionary.input_of)))

    def refitted(self, form: Form) -> Form:
        """Return the form with the same terms, and coefficients fitted to these runs."""
        return self.fit(form, form.columns(self.rows), steps=6)[0]

    def whiten(self, values: Array) -> Array:
        return (values.reshape(-1, len(self.matrix)) @ self.matrix).reshape(values.shape)

    def held_out_error(self, form: Form, columns: Array) -> float:
        with np.errstate(all="ignore"):
            error = np.mean(self.whiten(self.y[self.cut :] - form.value(columns[:, self.cut :])) ** 2)
        return float(error) if np.isfinite(error) else np.inf

    def fit(self, form: Form, columns: Array, steps: int, damping: float = 1e-4) -> tuple[Form, float]:
        """Fit by Levenberg-Marquardt on as many rows as `columns` has; return the form and the last damping."""
        y = self.y[: columns.shape[1]]
        damping = 1e-11 if form.is_linear else damping
        residual = self.whiten(y - form.value(columns))
        for _ in range(1 if form.is_linear else steps):
            jacobian = self.whiten(form.jacobian(columns))
            normal, gradient = jacobian @ jacobian.T, jacobian @ residual
            scales = np.diag(form.damping_scales(np.diag(normal)))
            before = residual @ residual
            for _ in range(8):
                with np.errstate(all="ignore"):
                    trial = form.moved(np.linalg.solve(normal + damping * scales, gradient))
                    after = self.whiten(y - trial.value(columns))
                    if after @ after < before:
                        form, residual, damping = trial, after, max(damping / 8, 1e-11)
                        break
                damping = min(damping * 10, 1e6)
            if residual @ residual > 0.995 * before:
                break
        return form, damping
