"""The file of a fitted surrogate: a NumPy .npz archive that holds no pickle.

`header`, `x` and `y` describe the runs, and keep their meaning in every release. `models` and `numbers` hold the
fitted models, which only the code that wrote them can use; any other release fits the runs again.
"""

import dataclasses
import functools
import hashlib
import io
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

import sensa.surrogate
from sensa.arrays import Array
from sensa.errors import SensaError
from sensa.surrogate.fitted import FittedInput, FittedOutputs
from sensa.surrogate.serialization import Decoder, Encoder
from sensa.text.atomic import write_atomically
from sensa.version import __version__

FORMAT = 1
_KIND = "sensa surrogate"
_ALIGNMENT = 64


@dataclass
class StoredSurrogate:
    """What a file holds. `fitted.predictors` is empty if another release wrote it."""

    fitted: FittedOutputs
    runs: str = ""  # a digest of the study's design and results
    fits: dict[str, Any] = field(default_factory=dict)  # for `FitCache`


@functools.cache
def _code_digest() -> str:
    """Return a digest of the code that defines the fitted models."""
    digest = hashlib.sha256(__version__.encode())
    for path in sorted(Path(sensa.surrogate.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:32]


def write_surrogate(path: Path, stored: StoredSurrogate) -> None:
    fitted, encoder = stored.fitted, Encoder()
    header = {
        "kind": _KIND,
        "format": FORMAT,
        "sensa": __version__,
        "code": _code_digest(),
        "runs": stored.runs,
        "inputs": [dataclasses.asdict(fitted_input) for fitted_input in fitted.inputs],
        "constants": fitted.constants,
        "outputs": list(fitted.y),
    }
    tree = encoder.encode([fitted.predictors, stored.fits])
    layouts, numbers = _packed(encoder.arrays)
    models = {"tree": tree, "instances": encoder.instances, "arrays": layouts}
    y = np.reshape(list(fitted.y.values()), (len(fitted.y), len(fitted.x))).T
    np.savez(buffer := io.BytesIO(), header=_utf8(header), x=fitted.x, y=y, models=_utf8(models), numbers=numbers)
    write_atomically(path, buffer.getvalue())


def _utf8(document: Any) -> Array:
    return np.frombuffer(json.dumps(document).encode(), dtype=np.uint8)


def _packed(arrays: list[Array]) -> tuple[list[Any], Array]:
    """Return each array's type, shape, order and offset, and all their bytes. Equal arrays are stored once."""
    layouts, numbers, offsets = [], bytearray(), dict[bytes, int]()
    for array in arrays:
        order = "F" if np.isfortran(array) else "C"
        data = array.tobytes(order)  # type: ignore[arg-type]
        digest = hashlib.sha256(data).digest()
        if digest not in offsets:
            offsets[digest] = len(numbers)
            numbers += data + bytes(-len(data) % _ALIGNMENT)
        layouts.append([array.dtype.str, array.shape, order, offsets[digest]])
    return layouts, np.frombuffer(numbers, dtype=np.uint8)


def _unpacked(layouts: list[Any], numbers: Array) -> list[Array]:
    return [
        np.frombuffer(numbers, dtype, int(np.prod(shape)), offset).reshape(shape, order=order).copy(order)
        for dtype, shape, order, offset in layouts
    ]


def read_surrogate(path: Path) -> StoredSurrogate:
    """Open a surrogate's file. Raises SensaError if it is none, is damaged, or has a newer format."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return _stored(path, archive)
    except SensaError:
        raise
    except OSError as error:
        raise SensaError(f"{path}: cannot read it: {error.strerror or error}. Name a saved surrogate.") from None
    except Exception:  # damage can surface as an error of zipfile, NumPy, JSON or the decoder
        raise SensaError(f"{path} is damaged, or is no surrogate of sensa's. Fit the runs and save it again.") from None


def _stored(path: Path, archive: Any) -> StoredSurrogate:
    header = json.loads(archive["header"].tobytes())
    if header["kind"] != _KIND:
        raise ValueError(header["kind"])
    if header["format"] > FORMAT:
        raise SensaError(f"{path} was written by a newer sensa ({header['sensa']}). Upgrade sensa.")
    inputs = [FittedInput(**record | {"labels": tuple(record["labels"])}) for record in header["inputs"]]
    y = dict(zip(header["outputs"], archive["y"].T, strict=True))
    fitted = FittedOutputs(inputs, {}, archive["x"], y, header.get("constants", {}))
    if header["code"] != _code_digest():
        return StoredSurrogate(fitted)
    models = json.loads(archive["models"].tobytes())
    decoder = Decoder(models["instances"], _unpacked(models["arrays"], archive["numbers"]))
    fitted.predictors, fits = decoder.decode(models["tree"])
    return StoredSurrogate(fitted, header["runs"], fits)
