"""Checking a spec before any money is spent."""

from sensa.data.preview import Inspection
from sensa.designs.inspection import inspect_inputs
from sensa.files.paths import study_paths
from sensa.runner import ModelFiles, build_recipe, coupling_warnings, require_interpreter
from sensa.spec.schema import Spec


def inspect_spec(spec: Spec) -> Inspection:
    """Return what the spec implies, with warnings about its design and its model."""
    found = inspect_inputs(spec)
    if spec.model:
        recipe = build_recipe(spec, spec.columns, study_paths(spec).runs, spec.method.seed, None)
        require_interpreter(spec)
        ModelFiles(spec)  # refuses files that are missing, and faulty tables of observations
        found.warnings.extend(coupling_warnings(recipe, found.design, spec))
    return found
