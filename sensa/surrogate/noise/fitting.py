"""Fitting the expected output and the noise's size in turn, each with the help of the other.

This is a double generalised linear model (Smyth 1989, J. R. Stat. Soc. B 51). It is fitted by quasi-likelihood, so it
assumes no distribution of the noise.
"""

import numpy as np

from sensa.arrays import Array
from sensa.surrogate.noise.glm import COVARIATE_DEGREE, MeanFit, ScaleFit
from sensa.surrogate.noise.links import Link, links_for
from sensa.surrogate.noise.model import ExpectedOutput, MeanCovariate, NoiseModel, Precision
from sensa.surrogate.noise.replicates import Replicates
from sensa.surrogate.noise.shape import NoiseShape
from sensa.surrogate.stack.modes import Modes
from sensa.surrogate.stack.points import Features
from sensa.surrogate.stack.stacking import Blend

_FINAL_SWEEPS = 10
_LEAST_VARIANCE = (1e-2, 3e-4)  # of the average: with no link, and with one, whose error shrinks with the mean
_FEWEST_TO_COMPARE = 30  # runs
_RIVAL_CAUTION = 2.0  # the draws narrow by less than the held-out error does
_CLEAR = 3.0  # standard errors


def fit_noise_model(
    modes: Modes,
    values: Array,
    raw: Array,
    scale: tuple[float, float],
    replicates: Replicates,
    clusters: Array,
    rival: tuple[Blend, Array] | None = None,
) -> NoiseModel:
    """Fit a stochastic model to its runs. `values` is (inputs, runs, modes), and `raw` the output.

    What is fitted is (raw - origin) / unit, where `scale` holds those two. It should have a variance near 1.
    Runs with the same label in `clusters` may share a part of their errors. `rival` is another fit of the same runs,
    with its held-out predictions. It is blended in where it is clearly better.
    """
    if len(np.unique(raw)) == 2:
        return _fit_two_values(modes, values, raw, scale, clusters)
    y = (raw - scale[0]) / scale[1]
    fits = _Alternation(modes, values, y, replicates, clusters)
    fits.choose_link()
    for sweeps in (1, 1, _FINAL_SWEEPS):
        fits.update_scale(1)
        fits.mean.update(fits.variances, sweeps, fits.rng)
    held_out, variances = fits.mean.held_out, fits.variances
    mean, residuals = ExpectedOutput(fits.mean.surface()), fits.mean.residuals
    if rival and len(y) >= _FEWEST_TO_COMPARE and (weight := _blend_weight(y, held_out, rival[1], variances)):
        mean = ExpectedOutput(
            mean.surface, rival[0], weight, cost=mean.cost + sum(model.cost for model in rival[0].models)
        )
        before, held_out = (y - held_out).std(), held_out + weight * (rival[1] - held_out)
        mean.spread = float(min(1.0, _RIVAL_CAUTION * (y - held_out).std() / before))
        residuals = (y - held_out) * min(1.0, residuals.std() / (y - held_out).std())
        fits.update_scale(2, residuals=residuals)
    fits.update_scale(1, residuals=residuals)
    fits.update_scale(1, _FINAL_SWEEPS, residuals)
    return fits.finished(mean, held_out, residuals, raw, scale)


class _Alternation:
    """The two fits, for an output with more than two values."""

    def __init__(self, modes: Modes, values: Array, y: Array, replicates: Replicates, clusters: Array) -> None:
        self._modes, self._values, self._y, self.rng = modes, values, y, np.random.default_rng(0)
        self._pure_error = replicates.deviations(y) if replicates.are_everywhere else None
        self._freedom = 1 - 1 / replicates.sizes if replicates.are_everywhere else np.ones(len(y))
        self._clusters = clusters
        self.mean, self.scale = MeanFit(modes, values, y, clusters, Link(), y), self._new_scale()

    def _new_scale(self) -> ScaleFit:
        clusters = self._clusters if self._pure_error is None else np.arange(len(self._y))
        return ScaleFit(self._modes, self._values, self._freedom, clusters)

    @property
    def variances(self) -> Array:
        """The variances by which the runs are weighted. Where the noise is least, the fit's error dominates."""
        variances = self.scale.variances
        return variances + _LEAST_VARIANCE[self.mean.link.kind != "identity"] * variances.mean()

    def _errors(self, residuals: Array) -> Array:
        """Return the noise in each run. Replicates show it without what the fit misses."""
        return residuals if self._pure_error is None else self._pure_error

    def _covariate(self) -> MeanCovariate:
        return MeanCovariate.of(self.mean.link, self.mean.fitted, COVARIATE_DEGREE)

    def update_scale(self, rounds: int, sweeps: int = 1, residuals: Array | None = None) -> None:
        errors = self._errors(self.mean.residuals if residuals is None else residuals)
        covariate = self._covariate().terms(self.mean.fitted)
        for _ in range(rounds):
            self.scale.update(errors, covariate, sweeps, self.rng)

    def choose_link(self) -> None:
        """Fit briefly under each link, and keep the one that predicts held-out runs best."""
        y, plain = self._y, self.mean
        for _ in range(2):
            plain.update(np.full(len(y), np.mean(plain.residuals**2) + 1e-12), 1, self.rng)
        self.update_scale(2)
        variances = self.variances
        others = [
            MeanFit(self._modes, self._values, y, self._clusters, link, plain.fitted) for link in links_for(y)[1:]
        ]
        for fit in [plain, *others * 3]:
            fit.update(variances, 1, self.rng)
        losses = [np.sum((y - fit.held_out) ** 2 / variances) for fit in [plain, *others]]
        self.mean = [plain, *others][int(np.nanargmin(losses))]
        if self.mean is not plain:  # the covariate is on the link's scale
            self.scale = self._new_scale()
            self.update_scale(2)

    def finished(
        self, mean: ExpectedOutput, held_out: Array, residuals: Array, raw: Array, scale: tuple[float, float]
    ) -> NoiseModel:
        """Return the model, with the noise's shape and what is known of its errors."""
        errors, covariate, freedom = self._errors(residuals), self._covariate(), self._freedom
        of_scale = self.scale.design_effect
        surface, sds = self.scale.surface(errors, covariate.terms(self.mean.fitted)[0])
        squares = errors**2 + 1e-18
        average = np.average(squares, weights=freedom)
        # The fitted level is the more precise, and the plain average cannot be misled by a wrong form.
        gap = float(np.log(average / np.mean(sds**2)))
        surface.coefficients[:, 0] += gap / 4
        sds = sds * np.exp(gap / 4)
        # With few runs to spare, the squares scatter less than they should.
        spare = max(freedom.sum() - self.mean.leverage.sum() - 4, 1)
        level_error = squares.std() / average * np.sqrt(of_scale / spare)
        precision = Precision(
            runs=len(errors) / self.mean.design_effect,
            scale_error=float(np.sqrt(self.scale.dispersion * of_scale / freedom.sum())),
            level_error=float(np.hypot(gap / 2, level_error)),
            signal_error=_signal_error(self.mean, sds),
            is_replicated=self._pure_error is not None,
        )
        fitted = mean.predict(Features.of_rows(self._values))[:, 0]
        shape = NoiseShape.of(raw, scale[0] + scale[1] * fitted, residuals / sds)
        return NoiseModel(mean, surface, covariate, shape, held_out, precision, *scale)


def _fit_two_values(modes: Modes, values: Array, raw: Array, scale: tuple[float, float], clusters: Array) -> NoiseModel:
    """Fit a logistic regression. Its mean decides its variance."""
    y = (raw - scale[0]) / scale[1]
    low, high, rng = float(y.min()), float(y.max()), np.random.default_rng(0)
    link = Link("logit", high - low, low)
    fit = MeanFit(modes, values, y, clusters, link, np.full(len(y), y.mean()))
    for sweeps in (1, 1, 1, 1, 1, _FINAL_SWEEPS):
        fit.update(link.slope(fit.linearised_at) * (high - low), sweeps, rng, is_scale_known=True)
    runs = len(y) / fit.design_effect
    sds = np.sqrt(np.abs((fit.fitted - low) * (high - fit.fitted)))
    rarer = min(np.mean(y == low), np.mean(y == high))
    error = float(np.sqrt(0.25 / rarer / runs))
    precision = Precision(runs, error, error, _signal_error(fit, sds), is_replicated=False)
    shape = NoiseShape(np.zeros(0), np.zeros((1, 1)), (float(raw.min()), float(raw.max())), 0.0)
    covariate = MeanCovariate.of(link, fit.fitted, 1)
    return NoiseModel(ExpectedOutput(fit.surface()), None, covariate, shape, fit.held_out, precision, *scale)


def _signal_error(fit: MeanFit, sds: Array) -> float:
    """Return the standard error of the logarithm of the mean's variance, from its influence function."""
    centred = fit.fitted - fit.fitted.mean()
    error = 2 * np.sqrt(np.mean((centred * sds) ** 2) * fit.design_effect / len(sds))
    return float(min(error / max(centred.var(), 1e-12), 1.0))


def _blend_weight(y: Array, held_out: Array, rival: Array, variances: Array) -> float:
    """Return the least-squares weight of a rival's held-out predictions, or 0 unless it is clearly above 0."""
    difference, residuals = (rival - held_out) / np.sqrt(variances), (y - held_out) / np.sqrt(variances)
    size = max(difference @ difference, 1e-300)
    weight = difference @ residuals / size
    error = np.linalg.norm(difference * (residuals - weight * difference)) / size
    return float(min(weight, 1.0)) if weight > _CLEAR * error else 0.0
