"""Telling that an output is noisy, and fitting it then."""

import dataclasses

import numpy as np

from sensa.arrays import Array
from sensa.methods.surrogate.training_runs import TrainingRuns
from sensa.surrogate.cache import cached
from sensa.surrogate.noise.fitting import fit_noise_model
from sensa.surrogate.noise.model import NoiseModel
from sensa.surrogate.noise.replicates import Replicates
from sensa.surrogate.stack.stacking import Blend, Stack

_PARTIAL_FITS = 8
_PARTIAL_SPREAD = 0.5  # a fit that lacks one fold differs from the whole one by about this part of its error


def is_noisy(runs: TrainingRuns, y: Array) -> bool:
    """Whether the model is declared stochastic, or this output differs among runs with the same inputs."""
    return runs.seed_input is not None or Replicates.of(runs.x).differ(y)


def with_noise(
    runs: TrainingRuns, raw: Array, scale: tuple[float, float], stack: Stack, is_rival: bool
) -> tuple[Stack, NoiseModel]:
    """Fit a noise model, and return it with a stack that predicts its expected output.

    The stack's values are (raw - origin) / unit, where `scale` holds those two. With `is_rival`, the given stack was
    fitted to this output. It can follow sharper features, but it weights all runs alike, and its models of the
    logarithm find the median and not the mean. So it has a say only where it is clearly better.
    """
    rival = (stack.whole, stack.held_out) if is_rival else None
    noise = cached(
        fit_noise_model, runs.modes, runs.values, raw, scale, Replicates.of(runs.x), runs.clusters.labels, rival
    )
    # The stack's users judge its error by its cross-validation fits. Draws from the posterior stand in for those.
    partial = [Blend([noise.mean.drawn(draw, _PARTIAL_SPREAD)], np.ones(1)) for draw in range(_PARTIAL_FITS)]
    whole = Blend([noise.mean], np.ones(1))
    return dataclasses.replace(stack, whole=whole, partial=partial, held_out=noise.held_out), noise
