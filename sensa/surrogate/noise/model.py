"""A fitted stochastic model: the expected output, the noise's standard deviation, and the noise's shape."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.noise.basis import Effect, design_matrix
from sensa.surrogate.noise.links import Link
from sensa.surrogate.noise.shape import NoiseShape
from sensa.surrogate.stack.points import Features
from sensa.surrogate.stack.stacking import Blend

_CHUNK_CELLS = 2_000_000


@dataclass(frozen=True)
class Surface:
    """A link function of a sum of effects. The first of each row of coefficients is the intercept."""

    effects: list[Effect]
    coefficients: Array  # (1 + draws, 1 + terms): the posterior mean, and then draws
    link: Link
    ceiling: float  # of the sum, so that no polynomial runs away under an exponential

    def eta(self, features: Features, draws: int = 0, covariate: Array | None = None) -> Array:
        """Return the sum's posterior mean and this many draws: (1 + draws, blocks, rows).

        `covariate`, (terms, 1 + draws, blocks, rows), holds the terms of the first effect if that has no input.
        """
        coefficients = self.coefficients[: 1 + draws]
        skipped = 0 if covariate is None else len(covariate)
        effects, (blocks, rows) = self.effects[bool(skipped) :], (features.values.shape[1], len(features.picks))
        eta, step = np.empty((1 + draws, blocks, rows)), max(1, _CHUNK_CELLS // (rows * coefficients.shape[1]))
        for part in (slice(start, start + step) for start in range(0, blocks, step)):
            terms = design_matrix(effects, dataclasses.replace(features, values=features.values[:, part]))
            eta[:, part] = np.tensordot(coefficients[:, 1 + skipped :], terms, axes=1).transpose(0, 2, 1)
        eta += coefficients[:, :1, None]
        if covariate is not None:
            eta += np.einsum("dt,tdbr->dbr", coefficients[:, 1 : 1 + skipped], covariate)
        return np.minimum(eta, self.ceiling, out=eta)


@dataclass
class ExpectedOutput:
    """The expected output: a surface, blended with another fit where that predicts held-out runs better."""

    surface: Surface
    rival: Blend | None = None
    rival_weight: float = 0.0
    spread: float = 1.0  # of the draws, relative to those of the surface alone
    name: str = "regression with input-dependent noise"
    cost: int = 200  # as for a Gaussian process of this many runs
    neg_log_likelihood: float = 0.0  # it is not compared with other models in this way

    def drawn(self, draw: int, spread: float) -> "ExpectedOutput":
        """Return one draw from the posterior as a fit, at this multiple of its distance from the mean."""
        mean, drawn = self.surface.coefficients[[0, -1 - draw]]
        surface = dataclasses.replace(self.surface, coefficients=(mean + self.spread * spread * (drawn - mean))[None])
        return dataclasses.replace(self, surface=surface)

    def predict(self, features: Features) -> Array:
        """Return the expected output: (blocks, rows)."""
        return self.draws(features, 0)[0]

    def draws(self, features: Features, count: int) -> Array:
        """Return the prediction and then draws from its posterior: (1 + count, blocks, rows)."""
        link, eta = self.surface.link, self.surface.eta(features, count)
        # The posterior is that of the linearised link. Through the link itself, its draws would stray from the runs.
        values = np.clip(link.mean(eta[0]) + self.spread * link.slope(eta[0]) * (eta - eta[0]), *link.range)
        if self.rival is not None:
            values += self.rival_weight * (self.rival.predict(features) - values[0])
        return values


@dataclass(frozen=True)
class MeanCovariate:
    """Orthonormal polynomials of the expected output on its link's scale, as noise often grows with the mean."""

    link: Link
    limits: tuple[float, float]  # of the runs, on that scale
    polynomials: Array  # (degree + 1, degree)

    @classmethod
    def of(cls, link: Link, means: Array, degree: int) -> "MeanCovariate":
        eta = link.eta(means)
        powers = cls(link, (float(eta.min()), float(eta.max())), np.eye(degree + 1))
        terms = powers.terms(means)
        root = np.linalg.cholesky(terms @ terms.T / len(means) + 1e-4 * np.eye(degree + 1))
        return dataclasses.replace(powers, polynomials=np.linalg.inv(root).T[:, 1:])

    def terms(self, means: Array) -> Array:
        """Return the polynomials along a new first axis. Beyond the runs' range they are constant."""
        low, high = self.limits
        scaled = (2 * np.clip(self.link.eta(means), low, high) - low - high) / (high - low or 1.0)
        powers = np.polynomial.polynomial.polyvander(scaled, len(self.polynomials) - 1)
        return np.moveaxis(powers @ self.polynomials, -1, 0)


@dataclass(frozen=True)
class Precision:
    """What the runs can tell, for the errors that the posterior's draws do not show."""

    runs: float  # how many independent runs would tell as much
    scale_error: float  # the standard error of one coefficient of the logarithm of the sd
    level_error: float  # that of the logarithm of the noise's average variance
    signal_error: float  # that of the logarithm of the expected output's variance
    is_replicated: bool  # whether the noise was measured among replicates, and so holds nothing that the fit misses


@dataclass(frozen=True)
class NoiseModel:
    """A stochastic model's outcomes. An output is origin + unit * the values of `mean`, `log_sd` and `held_out`."""

    mean: ExpectedOutput
    log_sd: Surface | None  # None for an output with two values, whose mean decides its variance
    covariate: MeanCovariate
    shape: NoiseShape
    held_out: Array  # each run's expected output, as predicted without that run
    precision: Precision
    origin: float
    unit: float

    @property
    def draw_count(self) -> int:
        return len(self.mean.surface.coefficients) - 1

    def moments(self, features: Features, draws: int = 0) -> Array:
        """Return the mean and the sd in the output's units: (2, 1 + draws, blocks, rows).

        The first of each is the fit, and the others are draws from its posterior.
        """
        means = self.mean.draws(features, draws)
        if self.log_sd is None:
            low, high = self.mean.surface.link.range
            sds = np.sqrt(np.maximum((means - low) * (high - means), 0))
        else:
            sds = np.exp(self.log_sd.eta(features, draws, self.covariate.terms(means)))
        return np.array([self.origin + self.unit * means, self.unit * sds])

    def outcomes(self, means: Array, sds: Array, levels: Array) -> Array:
        """Return quantiles of one outcome, along a new last axis. Evenly spaced levels give equally likely outcomes."""
        if self.log_sd is None:
            low, high = self.shape.bounds
            return np.where(levels > (high - means[..., None]) / (high - low), high, low)
        return self.shape.outcomes(means, sds, levels)
