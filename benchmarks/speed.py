"""Analysis and trajectory selection, against SALib's on the same data."""

import itertools
import sys
import tempfile
from pathlib import Path

import numpy as np
import yaml
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sampling
from SALib.sample.morris.local import LocalOptimisation
from scipy.spatial.distance import cdist

import sensa
from benchmarks.common import SENSA, fastest, measured, table, verdict
from benchmarks.functions import MODELS
from sensa.methods.morris.selection import most_spread, squared_distances

N = 8192


def unit_spec(inputs, **method):
    return {
        "inputs": {f"x{i}": {"dist": "uniform", "min": 0, "max": 1} for i in range(1, inputs + 1)},
        "method": method,
    }


def analysis(name):
    model, spec = MODELS[name], unit_spec(20, n=N)
    problem = {"num_vars": 20, "names": list(spec["inputs"]), "bounds": [[0, 1]] * 20}
    theirs = model.function(*salib_sampling.sample(problem, N, calc_second_order=False, seed=1).T)
    design = sensa.sample(spec)
    y = model.function(*design.values.T)
    inside = [fastest(lambda: salib_analysis.analyze(problem, theirs, calc_second_order=False, num_resamples=1000), 2)]
    inside += [
        fastest(lambda e=estimator: sensa.analyze(spec, design, y, estimator=e), 2)
        for estimator in ("saltelli", "auto")
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sensa.yaml").write_text(yaml.safe_dump(spec, sort_keys=False))
        Path(folder, "params.txt").write_text("".join(f"{name} 0 1\n" for name in problem["names"]))
        np.savetxt(Path(folder, "y.txt"), theirs)
        measured([*SENSA, "sample"], folder)
        np.savetxt(
            Path(folder, "sensa.out", "results.csv"),
            np.c_[np.arange(len(y)), y],
            "%.17g",
            ",",
            header="run,y",
            comments="",
        )
        salib = [
            str(Path(sys.executable).with_name("salib")),
            *["analyze", "sobol", "-p", "params.txt", "-Y", "y.txt", "--max-order", "1", "-r", "1000"],
        ]
        commands = [salib, [*SENSA, "analyze", "--estimator", "saltelli"], [*SENSA, "analyze"]]
        whole = [min(measured(command, folder)[0] for _ in range(2)) for command in commands]
    table(
        [f"{name}: seconds", "SALib", "sensa saltelli", "sensa auto"],
        [["in process", *inside], ["whole command", *whole]],
    )
    for measure, ratio, target in (
        ("saltelli in process", inside[0] / inside[1], 30),
        ("saltelli as a command", whole[0] / whole[1], 5),
        ("auto in process", inside[0] / inside[2], 1),
        ("auto as a command", whole[0] / whole[2], 1),
    ):
        verdict(f"{measure}, {target} times faster or more", ratio, ratio >= target)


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
    analysis("g-function, 20 inputs")
    analysis("Morris, 20 inputs")
    selection()
