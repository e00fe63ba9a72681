"""Stochastic models: the error and coverage of the indices of the mean and the sd, beside those of hetGPy's fit.

HETGPY_PYTHON names a Python that has hetgpy. Without it there is no peer.
"""

import functools
import os
import subprocess
import sys
import tempfile

import numpy as np

import sensa
from benchmarks.common import geometric_mean, table, verdict
from benchmarks.stochastic_models import HELD_OUT, MODELS, TUNED_ON, outputs, truth

SIZES, SEEDS, PEER_SEEDS = (100, 400), 4, {100: 3, 400: 1}
GROUPS = {"tuned on": TUNED_ON, "held out": HELD_OUT, "all": MODELS}
KINDS = ("mean", "sd", "share")
ERROR_OF_TRUTH = 1e-3
MOST_NOISE, IDLE_BOUND = 0.4, 0.03


def study(name, runs, seed, method="surrogate", **settings):
    """Return the spec, the design, its inputs and the outputs."""
    inputs = {f"x{i}": {"min": 0, "max": 1} for i in range(MODELS[name].inputs)}
    model = {"command": "unused {seed}", "stochastic": True, "outputs": ["y"]}
    method = {"name": method, "n": runs, "seed": 100 + seed, **settings}
    spec = sensa.load_spec({"inputs": inputs, "model": model, "method": method})
    design = sensa.sample(spec)
    x = design.select(list(inputs))
    return spec, design, x, outputs(name, x, seed)


@functools.cache
def threshold(name):
    """Return a value that about one outcome in ten passes, and the exact share that do."""
    y = outputs(name, np.random.default_rng(0).random((2**19, MODELS[name].inputs)), 0)
    value = 0.5 if len(np.unique(y)) == 2 else float(np.quantile(y, 0.9, method="lower"))
    value -= 0.5 * (value == y.max())
    return float(value), np.mean(y > value)


def trial(name, runs, seed, **settings):
    """Return (estimate, low, high) of each kind of number, as (3, numbers). What is undefined is NaN."""
    spec, design, _, y = study(name, runs, seed, **settings)
    results = sensa.run(spec, design, lambda columns: y, vectorized=True)
    analysis = sensa.analyze(spec, design, results, thresholds=[f"y > {threshold(name)[0]!r}"])
    inputs, share, chance = list(spec.inputs), analysis.outputs[0].noise_share, analysis.thresholds[0]
    found = {kind: [analysis.get(f"{index}_{kind}", x) for index in ("S1", "ST") for x in inputs] for kind in KINDS[:2]}
    found = {kind: [[r.estimate, r.low, r.high] for r in records] for kind, records in found.items()}
    found |= {
        "share": [[share.estimate, share.low, share.high]],
        "chance": [[chance.probability, chance.low, chance.high]],
    }
    return {kind: np.array(rows, dtype=float).T for kind, rows in found.items()}


def peer_trial(name, runs, seed):
    """Return hetGPy's estimates from the same runs."""
    _, _, x, y = study(name, runs, seed)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/runs.npz", x=x, y=y)
        arguments = f"{folder}/runs.npz", f"{folder}/answer.npz", "Matern5_2"
        command = [os.environ["HETGPY_PYTHON"], "-m", "benchmarks.stochastic_peer", *arguments]
        subprocess.run(command, check=True, capture_output=True)
        return dict(np.load(f"{folder}/answer.npz"))


def exact(name, kind):
    return np.array([threshold(name)[1]]) if kind == "chance" else truth(name)[kind]


def coverage(trials, names, kind):
    """Return the share of the intervals that hold the truth, among those that are given and have a truth."""
    hits = []
    for name in names:
        true = exact(name, kind)
        for _, low, high in (found[kind] for found in trials[name]):
            is_judged = np.isfinite(low) & np.isfinite(true)
            hits += list(((low <= true + ERROR_OF_TRUTH) & (high >= true - ERROR_OF_TRUTH))[is_judged])
    return float(np.mean(hits))


def rmse(estimates, name, kind):
    """Return the error of one model's estimates. A method that finds the sd constant has given indices of 0."""
    return float(np.sqrt(np.mean((np.nan_to_num(estimates) - exact(name, kind)) ** 2)))


def compare(trials, runs):
    """Print our error over hetGPy's, on the seeds that both have."""
    seeds, ratios = range(PEER_SEEDS[runs]), {kind: {} for kind in KINDS}
    for name in MODELS:
        theirs = [peer_trial(name, runs, seed) for seed in seeds]
        for kind in (kind for kind in KINDS if np.isfinite(exact(name, kind)).all()):
            ours = rmse([trials[name][seed][kind][0] for seed in seeds], name, kind)
            ratios[kind][name] = ours / rmse([found[kind] for found in theirs], name, kind)
    rows = [
        [group, *(geometric_mean([r for name, r in ratios[kind].items() if name in names]) for kind in KINDS)]
        for group, names in GROUPS.items()
    ]
    table([f"error over hetGPy's, {runs} runs", *KINDS], rows)
    for kind, ratio in zip(KINDS, rows[-1][1:], strict=True):
        verdict(f"error of the {kind} over hetGPy's, {runs} runs", ratio, ratio < 1)


def main(seeds=SEEDS):
    for runs in SIZES:
        trials = {name: [trial(name, runs, seed) for seed in range(seeds)] for name in MODELS}
        kinds = (*KINDS, "chance")
        rows = [[group, *(coverage(trials, names, kind) for kind in kinds)] for group, names in GROUPS.items()]
        table([f"coverage, {runs} runs", *kinds], rows)
        for kind, share in zip(kinds, rows[-1][1:], strict=True):
            verdict(f"coverage of the {kind}, {runs} runs", share, share >= 0.93)
        idle = {name: [found["mean"][2, -1] for found in trials[name]] for name in MODELS}
        rows = [
            [
                name,
                truth(name)["share"][0],
                rmse([found["mean"][0] for found in trials[name]], name, "mean"),
                max(idle[name]),
            ]
            for name in MODELS
        ]
        table([f"{runs} runs", "noise share", "error of the mean's indices", "highest bound on the idle input"], rows)
        if runs == max(SIZES):
            bounds = np.ravel([idle[name] for name in MODELS if truth(name)["share"][0] <= MOST_NOISE])
            share = float(np.mean(bounds < IDLE_BOUND))
            verdict(f"share of {len(bounds)} studies that bound the idle input under {IDLE_BOUND}", share, share == 1)
        if "HETGPY_PYTHON" in os.environ:
            compare(trials, runs)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
