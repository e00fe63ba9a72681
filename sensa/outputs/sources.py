"""`from`: the file that a run wrote, by its name or by a pattern."""

import filecmp
import glob
import json
import os
from collections.abc import Iterator
from typing import Any

from sensa.errors import AttemptError
from sensa.outputs.capture import Capture
from sensa.spec.model import Model
from sensa.spec.outputs import STREAMS
from sensa.text.phrases import listing

LOGS = {stream: f"sensa.{stream}" for stream in STREAMS}  # in a kept folder
RETURNED_FILE = "sensa.returned"  # there too: a function's result, as JSON


def path_of(source: str, folder: str, model: Model, spec_dir: str) -> str:
    """Return the file in the run's folder. A pattern must match exactly one of those that the run made."""
    path = os.path.join(folder, LOGS.get(source, source))
    if source in STREAMS or os.path.lexists(path):
        return path
    if not glob.has_magic(source):
        raise AttemptError(f"the model did not write {source}")
    matches = sorted(glob.glob(source, root_dir=folder, recursive=True))
    # A link to a file that is matched too, such as `latest`, is the same file.
    made = {os.path.realpath(os.path.join(folder, name)): name for name in _made(matches, folder, model, spec_dir)}
    if not made:
        raise AttemptError(f"the model wrote no file that matches {source}")
    if len(made) > 1:
        raise AttemptError(
            f"{len(made)} files match {source}: {listing(made.values(), 4)}; narrow the pattern until it matches one"
        )
    return next(iter(made))


def require_made(source: str, folder: str, model: Model, spec_dir: str) -> None:
    """Raise for a file that may merely have been copied in. A folder is cleared only of known outputs."""
    is_there = source not in STREAMS and os.path.isfile(os.path.join(folder, source))
    if is_there and not any(_made([source], folder, model, spec_dir)):
        raise AttemptError(f"{source} is the same as your own, so the model may not have written it")


def _made(names: list[str], folder: str, model: Model, spec_dir: str) -> Iterator[str]:
    """Yield the names of the files that were not put into the folder before the run."""
    written = {os.path.normpath(name) for name in (*model.templates, *model.edit, *LOGS.values())}
    copied = [name for pattern in model.copies for name in glob.glob(pattern, root_dir=spec_dir, recursive=True)]
    homes = {os.path.dirname(os.path.normpath(os.path.join(spec_dir, name))) for name in copied}
    inside = os.path.realpath(folder) + os.sep
    for name in names:
        path = os.path.join(folder, name)
        if os.path.normpath(name) in written or not (
            os.path.isfile(path) and os.path.realpath(path).startswith(inside)
        ):
            continue
        top = os.path.normpath(name).split(os.sep)[0]
        originals = [os.path.join(home, name) for home in homes if top in map(_last_part, copied)]
        if not any(os.path.isfile(original) and filecmp.cmp(original, path, shallow=False) for original in originals):
            yield name


def _last_part(path: str) -> str:
    return os.path.basename(os.path.normpath(path))


def load(path: str, capture: Capture, may_be_absent: bool) -> Capture:
    """Fill the capture from the file, and return it."""
    try:
        with open(path, "rb") as file:
            while data := file.read(1 << 20):
                capture.add(data)
    except OSError as error:
        if not (may_be_absent and isinstance(error, FileNotFoundError)):
            raise AttemptError(f"cannot read {os.path.basename(path)}: {error.strerror}") from None
    return capture


def kept_result(folder: str) -> Any:
    """Return what the function returned in the run that this folder was kept from."""
    try:
        with open(os.path.join(folder, RETURNED_FILE), encoding="utf-8") as file:
            return json.load(file)
    except (OSError, ValueError):
        raise AttemptError("the function's result was not kept") from None
