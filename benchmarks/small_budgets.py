"""The surrogate method with few runs, on the held-out models: its error beside the peers', and its intervals.

JAXGSA_PYTHON names a Python 3.12 that has jaxgsa. Without it, OpenTURNS is the only fitting peer.
"""

import json
import os
import subprocess
import sys

import numpy as np

import sensa
from benchmarks import peers
from benchmarks.accuracy import CAP, SMALLEST_INDEX, numbers
from benchmarks.common import geometric_mean, in_parallel, table, verdict
from benchmarks.suite import HELD_OUT, SUITE, runs_for, true_indices

SEEDS = {4: 3, 8: 3, 32: 1}  # for each multiple of k + 2 runs
SALIB_SEEDS = 10
GROUPS = {
    "jumps or kinks": [name for name, model in HELD_OUT.items() if model.is_rough],
    "others": [name for name, model in HELD_OUT.items() if not model.is_rough],
}


def trial(name, multiple, seed):
    """Return the estimates, and the low and high limits."""
    model = SUITE[name]
    design = sensa.sample(model.spec(), runs_for(name, multiple), seed=3000 + seed, method="surrogate")
    results = sensa.run(model.spec(), design, lambda columns: model.function(*columns.values()), vectorized=True)
    return numbers(sensa.analyze(model.spec(), design, results))


def rmse(estimates, name):
    error = np.sqrt(np.mean((np.array(estimates) - true_indices(name)) ** 2))
    return max(float(np.nan_to_num(error, nan=np.inf)), SUITE[name].resolution)


def peer_errors(peer, python, multiple):
    """Return a fitting peer's error on each model that it was run on, with the settings that suit that model best."""
    command = [python, "-m", "benchmarks.fitting_peers", peer, str(multiple), str(SEEDS[multiple])]
    found = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
    return {name: min(rmse(trials, name) for trials in settings.values()) for name, settings in found.items()}


def salib_errors(multiple):
    def estimates(model):
        return np.nan_to_num([peers.salib(model, multiple, seed + 1) for seed in range(SALIB_SEEDS)])

    return {name: rmse(estimates(model), name) for name, model in HELD_OUT.items()}


def report_errors(found, multiple, rivals):
    """Print each model's errors, and the gains. `rivals` holds each rival's errors by model."""
    ours = {name: rmse([estimates for estimates, _, _ in found[name, multiple]], name) for name in HELD_OUT}
    rows = [[name, ours[name], *(errors.get(name, "") for errors in rivals.values())] for name in HELD_OUT]
    table([f"{multiple}(k + 2) runs", "sensa", *rivals], rows)
    fitting = [errors for rival, errors in rivals.items() if rival != "SALib"]
    better = {name: min(errors[name] for errors in fitting) for name in set.intersection(*map(set, fitting))}
    for rival, errors, wanted in (("SALib", rivals["SALib"], 5), ("the better fitting peer", better, 1)):
        for group, names in GROUPS.items():
            gains = [np.clip(errors[name] / ours[name], 1 / CAP, CAP) for name in names if name in errors]
            if gains:
                gain = geometric_mean(gains)
                verdict(f"{group}: gain on {rival}, {wanted} or more", gain, gain >= wanted)
                print(f"      behind on {sum(gain < 1 for gain in gains)} of {len(gains)}")


def judged(trials, name):
    """Return, for the indices that matter, whether each interval holds the truth; and the intervals' mean width."""
    matters, slack = true_indices(name) > SMALLEST_INDEX, SUITE[name].resolution
    exact, (_, low, high) = true_indices(name)[matters], np.moveaxis(np.array(trials)[:, :, matters], 1, 0)
    return ((low - slack <= exact) & (exact <= high + slack)).ravel(), max(np.mean(high - low), slack)


def report_intervals(found):
    rows, of_models = [], {name: [] for name in HELD_OUT}
    for multiple in SEEDS:
        covered, widths = zip(*(judged(found[name, multiple], name) for name in HELD_OUT), strict=True)
        rows.append([f"{multiple}(k + 2)", f"{np.concatenate(covered).mean():.1%}", geometric_mean(widths)])
        for name, of_model in zip(HELD_OUT, covered, strict=True):
            of_models[name].extend(of_model)
    table(["runs", "coverage", "width"], rows)
    least, worst = min((np.mean(covered), name) for name, covered in of_models.items())
    verdict(f"least coverage of a model ({worst}), 0.88 or more", least, least >= 0.88)
    lows = [
        low[true_indices(name) < SUITE[name].resolution] for (name, _), trials in found.items() for _, low, _ in trials
    ]
    active = np.mean(np.concatenate(lows) > 1e-3)
    verdict("idle inputs' indices with a low limit above 0.001, 2.5% or fewer", active, active <= 0.025)


def main():
    tasks = [(name, multiple, seed) for multiple, seeds in SEEDS.items() for name in HELD_OUT for seed in range(seeds)]
    found = {}
    for (name, multiple, _), result in zip(tasks, in_parallel(trial, tasks), strict=True):
        found.setdefault((name, multiple), []).append(result)
    pythons = {"openturns": sys.executable, "jaxgsa": os.environ.get("JAXGSA_PYTHON")}
    for multiple in SEEDS:
        fitting = {peer: peer_errors(peer, python, multiple) for peer, python in pythons.items() if python}
        report_errors(found, multiple, {"SALib": salib_errors(multiple)} | fitting)
    report_intervals(found)


if __name__ == "__main__":
    main()
