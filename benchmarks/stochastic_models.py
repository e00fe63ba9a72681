"""Stochastic models whose mean and standard deviation are known at every point. Inputs are uniform on 0 to 1.

The last input of each is idle. Those in HELD_OUT were not looked at while the method was developed.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats


@dataclass(frozen=True)
class Stochastic:
    inputs: int
    mean: Callable  # of an array (inputs, points)
    sd: Callable
    draw: Callable  # of that array and a random generator


def additive(inputs, mean, sd, noise=lambda rng, size: rng.standard_normal(size)):
    return Stochastic(inputs, mean, sd, lambda x, rng: mean(x) + sd(x) * noise(rng, x.shape[1]))


def binary(inputs, chance):
    return Stochastic(
        inputs, chance, lambda x: np.sqrt(chance(x) * (1 - chance(x))), lambda x, rng: 1.0 * rng.binomial(1, chance(x))
    )


def ishigami():
    """Ishigami's function with x3 as the noise."""

    def mean(x):
        return np.sin(angle(x[0])) * (1 + 0.1 * np.pi**4 / 5) + 7 * np.sin(angle(x[1])) ** 2

    def angle(u):
        return np.pi * (2 * u - 1)

    def noise(x, rng):
        return 0.1 * np.sin(angle(x[0])) * (angle(rng.random(x.shape[1])) ** 4 - np.pi**4 / 5)

    spread = 0.1 * np.pi**4 * 4 / 15
    return Stochastic(3, mean, lambda x: spread * np.abs(np.sin(angle(x[0]))), lambda x, rng: mean(x) + noise(x, rng))


def lognormal():
    """x2 moves only the spread."""

    def mean(x):
        return np.exp(1.2 * x[0] + 0.5 * x[2])

    def sigma(x):
        return 0.1 + 0.3 * x[1]

    def draw(x, rng):
        return mean(x) * np.exp(sigma(x) * rng.standard_normal(x.shape[1]) - sigma(x) ** 2 / 2)

    return Stochastic(4, mean, lambda x: mean(x) * np.sqrt(np.expm1(sigma(x) ** 2)), draw)


def counts():
    def rate(x):
        return 0.3 + 8 * x[0] ** 2 * (0.3 + x[1]) + 2 * np.sin(np.pi * x[2]) + 0.5 * x[3]

    return Stochastic(5, rate, lambda x: np.sqrt(rate(x)), lambda x, rng: 1.0 * rng.poisson(rate(x)))


def friedman():
    def mean(x):
        return 10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]

    return additive(10, mean, lambda x: 0.5 + 3 * x[5] + 1.5 * x[0])


def queue():
    """The mean time in an M/M/1 queue of five customers who arrive far apart."""

    def mean(x):
        return 1 / ((1 + 0.4 * x[0]) * (1 - 0.1 * x[2]) - (0.3 + 0.5 * x[1]))

    return Stochastic(4, mean, lambda x: mean(x) / 5**0.5, lambda x, rng: rng.gamma(5, mean(x) / 5))


def kinked():
    """Sobol's g function, with long-tailed noise."""

    def mean(x):
        return np.prod([(np.abs(4 * u - 2) + a) / (1 + a) for u, a in zip(x, (0, 0.5, 3, 9, 20), strict=False)], axis=0)

    return additive(6, mean, lambda x: 0.2 + 0.3 * x[2], lambda rng, size: rng.standard_t(6, size) / 1.5**0.5)


def branching():
    """A population after three generations of Poisson offspring."""

    def offspring(x):
        return (1 + 1.5 * x[0]) * (0.6 + 0.3 * x[1])

    def founders(x):
        return 2 + 6 * x[2]

    def draw(x, rng):
        size = rng.poisson(founders(x))
        for _ in range(3):
            size = rng.poisson(size * offspring(x))
        return 1.0 * size

    def sd(x):
        return np.sqrt(founders(x) * sum(offspring(x) ** power for power in (3, 4, 5, 6)))

    return Stochastic(4, lambda x: founders(x) * offspring(x) ** 3, sd, draw)


def epidemic(people=40, first=3):
    """The final size of a Reed-Frost epidemic."""
    grid = np.linspace(0, 0.12, 121)

    def contact(x):
        return (0.5 + 3.5 * x[0]) * (1 - 0.6 * x[1]) * (0.8 + 0.3 * x[2]) / people

    @functools.cache
    def moments():
        @functools.cache
        def final(susceptible, infected):
            if not infected:
                return np.outer([people - susceptible, (people - susceptible) ** 2], np.ones(len(grid)))
            cases = np.arange(susceptible + 1)
            chances = stats.binom.pmf(cases[:, None], susceptible, 1 - (1 - grid) ** infected)
            return sum(chances[new] * final(susceptible - new, new) for new in range(susceptible + 1))

        mean, square = final(people, first)
        return mean, np.sqrt(np.maximum(square - mean**2, 0))

    def draw(x, rng):
        susceptible, infected = np.full(x.shape[1], people), np.full(x.shape[1], first)
        while infected.any():
            infected = rng.binomial(susceptible, 1 - (1 - contact(x)) ** infected)
            susceptible -= infected
        return 1.0 * (people - susceptible)

    mean, sd = (lambda x, i=i: np.interp(contact(x), grid, moments()[i]) for i in (0, 1))
    return Stochastic(4, mean, sd, draw)


def reverting():
    """An Ornstein-Uhlenbeck process at one time."""

    def rate(x):
        return 0.2 + 2 * x[0]

    def mean(x):
        return 4 * x[1] - 2 + (6 * x[2] - 4 * x[1]) * np.exp(-rate(x) * (0.5 + x[3]))

    def sd(x):
        return (0.3 + 1.2 * x[4]) * np.sqrt(-np.expm1(-2 * rate(x) * (0.5 + x[3])) / (2 * rate(x)))

    return additive(7, mean, sd)


def detection(x):
    """The chance that a signal is seen against a background."""
    return special.ndtr(6 * (0.2 + x[0]) * np.exp(-3 * x[1] ** 2) / (1 + x[2]) - 1.8)


TUNED_ON = {
    "line": additive(3, lambda x: 2 * x[0] + x[1], lambda x: np.full(x.shape[1], 0.52)),
    "ishigami": ishigami(),
    "lognormal": lognormal(),
    "counts": counts(),
    "survival": binary(5, lambda x: special.expit(9 * x[0] - 6 * x[1] * x[2] + 2 * x[3] ** 2 - 3.5)),
    "friedman": friedman(),
    "queue": queue(),
    "kinked": kinked(),
}
HELD_OUT = {
    "branching": branching(),
    "epidemic": epidemic(),
    "reverting": reverting(),
    "detection": binary(4, detection),
}
MODELS = TUNED_ON | HELD_OUT


def sobol_indices(function, inputs, points=2**15):
    """Return the first-order and total indices of a function, by SciPy. NaN for a constant."""
    uniforms = [stats.uniform()] * inputs
    if np.ptp(function(np.random.default_rng(0).random((inputs, 64)))) < 1e-12:
        return np.full(2 * inputs, np.nan)
    found = stats.sobol_indices(func=lambda x: np.atleast_2d(function(x)), n=points, dists=uniforms, rng=0)
    return np.clip(np.r_[found.first_order, found.total_order], 0, 1)


def noise_share(mean, sd, inputs):
    x = stats.qmc.Sobol(inputs, rng=0).random(2**13).T
    noise = np.mean(sd(x) ** 2)
    return noise / (noise + mean(x).var())


@functools.cache
def truth(name):
    """Return the true indices of the mean and of the sd, and the noise's share."""
    model = MODELS[name]
    indices = {"mean": sobol_indices(model.mean, model.inputs), "sd": sobol_indices(model.sd, model.inputs)}
    return indices | {"share": np.array([noise_share(model.mean, model.sd, model.inputs)])}


def outputs(name, x, seed):
    """Return one run of the model at each row of x."""
    return MODELS[name].draw(x.T, np.random.default_rng([seed, len(x)]))
