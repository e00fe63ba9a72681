"""A design: the rows to run, and the manifest that says how they are laid out."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from sensa.arrays import Array
from sensa.data.results import Results
from sensa.text.numbers import typed_label

if TYPE_CHECKING:
    import pandas as pd

_CHUNK_CELLS = 200_000


@dataclass(frozen=True)
class Column:
    name: str
    kind: str  # real, integer or category; a constant is a category with one label
    labels: tuple[str, ...] = ()

    @property
    def is_whole(self) -> bool:
        return self.kind == "integer" or (bool(self.labels) and all(type(typed_label(v)) is int for v in self.labels))

    def text(self, value: float) -> str:
        """Format a stored value as it appears in design.csv and reaches the model."""
        if self.labels:
            return self.labels[int(value)]
        return str(int(value)) if self.kind == "integer" else repr(float(value))

    def typed(self, text: str) -> int | float | str:
        return typed_label(text) if self.labels else int(text) if self.kind == "integer" else float(text)


@dataclass(frozen=True)
class Manifest:
    method: str
    seed: int
    blocks: int
    block_rows: int
    columns: tuple[Column, ...]
    factors: dict[str, list[str]]
    settings: dict[str, Any]  # the spec's `method` section as it was used
    layout: dict[str, Any]  # the method's description of the rows in a block
    history: list[dict[str, Any]]  # {"grow": blocks} and {"replace": [block, ...]}, which rebuild the design
    inputs: dict[str, str]  # fingerprints of the parts of the spec
    fingerprint: str  # of the values
    earlier: list[str] = field(default_factory=list)  # fingerprints of the designs that this one extends
    stated: dict[str, Any] = field(default_factory=dict)  # the spec's method, seed and n, which options may override
    # The rounds of rows that were chosen for a threshold. They are no sample, and belong to no block. Each round has
    # its `focus`, its `first_run`, and for each row its `values` and its point in standard normal space, `scores`.
    chosen: list[dict[str, Any]] = field(default_factory=list)

    @property
    def rows(self) -> int:
        return self.blocks * self.block_rows + len(self.chosen_runs)

    @property
    def chosen_runs(self) -> list[int]:
        """The run numbers of the chosen rows, in ascending order."""
        return [step["first_run"] + row for step in self.chosen for row in range(len(step["values"]))]

    @property
    def focus(self) -> list[str]:
        """The thresholds for which rows were chosen."""
        return list(dict.fromkeys(text for step in self.chosen for text in step["focus"]))

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]


class Design:
    """The rows to run. A design on disk is read only when its values are needed."""

    def __init__(
        self,
        manifest: Manifest,
        load: Callable[[], Array],
        stream: Callable[[], Iterator[Sequence[str]]] | None = None,
        load_leading: Callable[[int], Array] | None = None,
    ) -> None:
        self.manifest, self._load, self._stream, self._load_leading = manifest, load, stream, load_leading

    def __len__(self) -> int:
        return self.manifest.rows

    def __repr__(self) -> str:
        return f"<Design: {self.manifest.method}, {len(self)} rows of {len(self.manifest.columns)} columns>"

    @cached_property
    def values(self) -> Array:
        """The values as floats, (rows, columns). A category is its position among the column's labels."""
        return self._load()

    @cached_property
    def sampled_runs(self) -> Array:
        """The run numbers of the rows that the method sampled."""
        import numpy as np

        return np.delete(np.arange(len(self)), self.manifest.chosen_runs)

    def sampled(self) -> Design:
        """Return the design without its chosen rows."""
        if not self.manifest.chosen:
            return self
        values = self.values[self.sampled_runs]
        fingerprint = fingerprint_of(values, self.manifest.columns)
        return Design(replace(self.manifest, chosen=[], fingerprint=fingerprint), lambda: values)

    def select(self, names: Sequence[str]) -> Array:
        if list(names) == self.manifest.names:
            return self.values
        return self.values[:, [self.manifest.names.index(name) for name in names]]

    def leading_rows(self, count: int) -> Array | None:
        """Read only the first rows of each block, as (blocks, count, columns). Return None if that saves nothing."""
        if self._load_leading is None or "values" in vars(self):
            return None
        return self._load_leading(count).reshape(self.manifest.blocks, count, -1)

    def text_rows(self) -> Iterator[Sequence[str]]:
        """Yield each row's cells as text, in the order of the runs."""
        if self._stream:
            yield from self._stream()
            return
        import numpy as np

        step = max(1, _CHUNK_CELLS // len(self.manifest.columns))
        for start in range(0, len(self), step):
            texts = []
            for column, values in zip(self.manifest.columns, self.values[start : start + step].T, strict=True):
                distinct, which = np.unique(values, return_inverse=True)  # blocks repeat most of their values
                texts.append(np.array(list(map(column.text, distinct.tolist())), dtype=object)[which].tolist())
            yield from zip(*texts, strict=True)

    def arrays(self) -> dict[str, Array]:
        """Return each column as an array of its type."""
        import numpy as np

        arrays = {}
        for column, values in zip(self.manifest.columns, self.values.T, strict=True):
            if column.labels:
                typed = [typed_label(label) for label in column.labels]
                labels = column.labels if any(isinstance(value, str) for value in typed) else typed
                arrays[column.name] = np.array(labels)[values.astype(int)]
            else:
                arrays[column.name] = values.astype(int if column.kind == "integer" else float)
        return arrays

    def to_frame(self) -> pd.DataFrame:
        """Return a frame with one column per input, indexed by `run`."""
        import pandas as pd

        return pd.DataFrame(self.arrays()).rename_axis("run")


def sampled_part(design: Design, results: Results) -> tuple[Design, Results]:
    """Return the design and its results without the chosen rows, for all that treats runs as a sample."""
    if not design.manifest.chosen:
        return design, results
    sample, runs = design.sampled(), design.sampled_runs
    ids = runs if results.ids is None else results.ids[runs]
    fingerprint = results.design and sample.manifest.fingerprint
    return sample, replace(results, values=results.values[runs], codes=results.codes[runs], ids=ids, design=fingerprint)


def fingerprint_of(values: Array, columns: Sequence[Column]) -> str:
    """Return a digest of a design's values, (rows, columns). Manifests store it, so it must never change."""
    digest = hashlib.sha256(json.dumps([[column.name, column.labels] for column in columns]).encode())
    for start in range(0, len(values), 50_000):
        digest.update(values[start : start + 50_000].astype("<f8").tobytes())
    return digest.hexdigest()[:32]
