"""A sparse Bayesian regression that is refined in rounds, each with new working values, weights and interactions."""

import math

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.noise.basis import Effect, design_matrix
from sensa.surrogate.noise.gibbs import GibbsSampler
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features

_NOTABLE_SHARE = 0.03  # of the variance: an input with this much is as likely to interact as any
_LIKELY = 0.3  # an interaction with this posterior probability stays for the next round
_FIRST_VARIANCE = 5.0  # the most that an effect may have, before any is known
_SCREENED_MODES = 2
_MANY_RUNS = 1000
_MOST_PARENTS = 8  # pairs that are tried with each third input


class SparseRegression:
    """The chains of one regression on the inputs' modes. `draws` and `mean` have the intercept first."""

    def __init__(self, modes: Modes, values: Array, chains: int, inclusion: float, with_covariate: int = 0) -> None:
        """`values` is (inputs, runs, modes), and `inclusion` the prior probability of each of a few main effects."""
        self._modes, self._values, self._chains = modes, values, chains
        inputs, runs = values.shape[:2]
        self._main_inclusion = inclusion * min(1.0, math.sqrt(10 / inputs))
        self._degrees = {1: 15 if inputs <= 20 else 7, 2: 4, 3: 1} if runs < _MANY_RUNS else {1: 15, 2: 7, 3: 3}
        self._mains = [Effect.of_covariate(with_covariate)] * bool(with_covariate)
        self._mains += [self._effect((i,)) for i in range(inputs)]
        self.effects = self._mains
        self.mean = np.zeros(1 + sum(map(len, self.effects)))
        self.draws = np.tile(self.mean, (chains, 1))
        self._inclusion = np.zeros(len(self.effects))
        self.eta, self.eta_variance = np.zeros(runs), np.zeros(runs)  # the posterior of the predictor, at the runs

    def coefficients(self) -> Array:
        """Return the posterior mean and then the draws."""
        return np.vstack([self.mean, self.draws])

    def _effect(self, inputs: tuple[int, ...]) -> Effect:
        return Effect.of(inputs, self._modes, self._degrees[len(inputs)])

    def _parts(self, coefficients: Array) -> dict[tuple[int, ...], Array]:
        """Split coefficients, (..., 1 + terms), by the inputs of their effects."""
        parts = np.split(coefficients[..., 1:], np.cumsum([len(effect) for effect in self.effects])[:-1], axis=-1)
        return {effect.inputs: part for effect, part in zip(self.effects, parts, strict=True)}

    def update(
        self,
        z: Array,
        weights: Array,
        sweeps: int,
        rng: np.random.Generator,
        is_scale_known: bool,
        design_effect: float,
        covariate: Array | None = None,
    ) -> None:
        """Run one round. The first has only main effects; each later one screens the interactions anew."""
        strengths, states = self._strengths(), self._parts(self.draws[-self._chains :])
        if self.mean.any():
            self.effects = self._mains + self._interactions(z - self.eta, weights / design_effect, strengths)
        start = np.hstack([states.get(effect.inputs, np.zeros((self._chains, len(effect)))) for effect in self.effects])
        x = design_matrix(self.effects, Features.of_rows(self._values), covariate)[:, 0]
        priors = np.array([self._prior(effect.inputs, strengths) for effect in self.effects])
        largest = 1.5 * self._variance if self.mean.any() else _FIRST_VARIANCE
        posterior = GibbsSampler(x, z, weights, self.effects, priors, largest, design_effect).sample(
            start, sweeps, is_scale_known, rng
        )
        self.mean, self.draws, self._inclusion = posterior.mean, posterior.draws, posterior.inclusion
        self.eta = self.mean[0] + self.mean[1:] @ x
        self.eta_variance = np.mean((self.draws[:, :1] + self.draws[:, 1:] @ x - self.eta) ** 2, axis=0)

    @property
    def _variance(self) -> float:
        """The predictor's expected variance over the inputs."""
        return float(np.mean(np.sum(self.draws[:, 1:] ** 2, axis=1)))

    def _strengths(self) -> Array:
        """Return how surely each input matters, from 0 to 1."""
        variances = np.zeros(len(self._values))
        for inputs, coefficients in self._parts(self.mean).items():
            variances[list(inputs)] += coefficients @ coefficients
        return np.minimum(1, variances / (_NOTABLE_SHARE * self._variance or 1.0))

    def _prior(self, inputs: tuple[int, ...], strengths: Array) -> float:
        if len(inputs) < 2:
            return self._main_inclusion if inputs else 0.7
        return float(_heredity(strengths[list(inputs)], strengths))

    def _interactions(self, residuals: Array, weights: Array, strengths: Array) -> list[Effect]:
        """Return the likely interactions so far, and those that the residuals and the prior favour most."""
        present = zip(self.effects, self._inclusion, strict=True)
        kept = {effect.inputs: effect for effect, chance in present if len(effect.inputs) > 1 and chance > _LIKELY}
        runs = len(residuals)
        singles: list[tuple[int, ...]] = [(i,) for i in range(len(strengths))]
        pairs = self._screened(singles, residuals, weights, strengths)
        pairs = list(dict.fromkeys([*(inputs for inputs in kept if len(inputs) == 2), *pairs]))
        pairs = pairs[: min(15 + runs // 40, 45)]
        triples = self._screened(pairs[:_MOST_PARENTS], residuals, weights, strengths)
        triples = list(dict.fromkeys([*(inputs for inputs in kept if len(inputs) == 3), *triples]))
        return [kept.get(inputs) or self._effect(inputs) for inputs in pairs + triples[: min(4 + runs // 100, 20)]]

    def _screened(
        self, parents: list[tuple[int, ...]], residuals: Array, weights: Array, strengths: Array
    ) -> list[tuple[int, ...]]:
        """Return the parents, each joined by one more input, in the order of their approximate posterior odds."""
        lowest = self._values[:, :, :_SCREENED_MODES]
        flat = lowest.transpose(1, 0, 2).reshape(len(residuals), -1)
        squares, odds = flat**2, dict[tuple[int, ...], float]()
        for parent in parents:
            product = lowest[list(parent)].prod(axis=0).T
            scores = (product * weights * residuals) @ flat
            chi_squares = scores**2 / np.maximum((product**2 * weights) @ squares, 1e-300)
            evidence = chi_squares.reshape(len(product), len(lowest), -1).max(axis=(0, 2)) / 2
            members = np.column_stack([np.tile(strengths[list(parent)], (len(lowest), 1)), strengths])
            log_odds = evidence + np.log(_heredity(members, strengths))
            odds |= {tuple(sorted((*parent, i))): value for i, value in enumerate(log_odds) if i not in parent}
        return sorted(odds, key=lambda inputs: -odds[inputs])


def _heredity(members: Array, strengths: Array) -> Array:
    """Return the prior probability of interactions whose inputs have these strengths, (..., order).

    It is highest where all of them matter, lower where all but one do, and never 0 (Chipman 1996, Can. J. Stat. 24).
    """
    order, inputs, active = members.shape[-1], len(strengths), max(strengths.sum(), 1.0)
    ordered = np.sort(members, axis=-1)
    strong = min(0.6, 3 / active) ** (order - 1) * ordered.prod(axis=-1)
    weak = min(0.03, 0.3 / inputs) ** (order - 1) * ordered[..., 1:].prod(axis=-1)
    return strong + weak + min(0.01, 1 / inputs**2) ** (order - 1)
