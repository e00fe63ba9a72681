"""The noise's share of the variance from the replicates in a table, with no fit."""

import numpy as np

from sensa.arrays import Array
from sensa.intervals.bootstrap import Terms, bootstrap
from sensa.intervals.resampler import Resampler
from sensa.methods.common.base import Evidence, ratio, standardised
from sensa.methods.common.noise import UNDECLARED, NoiseFindings
from sensa.spec.schema import SEED_INPUT
from sensa.surrogate.noise.replicates import Replicates


def noise_among_replicates(evidence: Evidence, values: Array) -> NoiseFindings | None:
    """Return the noise's share, or None unless replicates differ. `values` is one output, as (runs, 1)."""
    inputs = [name != SEED_INPUT for name in evidence.manifest.layout["inputs"]]
    if not any(inputs):
        return None
    replicates, y = Replicates.of(evidence.x[:, 0, inputs]), standardised(values)[0][:, 0]
    if not replicates.differ(y):
        return None

    def share(means: Array) -> Array:
        noise, repeated, total, square, runs = np.split(means, 5, axis=-1)
        return ratio(noise / repeated, square / runs - (total / runs) ** 2)

    parts = [replicates.deviations(y) ** 2, replicates.sizes > 1, y, y**2, np.ones(len(y))]
    sums = np.column_stack([np.bincount(replicates.labels, part) for part in parts])
    resampler = Resampler(len(sums), evidence.resampler.resamples, 0, False)
    draws = bootstrap(Terms(sums, share, shares=slice(1)), resampler, evidence.confidence)
    return NoiseFindings(draws, is_measured=True, warnings=[] if evidence.problem.spec.is_stochastic else [UNDECLARED])
