"""`variable`: arrays in NetCDF and HDF5 files."""

import contextlib
import importlib.util
import re
import warnings
from collections.abc import Iterator
from typing import Any

from sensa.errors import AttemptError
from sensa.outputs.values import Found, number, series
from sensa.spec.outputs import OutputRule
from sensa.text.phrases import listing, suggestion

_LIBRARIES = ("netCDF4", "h5py")
_INDEXED = re.compile(r"(.+?)\s*\[([-0-9:,\s]+)\]")
Index = tuple[int | slice, ...]


def lacks_libraries() -> bool:
    """Whether the extra that reads these files is not installed."""
    return not all(map(importlib.util.find_spec, _LIBRARIES))


def by_variable(name: str, rule: OutputRule, path: str) -> Found:
    """A number, or a series along `along` or else the variable's own coordinate. Fill values give NaN."""
    with _opened(path) as file:
        values, axes = file.read(*_name_and_index(rule.variable or ""))
        long_axes = [axis for axis, size in zip(axes, values.shape, strict=True) if size != 1]
        is_series = bool(rule.along or rule.needs_series)
        if values.size == 1 and not is_series:
            return number(name, _listed(values)[0])
        if len(long_axes) > 1 and (rule.along or rule.needs_positions or not rule.reduce):
            example = ", ".join([":", *"0" * (values.ndim - 1)])
            raise AttemptError(
                f"{rule.variable} has the shape {values.shape}; choose one line of it, as in "
                f"variable: '{_name_and_index(rule.variable or '')[0]}[{example}]', or give reduce without along"
            )
        if rule.reduce and not (rule.along or rule.needs_positions):
            return series(name, None, [number(name, item) for item in _without_masked(values)])
        coordinate, part = (long_axes or axes or [(None, slice(None))])[0]
        if rule.along:
            coordinate, index = _name_and_index(rule.along)
            positions = file.read(coordinate, index)[0].ravel()
            positions = positions if index else positions[part]
        else:
            positions = file.read(coordinate, (part,))[0] if coordinate else None
        if positions is None and rule.needs_positions:
            raise AttemptError(f"{rule.variable} has no coordinate; name the variable with its positions in along")
        numbers = [number(name, item) for item in _listed(values)]
        return series(name, None if positions is None else _positions(positions), numbers, rule.dates)


def _listed(array: Any) -> list[Any]:
    """Floats, with NaN for what is masked; or text."""
    import numpy as np

    if array.dtype.kind in "OSU":
        return [item.decode() if isinstance(item, bytes) else str(item) for item in array.ravel()]
    return list(np.ma.filled(array.astype(float), np.nan).ravel().tolist())


def _positions(array: Any) -> list[Any]:
    """As `_listed`, but single precision gives the decimal that was meant: 0.1, not 0.10000000149."""
    return [str(item) for item in array.ravel()] if array.dtype.name == "float32" else _listed(array)


def _without_masked(array: Any) -> list[float]:
    """The values of a field, less the cells that the file marks as not part of it, such as land in a sea."""
    import numpy as np

    is_field = sum(size > 1 for size in array.shape) > 1
    return _listed(np.ma.compressed(array) if is_field and np.ma.count(array) else array)


def _name_and_index(text: str) -> tuple[str, Index]:
    """`h[:, 0]` as the name and its index."""
    found = _INDEXED.fullmatch(text)
    if not found:
        return text, ()
    try:
        parts = [[int(end) if end.strip() else None for end in part.split(":")] for part in found[2].split(",")]
        return found[1], tuple(slice(*ends) if len(ends) > 1 or ends[0] is None else ends[0] for ends in parts)
    except (ValueError, TypeError):
        raise AttemptError(f"cannot read the index of {text}; write it like h[:, 0] or h[-1]") from None


class _File:
    """The variables of either kind of file, by their paths."""

    def __init__(self, variables: dict[str, Any]) -> None:
        self.variables = variables

    def read(self, name: str, index: Index) -> tuple[Any, list[tuple[str | None, slice]]]:
        """The array, and for each of its axes the coordinate's name and the part that was taken."""
        import numpy as np

        path = name.lstrip("/")
        if path not in self.variables:
            raise AttemptError(f"it has no variable {name!r}; {suggestion(path, self.variables)}")
        variable = self.variables[path]
        index += (slice(None),) * (len(variable.shape) - len(index))
        try:
            values = np.ma.asarray(variable[index or ...])
        except (IndexError, ValueError, TypeError):
            raise AttemptError(f"{name} has the shape {variable.shape}, which its index does not fit") from None
        if hasattr(variable, "attrs"):  # h5py leaves these conventions to its caller
            values = _unpacked(values, variable.attrs)
        if values.dtype.kind not in "fiubOSU":
            raise AttemptError(f"{name} does not hold real numbers; name a variable that does")
        axes = zip(self._coordinates(path, variable), index, strict=True)
        return values, [(coordinate, part) for coordinate, part in axes if isinstance(part, slice)]

    def _coordinates(self, path: str, variable: Any) -> list[str | None]:
        if hasattr(variable, "attrs"):
            return [scales[0].name if len(scales) else None for scales in variable.dims]
        group = path.rpartition("/")[0]
        places = [[f"{group}/{dimension}", dimension] for dimension in variable.dimensions]
        return [next((place for place in candidates if place in self.variables), None) for candidates in places]


def _unpacked(values: Any, attributes: Any) -> Any:
    import numpy as np

    for key in ("_FillValue", "missing_value"):
        if key in attributes:
            values = np.ma.masked_where(np.isin(values, attributes[key]), values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        values = values * np.squeeze(attributes.get("scale_factor", 1)) + np.squeeze(attributes.get("add_offset", 0))
    return values


@contextlib.contextmanager
def _opened(path: str) -> Iterator[_File]:
    try:
        with open(path, "rb") as raw:
            signature = raw.read(4)
        is_classic = signature.startswith(b"CDF")
        if signature in (b"CDF\x01", b"CDF\x02"):
            _require_complete(path)
        with contextlib.ExitStack() as stack:
            if not is_classic:
                import h5py

                file = stack.enter_context(h5py.File(path, "r"))
                if "_NCProperties" not in file.attrs:
                    names: list[str] = []
                    file.visit(names.append)
                    yield _File({name: file[name] for name in names if isinstance(file[name], h5py.Dataset)})
                    return
                stack.close()
            import netCDF4

            yield _File(dict(_netcdf_variables(stack.enter_context(netCDF4.Dataset(path)))))
    except ImportError:
        raise AttemptError(f"it needs {listing(_LIBRARIES)}; install 'sensa-gsa[netcdf]'") from None
    except (OSError, RuntimeError) as error:
        raise AttemptError(f"it is no NetCDF or HDF5 file, or is cut short ({error})") from None


def _require_complete(path: str) -> None:
    """The NetCDF library reads zeros beyond the end of a classic file, where SciPy's reader raises."""
    from scipy.io import netcdf_file

    try:
        with warnings.catch_warnings(action="ignore"), open(path, "rb") as file:
            netcdf_file(file, mmap=True).close()
    except (ValueError, IndexError, TypeError) as error:
        raise OSError("its data end early") from error


def _netcdf_variables(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    yield from ((prefix + name, variable) for name, variable in group.variables.items())
    for name, inner in group.groups.items():
        yield from _netcdf_variables(inner, f"{prefix}{name}/")
