"""Fitted models as plain JSON and arrays, without pickle.

Only the classes of this package can be rebuilt, and only by setting their attributes, so a file cannot run code.
"""

import hashlib
import importlib
import json
from typing import Any

import numpy as np

from sensa.arrays import Array

_PACKAGE = __name__.rpartition(".")[0]
_CONTAINERS = {"list": list, "tuple": tuple}


class Encoder:
    """Turns objects into a JSON tree. Arrays and instances are stored once, however often they are referred to."""

    def __init__(self) -> None:
        self.arrays: list[Array] = []
        self.instances: list[Any] = []
        self._places: dict[int, tuple[Any, Any]] = {}  # holds each object too, so that its id is not used again

    def encode(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return {"scalar": value.item(), "dtype": value.dtype.str}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if type(value) in (list, tuple):
            return {type(value).__name__: [self.encode(item) for item in value]}
        if isinstance(value, dict):
            return {"dict": [[self.encode(key), self.encode(item)] for key, item in value.items()]}
        if isinstance(value, slice):
            return {"slice": [self.encode(part) for part in (value.start, value.stop, value.step)]}
        if id(value) not in self._places:
            self._store(value)
        return self._places[id(value)][1]

    def _store(self, value: Any) -> None:
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self._places[id(value)] = value, {"array": len(self.arrays)}
            self.arrays.append(value)
            return
        kind = type(value)
        if not kind.__module__.startswith(f"{_PACKAGE}."):
            raise TypeError(f"A fitted model cannot hold a {kind.__module__}.{kind.__name__}.")
        record: dict[str, Any] = {"module": kind.__module__, "class": kind.__name__}
        self._places[id(value)] = value, {"instance": len(self.instances)}
        self.instances.append(record)
        attributes = value._asdict() if isinstance(value, tuple) else value.__getstate__() or {}  # type: ignore[attr-defined]
        record["attributes"] = {name: self.encode(item) for name, item in attributes.items()}


class Decoder:
    """Rebuilds what an `Encoder` was given. A damaged tree raises whatever error it first leads to."""

    def __init__(self, instances: list[Any], arrays: list[Array]) -> None:
        self._records, self._arrays = instances, arrays
        self._built: dict[int, Any] = {}

    def decode(self, node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        tag, content = next(iter(node.items()))
        if tag in _CONTAINERS:
            return _CONTAINERS[tag](map(self.decode, content))
        if tag == "dict":
            return {self.decode(key): self.decode(item) for key, item in content}
        if tag == "slice":
            return slice(*map(self.decode, content))
        if tag == "scalar":
            return np.dtype(node["dtype"]).type(content)
        return self._arrays[content] if tag == "array" else self._instance(content)

    def _instance(self, place: int) -> Any:
        if place in self._built:
            return self._built[place]
        record = self._records[place]
        kind = _model_class(record["module"], record["class"])
        if issubclass(kind, tuple):
            self._built[place] = tuple.__new__(kind, map(self.decode, record["attributes"].values()))
        else:
            instance = self._built[place] = object.__new__(kind)
            vars(instance).update({name: self.decode(item) for name, item in record["attributes"].items()})
        return self._built[place]


def _model_class(module: str, name: str) -> type:
    kind = getattr(importlib.import_module(module), name) if module.startswith(f"{_PACKAGE}.") else None
    if not isinstance(kind, type) or kind.__module__ != module:
        raise TypeError(f"{module}.{name} is no fitted model.")
    return kind


def digest_of(value: Any) -> str:
    """Return a digest of anything that can be encoded."""
    encoder = Encoder()
    digest = hashlib.sha256(json.dumps([encoder.encode(value), encoder.instances]).encode())
    for array in encoder.arrays:
        digest.update(f"{array.dtype.str}{array.shape}".encode())
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()[:32]
