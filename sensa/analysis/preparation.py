"""From results to the numbers that are analysed: choosing outputs, and transforming them."""

from collections.abc import Sequence

import numpy as np

from sensa.arrays import Array
from sensa.data.results import Results, series_of
from sensa.errors import SensaError
from sensa.methods.common.regression import mid_ranks
from sensa.spec.schema import Spec
from sensa.text.phrases import suggestion
from sensa.text.tables import loosely

_ROUND_OFF = 32 * np.finfo(float).eps


def selected_columns(results: Results, select: Sequence[str], spec: Spec | None = None) -> list[int]:
    """Return the positions of the chosen outputs, or of all that are analysed. A series' name selects its points."""
    chosen: list[int] = []
    for name in select:
        found = [i for i, output in enumerate(results.outputs) if name in (output, series_of(output))]
        found = found or [i for i, output in enumerate(results.outputs) if loosely(name) == loosely(output)]
        if not found:
            raise SensaError(f"There is no output {name!r}; {suggestion(name, map(series_of, results.outputs))}")
        chosen += found
    return list(dict.fromkeys(chosen)) or _analysed_columns(results, spec)


def _analysed_columns(results: Results, spec: Spec | None) -> list[int]:
    rules = [spec and (spec.output_rule(name) or spec.output_rule(series_of(name))) for name in results.outputs]
    columns = [column for column, rule in enumerate(rules) if not rule or rule.analyze]
    if not columns:
        raise SensaError("Every output has `analyze: false`. Remove that from one, or name one with --select.")
    return columns


def is_constant(y: Array) -> bool:
    """Whether y is constant but for round-off, in its last digits or left over from a cancelled sum."""
    size = np.abs(y).max()
    is_residue = size < 1e-13 and bool(np.all(np.ldexp(y, 62) % 1 == 0))
    return bool(y.max() / 2 - y.min() / 2 <= _ROUND_OFF * size / 2) or is_residue


def transformed(y: Array, transform: str | None, output: str) -> Array:
    """Return y, its ranks or its logarithm, in the same shape."""
    if transform == "rank":
        return mid_ranks(y)
    if transform == "log":
        if y.min() <= 0:
            raise SensaError(
                f"--transform log needs positive values, but {output} goes down to {y.min():g}. "
                "Use --transform rank, or --select other outputs."
            )
        return np.log(y)
    return y
