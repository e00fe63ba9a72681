"""Gain and coverage of the default intervals for correlated inputs: the dependent indices and Shapley effects."""

import itertools

import numpy as np

import sensa
from benchmarks.accuracy import SEEDS, SMALLEST_INDEX
from benchmarks.common import in_parallel, table

N = 256
CORRELATION = np.array([[1, 0.5, -0.3, 0], [0.5, 1, 0.2, 0], [-0.3, 0.2, 1, 0], [0, 0, 0, 1]])
WEIGHTS = np.array([1.0, 0.5, 0.8, 0.6])
WEIGHTS /= np.sqrt(WEIGHTS @ CORRELATION @ WEIGHTS)
NAMES = list("abcd")
SPEC = {
    "inputs": dict.fromkeys(NAMES, {"dist": "normal", "mean": 0, "sd": 1}),
    "correlations": {"kind": "gaussian", "names": NAMES, "matrix": CORRELATION.tolist()},
}
# A function of the standard normal t = WEIGHTS . x, and the share of its variance explained by a share r of t's.
SHAPES = {
    "exp(t)": (np.exp, lambda r: np.expm1(r) / np.expm1(1)),
    "t squared": (np.square, np.square),
    "sign of t": (np.sign, lambda r: 2 / np.pi * np.arcsin(min(r, 1))),
}


def known_share(inputs):
    """Var(E[t | these inputs])."""
    covariances = (CORRELATION @ WEIGHTS)[inputs]
    return covariances @ np.linalg.solve(CORRELATION[np.ix_(inputs, inputs)], covariances)


def true_indices(shape, method):
    explained, found = SHAPES[shape][1], {}
    orders = [list(order) for order in itertools.permutations(range(len(NAMES)))]
    for i, name in enumerate(NAMES):
        if method == "shapley":
            before = [order[: order.index(i)] for order in orders]
            found["shapley", name] = np.mean(
                [explained(known_share([*u, i])) - explained(known_share(u)) for u in before]
            )
            continue
        others = [j for j in range(len(NAMES)) if j != i]
        for suffix, share in (("", known_share([i])), ("_ind", 1 - known_share(others))):
            found["S1" + suffix, name], found["ST" + suffix, name] = explained(share), 1 - explained(1 - share)
    return found


def trial(shape, method, seed):
    design = sensa.sample(SPEC, N, seed=seed, method=method)
    y = SHAPES[shape][0](design.values @ WEIGHTS)
    estimators = "auto", "jansen" if method == "shapley" else "saltelli"
    analyses = [sensa.analyze(SPEC, design, y, estimator=estimator) for estimator in estimators]
    records = [[analysis.get(*key) for key in true_indices(shape, method)] for analysis in analyses]
    return [[(record.estimate, record.low, record.high) for record in row] for row in records]


def main():
    rows = []
    for shape, method in itertools.product(SHAPES, ("dependent", "shapley")):
        exact = np.array(list(true_indices(shape, method).values()))
        estimate, low, high = np.transpose(in_parallel(trial, [(shape, method, seed) for seed in SEEDS]), (3, 1, 0, 2))
        ours, plain = np.sqrt(np.mean((estimate - exact) ** 2, axis=(1, 2)))
        covered = ((low <= exact) & (exact <= high))[0][:, exact > SMALLEST_INDEX]
        rows.append([shape, method, ours, plain, f"{covered.mean():.0%}"])
    table(["model", "method", "auto", "plain", "coverage of auto"], rows)
