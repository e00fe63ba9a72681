"""The files that `sensa init` writes."""

import re
from pathlib import Path

from sensa.errors import SensaError
from sensa.files.salib_parameters import read_salib_parameters
from sensa.spec.loading import validate
from sensa.spec.source import Source
from sensa.spec.writing import spec_text
from sensa.text.atomic import write_atomically
from sensa.text.phrases import listing, suggestion

SPEC = "sensa.yaml"
_PACKAGE = Path(__file__).parents[2]


def _examples() -> Path:
    """Return the folder of examples: inside an installed package, or beside the package in a clone."""
    return _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent


def example_names() -> list[str]:
    return sorted(path.stem for path in (_examples() / "configs").glob("*.yaml"))


def starter_files() -> dict[str, str]:
    folder = Path(__file__).parent / "starter"
    return {SPEC: (folder / SPEC).read_text("utf-8"), "model.py": (folder / "model.py.txt").read_text("utf-8")}


def example_files(name: str) -> dict[str, str]:
    name = name.lower().replace("-", "_")
    if name not in example_names():
        raise SensaError(
            f"There is no example {name!r}; {suggestion(name, example_names())} All: {listing(example_names(), 40)}."
        )
    text, models = (_examples() / "configs" / f"{name}.yaml").read_text("utf-8"), _examples() / "models"
    needed = [file for file in re.findall(r"\.\./models/([\w.]+\.\w+)", text) if (models / file).is_file()]
    return {SPEC: text.replace("../models/", "models/")} | {
        f"models/{file}": (models / file).read_text("utf-8") for file in needed
    }


def salib_files(parameters: Path) -> dict[str, str]:
    data = read_salib_parameters(parameters) | {"method": {"name": "sobol", "n": 256, "seed": 1}}
    validate(data, Source(str(parameters), parameters.parent), [])
    comment = (
        f"Converted from SALib's {parameters.name}. To run a model, add:\n"
        '  model: {command: "./your-program {first_input} ...", outputs: [y]}\n'
        "To analyse runs made with SALib: sensa analyze --design X.txt --results Y.txt"
    )
    return {SPEC: spec_text(data, comment)}


def write_new_files(folder: Path, files: dict[str, str], force: bool) -> list[Path]:
    paths = {folder / name: text for name, text in files.items()}
    taken = [
        path for path, text in paths.items() if path.exists() and (path.is_dir() or path.read_bytes() != text.encode())
    ]
    if taken and not force:
        raise SensaError(f"{listing(taken)}: already there. Choose another place, or overwrite with --force.")
    for path, text in paths.items():
        write_atomically(path, text)
    return list(paths)
