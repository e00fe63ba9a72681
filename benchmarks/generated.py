"""Test functions drawn at random: `generated(number)` is the same model every time, with exact indices."""

import functools
import operator

import numpy as np
from scipy import special, stats

from benchmarks import parts
from benchmarks.functions import Model, lognormal, normal, uniform

COUNT = 24
SIZES = (3, 5, 8, 12, 4, 20, 6, 10, 40, 7, 15)
_TRIANGULAR = {"dist": "triangular", "min": 0, "mode": 0.3, "max": 1}, stats.triang(0.3)


class Recipe:
    """Random ingredients for a model of this many inputs."""

    def __init__(self, number):
        self.rng = rng = np.random.default_rng([2718, number])
        size = SIZES[number % len(SIZES)]
        choices = [uniform(), uniform(1, 3), _TRIANGULAR, normal(2, 0.4), lognormal(0.3)]
        is_mixed = rng.random() < 0.4
        self.inputs = [choices[rng.integers(len(choices)) if is_mixed else 0] for _ in range(size)]
        self.distributions = [distribution for _, distribution in self.inputs]
        active = max(3, round(size * rng.uniform(0.4, 1.1)))
        self.active = rng.permutation(size)[:active].tolist()
        weights = np.arange(1, len(self.active) + 1) ** -rng.uniform(0.3, 1.3) * rng.uniform(0.7, 1.3, len(self.active))
        self.weights = dict(zip(self.active, weights / np.linalg.norm(weights), strict=True))

    def score(self, i):
        """The input with mean 0 and variance 1."""
        mean, sd = self.distributions[i].mean(), self.distributions[i].std()
        return lambda x: (x - mean) / sd

    def shape(self, i, kinds=("line", "square", "growth", "saturation", "wave")):
        score, place, pace = self.score(i), self.rng.uniform(-1, 1), self.rng.uniform(0.6, 1.4)
        shapes = {
            "line": lambda z: z,
            "square": lambda z: (z - place) ** 2,
            "growth": lambda z: np.exp(0.5 * pace * z),
            "saturation": lambda z: np.tanh(1.5 * pace * (z - place)),
            "wave": lambda z: np.sin(1.5 * pace * z + 3 * place),
            "ripple": lambda z: np.sin(3.5 * pace * z + 3 * place),
            "kink": lambda z: np.abs(z - 0.6 * place),
            "hinge": lambda z: np.maximum(z - place, 0),
            "step": lambda z: 1.0 * (z > place),
        }
        chosen = shapes[self.rng.choice(kinds)]
        return lambda x: chosen(score(x))

    def curve(self, i, *kinds):
        return parts.curve(self.shape(i, *kinds), i, self.distributions[i]).standardised()

    def additive(self, inputs, *kinds):
        return functools.reduce(operator.add, (self.curve(i, *kinds).scaled(self.weights[i]) for i in inputs))

    def ridge(self, link, inputs):
        """The link gets a sum with mean 0 and variance 1."""
        norm = np.linalg.norm([self.weights[i] for i in inputs])

        def term(i):
            score, slope = self.score(i), self.rng.choice([-1, 1]) * self.weights[i] / norm
            return lambda x: slope * score(x)

        return parts.ridge(link, {i: term(i) for i in inputs}, self.distributions).standardised()

    def with_rest(self, main):
        """The inputs that `main` leaves out act by themselves, through smooth curves."""
        rest = [i for i in self.active if i not in main.total]
        return main + self.additive(rest) if rest else main

    def leading(self, share=0.7):
        return self.active[: max(2, round(share * len(self.active)))]


def product(recipe):
    kinds, strength = ("line", "square", "wave", "kink", "saturation"), recipe.rng.uniform(0.7, 1.3)
    factors = (recipe.curve(i, kinds).scaled(strength * weight, 1) for i, weight in recipe.weights.items())
    return functools.reduce(operator.mul, factors)


def ridge(recipe):
    place = recipe.rng.uniform(-0.8, 0.8)
    links = [
        lambda t: special.expit(3 * (t - place)),
        lambda t: np.exp(-((t - place) ** 2)),
        lambda t: np.log1p((t - place) ** 2),
    ]
    return recipe.with_rest(recipe.ridge(links[recipe.rng.integers(3)], recipe.leading(recipe.rng.uniform(0.6, 1))))


def kink(recipe):
    if recipe.rng.random() < 0.5:
        place = recipe.rng.uniform(-0.5, 0.8)
        return recipe.with_rest(recipe.ridge(lambda t: np.maximum(t - place, 0), recipe.leading()))
    a, b, c = (recipe.score(i) for i in recipe.active[:3])
    weakest = parts.on_grid(
        lambda x, y, z: np.minimum(np.minimum(a(x), 0.8 * b(y) + 0.2), 0.6 * c(z) + 0.5),
        recipe.active[:3],
        recipe.distributions,
        150,
    )
    return recipe.with_rest(weakest.standardised())


def step(recipe):
    if recipe.rng.random() < 0.5:
        place = recipe.rng.uniform(-0.7, 0.7)
        return recipe.with_rest(recipe.ridge(lambda t: (t > place) + 0.1 * t, recipe.leading(0.5)))
    switch = recipe.curve(recipe.active[0], ("step",)).scaled(0.6, 1)
    return switch * recipe.additive(recipe.active[1:], ("line", "hinge", "step", "growth")).scaled(1, 0.8)


def oscillation(recipe):
    if recipe.rng.random() < 0.5:
        pace, phase = recipe.rng.uniform(1, 2), recipe.rng.uniform(0, 2 * np.pi)
        return recipe.with_rest(recipe.ridge(lambda t: np.cos(pace * t + phase), recipe.leading()))
    first, second = recipe.active[:2]
    return recipe.with_rest(recipe.curve(first, ("ripple",)).scaled(0.7) * recipe.curve(second).scaled(0.6, 1))


def heavy_tail(recipe):
    strength = recipe.rng.uniform(0.9, 1.3)

    def factor(i):
        quantile, slope = recipe.distributions[i].cdf, strength * recipe.weights[i] * 12**0.5
        return parts.curve(lambda x: np.exp(slope * (quantile(x) - 0.5)), i, recipe.distributions[i])

    peak = functools.reduce(operator.mul, map(factor, recipe.leading(0.8)))
    return recipe.with_rest(peak.standardised())


def sparse(recipe):
    rng, kinds = recipe.rng, ("line", "line", "square", "growth", "wave", "hinge")
    coefficients = {(i,): weight for i, weight in recipe.weights.items()}
    for size, count in ((2, 1 + len(recipe.active) // 3), (3, len(recipe.active) // 6)):
        for _ in range(count):
            inputs = rng.choice(recipe.active, size, replace=False).tolist()
            coefficients[tuple(sorted(inputs))] = rng.normal() * 0.6 / count**0.5
    return parts.multilinear(coefficients, {i: recipe.curve(i, kinds) for i in recipe.active})


def formula(recipe):
    """As an engineer's formula is: a ratio of positive terms, times a sum."""
    scores, spread = [recipe.score(i) for i in recipe.active[:3]], recipe.rng.uniform(0.3, 0.6)

    def ratio(*x):
        a, b, c = (1 + spread * 2 * np.tanh(score(column) / 3) for score, column in zip(scores, x, strict=True))
        return a**2 * b / (0.3 + a + c**2)

    core = parts.on_grid(ratio, recipe.active[:3], recipe.distributions, 60)
    rest = recipe.active[3:]
    return core * recipe.additive(rest, ("line", "growth", "square")).scaled(spread, 1) if rest else core


KINDS = (product, ridge, kink, step, oscillation, heavy_tail, sparse, formula)


def name_of(number):
    return f"{KINDS[number % len(KINDS)].__name__.replace('_', ' ')} {number}"


@functools.cache
def generated(number):
    recipe = Recipe(number)
    kind = KINDS[number % len(KINDS)]
    part = kind(recipe)
    return Model(
        lambda *x: part.function(x),
        recipe.inputs,
        lambda _: part.indices(len(recipe.inputs)),
        is_rough=kind in (kink, step),
        resolution=5e-5 if kind in (kink, step) else 1e-6,
    )
