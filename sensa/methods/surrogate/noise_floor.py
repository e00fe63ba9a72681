"""Telling that the fit of a model which is not declared stochastic has stalled as it would on noise."""

import numpy as np

from sensa.diagnostics import Diagnostic
from sensa.methods.surrogate.emulator import Emulator
from sensa.methods.surrogate.integration_design import IntegrationDesign
from sensa.methods.surrogate.training_runs import TrainingRuns

_FEWEST_RUNS, _RUNS_PER_INPUT = 100, 15
_LEAST_ERROR = 0.02  # of the variance
_SETTLED = 0.35  # the fit's own variance, over its held-out error
_EVERYWHERE = 0.4  # the median error over the root mean square: 0.67 for normal noise of one size
_NOISE_FLOOR = Diagnostic(
    "noise-floor",
    "{outputs}: the fit has settled, yet it misses a part of the variance all over the inputs' range, as it would on "
    "noise. If the model draws random numbers, set `stochastic: true` under `model` and pass it {seed}: more runs "
    "alone will not help. `sensa run --verify` repeats runs, and so can tell.",
)


def stall_measures(emulator: Emulator, design: IntegrationDesign) -> tuple[float, float]:
    """Return how much the fit still depends on which runs it has, and how evenly its errors are spread.

    A fit that misses structure changes much when runs are left out, or it errs mainly at a few sharp features.
    """
    differences = emulator.partial_on(design) - emulator.on(design)
    jackknife = (len(differences) - 1) * np.mean(differences**2)
    errors = np.abs(emulator.output.y - emulator.held_out)
    return float(jackknife / emulator.unexplained), float(np.median(errors) / np.sqrt(emulator.unexplained))


def noise_floor_warnings(emulator: Emulator, runs: TrainingRuns, design: IntegrationDesign) -> list[Diagnostic]:
    """Return a warning if the fit's errors look like noise."""
    independent = len(np.unique(runs.clusters.labels))
    if independent < max(_FEWEST_RUNS, _RUNS_PER_INPUT * len(runs.inputs)) or emulator.unexplained < _LEAST_ERROR:
        return []
    if runs.has_heaps(emulator.output.y):  # the steps of a count look like noise too
        return []
    dependence, evenness = stall_measures(emulator, design)
    return [_NOISE_FLOOR] if dependence < _SETTLED and evenness > _EVERYWHERE else []
