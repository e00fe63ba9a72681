"""Inputs and features on blocks of runs, stored without the values that a block repeats.

In a pick-freeze block each input takes two values, however many rows there are. Evaluating and screening features
at those levels alone saves most of the work. Flattened arrays run through all blocks for one row, then the next row.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.control.basis import Dictionary


@dataclass(frozen=True)
class BlockInputs:
    """The inputs of some blocks. Rows that give an input the same value in every block share a level of it."""

    levels: list[Array]  # for each input, (levels, blocks)
    level_of_row: Array  # (inputs, rows)

    @classmethod
    def of(cls, x: Array) -> BlockInputs:
        """Find the levels of x, (blocks, rows, inputs)."""
        levels, level_of_row = [], []
        for values in x.transpose(2, 1, 0).copy():
            known: dict[bytes, int] = {}
            found = [known.setdefault(row.tobytes(), len(known)) for row in values]
            levels.append(values[[found.index(level) for level in range(len(known))]])
            level_of_row.append(found)
        return cls(levels, np.array(level_of_row))

    @classmethod
    def mixing(cls, base: Array, donor: Array, masks: Array) -> BlockInputs:
        """Return blocks whose rows are `base`, (blocks, inputs), with the inputs of one mask each from `donor`."""
        return cls(list(np.stack([base.T, donor.T], axis=1)), masks.T.astype(int))

    @property
    def blocks(self) -> int:
        return self.levels[0].shape[1]

    @property
    def rows(self) -> int:
        return self.level_of_row.shape[1]

    def of_blocks(self, blocks: slice | Array) -> BlockInputs:
        return BlockInputs([values[:, blocks] for values in self.levels], self.level_of_row)

    def of_rows(self, rows: Array) -> BlockInputs:
        if len(rows) == self.rows:
            return self
        kept = [np.unique(levels, return_inverse=True) for levels in self.level_of_row[:, rows]]
        levels = [values[used] for values, (used, _) in zip(self.levels, kept, strict=True)]
        return BlockInputs(levels, np.array([renumbered for _, renumbered in kept]))


class Features:
    """Some features of a dictionary on some blocks. `features[number]` is one of them at every row, flattened."""

    def __init__(self, at_levels: dict[int, Array], level_of_row: Array, places: dict[int, tuple[int, int]]) -> None:
        """`at_levels` holds each input's features as (features, levels, blocks), and `places` says where each is."""
        self._at_levels, self._level_of_row, self._places = at_levels, level_of_row, places
        self._expanded: dict[int, Array] = {}
        any_input = next(iter(at_levels.values()))
        self.dtype, self.size = any_input.dtype, level_of_row.shape[1] * any_input.shape[2]

    @classmethod
    def of(cls, dictionary: Dictionary, inputs: BlockInputs, wanted: Sequence[int]) -> Features:
        """Evaluate the wanted features, which must ascend."""
        chosen = np.array(wanted, dtype=int)
        owners = dictionary.input_of[chosen]
        at_levels, places = {}, dict[int, tuple[int, int]]()
        for i in np.unique(owners).tolist():
            features, levels = chosen[owners == i], inputs.levels[i]
            values = dictionary.bases[i].evaluate(levels.ravel(), dictionary.position[features])
            at_levels[i] = values.reshape(len(features), *levels.shape)
            places |= {feature: (i, slot) for slot, feature in enumerate(features.tolist())}
        return cls(at_levels, inputs.level_of_row, places)

    def __getitem__(self, feature: int) -> Array:
        if feature not in self._expanded:
            i, slot = self._places[feature]
            self._expanded[feature] = self._at_levels[i][slot].take(self._level_of_row[i], axis=0).ravel()
        return self._expanded[feature]

    def of_blocks(self, blocks: slice) -> Features:
        at_levels = {i: values[:, :, blocks] for i, values in self._at_levels.items()}
        return Features(at_levels, self._level_of_row, self._places)

    @cached_property
    def single(self) -> Features:
        """The same features in single precision."""
        with np.errstate(over="ignore"):
            at_levels = {i: values.astype(np.float32) for i, values in self._at_levels.items()}
        return Features(at_levels, self._level_of_row, self._places)

    @cached_property
    def squared(self) -> Features:
        return Features({i: values**2 for i, values in self._at_levels.items()}, self._level_of_row, self._places)

    def inner_products(self, weights: Array) -> Array:
        """Return the product of each row of weights with each feature: (rows of weights, features)."""
        count, rows = len(weights), self._level_of_row.shape[1]
        pooled = self._pooling @ weights.reshape(count, rows, -1) if len(self._pooling) else weights
        products, start = [], 0
        for values in self._at_levels.values():
            levels, of_input = values.shape[1], weights
            if levels < rows:
                of_input, start = pooled[:, start : start + levels].reshape(count, -1), start + levels
            products.append(of_input @ values.reshape(len(values), -1).T)
        return np.hstack(products)

    @cached_property
    def _pooling(self) -> Array:
        """The matrix that sums the rows at each level, for the inputs that repeat a level: (levels, rows)."""
        rows = self._level_of_row.shape[1]
        repeating = {i: values.shape[1] for i, values in self._at_levels.items() if values.shape[1] < rows}
        indicators = [self._level_of_row[i] == level for i, levels in repeating.items() for level in range(levels)]
        return np.array(indicators, dtype=self.dtype)
