"""A Python callable as the model."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from sensa.data.design import Design
from sensa.data.results import FAILED, OK, STATUSES, Results
from sensa.errors import RunsError, SensaError

_EARLY_FAILURES = 24


def _named(returned: Any, names: list[str], several: bool) -> dict[str, Any]:
    if isinstance(returned, Mapping) or hasattr(returned, "columns"):
        return {str(name): returned[name] for name in returned}
    parts = list(returned) if several else [returned]
    if names and len(names) != len(parts):
        raise SensaError(f"The model gave {len(parts)} values for the outputs {names}. Return one for each, or a dict.")
    return dict(
        zip(names or (["y"] if len(parts) == 1 else [f"y{i + 1}" for i in range(len(parts))]), parts, strict=True)
    )


def run_function(function: Callable[..., Any], design: Design, names: list[str], vectorized: bool) -> Results:
    """An exception or a value that is not finite fails its run."""
    import numpy as np

    warnings: list[str] = []
    if vectorized:
        returned = function(design.arrays())
        is_table = isinstance(returned, np.ndarray) and returned.ndim == 2 and len(returned) == len(design)
        columns = _named(returned.T if is_table else returned, names, is_table or np.ndim(returned) == 2)
        if any(np.shape(column) != (len(design),) for column in columns.values()):
            raise SensaError(f"A vectorized model must give {len(design)} values of each output, one for each row.")
        outputs, values = list(columns), np.column_stack(list(columns.values())).astype(float)
    else:
        rows = _row_by_row(function, design, names, warnings)
        outputs = list(dict.fromkeys(name for row in rows for name in row)) or names or ["y"]
        values = np.array([[row.get(name, math.nan) for name in outputs] for row in rows], dtype=float)
    codes = np.where(np.isfinite(values).all(axis=1), STATUSES.index(OK), STATUSES.index(FAILED))
    return Results(outputs, np.where(np.isfinite(values), values, np.nan), codes, warnings, design.manifest.fingerprint)


def _row_by_row(
    function: Callable[..., Any], design: Design, names: list[str], warnings: list[str]
) -> list[dict[str, float]]:
    columns, known, rows, has_worked = design.manifest.columns, {}, [], False
    for run, cells in enumerate(map(tuple, design.text_rows())):
        if cells not in known:
            try:
                returned = function({c.name: c.typed(cell) for c, cell in zip(columns, cells, strict=True)})
                named = _named(returned, names, hasattr(returned, "__len__") and getattr(returned, "ndim", 1) > 0)
                known[cells], has_worked = {name: float(value) for name, value in named.items()}, True
            except SensaError:
                raise
            except Exception as error:
                known[cells] = {}
                warnings[:] = warnings or [f"Run {run} raised {error!r}."]
                if not has_worked and len(known) >= min(_EARLY_FAILURES, len(design)):
                    raise RunsError(f"The first {len(known)} runs all failed. {warnings[0]}") from error
        rows.append(known[cells])
    return rows
