"""How often a fit's chances and quantiles hold the true value, and how often the runs are said to contradict it."""

import functools
import sys

import numpy as np

import sensa
from benchmarks.common import in_parallel, table, verdict

UNIT, NORMAL = {"dist": "uniform", "min": 0, "max": 1}, {"dist": "normal", "mean": 0, "sd": 1}
MODELS = {  # the distribution of each of four inputs, and the function
    "product": (UNIT, lambda a, b, c, d: (1 + a) * (1 + 2 * b) / (1 + c) + 0.1 * d),
    "long tail": (NORMAL, lambda a, b, c, d: np.exp(0.8 * a + 0.5 * b) + 0.3 * c),
    "waves": (UNIT, lambda a, b, c, d: np.sin(7 * a) * (1 + 3 * c**4) + np.sin(9 * b) ** 2),
    "kink": (NORMAL, lambda a, b, c, d: np.maximum(a + 0.5 * b, 1.5 * c - 1) + 0.2 * d),
    "jump": (UNIT, lambda a, b, c, d: a + 0.5 * b + 2 * (c + d > 1.4)),
    "often clipped": (NORMAL, lambda a, b, c, d: -np.maximum(0, a + 0.6 * b + 0.3 * c * d + 0.4)),
    "seldom clipped": (NORMAL, lambda a, b, c, d: np.minimum(3.2, a + b + c)),
    "dead zone": (UNIT, lambda a, b, c, d: np.where(np.abs(a - b) < 0.15, 0, (a - b) * (1 + c))),
    "count": (UNIT, lambda a, b, c, d: np.floor(6 * a * (0.5 + b) + 2 * c)),
    "yes or no": (NORMAL, lambda a, b, c, d: 1.0 * (a + 0.7 * b + 0.3 * c**2 > 1)),
}
CHANCES, SIZES, SEEDS = (0.3, 0.1, 0.02), (48, 150), 4
CONTRADICTED = {"fit-contradicted", "rows-not-from-spec"}


@functools.cache
def population_of(name):
    """Return two million values of the output, sorted."""
    distribution, function = MODELS[name]
    rng = np.random.default_rng(0)
    return np.sort(function(*(rng.random if distribution is UNIT else rng.standard_normal)((4, 2_000_000))))


def trial(name, runs, seed):
    """Return whether each interval held, the widths of the chances' beside a count's, and whether an alarm came."""
    (distribution, function), y = MODELS[name], population_of(name)
    limits = np.unique(np.quantile(y, 1 - np.array(CHANCES), method="nearest"))
    truths = {f"y >= {limit!r}": np.mean(y >= limit) for limit in limits.tolist() if limit > y[0]}
    # A random sample is the harder case: quasi-random ones err less than the check allows.
    method = {"name": "surrogate", "n": runs, "seed": seed, "sampler": "random" if seed % 2 else "sobol"}
    spec = sensa.load_spec({"inputs": dict.fromkeys("abcd", distribution), "method": method, "thresholds": [*truths]})
    design = sensa.sample(spec)
    results = sensa.run(spec, design, lambda x: function(*x.values()), vectorized=True)
    analysis = sensa.analyze(spec, design, results, bootstrap=100)
    chances = [(chance, truths[chance.threshold]) for chance in analysis.thresholds]
    quantiles = [(found, y[int(found.level * len(y))]) for found in analysis.outputs[0].quantiles]
    return {
        "chances": [chance.low <= truth <= chance.high for chance, truth in chances],
        "proven": [chance.proven[0] <= truth <= chance.proven[1] for chance, truth in chances],
        "quantiles": [found.low <= truth <= found.high for found, truth in quantiles],
        "width": [(c.high - c.low) / (2 * 1.96 * np.sqrt(truth * (1 - truth) / runs)) for c, truth in chances],
        "alarms": [any(warning.code in CONTRADICTED for warning in analysis.warnings)],
    }


def table_trial(correlation, seed):
    """Return whether 100 rows of ten columns with this common correlation are said to contradict their fit."""
    rng = np.random.default_rng(seed)
    x = correlation**0.5 * rng.normal(size=(100, 1)) + (1 - correlation) ** 0.5 * rng.normal(size=(100, 10))
    columns = {f"x{i}": column for i, column in enumerate(x.T)} | {"y": x.sum(axis=1)}
    analysis = sensa.analyze_table(columns, select="y", method="surrogate", bootstrap=100)
    return any(warning.code in CONTRADICTED for warning in analysis.warnings)


def main(seeds=SEEDS, first_seed=200):
    seeds = range(first_seed, first_seed + seeds)
    tasks = [(name, runs, seed) for name in MODELS for runs in SIZES for seed in seeds]
    found = list(zip(tasks, in_parallel(trial, tasks), strict=True))

    def pooled(kind, name=None):
        return np.array([case for task, held in found if name in (None, task[0]) for case in held[kind]])

    rows = [
        [
            name or "all",
            *(f"{pooled(kind, name).mean():.0%}" for kind in ("chances", "proven", "quantiles")),
            f"{np.median(pooled('width', name)):.2f}",
            f"{pooled('alarms', name).sum()} of {len(pooled('alarms', name))}",
        ]
        for name in (*MODELS, None)
    ]
    table(["model", "chances", "as rules take them", "quantiles", "width over a count's", "contradicted"], rows)
    for kind in ("chances", "quantiles"):
        verdict(f"fitted {kind}: pooled coverage, 0.93 or more", pooled(kind).mean(), pooled(kind).mean() >= 0.93)
    verdict("studies called contradicted, 0.01 or less", pooled("alarms").mean(), pooled("alarms").mean() <= 0.01)
    for correlation in (0.0, 0.2):
        alarms = in_parallel(table_trial, [(correlation, seed) for seed in range(3 * len(seeds))])
        print(f"tables with a common correlation of {correlation}: {sum(alarms)} of {len(alarms)} contradicted")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
