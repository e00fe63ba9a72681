"""The surrogate method with few runs: its error beside the peers', and the coverage and width of its intervals.

JAXGSA_PYTHON names a Python 3.12 that has jaxgsa. Without it, OpenTURNS is the only fitting peer.
"""

import json
import os
import subprocess
import sys

import numpy as np

import sensa
from benchmarks import peers
from benchmarks.accuracy import CAP, RESOLUTION, SMALLEST_INDEX, numbers
from benchmarks.common import geometric_mean, in_parallel, table, verdict
from benchmarks.suite import HELD_OUT, SUITE, TUNED_ON, runs_for, true_indices

SEEDS = {4: 10, 8: 20, 32: 3}  # for each multiple of k + 2 runs
PEER_SEEDS, SALIB_SEEDS = 4, 30
GROUPS = {"tuned on": list(TUNED_ON), "held out": list(HELD_OUT), "all": list(SUITE)}


def trial(name, multiple, seed):
    """Estimates, low and high limits."""
    model = SUITE[name]
    design = sensa.sample(model.spec(), runs_for(name, multiple), seed=3000 + seed, method="surrogate")
    results = sensa.run(model.spec(), design, lambda columns: model.function(*columns.values()), vectorized=True)
    return numbers(sensa.analyze(model.spec(), design, results))


def rmse(estimates, name):
    error = np.sqrt(np.mean((np.array(estimates) - true_indices(name)) ** 2))
    return max(float(np.nan_to_num(error, nan=np.inf)), RESOLUTION)


def peer_estimates(peer, python):
    command = [python, "-m", "benchmarks.fitting_peers", peer, "8", str(PEER_SEEDS)]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def errors_of_peers(fitting):
    """For each model SALib's error, and each fitting peer's with the settings that suit that model best."""
    errors = {}
    for name, model in SUITE.items():
        salib = np.nan_to_num([peers.salib(model, 8, seed + 1) for seed in range(SALIB_SEEDS)])
        best = [min(rmse(trials, name) for trials in of_peer[name].values()) for of_peer in fitting.values()]
        errors[name] = [rmse(salib, name), *best]
    return errors


def judged(trials, name):
    """For the indices that matter: whether each interval holds the truth, its width, and the estimate's error."""
    matters = true_indices(name) > SMALLEST_INDEX
    exact, (estimate, low, high) = true_indices(name)[matters], np.moveaxis(np.array(trials)[:, :, matters], 1, 0)
    is_covered = (low - RESOLUTION <= exact) & (exact <= high + RESOLUTION)
    return is_covered.ravel(), (high - low).ravel(), (estimate - exact).ravel()


def report_errors(found, fitting):
    theirs = errors_of_peers(fitting)
    ours = {name: rmse([result[0] for result in found[name, 8]], name) for name in SUITE}
    table(
        ["model", "inputs", "sensa", "SALib", *fitting],
        [[name + " *" * (name in HELD_OUT), len(SUITE[name].inputs), ours[name], *theirs[name]] for name in SUITE],
    )
    for group, names in GROUPS.items():
        for rival, columns, wanted in (("SALib", slice(1), 10), ("the better fitting peer", slice(1, None), 1.5)):
            gains = [np.clip(min(theirs[name][columns]) / ours[name], 1 / CAP, CAP) for name in names]
            verdict(
                f"{group}: gain on {rival}, {wanted} or more", geometric_mean(gains), geometric_mean(gains) >= wanted
            )
            print(f"      least {min(gains):.3g}; behind on {sum(gain < 1 for gain in gains)} of {len(gains)}")


def report_intervals(found):
    rows = []
    for multiple in SEEDS:
        for group, names in GROUPS.items():
            covered, widths, errors = zip(*(judged(found[name, multiple], name) for name in names), strict=True)
            least, worst = min((of_model.mean(), name) for of_model, name in zip(covered, names, strict=True))
            width = geometric_mean([max(of_model.mean(), RESOLUTION) for of_model in widths])
            error = geometric_mean([max(np.sqrt(np.mean(of_model**2)), RESOLUTION) for of_model in errors])
            pooled = f"{np.concatenate(covered).mean():.1%}"
            rows.append([f"{multiple}(k + 2)", group, pooled, f"{least:.0%} ({worst})", error, width])
    table(["runs", "models", "coverage", "least", "error", "width"], rows)


def main():
    tasks = [(name, multiple, seed) for multiple, seeds in SEEDS.items() for name in SUITE for seed in range(seeds)]
    found = {}
    for (name, multiple, _), result in zip(tasks, in_parallel(trial, tasks), strict=True):
        found.setdefault((name, multiple), []).append(result)
    pythons = {"openturns": sys.executable, "jaxgsa": os.environ.get("JAXGSA_PYTHON")}
    report_errors(found, {peer: peer_estimates(peer, python) for peer, python in pythons.items() if python})
    report_intervals(found)
