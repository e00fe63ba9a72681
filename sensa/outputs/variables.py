"""`variable`: an array in a NetCDF or HDF5 file, as a number or a series."""

import dataclasses
import re
from typing import Any

from sensa.errors import AttemptError
from sensa.outputs.array_files import ArrayFile, Index, opened
from sensa.outputs.values import Found, Series, TimeAxis, number, series
from sensa.spec.outputs import OutputRule

_INDEXED = re.compile(r"(.+?)\s*\[([-0-9:,\s]+)\]")


def by_variable(name: str, rule: OutputRule, file: str) -> Found:
    """Read a number, or a series along `along` or else the variable's coordinate. Fill values give NaN."""
    path, index = _name_and_index(rule.variable or "")
    with opened(file, path) as arrays:
        values = arrays.read(path, index)
        if values.size == 1 and not (rule.along or rule.needs_series):
            return number(name, _listed(values)[0])
        is_field = sum(size != 1 for size in values.shape) > 1
        if is_field and (rule.along or rule.needs_positions or not rule.reduce):
            example = ", ".join([":", *"0" * (len(arrays.shape(path)) - 1)])
            raise AttemptError(
                f"{rule.variable} has the shape {values.shape}; choose one line of it, as in "
                f"variable: '{path}[{example}]', or give reduce without along"
            )
        if rule.reduce and not (rule.along or rule.needs_positions):
            # The cells that a field masks are no part of it, such as the land in a sea.
            cells = values.compressed() if is_field and values.count() else values
            return series(name, None, [number(name, item) for item in _listed(cells)])
        numbers = [number(name, item) for item in _listed(values)]
        coordinate = _coordinate(arrays, rule, path, index, values.shape)
        if coordinate is None:
            if rule.needs_positions:
                raise AttemptError(f"{rule.variable} has no coordinate; name the variable with its positions in along")
            return series(name, None, numbers)
        return _along(name, rule, arrays, *coordinate, numbers)


def _coordinate(
    arrays: ArrayFile, rule: OutputRule, path: str, index: Index, shape: tuple[int, ...]
) -> tuple[str, Any] | None:
    """Return the path and the values of the positions, for the line of the variable that the index takes."""
    whole = arrays.shape(path)
    index += (slice(None),) * (len(whole) - len(index))
    kept: list[tuple[int | None, slice]] = [(axis, part) for axis, part in enumerate(index) if isinstance(part, slice)]
    long = [pair for pair, size in zip(kept, shape, strict=True) if size != 1]
    axis, part = (long or kept or [(None, slice(None))])[0]
    if rule.along:
        along, along_index = _name_and_index(rule.along)
        along = along if arrays.get(along) is not None else arrays.nearest(along, path) or along
        if along_index or (len(whole) > 1 and arrays.shape(along) == whole):
            return along, _as_line(along, arrays.read(along, along_index or index))
        return along, _as_line(along, arrays.read(along))[part]
    if axis is None:
        return None
    coordinate = arrays.coordinates(path)[axis]
    if coordinate is None and rule.needs_positions:
        named = (arrays.nearest(word, path) for word in arrays.text_attribute(path, "coordinates").split())
        fitting = [other for other in named if other and arrays.shape(other) == (whole[axis],)]
        coordinate = fitting[0] if len(fitting) == 1 and whole.count(whole[axis]) == 1 else None
    return (coordinate, _as_line(coordinate, arrays.read(coordinate))[part]) if coordinate else None


def _as_line(path: str, array: Any) -> Any:
    """Return the positions in one dimension. Classic NetCDF stores each text as a row of characters."""
    import numpy as np

    if array.dtype == "S1" and array.ndim == 2:
        return np.ma.array([b"".join(row).strip() for row in array.filled(b"").tolist()])
    if sum(size != 1 for size in array.shape) > 1:
        raise AttemptError(f"{path} has the shape {array.shape}; give along one line of it, as in '{path}[:, 0]'")
    return array.ravel()


def _along(name: str, rule: OutputRule, arrays: ArrayFile, path: str, positions: Any, numbers: list[float]) -> Series:
    # Single precision gives the decimal that was meant: 0.1, not 0.10000000149.
    is_single = positions.dtype.name == "float32"
    words = [str(item) for item in positions.filled(float("nan"))] if is_single else _listed(positions)
    units = arrays.text_attribute(path, "units")
    is_time = positions.dtype.kind in "fiu" and " since " in units.lower()
    found = series(name, words, numbers, None if is_time else rule.dates)
    variable = _name_and_index(rule.variable or "")[0]
    along_units = units.lower().split(" since ")[0] if is_time else units
    return dataclasses.replace(
        found,
        headings=(_heading(path, along_units), _heading(variable, arrays.text_attribute(variable, "units"))),
        time_axis=TimeAxis(units, arrays.text_attribute(path, "calendar") or "standard") if is_time else None,
    )


def _heading(path: str, units: str) -> str:
    return f"{path} ({units})" if units else path


def _listed(array: Any) -> list[Any]:
    """Return floats, with NaN for what is masked; or text."""
    import numpy as np

    if array.dtype.kind in "OSU":
        return [item.decode(errors="replace") if isinstance(item, bytes) else str(item) for item in array.ravel()]
    return list(np.ma.filled(array.astype(float), np.nan).ravel().tolist())


def _name_and_index(text: str) -> tuple[str, Index]:
    """Split `h[:, 0]` into the name and its index."""
    found = _INDEXED.fullmatch(text)
    if not found:
        return text, ()
    try:
        parts = [[int(end) if end.strip() else None for end in part.split(":")] for part in found[2].split(",")]
        return found[1], tuple(slice(*ends) if len(ends) > 1 or ends[0] is None else ends[0] for ends in parts)
    except (ValueError, TypeError):
        raise AttemptError(f"cannot read the index of {text}; write it like h[:, 0] or h[-1]") from None
