"""A Python callable as the model, in this process."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from sensa.arrays import Array
from sensa.data.design import Design
from sensa.data.results import FAILED, OK, STATUSES, Results, point_name
from sensa.diagnostics import Diagnostic
from sensa.errors import RunsError, SensaError

_EARLY_FAILURES = 24


def run_function(
    function: Callable[..., Any], design: Design, names: list[str], missing: Sequence[float], vectorized: bool
) -> Results:
    """Call the function for the design's rows, and return the results.

    An output is undefined where it is None, masked, not finite or among `missing`. A run with no output has failed.
    """
    warnings: list[Diagnostic] = []
    if vectorized:
        columns = _columns(function(design.arrays()), names, len(design))
        outputs, values = list(columns), np.column_stack(list(columns.values()))
    else:
        rows = _row_by_row(function, design, names, warnings)
        outputs = list(dict.fromkeys(name for row in rows for name in row)) or names or ["y"]
        values = np.array([[row.get(name, math.nan) for name in outputs] for row in rows], dtype=float)
    values[~np.isfinite(values) | np.isin(values, missing)] = np.nan
    codes = np.where(np.isnan(values).all(axis=1), STATUSES.index(FAILED), STATUSES.index(OK))
    return Results(outputs, values, codes, warnings, design.manifest.fingerprint)


def _in_order(parts: list[Any], names: list[str]) -> dict[str, Any]:
    if names and len(names) != len(parts):
        raise SensaError(f"The model gave {len(parts)} values for the outputs {names}. Return one for each, or a dict.")
    made_up = ["y"] if len(parts) == 1 else [f"y{i + 1}" for i in range(len(parts))]
    return dict(zip(names or made_up, parts, strict=True))


def _by_label(labels: Sequence[Any], parts: list[Any], names: list[str]) -> dict[str, Any]:
    """Name the parts by their labels, or by their order if the labels match none of the spec's outputs."""
    are_names = all(isinstance(label, str) for label in labels) and (not names or set(labels) & set(names))
    return dict(zip(labels, parts, strict=True)) if are_names else _in_order(parts, names)


def _named(returned: Any, names: list[str]) -> dict[str, Any] | None:
    """Return the parts of a dict, a frame, a named tuple or a record array. None for anything else."""
    if isinstance(returned, Mapping) or hasattr(returned, "columns"):
        return {str(name): returned[name] for name in returned}
    if hasattr(returned, "_fields"):
        return _by_label(returned._fields, list(returned), names)
    if fields := getattr(getattr(returned, "dtype", None), "names", None):
        return _by_label(fields, [returned[name] for name in fields], names)
    return None


def _is_series(value: Any) -> bool:
    return hasattr(value, "index") and hasattr(value, "to_numpy")


def _numbers(value: Any) -> Array:
    """Convert to floats, with NaN for what is masked, None or not real."""
    array = np.ma.asarray(value.to_numpy(dtype=object, na_value=None) if _is_series(value) else value)
    numbers = np.ma.filled(array.astype(complex if array.dtype.kind in "cO" else float), np.nan)
    return np.where(numbers.imag == 0, numbers.real, np.nan)


def _columns(returned: Any, names: list[str], rows: int) -> dict[str, Array]:
    if hasattr(returned, "columns") and "run" in returned.columns:
        returned = returned.set_index("run")
    parts = _named(returned, names)
    if parts is None:
        is_table = isinstance(returned, np.ndarray) and returned.ndim == 2 and len(returned) == rows
        is_several = isinstance(returned, list | tuple | np.ndarray) and len(returned) and np.ndim(returned[0]) == 1
        parts = _in_order(list(returned.T if is_table else returned) if is_several else [returned], names)
    try:
        columns = _by_point({name: _in_run_order(name, part, rows) for name, part in parts.items()}, axis=1)
    except (TypeError, ValueError) as error:
        raise SensaError(f"The model's outputs must be numbers: {error}.") from None
    if not columns or any(column.shape != (rows,) for column in columns.values()):
        raise SensaError(f"A vectorized model must give {rows} values of each output, one for each row.")
    return columns


def _by_point(outputs: dict[str, Any], axis: int) -> dict[str, Any]:
    """Split each output with several values along this last axis into the points of a series, counted from 0."""
    points: dict[str, Any] = {}
    for name, values in outputs.items():
        if np.ndim(values) == axis + 1 and np.shape(values)[axis] > 1:
            points |= {point_name(name, place): column for place, column in enumerate(np.transpose(values))}
        else:
            points[name] = values
    return points


def _in_run_order(name: str, part: Any, rows: int) -> Array:
    """Order the values by their pandas index of run numbers, if they have one. A run that it lacks gets NaN."""
    values = _numbers(part)
    if not _is_series(part) or part.index.dtype.kind not in "iu":
        return values
    runs = part.index.to_numpy()
    if part.index.is_unique and np.all((runs >= 0) & (runs < rows)):
        was_renumbered = len(runs) < rows and np.array_equal(runs, np.arange(len(runs)))
        if was_renumbered:  # which rows were dropped cannot be told
            return values
        ordered = np.full(rows, np.nan)
        ordered[runs] = values
        return ordered
    if part.index.is_unique and not part.index.is_monotonic_increasing:
        raise SensaError(f"The index of {name} is out of order, and is not the runs 0 to {rows - 1}. Index it by run.")
    return values


def _row(returned: Any, names: list[str]) -> dict[str, float]:
    if returned is None:
        return {}
    parts = _named(returned, names)
    if parts is None and _is_series(returned):
        parts = _by_label(list(returned.index), list(_numbers(returned)), names)
    if parts is None:
        is_several = hasattr(returned, "__len__") and getattr(returned, "ndim", 1) > 0
        parts = _in_order(list(returned) if is_several else [returned], names)
    if all(type(value) is float for value in parts.values()):
        return parts
    points = _by_point({name: _numbers(value) for name, value in parts.items()}, axis=0)
    return {name: value.item() for name, value in points.items()}


def _row_by_row(
    function: Callable[..., Any], design: Design, names: list[str], warnings: list[Diagnostic]
) -> list[dict[str, float]]:
    columns, has_worked = design.manifest.columns, False
    known: dict[tuple[str, ...], dict[str, float]] = {}
    rows = []
    for run, cells in enumerate(map(tuple, design.text_rows())):
        if cells not in known:
            try:
                returned = function({c.name: c.typed(cell) for c, cell in zip(columns, cells, strict=True)})
                known[cells] = _row(returned, names)
                has_worked = has_worked or bool(known[cells])
            except Exception as error:
                if isinstance(error, SensaError) and not has_worked:
                    raise
                known[cells] = {}
                warnings[:] = warnings or [Diagnostic("run-raised", f"Run {run} raised {error!r}.")]
                if not has_worked and len(known) >= min(_EARLY_FAILURES, len(design)):
                    raise RunsError(f"The first {len(known)} runs all failed. {warnings[0]}") from error
        rows.append(known[cells])
    if not has_worked:
        raise RunsError(f"The model gave no value in any run. {warnings[0] if warnings else 'It must return one.'}")
    return rows
