"""Error at equal runs, and the coverage and width of the default intervals."""

import functools

import numpy as np

import sensa
from benchmarks import peers
from benchmarks.common import geometric_mean, in_parallel, table, verdict
from benchmarks.functions import MODELS, SIX

SEEDS = range(1000, 1030)
SIZES = (64, 256, 4096)
CAP = 100.0
SMALLEST_INDEX = 0.01
RESOLUTION = 1e-6  # of the reference values; an error below it counts as this much


@functools.cache
def true_indices(name):
    return MODELS[name].reference(MODELS[name])


def analysed(name, design, **options):
    model = MODELS[name]
    results = sensa.run(model.spec(), design, lambda columns: model.function(*columns.values()), vectorized=True)
    return sensa.analyze(model.spec(), design, results, **options)


def numbers(analysis):
    """Estimates, low and high limits, each of S1 and then ST."""
    records = [analysis.get(index, factor) for index in ("S1", "ST") for factor in analysis.factors]
    return np.array([(record.estimate, record.low, record.high) for record in records]).T


def trial(name, n, seed):
    ours = numbers(analysed(name, sensa.sample(MODELS[name].spec(), n, seed=seed)))
    return np.vstack([ours, peers.salib(MODELS[name], n, seed), peers.scipy(MODELS[name], n, seed)])


def rmse(estimates, name):
    return float(np.sqrt(np.mean((np.array(estimates) - true_indices(name)) ** 2)))


def covered_and_width(trials, name):
    """For the indices that matter: whether each interval holds the truth, and its width over the width needed."""
    matters = true_indices(name) > SMALLEST_INDEX
    exact, (estimate, low, high) = true_indices(name)[matters], np.moveaxis(np.array(trials)[:, :3, matters], 1, 0)
    needed = 2 * np.quantile(np.abs(estimate - exact), 0.95, axis=0)
    return ((low <= exact) & (exact <= high)).ravel(), (
        np.maximum(high - low, RESOLUTION) / np.maximum(needed, RESOLUTION)
    ).ravel()


def main():
    cases = [(name, n) for n in SIZES for name in MODELS]
    flat = in_parallel(trial, [(*case, seed) for case in cases for seed in SEEDS])
    found = dict(zip(cases, (flat[i : i + len(SEEDS)] for i in range(0, len(flat), len(SEEDS))), strict=True))
    errors = {case: [rmse([t[row] for t in trials], case[0]) for row in (0, 3, 4)] for case, trials in found.items()}
    gains = {case: min(salib / ours, CAP) for case, (ours, salib, _) in errors.items()}
    table(
        ["model", "sensa", "SALib", "SciPy", *(f"gain at {n}" for n in SIZES)],
        [[name, *errors[name, 256], *(gains[name, n] for n in SIZES)] for name in MODELS],
    )
    for label, names, target in (("the six", SIX, 12), ("all", MODELS, 8), ("the g-function", ["g-function"], 5)):
        mean = geometric_mean([gains[name, 256] for name in names])
        verdict(f"gain on {label}, {target} or more", mean, mean >= target)
    verdict("least gain, 0.95 or more", min(gains.values()), min(gains.values()) >= 0.95)
    judged = {case: covered_and_width(trials, case[0]) for case, trials in found.items()}
    table(
        ["model", *(f"{what} at {n}" for what in ("coverage", "width") for n in SIZES)],
        [
            [
                name,
                *(f"{judged[name, n][0].mean():.0%}" for n in SIZES),
                *(f"{np.median(judged[name, n][1]):.1f}" for n in SIZES),
            ]
            for name in MODELS
        ],
    )
    for n in SIZES[:2]:
        covered, widths = (np.concatenate([judged[name, n][part] for name in MODELS]) for part in (0, 1))
        least = min(judged[name, n][0].mean() for name in MODELS)
        verdict(f"N = {n}: pooled coverage, 0.93 or more", covered.mean(), covered.mean() >= 0.93)
        verdict(f"N = {n}: least coverage, 0.88 or more", least, least >= 0.88)
        verdict(f"N = {n}: median width over needed, 2 or less", np.median(widths), np.median(widths) <= 2)
