"""The methods: each turns a problem into a design, and a design's outputs into indices. Arrays in, arrays out.

A method is a module here with a `METHOD`. Its name is the module's, with hyphens for underscores.
"""

import importlib

from sensa.choices import ESTIMATORS, METHODS
from sensa.data.guide import GUIDES
from sensa.errors import SensaError
from sensa.methods.common.base import Method


def method_named(name: str) -> Method:
    """Return a method's declaration. Its module is imported on first use."""
    if name not in METHODS:
        raise SensaError(f"This study's method, {name}, is unknown to this version of sensa. Upgrade sensa.")
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}").METHOD


def takes_any_runs(estimator: str) -> bool:
    """Whether this estimator is a method of its own, which can analyse the runs of any design."""
    return estimator in METHODS and method_named(estimator).takes_any_runs


def fitting_estimator() -> str:
    """Return the estimator that fits a model to any runs, and so can answer for another distribution of the inputs."""
    return next(name for name in ESTIMATORS if takes_any_runs(name) and method_named(name).guide.is_fitted)


GUIDES.lookup = lambda name: method_named(name).guide if name in METHODS else None
