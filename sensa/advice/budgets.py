"""Which method suits the number of runs that the user can afford."""

from dataclasses import dataclass

from sensa.errors import SensaError
from sensa.methods import method_named
from sensa.methods.common.recommended import FITTED, SCREENING, unfitted_method
from sensa.spec.schema import Spec

__all__ = ["FITTED", "SCREENING", "Budgets", "budgets_of"]

_ROUGH, _GOOD, _MOST = 4, 8, 256  # times the number of inputs plus two


@dataclass(frozen=True)
class Budgets:
    """Numbers of runs. Up to `most` the fitted method does best; above, one that rests on no fit."""

    rough: int
    good: int
    most: int
    unfitted: str
    can_fit: bool  # otherwise there are too many inputs, which must be screened first


def budgets_of(spec: Spec) -> Budgets:
    """Return the runs that the spec's inputs call for."""
    inputs = len(spec.varying)
    try:
        can_fit = bool(method_named(FITTED).fewest_blocks(inputs))
    except SensaError:
        can_fit = False
    rough, good, most = (times * (inputs + 2) for times in (_ROUGH, _GOOD, _MOST))
    return Budgets(rough, good, most, unfitted_method(spec.is_dependent), can_fit)
