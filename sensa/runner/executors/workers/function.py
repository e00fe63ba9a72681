"""Finding the function and the interpreter that a spec names."""

import os
import re
import shutil
import sys
from dataclasses import dataclass

from sensa.spec.schema import Spec
from sensa.text.phrases import suggestion


@dataclass(frozen=True)
class Function:
    title: str  # as the spec has it
    python: str
    place: str  # a file's absolute path, or a module's name
    name: str
    is_file: bool


def locate_function(spec: Spec) -> Function | None:
    """Find the model's function, or None for a command. Raises SpecError if its file or name is missing."""
    if spec.model is None or spec.model.function is None:
        return None
    title, python = spec.model.function, interpreter(spec, spec.model.python)
    place, _, name = title.rpartition(":")
    is_module = not place.endswith(".py") and all(part.isidentifier() for part in place.split("."))
    if is_module:
        return Function(title, python, place, name, is_file=False)
    path = spec.path_of(place)
    try:
        source = path.read_text(encoding="utf-8", errors="replace")
    except OSError as error:
        message = f"cannot read {place}: {error.strerror}; paths are relative to the spec"
        raise spec.source.error(("model", "function"), message) from None
    if not re.search(rf"\b{name.partition('.')[0]}\b|import\s+\*", source):
        defined = re.findall(r"^(?:async )?def (\w+)", source, re.MULTILINE)
        raise spec.source.error(("model", "function"), f"{place} has no '{name}'; {suggestion(name, defined)}")
    return Function(title, python, os.path.abspath(path), name, is_file=True)


def interpreter(spec: Spec, python: str | None) -> str:
    """Return the model's Python. Links are not followed: a virtual environment is known by the link's own place."""
    if python is None:
        return sys.executable
    path = os.path.abspath(spec.path_of(os.path.expanduser(python)))
    environment = os.path.join(path, "bin", "python")
    found = shutil.which(path) or shutil.which(environment) or ("/" not in python and shutil.which(python))
    return os.path.abspath(found) if found else path


def require_interpreter(spec: Spec) -> None:
    """Raise SpecError if the model's Python is not there. Only making runs needs it."""
    python = spec.model.python if spec.model else None
    if not shutil.which(interpreter(spec, python)):
        raise spec.source.error(
            ("model", "python"),
            f"there is no program {python}; give the interpreter's path, relative to the spec, or its name on PATH",
        )
