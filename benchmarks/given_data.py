"""Given data: how often an idle input looks active, what HSIC finds, and what it costs."""

import itertools
import tempfile
from pathlib import Path

import numpy as np
from scipy.stats import qmc

import sensa
from benchmarks.common import SENSA, fastest, in_parallel, measured, table, verdict

TRIALS, ACTIVE = 60, 3
LARGE, COMPARED = 100_000, 2000


def response(x):
    """Of the first three columns: a slope, a bend, and one that only changes the slope's size."""
    return (x[:, 0] - 0.5) * (0.2 + 3 * x[:, 2]) + 6 * (x[:, 1] - 0.5) ** 2


def replicates(rng):
    return np.repeat(rng.random((40, 12)), 5, axis=0)


def crossed(rng):
    scenarios, policies = rng.random((25, 6)), rng.random((12, 6))
    return np.stack([np.repeat(scenarios, 12, axis=0), np.tile(policies, (25, 1))], axis=2).reshape(-1, 12)


def pick_freeze(rng):
    a, b = rng.random((2, 32, 1, 12))
    return np.where(np.vstack([np.zeros(12), np.eye(12), np.ones(12)]), b, a).reshape(-1, 12)


def noisy_grid(rng):
    """The last column is the model's noise, which the table does not hold."""
    grid = np.array(list(itertools.product(*(np.linspace(0, 1, size) for size in (3, 3, 3, 2, 2, 2)))))
    return np.c_[grid, rng.normal(size=len(grid))]


def sobol(rows):
    """The active inputs lie anywhere in the sequence, whose later columns predict one another most."""
    return lambda rng: rng.permutation(qmc.Sobol(30, rng=rng).random(rows), axis=1)


SAMPLES = {
    "random, 25 rows": (lambda rng: rng.random((25, 12)), response),
    "random, 100 rows": (lambda rng: rng.random((100, 12)), response),
    "random, 1,500 rows": (lambda rng: rng.random((1500, 12)), response),
    "long tails, 1,500 rows": (lambda rng: rng.lognormal(0, 1.5, (1500, 12)), lambda x: x[:, :ACTIVE].prod(axis=1)),
    "three levels, 60 rows": (lambda rng: rng.integers(3, size=(60, 12)) / 2, response),
    "a rare event, 200 rows": (lambda rng: rng.random((200, 12)), lambda x: 1.0 * (x[:, :ACTIVE].sum(axis=1) > 2.3)),
    "Latin hypercube, 100 rows": (lambda rng: qmc.LatinHypercube(12, rng=rng).random(100), response),
    "Sobol', 64 rows of 30": (sobol(64), response),
    "Sobol', 256 rows of 30": (sobol(256), response),
    "40 settings, 5 replicates": (replicates, response),
    "25 scenarios by 12 policies": (crossed, response),
    "a grid of 6 with noise, 216 rows": (noisy_grid, lambda x: response(x) + 0.3 * x[:, -1]),
    "pick-freeze, N = 32": (pick_freeze, response),
}


def trial(sample, seed):
    """Shares of the idle inputs that look active by each sign, and of the active ones that HSIC finds."""
    draw, function = SAMPLES[sample]
    x = draw(np.random.default_rng(seed))
    x, y = x[:, :-1] if draw is noisy_grid else x, function(x)
    analysis = sensa.analyze_table(x, y, inputs=[f"x{i + 1}" for i in range(x.shape[1])], bootstrap=100)
    p, above = [], []
    for i in range(x.shape[1]):
        first = analysis.get("S1", f"x{i + 1}")
        p.append(analysis.get("hsic", f"x{i + 1}").p_value)
        above.append([first.estimate > first.noise_floor, first.low > 0])
    idle, active = np.array(p[ACTIVE:]), np.array(p[:ACTIVE])
    return [np.mean(idle <= 0.05), np.mean(idle <= 0.01), *np.mean(above[ACTIVE:], axis=0), np.mean(active <= 0.05)]


def exact_gaussian(rho):
    """R2-HSIC of two normals with correlation rho, from Gaussian integrals."""

    def criterion(r):
        return (9 - 4 * r**2) ** -0.5 + 1 / 3 - 2 * (9 - r**2) ** -0.5

    return criterion(rho) / criterion(1)


def coverage_trial(rows, seed):
    weights = np.array([0.8, 0.5, 0.3, 0.02**0.5, 0])
    x = np.random.default_rng(seed).normal(size=(rows, len(weights)))
    analysis = sensa.analyze_table(x, x @ weights, inputs=[f"x{i + 1}" for i in range(len(weights))], bootstrap=400)
    records = [analysis.get("hsic", f"x{i + 1}") for i in range(len(weights))]
    return np.mean([r.low - 1e-9 <= exact_gaussian(rho) <= r.high for r, rho in zip(records, weights, strict=True)])


def levels():
    rows, highest = [], 0.0
    for sample in SAMPLES:
        rates = np.mean(in_parallel(trial, [(sample, seed) for seed in range(TRIALS)]), axis=0)
        rows.append([sample, *(f"{rate:.1%}" for rate in rates)])
        highest = max(highest, rates[0])
    table(["sample", "idle: p < 0.05", "p < 0.01", "S1 over its floor", "S1 surely > 0", "active: p < 0.05"], rows)
    allowed = 0.05 + 3 * (0.05 * 0.95 / (9 * TRIALS)) ** 0.5
    verdict(f"highest rate of p < 0.05, under {allowed:.3f} (three standard errors)", highest, highest < allowed)


def coverage():
    for rows in (30, 100, 1000):
        covered = np.mean(in_parallel(coverage_trial, [(rows, seed) for seed in range(TRIALS)]))
        verdict(f"coverage of HSIC's intervals at {rows} rows, 0.93 or more", covered, covered >= 0.93)


def with_openturns(x, y):
    import openturns as ot

    kernels = [ot.SquaredExponential([column.std()]) for column in (*x.T, y)]
    estimator = ot.HSICEstimatorGlobalSensitivity(kernels, ot.Sample(x), ot.Sample(y[:, None]), ot.HSICUStat())
    return np.array(estimator.getR2HSICIndices()), estimator.getPValuesAsymptotic()


def costs():
    x = np.random.default_rng(0).random((LARGE, 20))
    part = x[:COMPARED, :5]
    ours = sensa.analyze_table(part, response(part))
    gap = np.abs([ours.get("hsic", f"x{i + 1}").estimate for i in range(5)] - with_openturns(part, response(part))[0])
    verdict("largest difference from OpenTURNS's R2-HSIC, under 0.002", gap.max(), gap.max() < 0.002)
    ratio = fastest(lambda: with_openturns(part, response(part)), 1) / fastest(
        lambda: sensa.analyze_table(part, response(part))
    )
    verdict(f"OpenTURNS's time for HSIC over sensa's for all indices, {COMPARED} rows", ratio, ratio > 1)
    with tempfile.TemporaryDirectory() as folder:
        header = ",".join([*(f"x{i + 1}" for i in range(x.shape[1])), "y"])
        np.savetxt(Path(folder, "runs.csv"), np.c_[x, response(x)], "%.8g", ",", header=header, comments="")
        seconds, peak = measured([*SENSA, "analyze", "--data", "runs.csv", "--select", "y"], folder)
    verdict(f"peak MB for {LARGE:,} rows of 20 inputs ({seconds:.0f} s), under 1000", peak, peak < 1000)


def main():
    levels()
    coverage()
    costs()
