"""Weighted linear regression with a spike-and-slab prior on each group of terms, sampled by Gibbs' method.

A group is either absent, or normal with one of a few spectra and a variance from a logarithmic grid. Its state is
drawn with its coefficients integrated out (Chen and others 2016, J. Comput. Graph. Stat. 25), in all chains at once.
After each sweep the coefficients are drawn jointly, so that correlated groups mix too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from sensa.arrays import Array
from sensa.surrogate.noise.basis import SPECTRUM_PRIOR, Effect

_GRID_SIZE = 12
_FAINTEST, _CLEAR = 0.5, 20.0  # variances that the grid always spans, over that of a coefficient's estimate
_INVISIBLE = 0.02  # a term with less prior variance than this, on the same scale, is left out of the joint draw


@dataclass(frozen=True)
class Posterior:
    """The first coefficient is the intercept."""

    mean: Array  # (1 + terms,)
    draws: Array  # (draws, 1 + terms); the last of them are the chains' final states
    inclusion: Array  # (effects,): the probability that each is present


class _Group:
    """One effect's terms, diagonalised under each of its spectra."""

    def __init__(self, terms: slice, effect: Effect, gram: Array, variances: Array, inclusion: float) -> None:
        self.terms, self.spectra, self.variances = terms, effect.spectra, variances
        self.gram = gram[terms, terms]
        roots = np.sqrt(effect.spectra)[:, :, None]
        eigenvalues, vectors = np.linalg.eigh(roots * self.gram * roots.transpose(0, 2, 1))
        self.eigenvalues, self.axes = np.maximum(eigenvalues, 0), roots * vectors
        self.information = variances[:, None] * self.eigenvalues[:, None]  # (spectra, grid, terms)
        self.log_prior = np.log(inclusion / (1 - inclusion) * SPECTRUM_PRIOR[:, None] / len(variances))

    def draw(self, scores: Array, precision: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return new coefficients and their prior variances, from each chain's X'W(z - the other effects)."""
        chains = np.arange(len(scores))
        rotated = np.einsum("ct,sta->csa", precision[:, None] * scores, self.axes)
        gain = 1 + precision[:, None, None, None] * self.information
        explained = self.variances * np.einsum("csa,csga->csg", rotated**2, 1 / gain)
        log_odds = (self.log_prior + (explained - np.log(gain).sum(axis=3)) / 2).reshape(len(chains), -1)
        log_odds += rng.gumbel(size=log_odds.shape)
        spectrum, step = np.divmod(log_odds.argmax(axis=1), len(self.variances))
        variance = (self.variances[step] * (log_odds.max(axis=1) > rng.gumbel(size=len(chains))))[:, None]
        spread = variance / gain[chains, spectrum, step]
        drawn = spread * rotated[chains, spectrum] + np.sqrt(spread) * rng.standard_normal(spread.shape)
        return np.einsum("cta,ca->ct", self.axes[spectrum], drawn), variance * self.spectra[spectrum]


class GibbsSampler:
    """The posterior of z = intercept + X b + e, where e has precision proportional to the weights."""

    def __init__(
        self,
        x: Array,
        z: Array,
        weights: Array,
        effects: Sequence[Effect],
        inclusion: Array,
        largest: float,
        design_effect: float,
    ) -> None:
        """x is (terms, runs). Each effect has a prior probability, `inclusion`, and a variance of up to `largest`.

        Runs that share their errors count as fewer, by the factor `design_effect`.
        """
        weights = weights / design_effect
        self._total, self._runs = weights.sum(), max(len(z) / design_effect, 3)
        self._x_mean, self._z_mean = x @ weights / self._total, z @ weights / self._total
        root = np.sqrt(weights)
        scaled, target = (x - self._x_mean[:, None]) * root, (z - self._z_mean) * root
        self._gram, self._scores, self._square = scaled @ scaled.T, scaled @ target, target @ target
        variances = np.geomspace(min(_FAINTEST / self._total, 0.1), max(largest, _CLEAR / self._total), _GRID_SIZE)
        ends = np.cumsum([len(effect) for effect in effects])
        self._groups = [
            _Group(slice(end - len(effect), end), effect, self._gram, variances, chance)
            for end, effect, chance in zip(ends, effects, inclusion, strict=True)
        ]

    def sample(self, start: Array, sweeps: int, is_scale_known: bool, rng: np.random.Generator) -> Posterior:
        """Run a chain from each row of `start`, (chains, terms), and keep every sweep but the first."""
        state, variances = start.copy(), np.zeros(start.shape)
        means, draws, present = [], [], []
        for _ in range(1 + sweeps):
            unexplained = self._scores - state @ self._gram
            precision = np.ones(len(state)) if is_scale_known else self._draw_precision(state, unexplained, rng)
            for group in self._groups:
                old = state[:, group.terms]
                new, variances[:, group.terms] = group.draw(
                    unexplained[:, group.terms] + old @ group.gram, precision, rng
                )
                unexplained -= (new - old) @ self._gram[group.terms]
                state[:, group.terms] = new
            means.append(
                [
                    self._draw_jointly(*chain, rng)
                    for chain in zip(state, variances, unexplained, precision, strict=True)
                ]
            )
            intercept = (
                self._z_mean - state @ self._x_mean + rng.standard_normal(len(state)) / np.sqrt(self._total * precision)
            )
            draws.append(np.column_stack([intercept, state]))
            present.append([np.mean(variances[:, group.terms.start] > 0) for group in self._groups])
        mean = np.mean(means[1:], axis=(0, 1))
        return Posterior(
            np.r_[self._z_mean - mean @ self._x_mean, mean], np.vstack(draws[1:]), np.mean(present[1:], axis=0)
        )

    def _draw_precision(self, state: Array, unexplained: Array, rng: np.random.Generator) -> Array:
        """Draw the factor by which each chain multiplies the weights."""
        squares = np.maximum(self._square - (state * (self._scores + unexplained)).sum(axis=1), 1e-10 * self._square)
        return rng.chisquare(self._runs - 1, len(state)) / np.maximum(squares, 1e-6 * self._runs)

    def _draw_jointly(
        self, state: Array, variances: Array, unexplained: Array, precision: float, rng: np.random.Generator
    ) -> Array:
        """Redraw one chain's coefficients in place, given their prior variances. Return their conditional mean."""
        active = np.flatnonzero(variances * precision * self._gram.diagonal() > _INVISIBLE)
        mean = np.zeros(len(state))
        if not len(active):
            return mean
        gram = precision * self._gram[active][:, active]
        scores = precision * unexplained[active] + gram @ state[active]
        gram.flat[:: len(active) + 1] += 1 / variances[active] + 1e-12 * gram.diagonal()
        root = lapack.dpotrf(gram, lower=True, overwrite_a=True)[0]
        mean[active] = lapack.dpotrs(root, scores, lower=True)[0]
        state[active] = mean[active] + blas.dtrsv(root, rng.standard_normal(len(active)), lower=True, trans=1)
        return mean
