"""Sets the constants of the surrogate method's intervals from the tuning models, and prints them.

`python -m benchmarks.calibrate [FILE]` keeps the fits' raw results in FILE, so that a change to the formulas in
`fit_error.py` can be calibrated without fitting again. Copy the constants into `methods/surrogate/calibration.py`.
"""

import dataclasses
import pickle
import sys
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
from scipy import optimize, special

from benchmarks.accuracy import SMALLEST_INDEX
from benchmarks.common import in_parallel, table
from benchmarks.small_budgets import trial
from benchmarks.suite import SUITE, TUNED_ON, true_indices
from sensa.methods.surrogate import estimator
from sensa.methods.surrogate.calibration import Calibration
from sensa.methods.surrogate.fit_error import Misfit, Shares, limits

SEEDS = {4: 3, 8: 3, 32: 1}  # for each multiple of k + 2 runs
Z = special.ndtri(0.975)
# The search starts from round values, and is drawn back to them where the models do not decide.
OF_ESTIMATES = {"likely": 0.5, "knee": 0.2}
OF_INTERVALS = {
    "disagreement": 1.5,
    "disagreement_of_jumps": 1.0,
    "leverage": 0.5,
    "angle": 1.0,
    "most": 2.0,
    "most_of_jumps": 0.5,
    "share": 2.0,
    "anywhere": 0.05,
    "anywhere_per_error": 0.75,
    "spurious": 0.5,
}
# The most misses allowed. They are well below 5%, as other models will fare worse than those tuned on.
MISSES_AT_EACH_SIZE, MISSES_OF_SMALL_INDICES, MISSES_ON_EACH_MODEL = 0.025, 0.02, 0.08


class Study(NamedTuple):
    """What the intervals of one analysis are computed from."""

    name: str
    multiple: int
    shares: Shares
    misfit: Misfit
    other_error: np.ndarray
    truth: np.ndarray


def study(name, multiple, seed):
    with mock.patch.object(estimator, "draws_of", wraps=estimator.draws_of) as spy:
        trial(name, multiple, seed)
    return Study(name, multiple, *spy.call_args.args[:3], true_indices(name))


class Indices:
    """The indices of many studies, in flat arrays."""

    def __init__(self, studies):
        self.study = np.repeat(np.arange(len(studies)), [len(one.truth) for one in studies])

        def repeated(values):
            return np.array(values)[self.study]

        self.name, self.multiple = repeated([one.name for one in studies]), repeated([one.multiple for one in studies])
        self.model = np.unique(self.name, return_inverse=True)[1]
        self.resolution = repeated([SUITE[one.name].resolution for one in studies])
        self.truth = np.concatenate([one.truth for one in studies])
        self.matters = self.truth > SMALLEST_INDEX
        self._other_error = np.concatenate([one.other_error for one in studies])
        arrays = [[getattr(one.shares, name) for one in studies] for name in ("of_fit", "of_misfit", "of_seed")]
        self._shares = Shares([label for one in studies for label in one.shares.labels], *map(np.concatenate, arrays))
        numbers = [field.name for field in dataclasses.fields(Misfit) if field.type is float]
        self._misfit = {name: repeated([getattr(one.misfit, name) for one in studies]) for name in numbers}

    def limits(self, calibration):
        misfit = Misfit(**self._misfit, is_noisy=False, calibration=calibration)
        return limits(self._shares, misfit, self._other_error, Z)

    def log_error(self, calibration):
        """Return the mean over the studies of the logarithm of the root mean square error."""
        squares = (self.limits(calibration)[0] - self.truth) ** 2 + self.resolution**2
        return np.mean(np.log(_means(squares, self.study))) / 2

    def overshoots(self, calibration):
        """Return each error over its interval's reach on that side, which is above 1 for a miss, and the widths."""
        estimate, low, high = self.limits(calibration)
        reach = np.where(self.truth > estimate, high - estimate, estimate - low) + self.resolution
        return np.abs(self.truth - estimate) / reach, high - low + self.resolution

    def interval_loss(self, calibration):
        """Return the mean logarithm of the width, plus penalties for misses beyond those allowed."""
        overshoots, widths = self.overshoots(calibration)
        misses = overshoots**12 / (1 + overshoots**12)  # a smooth count, for the optimiser's sake
        of_sizes = [misses[self.matters & (self.multiple == multiple)].mean() for multiple in np.unique(self.multiple)]
        pooled = np.r_[np.array(of_sizes) - MISSES_AT_EACH_SIZE, misses[~self.matters].mean() - MISSES_OF_SMALL_INDICES]
        of_models = _means(misses[self.matters], self.model[self.matters]) - MISSES_ON_EACH_MODEL
        penalty = 2000 * np.sum(np.maximum(pooled, 0) ** 2) + 20 * np.sum(np.maximum(of_models, 0) ** 2)
        return np.mean(np.log(_means(widths, self.study))) + penalty


def _means(values, groups):
    return np.bincount(groups, values) / np.bincount(groups)


def _minimised(loss, calibration, start, pull):
    """Return the calibration with the constants in `start` set to minimise the loss."""

    def changed(logs):
        values = np.exp(logs) * list(start.values())
        return dataclasses.replace(calibration, **dict(zip(start, values, strict=True)))

    best = changed(optimize.minimize(lambda logs: loss(changed(logs)) + pull * logs @ logs, np.zeros(len(start))).x)
    return dataclasses.replace(best, **{name: float(f"{getattr(best, name):.2g}") for name in start})


def calibrated(indices):
    of_estimates = _minimised(indices.log_error, Calibration(), OF_ESTIMATES, pull=0.003)
    return _minimised(indices.interval_loss, of_estimates, OF_INTERVALS, pull=0.03)


def report(indices, calibration):
    overshoots, widths = indices.overshoots(calibration)
    is_covered, rows = overshoots <= 1, []
    for multiple in np.unique(indices.multiple):
        of_size = indices.multiple == multiple
        coverages = [f"{is_covered[of_size & part].mean():.1%}" for part in (indices.matters, ~indices.matters)]
        rows.append([f"{multiple}(k + 2)", *coverages, np.exp(np.log(widths[of_size & indices.matters]).mean())])
    table(["runs", "coverage", "of small indices", "width"], rows)
    of_models = {name: is_covered[indices.matters & (indices.name == name)].mean() for name in set(indices.name)}
    print("least:", ", ".join(f"{of_models[name]:.0%} ({name})" for name in sorted(of_models, key=of_models.get)[:4]))


def main(path=None):
    if path and path.exists():
        studies = [Study(*fields) for fields in pickle.loads(path.read_bytes())]
    else:
        names = [name for name, model in TUNED_ON.items() if not model.is_noisy]
        tasks = [(name, multiple, seed) for multiple, seeds in SEEDS.items() for name in names for seed in range(seeds)]
        studies = in_parallel(study, tasks)
        if path:
            path.write_bytes(pickle.dumps(list(map(tuple, studies))))
    indices = Indices(studies)
    calibration = calibrated(indices)
    for name in OF_ESTIMATES | OF_INTERVALS:
        print(f"{name}: float = {getattr(calibration, name)}")
    report(indices, calibration)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
