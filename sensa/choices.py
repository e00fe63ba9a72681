"""The names that the command line, the spec and the Python functions accept."""

import os

from sensa.errors import SensaError
from sensa.text.phrases import listing

_METHODS_FOLDER = os.path.join(os.path.dirname(__file__), "methods")


def _method_names() -> tuple[str, ...]:
    """Each module or package in `methods`, but `common`, is a method. None is imported: that would slow start-up."""
    stems = [entry.name.removesuffix(".py") for entry in os.scandir(_METHODS_FOLDER) if _is_module(entry)]
    return tuple(sorted(stem.replace("_", "-") for stem in stems if stem != "common"))


def _is_module(entry: os.DirEntry[str]) -> bool:
    is_package = os.path.isfile(os.path.join(entry.path, "__init__.py"))
    return entry.name[0].isalpha() and (is_package or entry.name.endswith(".py"))


METHODS = _method_names()
_PLAIN_ESTIMATORS = ("saltelli", "sobol", "homma", "jansen", "janon", "mara", "azzini")
ESTIMATORS = ("auto", *_PLAIN_ESTIMATORS, "control-variate", "surrogate")
INTERVALS = ("percentile", "moment", "bca")
TRANSFORMS = ("rank", "log")
RESAMPLINGS = ("random", "quasi-random")
EXECUTORS = ("local", "dask")
PLOTS = (
    *("choice", "given", "indices", "morris", "interactions", "dependence"),
    *("time", "convergence", "scatter", "distribution", "fit"),
)


def require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise SensaError(f"Unknown {name} {value!r}. The known ones are {listing(choices, 20)}.")
