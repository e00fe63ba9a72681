"""Analysis and trajectory selection, against SALib's on the same data."""

import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml
from SALib.sample import sobol as salib_sampling
from SALib.sample.morris.local import LocalOptimisation
from scipy.spatial.distance import cdist

import sensa
from benchmarks.common import SENSA, fastest, measured, table, verdict
from benchmarks.functions import MODELS
from sensa.methods.morris.selection import most_spread, squared_distances

SALIB_LOOP = """
import numpy as np
from SALib.analyze import sobol
from SALib.util import read_param_file
problem = read_param_file("params.txt")
for y in np.loadtxt("y.txt").T:
    print(sobol.analyze(problem, y, calc_second_order=False, num_resamples=1000))
"""


def unit_spec(inputs, **method):
    return {
        "inputs": {f"x{i}": {"dist": "uniform", "min": 0, "max": 1} for i in range(1, inputs + 1)},
        "method": method,
    }


def commands_seconds(folder, function, n, commands, repeats):
    """Time SALib and then each of sensa's commands as a whole, each on the results of its own design."""
    spec = unit_spec(20, n=n)
    problem = {"num_vars": 20, "names": list(spec["inputs"]), "bounds": [[0, 1]] * 20}
    theirs = function(salib_sampling.sample(problem, n, calc_second_order=False, seed=1))
    np.savetxt(folder / "y.txt", theirs, "%.12g")
    (folder / "params.txt").write_text("".join(f"{name} 0 1\n" for name in problem["names"]))
    (folder / "sensa.yaml").write_text(yaml.safe_dump(spec, sort_keys=False))
    measured([*SENSA, "sample"], folder)
    y = function(sensa.sample(spec).values)
    header = ",".join(["run", *(f"y{i}" for i in range(y.shape[1]))])
    table_of_runs = np.c_[np.arange(len(y)), y]
    np.savetxt(folder / "sensa.out" / "results.csv", table_of_runs, "%.12g", ",", header=header, comments="")
    salib = [str(Path(sys.executable).with_name("salib")), "analyze", "sobol", "-p", "params.txt", "-Y", "y.txt"]
    salib += ["--max-order", "1", "-r", "1000"]
    if y.shape[1] > 1:  # its command takes one column, and would pay for its imports a hundred times
        salib = [sys.executable, "-c", SALIB_LOOP]
    ours = [min(measured([*SENSA, *command], folder)[0] for _ in range(repeats)) for command in commands]
    return [measured(salib, folder)[0], *ours]


def one_output(name):
    def function(x):
        return MODELS[name].function(*x.T)[:, None]

    with tempfile.TemporaryDirectory() as folder:
        commands = [["analyze", "--estimator", "saltelli"], ["analyze"]]
        salib, plain, auto = commands_seconds(Path(folder), function, 8192, commands, repeats=2)
    table([f"{name}: seconds", "SALib", "sensa saltelli", "sensa auto"], [["whole command", salib, plain, auto]])
    verdict("saltelli, 5 times faster or more", salib / plain, salib / plain >= 5)
    verdict("auto, 5 times faster or more", salib / auto, salib / auto >= 5)


def unlike_outputs(x, count=100):
    """Return outputs of five kinds, each with weights and an order of the inputs of its own."""
    rng, outputs = np.random.default_rng(0), []
    for position in range(count):
        u, weights = x[:, rng.permutation(20)], rng.exponential(size=20) / np.arange(1, 21)
        trend = (u - 0.5) @ weights / np.linalg.norm(weights) * 12**0.5
        match position % 5:
            case 0:
                outputs.append(np.sin(u @ weights) + u[:, 0] * u[:, 1])
            case 1:
                outputs.append(np.prod(1 + (np.abs(4 * u - 2) - 1) * weights / weights.max(), axis=1))
            case 2:
                outputs.append(np.exp(0.8 * trend) + u[:, 2] ** 2)
            case 3:
                outputs.append(np.maximum(trend, 0) + 0.5 * u[:, 5])
            case 4:
                outputs.append((u[:, 0] > 0.4) * trend + u[:, 1] / (0.5 + u[:, 2]))
    return np.transpose(outputs)


def many_outputs():
    with tempfile.TemporaryDirectory() as folder:
        salib, auto = commands_seconds(Path(folder), unlike_outputs, 1024, [["analyze"]], repeats=1)
    table(["100 unlike outputs: seconds", "SALib", "sensa auto"], [["whole command", salib, auto]])
    verdict("auto, 5 times faster or more", salib / auto, salib / auto >= 5)


def trajectories(inputs, count, seed):
    design = sensa.sample(unit_spec(inputs, name="morris", n=count, candidates=count, seed=seed))
    return design.values.reshape(count, inputs + 1, inputs)


def spread(points):
    return np.sqrt(sum(cdist(a, b).sum() ** 2 for a, b in itertools.combinations(points, 2)))


def selection():
    points, chosen = trajectories(56, 500, 1), {}
    theirs = fastest(
        lambda: chosen.update(salib=LocalOptimisation().find_local_maximum(points.reshape(-1, 56), 500, 56, 10)), 1
    )
    ours = fastest(lambda: chosen.update(sensa=most_spread(squared_distances(points), 10)))
    spreads = {who: float(spread(points[list(kept)])) for who, kept in chosen.items()}
    table(
        ["10 of 500 trajectories", "SALib", "sensa"],
        [["seconds", theirs, ours], ["spread", *(f"{s:.1f}" for s in spreads.values())]],
    )
    verdict("selection, 10 times faster or more", theirs / ours, theirs / ours >= 10)
    verdict("spread over SALib's, 1 or more", spreads["sensa"] / spreads["salib"], spreads["sensa"] >= spreads["salib"])
    shortfalls, subsets = [], np.array(list(itertools.combinations(range(20), 5)))
    for seed in range(200):
        squares = squared_distances(trajectories(3 + seed % 6, 20, seed))
        kept, best = most_spread(squares, 5), squares[subsets[:, :, None], subsets[:, None]].sum(axis=(1, 2)).max()
        shortfalls.append(1 - np.sqrt(squares[np.ix_(kept, kept)].sum() / best))
    optimal = sum(shortfall < 1e-7 for shortfall in shortfalls)
    print(f"5 of 20 trajectories: the optimum in {optimal} of 200; at worst {max(shortfalls):.3%} short")


def main():
    one_output("g-function, 20 inputs")
    one_output("Morris, 20 inputs")
    many_outputs()
    selection()


if __name__ == "__main__":
    main()
