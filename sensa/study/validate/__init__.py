"""Checking a spec before any money is spent."""

from pathlib import Path

from sensa.data.preview import Inspection
from sensa.designs.inspection import inspect_inputs
from sensa.runner import ModelFiles, build_recipe, coupling_warnings
from sensa.spec.schema import Spec


def inspect_spec(spec: Spec) -> Inspection:
    """Return what the spec implies, with warnings about its design and its model."""
    found = inspect_inputs(spec)
    if spec.model:
        recipe = build_recipe(spec, spec.columns, Path(), spec.method.seed, None)
        ModelFiles(spec)  # refuses files that are missing, and faulty tables of observations
        found.warnings.extend(coupling_warnings(recipe, found.design, spec))
    return found
