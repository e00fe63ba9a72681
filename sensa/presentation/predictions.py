"""A surrogate's predictions as CSV."""

from collections.abc import Mapping

from sensa.arrays import Array
from sensa.diagnostics import Diagnostic
from sensa.presentation.formats import to_csv


def predictions_csv(columns: Mapping[str, Array]) -> str:
    cells = {name: values.tolist() for name, values in columns.items()}
    cells["outside"] = ["true" if is_outside else "false" for is_outside in cells["outside"]]
    return to_csv([dict(zip(cells, row, strict=True)) for row in zip(*cells.values(), strict=True)])


def outside_warnings(is_outside: Array) -> list[Diagnostic]:
    """Return a warning if no run is near some of the points."""
    if not is_outside.any():
        return []
    points = "this point" if len(is_outside) == 1 else f"{is_outside.sum():,} of the {len(is_outside):,} points"
    message = f"No run is near {points} (see the column `outside`). There the model may lie beyond the interval."
    return [Diagnostic("extrapolation", message)]
