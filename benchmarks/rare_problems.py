"""Reliability problems: the event is g < 0. Those from the literature carry their usual names or RPrepo numbers."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

ROOT2 = np.sqrt(2)


def normal(mean=0.0, sd=1.0):
    return {"dist": "normal", "mean": mean, "sd": sd}


def lognormal(mean, sd):
    return {"dist": "lognormal", "mean": mean, "sd": sd}


def uniform(low, high):
    return {"dist": "uniform", "min": low, "max": high}


def gumbel(mean, sd):
    scale = sd * np.sqrt(6) / np.pi
    return {"dist": "gumbel", "loc": float(mean - np.euler_gamma * scale), "scale": float(scale)}


def from_score(marginal, z):
    """The inverse transform, written apart from sensa's."""
    match marginal:
        case {"dist": "normal", "mean": mean, "sd": sd}:
            return mean + sd * z
        case {"dist": "lognormal", "mean": mean, "sd": sd}:
            sigma = np.sqrt(np.log1p((sd / mean) ** 2))
            return mean * np.exp(sigma * z - sigma**2 / 2)
        case {"dist": "uniform", "min": low, "max": high}:
            return low + (high - low) * ndtr(z)
        case {"dist": "gumbel", "loc": loc, "scale": scale}:
            return stats.gumbel_r.isf(ndtr(-z), loc, scale)
    return stats.expon.isf(ndtr(-z))


@dataclass
class Problem:
    name: str
    marginals: list[dict]
    g: Callable  # of one array for each input
    correlations: list[tuple[int, int, float]] = field(default_factory=list)  # of the normal scores

    @property
    def spec(self):
        spec = {"inputs": {f"x{i}": marginal for i, marginal in enumerate(self.marginals)}}
        if self.correlations:
            spec["correlations"] = {
                "kind": "gaussian",
                "pairs": [[f"x{i}", f"x{j}", r] for i, j, r in self.correlations],
            }
        return spec

    def in_normal_space(self, u):
        matrix = np.eye(len(self.marginals))
        for i, j, r in self.correlations:
            matrix[i, j] = matrix[j, i] = r
        return self.g(*map(from_score, self.marginals, np.linalg.cholesky(matrix) @ u.T))

    @functools.cached_property
    def _centres(self):
        """Points in each part of the event, found by subset simulation."""
        rng, count = np.random.default_rng(0), 20_000
        u = rng.standard_normal((count, len(self.marginals)))
        g, level = self.in_normal_space(u), np.inf
        while level > 0:
            level = max(np.quantile(g, 0.2), 0)
            rows = rng.choice(np.flatnonzero(g <= level), count)
            u, g = u[rows], g[rows]
            for _ in range(12):
                moved = 0.92 * u + np.sqrt(1 - 0.92**2) * rng.standard_normal(u.shape)
                value = self.in_normal_space(moved)
                u, g = np.where((value <= level)[:, None], moved, u), np.where(value <= level, value, g)
        centres = np.array([u[np.argsort(-u @ seed)[:100]].mean(axis=0) for seed in u[:60]])
        centres = np.vstack([centres, np.tile(u.mean(axis=0), (20, 1))])
        return centres * np.minimum(1, np.median(np.linalg.norm(u, axis=1)) / np.linalg.norm(centres, axis=1))[:, None]

    def weighted_points(self, seed):
        """Return an importance sample around the event, in normal space, and its weights."""
        centres = self._centres
        points = np.repeat(centres, 300, axis=0)
        points += np.random.default_rng(seed).standard_normal(points.shape)
        ratios = np.exp(points @ centres.T - 0.5 * (centres**2).sum(axis=1)).mean(axis=1)
        return points, 1 / (ratios * len(points))

    def true_chance(self):
        """Return the chance by importance sampling of g itself, to about 0.5%."""
        samples = map(self.weighted_points, range(20))
        return float(np.mean([weights @ (self.in_normal_space(points) < 0) for points, weights in samples]))


def four_branches(a, b):
    return np.minimum(3 + 0.1 * (a - b) ** 2 - abs(a + b) / ROOT2, 6 / ROOT2 - abs(a - b))


def oscillator(m, c1, c2, r, force, t):
    w = np.sqrt((c1 + c2) / m)
    return 3 * r - abs(2 * force * np.sin(w * t / 2) / (m * w**2))


def oscillator_inputs(force):
    return [normal(1, 0.05), normal(1, 0.1), normal(0.1, 0.01), normal(0.5, 0.05), force, normal(1, 0.2)]


def damped_oscillator(mp, ms, kp, ks, zp, zs, capacity, s0):
    wp, ws = np.sqrt(kp / mp), np.sqrt(ks / ms)
    wa, za = (wp + ws) / 2, (zp + zs) / 2
    tuning = zp * zs * (4 * za**2 + ((wp - ws) / wa) ** 2) + ms / mp * za**2
    square = np.pi * s0 / (4 * zs * ws**3) * za * zs / tuning * (zp * wp**3 + zs * ws**3) * wp / (4 * za * wa**4)
    return capacity - 3 * ks * np.sqrt(square)


def shaft(strength, diameter, length, force, torque):
    return strength - 32 / (np.pi * diameter**3) * np.sqrt(force**2 * length**2 / 16 + torque**2)


def frame(m1, m2, m3, m4, m5, h, v):
    """The three collapse mechanisms of a portal frame."""
    return np.min([m1 + m2 + m4 + m5 - 5 * h, m1 + 2 * m3 + 2 * m4 + m5 - 5 * h - 5 * v, m2 + 2 * m3 + m4 - 5 * v], 0)


def short_column(load, moment, strength):
    return 1 - 4 * moment / (8.6 * 25**2 * strength) - (load / (8.6 * 25 * strength)) ** 2


def generated(seed):
    """One to three curved failure modes of unlike steepness, in a few inputs each, some lognormal or correlated."""
    rng = np.random.default_rng([25, seed])
    k, modes, beta = int(rng.integers(3, 9)), seed % 3 + 1, -ndtri(10 ** rng.uniform(-5.7, -2.3))
    marginals = [lognormal(1, rng.uniform(0.1, 0.4)) if rng.random() < 0.4 else normal(1, 0.2) for _ in range(k)]
    directions = rng.standard_normal((modes, 2, k)) * (rng.random((modes, 2, k)) < 0.6) + 1e-3
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    distances, steepness = beta + rng.uniform(0, 0.4, modes), np.exp(rng.uniform(-0.7, 0.7, modes))
    curvature, ripple = rng.uniform(-0.03, 0.12, modes), rng.uniform(0, 0.3, modes)

    def g(*x):
        z = [(v - 1) / 0.2 if m["dist"] == "normal" else np.log(v) / m["sd"] for v, m in zip(x, marginals, strict=True)]
        along, across = (directions @ np.array(z)).T.swapaxes(0, 1)
        return (steepness * (distances - along + curvature * across**2 + ripple * np.sin(across))).min(axis=1)

    pairs = [(0, 1, round(rng.uniform(-0.5, 0.6), 2))] if seed % 2 else []
    return Problem(f"generated {seed}", marginals, g, pairs)


PLANE = [normal(), normal()]
DEVELOPMENT = [
    Problem("four branches", PLANE, four_branches),
    Problem("oscillator", oscillator_inputs(normal(1, 0.2)), oscillator),
    Problem("oscillator, rare", oscillator_inputs(normal(0.6, 0.1)), oscillator),
    Problem(
        "second failure mode",
        [lognormal(10.05, 0.96), normal(5, 0.7), lognormal(1.189, 0.764)],
        lambda r, s, w: np.minimum(r - s, 4 * (5 - w)),
    ),
    Problem("RP14", [uniform(70, 80), normal(39, 0.1), normal(400, 0.1), gumbel(1500, 350), normal(25e4, 35e3)], shaft),
    Problem("RP25", PLANE, lambda a, b: np.maximum(a**2 - 8 * b + 16, -16 * a + b + 32)),
    Problem("RP35", PLANE, lambda a, b: np.minimum(2 - b + np.exp(-0.1 * a**2) + (0.2 * a) ** 4, 4.5 - a * b)),
    Problem("RP53", [normal(1.5), normal(2.5)], lambda a, b: np.sin(2.5 * a) + 2 - (a**2 + 4) * (b - 1) / 20),
    Problem("RP111", PLANE, lambda a, b: 12.5 - abs(a * b)),
    Problem("portal frame", [*[lognormal(134.9, 13.49)] * 5, lognormal(50, 15), lognormal(40, 12)], frame),
    Problem(
        "damped oscillator",
        [
            lognormal(m, m * cv)
            for m, cv in zip(
                [1.5, 0.01, 1, 0.01, 0.05, 0.02, 15, 100], [0.1, 0.1, 0.2, 0.2, 0.4, 0.5, 0.1, 0.1], strict=True
            )
        ],
        damped_oscillator,
    ),
    Problem("sum of 20 lognormals", [lognormal(1, 0.2)] * 20, lambda *x: 20 + 0.6 * np.sqrt(20) - sum(x)),
    *map(generated, range(6)),
]
HELD_OUT = [
    Problem("RP22", PLANE, lambda a, b: 2.5 - (a + b) / ROOT2 + 0.1 * (a - b) ** 2),
    Problem("RP33", [normal()] * 3, lambda a, b, c: np.minimum(3 * np.sqrt(3) - a - b - c, 3 - c)),
    Problem("RP89", PLANE, lambda a, b: np.minimum(8 - a**2 - b, 6 - a / 5 - b)),
    Problem(
        "RP110",
        PLANE,
        lambda a, b: np.minimum(np.where(a <= 3.5, 0.85 - a / 10, 4 - a), np.where(b <= 2, 2.3 - b, 0.5 - b / 10)),
    ),
    Problem("short column", [normal(500, 100), normal(2000, 400), lognormal(5, 0.5)], short_column, [(0, 1, 0.5)]),
    Problem("RP54", [{"dist": "exponential", "rate": 1}] * 20, lambda *x: sum(x) - 8.951),
    *map(generated, range(100, 104)),
]
