"""The models of the small-budget benchmarks: those that the surrogate method was tuned on, and those held out."""

import functools

from benchmarks import generated
from benchmarks.functions import MODELS
from benchmarks.held_out import HELD_OUT
from benchmarks.physical import PHYSICAL

TUNED_ON = MODELS | {generated.name_of(number): generated.generated(number) for number in range(generated.COUNT)}
TUNED_ON |= PHYSICAL
SUITE = TUNED_ON | HELD_OUT


@functools.cache
def true_indices(name):
    return SUITE[name].reference(SUITE[name])


def runs_for(name, multiple):
    """Return a budget, counted in the k + 2 runs that one base sample of a pick-freeze design costs."""
    return multiple * (len(SUITE[name].inputs) + 2)
