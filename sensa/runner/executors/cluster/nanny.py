"""Undoing what Dask's nanny puts into a worker's environment, so that a model runs there as it does anywhere."""

import os
from collections.abc import Mapping

import psutil
from distributed import get_worker

# Other values than these are a site's own choice, and stay.
_DEFAULTS = {
    "MALLOC_TRIM_THRESHOLD_": "65536",
    "MKL_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONHASHSEED": "6640",
}
Variables = dict[str, str | None]  # None where one is not set


def nanny_variables(environment: Mapping[str, str]) -> Variables:
    """Return the values in `environment` of the variables that a nanny sets."""
    return {name: environment.get(name) for name in _DEFAULTS}


def set_variables(variables: Variables) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def without_nanny(before: Variables | None) -> Variables:
    """On a worker, what its variables would be with no nanny. `before` is what the nanny began with, if known."""
    now = nanny_variables(os.environ)
    before = before or _at_nannys_start() or now
    return {name: before[name] if value == _DEFAULTS[name] else value for name, value in now.items()}


def _at_nannys_start() -> Variables | None:
    if not get_worker().nanny:
        return None
    try:
        environment = psutil.Process(os.getppid()).environ()
    except psutil.Error:
        return None
    return nanny_variables(environment) if "PATH" in environment else None  # setproctitle writes over it
