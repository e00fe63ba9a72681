"""Which studies can have runs chosen for a threshold, and the sample that such a study starts from."""

import math

from sensa.choices import METHODS
from sensa.designs.building import planned_size
from sensa.inputs.problem import Problem
from sensa.methods import method_named
from sensa.spec.loading import with_method
from sensa.spec.schema import Spec
from sensa.text.phrases import listing

_MAX_INPUTS = 50


def focus_obstacle(spec: Spec, method: str) -> str | None:
    """Return why runs cannot be chosen in a study of this spec by this method, or None if they can."""
    if spec.is_stochastic:
        return "--focus needs a model that gives the same result for the same inputs, and this one is stochastic."
    if spec.choices:
        return (
            f"--focus needs one chance to settle, but that depends on the choice of {listing(spec.choices)}. Make each "
            "choice a constant in a copy of the spec."
        )
    if len(spec.varying) > _MAX_INPUTS:
        return f"--focus takes up to {_MAX_INPUTS} inputs, not {len(spec.varying):,}. Fix some with `sensa reduce`."
    if method_named(method).is_exact:
        return f"A {method} design is a grid, to which --focus cannot add. Use --method {_fitted_method()}."
    return None


def starting_size(spec: Spec, method: str | None, n: int | None, budget: int | None) -> tuple[str, int | None]:
    """Return the method and size of the sample that a focused study starts with. `method` and `n` are the options.

    The size that the spec states stands if it leaves two thirds of the budget. Otherwise the sample is as small as
    an analysis allows, since chosen runs tell far more about a rare event.
    """
    if n:
        return method or spec.method.name or _fitted_method(), n
    if spec.method.n:
        rows = math.prod(planned_size(Problem(with_method(spec, name=method))))
        if budget is None or 3 * rows <= budget:
            return method or spec.method_name, None
    name, inputs = method or _fitted_method(), len(spec.varying)
    if not method_named(name).guide.is_fitted:
        return name, method_named(name).first_n
    return name, max(method_named(name).fewest_blocks(inputs), min(2 * inputs + 4, inputs + 12))


def _fitted_method() -> str:
    """Return the method that needs the fewest runs: the one that fits a model."""
    return next(name for name in METHODS if method_named(name).guide.is_fitted)
