"""The processor time and memory of `sensa analyze` with the surrogate method, beside one chaos fit of OpenTURNS."""

import os
import resource
import tempfile
from pathlib import Path

import numpy as np
import yaml

import sensa
from benchmarks import fitting_peers
from benchmarks.common import SENSA, fastest, measured, table
from benchmarks.functions import uniform
from benchmarks.suite import SUITE

MODEL = SUITE["Morris, 20 inputs"]
TIMES = np.linspace(0.02, 10, 500)


def scalar(x):
    return MODEL.function(*x.values())


def series(x):
    """A damped wave whose height, decay and period each depend on several inputs."""
    u = np.array(list(x.values()))[:, :, None]
    weights = 1 / np.arange(1, 8)[:, None, None] ** 1.5
    height, decay, pace = ((part * weights[: len(part)]).sum(axis=0) for part in (u[:7], u[7:14], u[14:]))
    return {"y": (1 + height) * np.exp(-0.2 * decay * TIMES) * np.cos((1 + 0.2 * pace) * TIMES)}


def wide(x):
    """Curves of falling importance, and one interaction."""
    u = list(x.values())
    return sum(np.sin(2 * column) / (1 + i) for i, column in enumerate(u)) + u[0] * u[1]


CASES = {  # inputs, runs, function
    "one output": (20, 200, scalar),
    "one output, many runs": (20, 2000, scalar),
    "a series of 500 points": (20, 200, series),
    "many inputs": (200, 1616, wide),
    "a long table": (20, 100_000, scalar),
}


def analysis_cost(inputs, runs, function, command=SENSA):
    """Return the processor seconds and peak megabytes of a first analysis."""
    spec = {"inputs": {f"x{i}": uniform()[0] for i in range(inputs)}, "method": {"name": "surrogate", "n": runs}}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sensa.yaml")
        path.write_text(yaml.safe_dump(spec, sort_keys=False))
        measured([*command, "sample"], folder)
        sensa.run(path, None, function, vectorized=True).to_frame().to_csv(Path(folder, "sensa.out", "results.csv"))
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        _, peak = measured([*command, "analyze", "--format", "json"], folder)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, peak


def chaos_seconds(runs):
    """Return the time of one setting: the mean over those that `fitting_peers` tries."""
    sample = fitting_peers.sample(MODEL, runs, 0)
    return fastest(lambda: fitting_peers.openturns(*sample), repeats=1) / 6


def main():
    """Print the costs. OTHER_SENSA may name another version's `sensa` command, to be timed beside this one."""
    chaos, other, rows = chaos_seconds(200), os.environ.get("OTHER_SENSA"), []
    for label, case in CASES.items():
        seconds, peak = analysis_cost(*case)
        rows.append([label, *case[:2], seconds, seconds / chaos, round(peak)])
        if other:
            rows[-1].append(seconds / analysis_cost(*case, [other])[0])
    headers = ["case", "inputs", "runs", "processor seconds", "over one chaos fit to 200 runs", "peak MB"]
    table(headers + ["over the other version"] * bool(other), rows)


if __name__ == "__main__":
    main()
