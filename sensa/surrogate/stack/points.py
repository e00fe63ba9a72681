"""The points at which models are evaluated. The rows of a block share most of their values, and so most of the work."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.stack.modes import Modes


@dataclass(frozen=True)
class Features:
    """The modes of some blocks. A column is one of the different values that an input takes within a block."""

    values: Array  # (columns, blocks, modes)
    owners: Array  # (columns,): the input of each
    picks: Array  # (rows, inputs): the column that each row of a block uses

    @classmethod
    def of_rows(cls, values: Array) -> "Features":
        """Build blocks of one row each, from (inputs, rows, modes)."""
        inputs = np.arange(len(values))
        return cls(values, inputs, inputs[None])

    def with_input(self, modes: Array) -> "Features":
        """Return these features and one more input, whose leading modes are given as (blocks, rows, modes)."""
        rows, inputs = self.picks.shape
        added = np.zeros((rows, *self.values.shape[1:]))
        added[:, :, : modes.shape[2]] = modes.transpose(1, 0, 2)
        picks = np.column_stack([self.picks, len(self.owners) + np.arange(rows)])
        return Features(np.concatenate([self.values, added]), np.r_[self.owners, [inputs] * rows], picks)

    def curves(self, coefficients: Array) -> Array:
        """Evaluate each input's function with these coefficients, (inputs, modes), as (columns, blocks)."""
        return (self.values @ coefficients[self.owners, :, None])[:, :, 0]

    def summed(self, coefficients: Array) -> Array:
        """Return the sum of those functions: (blocks, rows)."""
        uses = np.zeros((len(self.picks), len(self.owners)))
        np.put_along_axis(uses, self.picks, 1.0, axis=1)
        return (uses @ self.curves(coefficients)).T


class Model(Protocol):
    """A fitted regression model, as the stack uses it."""

    name: str
    neg_log_likelihood: float  # of the marginal likelihood (the evidence); it compares models of the same runs
    cost: int  # the runs that each prediction goes through

    def predict(self, features: Features) -> Array:
        """Return the predictions: (blocks, rows)."""


class Points:
    """Blocks of inputs, each input's different columns held once."""

    def __init__(self, x: Array) -> None:
        """x is (blocks, rows, inputs)."""
        self.blocks, rows, inputs = x.shape
        self.picks = np.empty((rows, inputs), dtype=int)
        self._columns: list[Array] = []
        owners = []
        for i in range(inputs):
            columns = np.ascontiguousarray(x[:, :, i].T)
            known: dict[bytes, int] = {}
            for row, column in enumerate(columns):
                self.picks[row, i] = known.setdefault(column.tobytes(), len(self._columns))
                if self.picks[row, i] == len(self._columns):
                    self._columns.append(column.copy())
                    owners.append(i)
        self.owners = np.array(owners)

    def in_chunks(self, modes: Modes, size: int = 1024) -> Iterator[Features]:
        size = max(16, min(size, 4_000_000 // (len(self.owners) * modes.width)))
        for start in range(0, self.blocks, size):
            values = np.zeros((len(self.owners), min(size, self.blocks - start), modes.width))
            for slot, owner, column in zip(values, self.owners, self._columns, strict=True):
                found = modes.inputs[owner].at(column[start : start + size])
                slot[:, : found.shape[1]] = found
            yield Features(values, self.owners, self.picks)
