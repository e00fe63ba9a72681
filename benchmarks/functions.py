"""The test functions, with their inputs and true indices."""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from benchmarks import truth


def uniform(low=0.0, high=1.0):
    return {"dist": "uniform", "min": low, "max": high}, stats.uniform(low, high - low)


def normal(mean, sd):
    return {"dist": "normal", "mean": mean, "sd": sd}, stats.norm(mean, sd)


def lognormal(sigma, median=1.0):
    return {"dist": "lognormal", "mu_log": math.log(median), "sigma_log": sigma}, stats.lognorm(sigma, scale=median)


def triangular(low, mode, high):
    distribution = stats.triang((mode - low) / (high - low), low, high - low)
    return {"dist": "triangular", "min": low, "mode": mode, "max": high}, distribution


@dataclass(frozen=True)
class Model:
    function: Callable
    inputs: list  # pairs of a spec's entry and the same distribution in SciPy
    reference: Callable
    is_noisy: bool = False  # then the last input is the seed
    is_rough: bool = False  # whether it has a jump or a kink
    resolution: float = 1e-6  # of its true indices

    @property
    def distributions(self):
        return [distribution for _, distribution in self.inputs]

    def spec(self):
        entries = [entry for entry, _ in self.inputs[: -1 if self.is_noisy else None]]
        noise = {"model": {"command": "true {seed}", "outputs": ["y"], "stochastic": True}} if self.is_noisy else {}
        return {"inputs": {f"x{i}": entry for i, entry in enumerate(entries, 1)}} | noise

    def of_quantiles(self, u):
        """For the peers, which sample the unit cube: u is (rows, inputs)."""
        return self.function(
            *(d.ppf(np.clip(q, 1e-15, 1 - 1e-15)) for d, q in zip(self.distributions, u.T, strict=True))
        )


def gridded(*counts):
    return lambda model: truth.on_grid(model.function, list(map(truth.nodes, model.distributions, counts)))


def switching(function, inputs):
    """Return a model with a jump or a kink, whose true indices come from sampling."""

    def reference(model):
        return truth.by_sampling(model.function, model.distributions)

    return Model(function, inputs, reference, is_rough=True, resolution=3e-4)


def ishigami(a, b, c):
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


def borehole(rw, r, tu, hu, tl, hl, length, kw):
    spread = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (spread * (1 + 2 * length * tu / (spread * rw**2 * kw) + tu / tl))


def piston(mass, area, volume, spring, pressure, ambient, filling):
    force = pressure * area + 19.62 * mass - spring * volume / area
    gas = pressure * volume / filling * ambient
    swept = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * gas) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * gas / swept**2))


def g_function(a, shifts=None):
    a = np.array(a, dtype=float)

    def function(*x):
        moved = x if shifts is None else [(column + shift) % 1 for column, shift in zip(x, shifts, strict=True)]
        return np.prod(
            [(np.abs(4 * column - 2) + weight) / (1 + weight) for column, weight in zip(moved, a, strict=True)], axis=0
        )

    return Model(function, [uniform()] * len(a), lambda _: truth.of_product(1 / (3 * (1 + a) ** 2)))


def cantilever(modulus, sideways, downward, width, depth):
    return 4e6 / (modulus * width * depth) * np.hypot(downward / depth**2, sideways / width**2)


def regimes(kind, a, b, count, c):
    level, pace = (
        np.array(values)[np.asarray(kind, dtype=int)] for values in ([1.0, -0.5, 2.5, 0.3], [1.0, 4.0, 2.0, 0.5])
    )
    return level * a + np.sin(pace * b) * np.sqrt(count) + np.maximum(a, c) ** 2


def robot_arm(*x):
    angles = np.cumsum(x[:4], axis=0)
    return np.hypot((x[4:] * np.cos(angles)).sum(axis=0), (x[4:] * np.sin(angles)).sum(axis=0))


def noisy(a, b, c, seed):
    """Ishigami plus standard normal noise, which a hash of the seed decides."""
    mixed = seed.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return ishigami(a, b, c) + special.ndtri(((mixed >> np.uint64(12)) + 0.5) / 2.0**52)


def _noisy_truth(model):
    rules = [*(truth.nodes(d, 40) for d in model.distributions[:3]), truth.nodes(stats.norm(), 3)]
    return truth.on_grid(lambda a, b, c, noise: ishigami(a, b, c) + noise, rules)


def morris_function():
    rng = np.random.default_rng(1991)
    coefficients = {inputs: rng.normal() for size in (1, 2) for inputs in itertools.combinations(range(20), size)}
    for size, (among, value) in enumerate([(10, 20), (6, -15), (5, -10), (4, 5)], 1):
        coefficients |= dict.fromkeys(itertools.combinations(range(among), size), value)

    def warped(x):
        return [2 * (1.1 * column / (column + 0.1) if i in (2, 4, 6) else column) - 1 for i, column in enumerate(x)]

    def function(*x):
        w = warped(x)
        return sum(
            value * functools.reduce(np.multiply, (w[i] for i in inputs)) for inputs, value in coefficients.items()
        )

    points, weights = truth.nodes(stats.uniform(), 100)
    w = np.array(warped([points] * 20))
    return Model(
        function,
        [uniform()] * 20,
        lambda _: truth.of_multilinear(coefficients, w @ weights, w**2 @ weights - (w @ weights) ** 2),
    )


_BOREHOLE = [
    (0.05, 0.15),
    (100, 50_000),
    (63_070, 115_600),
    (990, 1110),
    (63.1, 116),
    (700, 820),
    (1120, 1680),
    (9855, 12_045),
]
_PISTON = [(30, 60), (0.005, 0.02), (0.002, 0.01), (1000, 5000), (90_000, 110_000), (290, 296), (340, 360)]
_KINDS = {"dist": "categorical", "values": [0, 1, 2, 3], "weights": [1, 3, 3, 1]}, stats.binom(3, 0.5)
_COUNT = {"dist": "integer", "min": 1, "max": 6}, stats.randint(1, 7)

SIX = {
    "ishigami": Model(ishigami, [uniform(-np.pi, np.pi)] * 3, gridded(40, 40, 40)),
    "borehole": Model(borehole, [uniform(*ends) for ends in _BOREHOLE], gridded(8, 60, 5, 2, 6, 2, 7, 4)),
    "piston": Model(piston, [uniform(*ends) for ends in _PISTON], gridded(9, 24, 18, 20, 6, 3, 3)),
    "heavy": Model(
        lambda a, b, c, d, *_: np.exp(4 * a + 3 * b + c - 8 * (d - a) ** 2),
        [uniform()] * 6,
        gridded(30, 14, 8, 30, 1, 1),
    ),
    "g-function": g_function([0, 0, 3, 3, 3, 3, 3, 3]),
    "step": Model(
        lambda a, b, c, d, _: (a + 0.7 * b + 0.4 * c > 1.1) + 0.3 * d,
        [uniform()] * 5,
        gridded(301, 200, 150, 2, 1),
        is_rough=True,
        resolution=1e-4,
    ),
}
MODELS = SIX | {
    "cantilever (normal)": Model(
        cantilever,
        [normal(2.9e7, 1.45e6), normal(500, 100), normal(1000, 100), normal(2.4, 0.12), normal(3.9, 0.2)],
        gridded(*[12] * 5),
    ),
    "ratio (lognormal)": Model(
        lambda a, b, c, d, e: a * b / (c + d) + np.sqrt(e),
        [lognormal(sigma) for sigma in (0.4, 0.3, 0.6, 0.4, 0.5)],
        gridded(*[16] * 5),
    ),
    "regimes (categorical)": Model(
        regimes, [_KINDS, uniform(), uniform(0, 2), _COUNT, uniform()], gridded(0, 150, 20, 0, 151)
    ),
    "g-function, shifted": g_function([0, 0.5, 1, 2, 4, 9], [0.13, 0.37, 0.59, 0.71, 0.23, 0.91]),
    "g-function, 20 inputs": g_function(np.arange(20) / 2),
    "Morris, 20 inputs": morris_function(),
    "robot arm": Model(
        robot_arm,
        [uniform(0, 2 * np.pi)] * 4 + [uniform()] * 4,
        lambda m: truth.by_sampling(m.function, m.distributions),
    ),
    "noisy Ishigami": Model(
        noisy, [*[uniform(-np.pi, np.pi)] * 3, (None, stats.randint(1, 2**31))], _noisy_truth, is_noisy=True
    ),
}
