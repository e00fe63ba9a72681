"""Opening NetCDF and HDF5 files, and reading their arrays by the CF conventions."""

import contextlib
import importlib.util
import posixpath
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

from sensa.errors import AttemptError
from sensa.outputs.classic_netcdf import is_cut_short
from sensa.text.phrases import listing, suggestion

Index = tuple[int | slice, ...]
_LIBRARIES = ("netCDF4", "h5py")
_NETCDF_ATTRIBUTES = ("_NCProperties", "_nc3_strict", "_Netcdf4Dimid", "_Netcdf4Coordinates")


def lacks_libraries() -> bool:
    """Whether the extra that reads these files is not installed."""
    return not all(map(importlib.util.find_spec, _LIBRARIES))


class ArrayFile(ABC):
    """A file of arrays, which go by their paths from the root."""

    def __init__(self, file: Any) -> None:
        self.file = file

    @abstractmethod
    def get(self, path: str) -> Any:
        """Return the library's object for the array, or None."""

    @abstractmethod
    def paths(self) -> list[str]: ...

    @abstractmethod
    def attributes(self, path: str) -> dict[str, Any]: ...

    @abstractmethod
    def coordinates(self, path: str) -> list[str | None]:
        """Return the path of the coordinate of each axis, or None where it has none."""

    @abstractmethod
    def _decoded(self, path: str, index: Any) -> Any:
        """Return the values, unpacked, and masked where they are fill values or outside the valid range."""

    def shape(self, path: str) -> tuple[int, ...]:
        if (array := self.get(path)) is None:
            raise AttemptError(f"it has no variable {path!r}; {suggestion(path.lstrip('/'), self.paths())}")
        if array.shape is None:
            raise AttemptError(f"{path} has no values")
        return tuple(array.shape)

    def read(self, path: str, index: Index = ()) -> Any:
        """Return a masked array of numbers or of text."""
        import numpy as np

        shape = self.shape(path)
        try:
            if len(index) > len(shape):
                raise IndexError
            values = np.ma.asarray(self._decoded(path, index or ...))
        except (IndexError, ValueError, TypeError):
            raise AttemptError(f"{path} has the shape {shape}, which its index does not fit") from None
        if values.dtype.kind not in "fiubOSU":
            raise AttemptError(f"{path} does not hold real numbers; name a variable that does")
        return values

    def text_attribute(self, path: str, name: str) -> str:
        value = self.attributes(path).get(name, "")
        return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()

    def nearest(self, name: str, path: str) -> str | None:
        """Find a name as CF does: in the group of the array at `path`, and else in each group above it."""
        groups = path.strip("/").split("/")[:-1]
        candidates = (posixpath.normpath(posixpath.join("/", *groups[:n], name)) for n in range(len(groups), -1, -1))
        return next((candidate[1:] for candidate in candidates if self.get(candidate) is not None), None)


class _NetCDF(ArrayFile):
    def get(self, path: str) -> Any:
        *groups, name = path.strip("/").split("/")
        group = self.file
        for step in groups:
            if step not in group.groups:
                return None
            group = group.groups[step]
        return group.variables.get(name)

    def paths(self) -> list[str]:
        groups = [self.file]
        for group in groups:
            groups += group.groups.values()
        return [f"{group.path}/{name}".lstrip("/") for group in groups for name in group.variables]

    def attributes(self, path: str) -> dict[str, Any]:
        return dict(self.get(path).__dict__)

    def coordinates(self, path: str) -> list[str | None]:
        nearest = {name: self.nearest(name, path) for name in self.get(path).dimensions}
        on_their_axis = {name: at for name, at in nearest.items() if at and self.get(at).dimensions[:1] == (name,)}
        return [on_their_axis.get(name) for name in self.get(path).dimensions]

    def _decoded(self, path: str, index: Any) -> Any:
        with warnings.catch_warnings(action="ignore"):  # of attributes that do not suit the type, and are not used
            return self.get(path)[index]


class _HDF5(ArrayFile):
    def get(self, path: str) -> Any:
        import h5py

        found = self.file.get(path)  # follows soft, hard and external links
        return found if isinstance(found, h5py.Dataset) else None

    def paths(self) -> list[str]:
        names: list[str] = []
        self.file.visit_links(names.append)
        return [name for name in names if self.get(name) is not None]

    def attributes(self, path: str) -> dict[str, Any]:
        return self.get(path).attrs

    def coordinates(self, path: str) -> list[str | None]:
        return [scales[0].name if len(scales) else None for scales in self.get(path).dims]

    def _decoded(self, path: str, index: Any) -> Any:
        """h5py leaves the conventions to its caller."""
        import numpy as np

        values, attributes = np.ma.asarray(self.get(path)[index]), self.attributes(path)
        stored = values.dtype
        if stored.kind not in "fiu":
            return values
        if stored.kind == "i" and self.text_attribute(path, "_Unsigned").lower() == "true":
            values = values.view(stored.str.replace("i", "u"))

        def numbers(name: str) -> Any:
            given = np.ravel(attributes.get(name, []))
            if given.dtype.kind not in "fiu":
                return []
            return given.astype(values.dtype) if stored.kind == "f" or given.dtype == stored else given

        valid = numbers("valid_range")
        lows, highs = (valid[:1], valid[1:]) if len(valid) == 2 else (numbers("valid_min"), numbers("valid_max"))
        gaps = [np.isin(values.data, numbers(name)) for name in ("_FillValue", "missing_value")]
        gaps += [*(values.data < low for low in lows), *(values.data > high for high in highs)]
        if np.isnan(numbers("_FillValue")).any():
            gaps.append(np.isnan(values.data))
        values = np.ma.array(values.data, mask=np.any(gaps, axis=0))
        if "scale_factor" in attributes or "add_offset" in attributes:
            return values * np.squeeze(attributes.get("scale_factor", 1)) + np.squeeze(attributes.get("add_offset", 0))
        return values

    def is_netcdf(self, path: str) -> bool:
        """Whether the NetCDF library wrote the array. Before version 4.4.1 it left no sign at the file's root."""
        import netCDF4

        array = self.get(path)
        if array is None:
            return "_NCProperties" in self.file.attrs
        scales = [scale for axis in array.dims for scale in axis.values()]
        if any(name in item.attrs for item in (self.file, array, *scales) for name in _NETCDF_ATTRIBUTES):
            return True
        default = netCDF4.default_fillvals.get(array.dtype.str[1:])
        return array.dtype.kind in "fiu" and default is not None and array.fillvalue == array.dtype.type(default)


@contextlib.contextmanager
def opened(file: str, path: str) -> Iterator[ArrayFile]:
    """Open the file with the library that suits the array at `path`."""
    try:
        with open(file, "rb") as raw:
            is_classic = raw.read(3) == b"CDF"
        if is_classic and is_cut_short(file):
            raise OSError("its data end early")
        if not is_classic:
            import h5py

            with h5py.File(file, "r") as hdf5:
                if not _HDF5(hdf5).is_netcdf(path):
                    yield _HDF5(hdf5)
                    return
        import netCDF4

        with netCDF4.Dataset(file) as netcdf:
            yield _NetCDF(netcdf)
    except ImportError:
        raise AttemptError(f"it needs {listing(_LIBRARIES)}; install 'sensa-gsa[netcdf]'") from None
    except (OSError, RuntimeError) as error:
        raise AttemptError(f"it is no NetCDF or HDF5 file, or is cut short ({error})") from None
